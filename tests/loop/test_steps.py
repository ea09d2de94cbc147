"""Closed-loop models, seen through their step responses and their poles."""

from itertools import product

import control
import numpy as np
import pytest

from cadapp._dynamics.interfaces import StepTest
from cadapp._expressions import constant
from cadapp._loop import blocks
from cadapp._loop.limits import Limits
from cadapp._loop.state_space import StateSpaceTransfer

TESTS = [StepTest(source, output) for source, output in product(("setpoint", "load"), "yue")]
TIMES = np.linspace(0.013, 12, 60)
S = control.tf("s")


class Opaque:
    """Only what the Transfer protocol promises."""

    def __init__(self, inner):
        self.shape, self.names = inner.shape, inner.names
        self.response, self.realise = inner.response, inner.realise


def pid(*fields, sample_time=None):
    return blocks.parallel_pid(*map(constant, fields), sample_time=sample_time)


def state_space(system, sample_time=None):
    system = control.ss(system)
    return StateSpaceTransfer(system.A, system.B, system.C, system.D, sample_time)


@pytest.mark.parametrize("test", TESTS, ids=str)
@pytest.mark.parametrize(("lag", "c"), [(0.1, 0.5), (0, 0), (0, 1)])
def test_weighted_pid_on_an_unstable_plant(make_loop, test, lag, c):
    plant, lead = 1 / ((S - 0.2) * (S + 2)), (S + 3) / (S + 4)
    feedback = (3 + 1 / S + 0.8 * S / (lag * S + 1)) * lead
    forward = (3 * 0.6 + 1 / S + c * 0.8 * S / (lag * S + 1)) * lead
    u = forward / (1 + plant * feedback) if test.input == "setpoint" else -control.feedback(plant * feedback)
    y = plant * u if test.input == "setpoint" else control.feedback(plant, feedback)
    expected = {"y": y, "u": u, "e": (test.input == "setpoint") - y}[test.output].minreal(1e-5)
    for form in "1/((s-0.2)*(s+2))", state_space(plant), Opaque(state_space(plant)):
        response = make_loop(form, "(s+3)/(s+4)", pid(3, 1, 0.8, lag, 0.6, c)).at({}).step(test)
        if len(expected.num[0][0]) > len(expected.den[0][0]):
            assert response is None
            continue
        times = np.linspace(0, 12, 60)
        assert response(times) == pytest.approx(control.step_response(expected, times).outputs, abs=1e-5)
        assert response.final == pytest.approx(expected.dcgain(), abs=1e-9)


@pytest.mark.parametrize("test", TESTS, ids=str)
def test_dead_time_with_an_ideal_derivative_is_the_same_by_every_route(make_loop, test):
    block = pid(0.8, 0.4, 0.3, 0, 0.7, 0)
    diagonal = [["exp(-0.5*s)/(s+1)", "0"], ["0", "exp(-0.5*s)/(s+1)"]]
    first, *others = (
        loop.at({}).step(test)
        for loop in (
            make_loop("exp(-0.5*s)/(s+1)", block),
            make_loop(state_space(1 / (S + 1)), block, delay="0.5"),
            make_loop(diagonal, block),
        )
    )
    for other in others:
        assert other(TIMES) == pytest.approx(first(TIMES), abs=1e-6)
    if test == StepTest("load", "y"):
        assert first(np.array([0.4, 0.9])) == pytest.approx([0, 1 - np.exp(-0.4)], abs=1e-8)


def test_a_matched_smith_predictor_delays_the_undelayed_response(make_loop):
    loop = make_loop("exp(-5*s)/(s+1)", "(2+2/s)/(1+(2+2/s)*(1-exp(-5*s))/(s+1))")
    assert loop.at({}).step(StepTest())(TIMES) == pytest.approx(
        1 - np.exp(-2 * np.maximum(TIMES - 5, 0)), abs=1e-7
    )


@pytest.mark.parametrize("samples", [1, 20])
def test_discrete_steps_agree_with_python_control(make_loop, samples):
    z = control.tf([1, 0], [1], 0.1)
    plant, compensator = 0.1 / (z - 0.9), 0.3 + 0.2 * 0.05 * (z + 1) / (z - 1)
    times = 0.1 * np.arange(100)
    expected = control.step_response(control.feedback(plant / z**samples, compensator), times).outputs
    for form in "0.1/(z-0.9)", state_space(plant, 0.1):
        loop = make_loop(
            form, pid(0.3, 0.2, 0, 0, 1, 1, sample_time=0.1), delay=f"{samples}*0.1", sample_time=0.1
        )
        response = loop.at({}).step(StepTest("load"))
        assert response(times + 1e-9) == pytest.approx(expected, abs=1e-7)
        assert response.final == 0


def test_an_improper_plant_with_a_strictly_proper_compensator(make_loop):
    for plant in "s+2", [["s+2", "0"], ["0", "s+2"]]:
        snapshot = make_loop(plant, "1/(s*(s+2))").at({})
        assert snapshot.step(StepTest())(TIMES) == pytest.approx(1 - np.exp(-TIMES))
        assert snapshot.step(StepTest("load")) is None


@pytest.mark.parametrize("channel", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_matrix_with_a_shared_unstable_pole(make_loop, channel):
    rows = [["1/(s-1)", "2/(s-1)"], ["1/(s-1)+1/(s+2)", "2/(s-1)"]]
    plant = control.ss([[1, 0], [0, -2]], [[1, 2], [1, 0]], [[1, 0], [1, 1]], 0)
    closed = control.feedback(plant * 2, np.eye(2))
    snapshot, times = make_loop(rows, "2").at({}), np.linspace(0, 10, 50)
    assert np.sort_complex(snapshot.poles) == pytest.approx(np.sort_complex(closed.poles()))
    expected = control.step_response(closed, times).outputs[channel]
    assert snapshot.step(StepTest(channel=channel))(times) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("delay", [None, "0.01"])
@pytest.mark.parametrize(
    ("plant", "compensator", "stable"),
    [
        ([["1/s", "1/s"]], [["1"], ["1"]], True),
        ([["exp(-0.1*s)/s", "exp(-0.2*s)/s"]], [["1"], ["1"]], True),
        ([["1/s", "1/s"], ["1/s", "1/s"]], "1", True),
        ([["exp(-0.1*s)/s", "exp(-0.2*s)/s"], ["exp(-0.3*s)/s", "exp(-0.1*s)/s"]], "0.5", True),
        ([["1/(s+1)", "1/(s+1)"], ["1/(s+1)", "1/(s+1)"]], "1+1/s", False),
        ([["1/(s+1)", "1/(s+1)"], ["1/(s+1)", "0.9/(s+1)"]], "1+1/s", False),
        ([["1/(s+1)", "1/(s+1)"], ["1/(s+1)", "1.1/(s+1)"]], "1+1/s", True),
        ([["1/(s+1)", "0"], ["0", "(s-1)/((s-1)*(s+1))"]], "1", False),
        ([["1/(s-1)", "(s-1)/((s-1)*(s+1))"], ["0", "1/(s+1)"]], "3", False),
        ([["1/(s+1)", "1/(s-1)"], ["0", "1/(s+1)"]], "3", False),
        ([["1/s^2", "1e6/s^2"], ["0", "1/(s+1)"]], "(s+1)/(s/20+1)", True),
        ([["1/(s+1)"], ["1/(s+2)"]], [["1+1/s", "2/s"]], True),
    ],
)
def test_matrix_stability(make_loop, plant, compensator, delay, stable):
    snapshot = make_loop(plant, compensator, delay=delay).at({})
    assert snapshot.stable == stable == (snapshot.instability.max() < 0), snapshot.fault
    if stable:
        response = snapshot.step(StepTest())
        assert response.settled
        assert response(np.array([0.99 * response.end]))[0] == pytest.approx(response.final, abs=1e-5)


def test_limits_hold_the_actuator(make_loop):
    loop = make_loop("1/(s+1)", pid(5, 2, 0.1, 0, 1, 0), delay="0.1", limits=Limits(low=-1.5, high=1.5))
    response = loop.at({}).step(StepTest(limited=True))
    assert response(np.array([0.3]))[0] == pytest.approx(1.5 * (1 - np.exp(-0.2)))

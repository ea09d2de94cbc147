"""Loops with actuator limits against closed forms, scipy's integrator and a sample-by-sample loop."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.dynamics.projects import loop, measured, step

TIMES = np.linspace(0, 20, 401)
ANTI_WINDUP = ["none", "back_calculation", "clamp"]


def integrated(rates, states):
    return solve_ivp(
        rates, (0, 20), np.zeros(states), "LSODA", TIMES, rtol=1e-10, atol=1e-11, max_step=0.05
    ).y


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("amplitude", [3, -3])
def test_a_saturated_integrator(scale, amplitude):
    project = loop(f"1/({scale}*s)", "2", actuator={"min": -1, "max": 1})
    exact = np.where(TIMES < 2.5, TIMES, 3 - np.exp(-2 * (TIMES - 2.5)) / 2) * amplitude / 3
    assert step(project, limited=True, amplitude=amplitude)(TIMES * scale) == pytest.approx(exact, abs=1e-7)


def test_limits_that_are_not_reached_change_nothing():
    project = loop("exp(-s)/(2*s+1)", "0.3/s", actuator={"min": -5, "max": 5, "rate": 1})
    assert np.array_equal(step(project, limited=True)(TIMES), step(project)(TIMES))


@pytest.mark.parametrize("rate", [None, 2])
@pytest.mark.parametrize("anti_windup", ANTI_WINDUP)
@pytest.mark.parametrize("kd", [0, 1.5])
def test_against_scipy(anti_windup, rate, kd):
    """Brief lags stand in for the ideal switches, and are extrapolated away."""
    kp, ki, top = 5, 7, 1.3

    def rates(_, state, brief):
        y, slope, integral, position = state
        demand = kp * (1 - y) + integral - kd * slope
        clipped = min(max(demand, -top), top)
        u, growth = position if rate else clipped, ki * (1 - y)
        if anti_windup == "back_calculation":
            growth += (u - demand) * ki / kp
        if anti_windup == "clamp":
            growth = min(max(growth, min(0, (-top - demand) / brief)), max(0, (top - demand) / brief))
        return [
            slope,
            u - 2.5 * slope - y,
            growth,
            min(max((clipped - u) / brief, -rate), rate) if rate else 0,
        ]

    actuator = {"min": -top, "max": top, "anti_windup": anti_windup} | ({"rate": rate} if rate else {})
    project = loop(
        "1/(s^2+2.5*s+1)", {"type": "pid", "kp": kp, "ki": ki, "kd": kd, "c": 0}, actuator=actuator
    )
    coarse, fine = (integrated(partial(rates, brief=brief), 4)[0] for brief in (1e-4, 5e-5))
    assert step(project, limited=True)(TIMES) == pytest.approx(2 * fine - coarse, abs=1e-6)


def test_two_coupled_actuators():
    mix = np.array([[1, 0.5], [-0.4, 1]])

    def rates(_, state):
        error = np.array([1, 0]) - state[:2]
        demands = 3 * error + state[2:]
        u = demands.clip(-0.9, 0.9)
        return [*(mix @ u - state[:2]), *(2 * error + (u - demands) / 0.7)]

    plant = [[f"{gain}/(s+1)" for gain in row] for row in mix]
    project = loop(plant, "3+2/s", actuator={"min": -0.9, "max": 0.9, "tracking_time": 0.7})
    for row, expected in enumerate(integrated(rates, 4)[:2]):
        assert step(project, limited=True, channel=(row, 0))(TIMES) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kd", [0, 0.1])
def test_dead_time_by_the_method_of_steps(kd):
    """The ramp runs on for one dead time after the demand has left its limit."""
    block = {"type": "pid", "kp": 0.5, "kd": kd, "c": 0}
    y = step(loop("exp(-s)/s", block, actuator={"max": 1}), limited=True, amplitude=5)
    left = 4 - 2 * kd
    t = np.linspace(0, left + 2, 100)
    exact = np.maximum(t - 1, 0) - np.maximum(t - left - 1, 0) ** 2 / 4
    assert y(t) == pytest.approx(exact, abs=1e-7)
    assert y.final == pytest.approx(5)


def test_an_ideal_derivative_is_the_limit_of_a_filtered_one():
    ideal, filtered = (
        loop(
            "exp(-0.3*s)/(s+1)^2",
            {"type": "pid", "kp": 2, "ki": 1, "kd": 0.8, "tf": tf},
            actuator={"max": 1.2},
        )
        for tf in (0, 1e-7)
    )
    assert step(ideal, limited=True)(TIMES) == pytest.approx(step(filtered, limited=True)(TIMES), abs=1e-5)


@pytest.mark.parametrize("anti_windup", ANTI_WINDUP)
@pytest.mark.parametrize("load", [0, 1])
def test_sample_by_sample(anti_windup, load):
    y = integral = u = 0.0
    expected = []
    for _ in range(300):
        expected.append(y)
        error = 1 - load - y
        demand = 4 * error + integral
        clipped = min(max(demand, -1.1), 1.1)
        u = min(max(clipped, u - 0.15), u + 0.15)
        integral += 0 if anti_windup == "clamp" and (demand - clipped) * error > 0 else error
        integral += (u - demand) / 4 if anti_windup == "back_calculation" else 0
        y = 0.9 * y + 0.1 * (u + load)
    actuator = {"min": -1.1, "max": 1.1, "rate": 1.5, "anti_windup": anti_windup}
    project = loop({"tf": "0.1/(z-0.9)", "sample_time": 0.1}, "4+1/(z-1)", actuator=actuator)
    response = step(project, limited=True, input="load" if load else "setpoint")
    assert response(np.arange(300) * 0.1) == pytest.approx(expected, abs=1e-6)


def test_kinks_in_a_tiny_dead_time_die_out():
    actuator = {"min": -1.2, "max": 1.1, "rate": 0.065, "anti_windup": "none"}
    delayed, prompt = (
        step(loop(f"exp(-{delay}*s)/(0.8*s+1)^4", "0.3+0.3/s", actuator=actuator), limited=True, input="load")
        for delay in (1e-5, 0)
    )
    assert delayed.settled
    assert len(delayed.widths) < 500
    assert delayed(TIMES) == pytest.approx(prompt(TIMES), abs=1e-4)


def test_a_set_point_out_of_reach():
    project = loop("1/(s+1)", "1+1/s", actuator={"max": 0.4, "anti_windup": "none"})
    assert measured(project, type="steady_state_error", limited=True) == pytest.approx(0.6)
    assert measured(project, type="iae", limited=True) == math.inf


def test_a_long_rest_at_the_limit_is_not_the_end():
    y = step(loop("1/(s+1)", "1+5/s", actuator={"max": 1.001, "anti_windup": "none"}), limited=True)
    assert (y.final, y(np.array([300.0]))[0]) == pytest.approx((1, 1.001))


@pytest.mark.parametrize(
    ("plant", "compensator", "actuator"),
    [
        ("1/(s-1)", "3+1/s", {"min": -0.5, "max": 0.5}),
        ("1/(s*(s+1))", "5+4/s+0.5*s/(0.1*s+1)", {"min": -1.3, "max": 1.3, "rate": 1, "anti_windup": "none"}),
    ],
    ids=["diverges", "limit cycle"],
)
def test_a_loop_that_does_not_settle_has_no_measures(plant, compensator, actuator):
    project = loop(plant, compensator, actuator=actuator)
    assert not step(project, limited=True).settled
    assert math.isnan(measured(project, type="ise", horizon=1, limited=True))

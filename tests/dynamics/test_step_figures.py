"""The figures of a step response against closed forms and python-control."""

import math
from functools import partial
from unittest import mock

import numpy as np
import pytest

from cadapp._dynamics import step_figures as figures
from cadapp._dynamics.simulation import step_response
from cadapp._project.measures.time_quantities import Experiment
from tests.dynamics.projects import loop, measured
from tests.dynamics.systems import feedback, rational


def measure_of(kind, response):
    """What a project's measure makes of this response, given in place of its loop's own."""
    with mock.patch.object(Experiment, "response", return_value=response):
        return measured(loop("1/(s+1)", "1"), type=kind)


overshoot, undershoot = partial(measure_of, "overshoot"), partial(measure_of, "undershoot")


@pytest.mark.parametrize("gain", [1, -3, 1e-20])
@pytest.mark.parametrize("lag", [1e-6, 1, 1e6])
def test_a_lag(gain, lag):
    y = step_response(rational([gain], [lag, 1]))
    assert overshoot(y) == undershoot(y) == 0
    assert figures.rise_time(y) == pytest.approx(lag * math.log(9), rel=1e-9)
    assert figures.settling_time(y, 0.02) == pytest.approx(lag * math.log(50), rel=1e-9)
    e = y.scaled(-1 / gain, 1)
    assert figures.integral_of_square(e) == pytest.approx(lag / 2, rel=1e-9)
    assert figures.integral_of_magnitude(e) == pytest.approx(lag, rel=1e-9)
    assert figures.integral_of_magnitude(e, timed=True) == pytest.approx(lag**2, rel=1e-8)
    assert figures.integral_of_square(e, lag) == pytest.approx(lag * (1 - math.exp(-2)) / 2, rel=1e-9)
    assert figures.integral_of_magnitude(e, lag, timed=True) == pytest.approx(lag**2 * (1 - 2 / math.e))


@pytest.mark.parametrize("zeta", [0.001, 0.2, 0.9])
def test_ringing(zeta):
    y = step_response(rational([1], [1, 2 * zeta, 1]))
    ratio = math.exp(-math.pi * zeta / math.sqrt(1 - zeta**2))
    assert overshoot(y) == pytest.approx(100 * ratio, rel=1e-7)
    e = y.scaled(-1, 1)
    assert figures.integral_of_square(e) == pytest.approx(zeta + 1 / (4 * zeta), rel=1e-9)
    first_zero = (math.pi - math.acos(zeta)) / math.sqrt(1 - zeta**2)
    area = 2 * zeta + 2 * math.exp(-zeta * first_zero) / (1 - ratio)
    assert figures.integral_of_magnitude(e) == pytest.approx(area, rel=1e-8)


def test_an_error_that_stays_has_no_finite_integral():
    e = step_response(rational([1, 1e-9], [1, 1]))
    assert figures.integral_of_square(e) == figures.integral_of_magnitude(e) == math.inf
    assert figures.integral_of_magnitude(e, 1e9) == pytest.approx(2)


def test_a_faint_slow_tail_counts():
    e = step_response(rational(np.polyadd([1, 1e-8, 0], [1e-8, 1e-8, 0]), np.poly([-1, -1e-8])), final=0.0)
    assert figures.integral_of_magnitude(e) == pytest.approx(2, rel=1e-6)


def test_zero_final_value():
    y = step_response(rational([1, 0], [1, 1]))
    assert np.isnan([overshoot(y), undershoot(y), figures.rise_time(y)]).all()
    assert figures.settling_time(y, 0.05) == pytest.approx(math.log(20))


def test_feedthrough():
    above, below, part = (step_response(rational([d, 1], [1, 1])) for d in (3, -2, 0.5))
    assert (overshoot(above), figures.rise_time(above)) == pytest.approx((200, 0))
    assert undershoot(below) == pytest.approx(200)
    assert figures.rise_time(part) == pytest.approx(math.log(5))
    assert figures.settling_time(step_response(rational([1.01, 1], [1, 1])), 0.02) == 0


def test_jumps():
    y = step_response(feedback(([0.5], [1], 2)))
    assert overshoot(y) == pytest.approx(50)
    assert (figures.rise_time(y), figures.settling_time(y, 0.02)) == pytest.approx((0, 12))
    assert figures.integral_of_magnitude(y.scaled(-3, 1)) == pytest.approx(4)


@pytest.mark.parametrize("pole", [0.5, 0.999, 1 - 2.0**-20])
def test_held_samples(pole):
    y = step_response(rational([1 - pole], [1, -pole], 0.1))

    def first(error):
        return 0.1 * math.ceil(math.log(error) / math.log(pole))

    assert figures.settling_time(y, 0.02) == pytest.approx(first(0.02), rel=1e-12)
    assert figures.rise_time(y) == pytest.approx(first(0.1) - first(0.9), rel=1e-12)
    e = y.scaled(-1, 1)
    assert figures.integral_of_magnitude(e) == pytest.approx(0.1 / (1 - pole), rel=1e-8)
    assert figures.integral_of_square(e) == pytest.approx(0.1 / (1 - pole**2), rel=1e-8)


def test_a_response_that_never_settles():
    y = step_response(rational([1], [1, 0, 1]))
    assert np.isnan([overshoot(y), figures.settling_time(y, 0.02), figures.integral_of_square(y)]).all()
    assert figures.integral_of_magnitude(y, 2 * math.pi) == pytest.approx(2 * math.pi)


@pytest.mark.parametrize("seed", range(10))
def test_against_python_control(seed):
    import control

    rng = np.random.default_rng(seed)
    pair = complex(-rng.uniform(0.3, 1), rng.uniform(0.5, 3))
    num, den = rng.normal(size=rng.integers(1, 5)), np.poly([pair, pair.conjugate(), -rng.uniform(0.3, 3)])
    info = control.step_info(control.tf(num, den), np.linspace(0, 40, 10_001))
    y = step_response(rational(num, den))
    assert overshoot(y) == pytest.approx(info["Overshoot"], rel=1e-3, abs=1e-3)
    assert undershoot(y) == pytest.approx(info["Undershoot"], rel=1e-3, abs=1e-3)
    assert figures.rise_time(y) == pytest.approx(info["RiseTime"], abs=0.004)
    assert figures.settling_time(y, 0.02) == pytest.approx(info["SettlingTime"], abs=0.004)

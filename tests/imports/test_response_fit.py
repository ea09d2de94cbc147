import numpy as np
import pytest

from cadapp._imports.response_fit import fit_response
from cadapp._imports.responses import Response
from cadapp._project.model import Project


def mode(s, omega, damping):
    return (s / omega) ** 2 + 2 * damping * s / omega + 1


# Each with its order, its dead time and the band that is measured.
PLANTS = {
    "lags": (lambda s: 8 / ((1 + s / 2e3) * (1 + s / 6e4) * (1 + s / 3e5)), 3, 0, (60, 6e6)),
    "phase wraps between points": (lambda s: 2 / ((10 * s + 1) * (s + 1)), 2, 1.5, (0.01, 100)),
    "drive": (
        lambda s: -5 * mode(s, 80, 0.03) / (s * mode(s, 120, 0.02) * (s / 30 + 1)),
        4,
        0.002,
        (1, 3000),
    ),
    "boost converter": (lambda s: 20 * (1 - s / 3e4) * (1 + s / 1e5) / mode(s, 4e3, 0.15), 2, 0, (100, 1e6)),
    "high pass": (lambda s: s / ((s + 1) * (s / 100 + 1)), 2, 0, (0.01, 1e4)),
}


def measured(function, delay, band, noise):
    omega, rng = np.geomspace(*band, 160), np.random.default_rng(0)
    errors = noise * (rng.standard_normal(160) + 1j * rng.standard_normal(160))
    return Response(omega, function(1j * omega) * np.exp(errors - 1j * omega * delay))


def between_points(fit, band):
    """The plant as a project reads it."""
    project, omega = Project({"plant": fit.plant}), np.geomspace(*band, 3001)
    return omega, project.system.signal("P").response(omega, {})[0]


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(("function", "order", "delay", "band"), PLANTS.values(), ids=PLANTS)
def test_order_and_dead_time_are_found(function, order, delay, band, noise):
    fit = fit_response(measured(function, delay, band, noise))
    assert (fit.order, fit.model.delay, fit.warnings) == (order, pytest.approx(delay, rel=0.01), [])
    omega, values = between_points(fit, band)
    assert values == pytest.approx(function(1j * omega) * np.exp(-1j * omega * delay), rel=3 * noise + 1e-4)
    assert fit.figures["rms_db"] == pytest.approx(8.686 * noise, rel=0.15, abs=1e-3)


def test_too_high_an_order_adds_no_ringing():
    function, _, _, band = PLANTS["lags"]
    omega, values = between_points(fit_response(measured(function, 0, band, 0.01), order=9), band)
    assert values == pytest.approx(function(1j * omega), rel=0.03)


def test_the_fit_is_stable_unless_told_otherwise():
    data = measured(lambda s: 1 / ((s - 1) * (s / 20 + 1)), 0.1, (0.01, 100), 0.003)
    forced = fit_response(data, order=4)
    assert forced.model.unstable_poles == 0
    assert "poor" in " ".join(forced.warnings)
    corners = sorted(each.corner for each in fit_response(data, unstable_poles=1).model.factors)
    assert corners == pytest.approx([-1, 20], rel=0.01)


def test_a_range_leaves_out_the_noise_floor():
    data = measured(PLANTS["lags"][0], 0, PLANTS["lags"][3], 0)
    floor = Response(data.omega, np.where(data.omega > 1e6, 1e-3, data.values))
    assert fit_response(floor, band=(0, 1e6)).figures["max_db"] < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_noise_floor_is_left_out_unasked_and_the_fit_says_so(seed):
    function, _, _, band = PLANTS["lags"]
    data, rng = measured(function, 0, band, 0.01), np.random.default_rng(seed)
    floor = 1e-3 * (rng.standard_normal(160) + 1j * rng.standard_normal(160))
    fit = fit_response(Response(data.omega, data.values + floor))
    omega, values = between_points(fit, (60, 2e5))
    assert values == pytest.approx(function(1j * omega), rel=0.05)
    assert "noise" in " ".join(fit.warnings)

"""Gains whose worst value lies hundreds of turns up the ripple of a dead time."""

import numpy as np
import pytest

import cadapp

PLANT = "exp(-0.1*s)/(s+1)"


def _gains(compensator, omega):
    s = 1j * omega
    plant, control = np.exp(-0.1 * s) / (s + 1), compensator(s)
    return {"CS": np.abs(control / (1 + plant * control)), "T": np.abs(1 - 1 / (1 + plant * control))}


def _checked(compensator, **spec):
    blocks = [{"type": "tf", "tf": compensator}]
    return cadapp.check(cadapp.Project(plant={"tf": PLANT}, compensator=blocks, spec=[spec])).specs[0].value


@pytest.mark.parametrize("lag", [1e-3, 3e-4, 1e-4])
def test_the_peak_of_the_noise_gain_under_a_fast_derivative_filter(lag):
    found = _checked(f"2 + 2/s + 0.05*s/({lag}*s+1)", type="peak_gain", signal="CS", max=1)
    omega = np.linspace(1 / lag, 100 / lag, 4_000_000)
    near = omega[_gains(lambda s: 2 + 2 / s + 0.05 * s / (lag * s + 1), omega)["CS"].argmax()]
    close = _gains(lambda s: 2 + 2 / s + 0.05 * s / (lag * s + 1), near + np.linspace(-0.3, 0.3, 1001))
    assert found == pytest.approx(close["CS"].max(), rel=3e-7)


@pytest.mark.parametrize("low", [7e3, 5e4, 3e5])
def test_a_range_far_up_the_ripple_is_worst_within_a_turn_of_its_ends(low):
    def gains(end, inwards):
        omega = end + inwards * np.linspace(0, 70, 100_001)
        return _gains(lambda s: 2 + 0.3 * s / (1e-4 * s + 1), omega)["T"]

    band = {"signal": "T", "range": [low, 4 * low]}
    highest = _checked("2 + 0.3*s/(1e-4*s+1)", type="peak_gain", max=1, **band)
    shortfall = _checked("2 + 0.3*s/(1e-4*s+1)", type="magnitude", min=0, **band)
    assert highest == pytest.approx(gains(low, 1).max(), rel=1e-7)
    assert shortfall == pytest.approx(-20 * np.log10(gains(4 * low, -1).min()), abs=1e-6)

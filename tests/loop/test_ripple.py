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


@pytest.mark.parametrize("lag", [3e-3, 1e-3, 3e-4, 1e-4])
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


@pytest.mark.parametrize(("lag", "delays"), [(0.1, (5, 1, 4.7, 1.81)), (0.02, (1.8, 5, 3, 6.03))])
def test_several_dead_times_that_beat_with_each_other(lag, delays):
    gains, lags = (12.8, -18.9, 6.6, -19.4), (16.7, 21, 10.9, 14.4)
    entries = [f"{k}*exp(-{t}*s)/({a}*s+1)" for k, t, a in zip(gains, delays, lags, strict=True)]
    control = [[f"0.1+0.01/s+0.2*s/({lag}*s+1)", "0"], ["0", f"-0.04-0.004/s-0.07*s/({lag}*s+1)"]]
    project = cadapp.Project(
        plant={"tf": [entries[:2], entries[2:]]},
        compensator=[{"type": "tf", "tf": control}],
        spec=[{"type": "peak_gain", "signal": "CS", "max": 1}],
    )

    def noise_gain(omega):
        s = 1j * omega[:, None]
        plant = (gains * np.exp(-s * delays) / (s * lags + 1)).reshape(-1, 2, 2)
        pids = ([0.1, -0.04] + [0.01, -0.004] / s + [0.2, -0.07] * s / (lag * s + 1))[:, None] * np.eye(2)
        return np.linalg.norm(pids @ np.linalg.inv(np.eye(2) + plant @ pids), 2, axis=(1, 2))

    omega = np.arange(1, 40 / lag, 0.02)
    highest = omega[np.argsort(-noise_gain(omega))[:30], None]
    expected = noise_gain((highest + np.linspace(-0.02, 0.02, 201)).ravel()).max()
    assert cadapp.check(project).specs[0].value == pytest.approx(expected, rel=1e-7)

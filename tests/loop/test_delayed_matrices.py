"""Matrix loops with dead time whose entries' magnitudes overstate the gain."""

import numpy as np
import pytest
from scipy.special import lambertw


@pytest.mark.parametrize("gain", [0.6, 0.7, 0.72])
def test_one_dead_time_is_judged_by_the_eigenvalues(make_loop, gain):
    entry = f"{gain}*exp(-s)"
    snapshot = make_loop([[entry, entry], [f"-{entry}", entry]]).at({})
    assert snapshot.stable == (gain * np.sqrt(2) < 1)
    assert snapshot.stable or "is unstable" in snapshot.fault


@pytest.mark.parametrize("delays", [[[1, 1], [1, 1]], [[1, 1], [0.7, 0.7]], [[1, 0.7], [1, 0.7]]])
@pytest.mark.parametrize("ki", [0.4, 2.5])
def test_a_decoupler_with_ideal_derivatives(make_loop, delays, ki):
    """The loop is two of (0.3·s + ki)/s with a dead time each, whichever side the dead times are on."""
    gains = np.array([[1, 0.9], [0.8, 1]])
    plant = [[f"{gains[i, j]}*exp(-{delays[i][j]}*s)/(s+1)" for j in range(2)] for i in range(2)]
    blocks = [[f"{k}*(s+1)*(0.3*s+{ki})/s" for k in row] for row in np.linalg.inv(gains)]
    crossover = ki / np.sqrt(1 - 0.3**2)
    assert make_loop(plant, blocks).at({}).stable == (crossover < np.pi / 2 + np.arctan(0.3 * crossover / ki))


def test_a_gain_that_depends_on_the_phases_is_not_called_unstable(make_loop):
    fault = make_loop([["0.6*exp(-s)", "0.6*exp(-2*s)"], ["0.6*exp(-1.3*s)", "0.6*exp(-s)"]]).at({}).fault
    assert "cannot be established" in fault


def test_poles_of_a_rotating_loop(make_loop):
    entry = "0.4*exp(-s)/s"
    poles = make_loop([[entry, entry], [f"-{entry}", entry]]).at({}).poles
    assert poles.real.max() == pytest.approx(lambertw(-0.4 - 0.4j).real, rel=1e-8)

"""Sums of many fractions, as modal models are written."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from cadapp._loop import polynomials
from cadapp._loop.factoring import Factoriser


def test_a_long_sum_keeps_its_value_and_each_pole_once(node):
    poles = [1 + n % 35 for n in range(50)]
    form = Factoriser("s")(node("".join(f"{'+-'[n % 3 == 1]}{n + 1}/(s+{p})" for n, p in enumerate(poles))))
    s = 0.3 + 2j
    top, bottom = (polynomials.evaluate(side[0][1], s) for side in (form.numerator(), form.denominator()))
    assert form.bottom.total() == 35
    assert top / bottom == pytest.approx(
        sum((-1) ** (n % 3 == 1) * (n + 1) / (s + p) for n, p in enumerate(poles))
    )


def test_the_work_grows_as_the_square_of_the_terms(node, monkeypatch):
    multiply, products = polynomials.multiply, []
    monkeypatch.setattr(
        polynomials, "multiply", lambda a, b: products.append(len(a) * len(b)) or multiply(a, b)
    )
    work = []
    for count in (64, 256):
        products.clear()
        Factoriser("s")(node("+".join(f"1/(s+{pole})" for pole in np.linspace(0.5, 1.5, count))))
        work.append(sum(products))
    assert work[1] < 4**2.2 * work[0]


def _modes(count):
    """A structure's modes as a sum, and the same in state space."""
    omegas = np.arange(1.0, count + 1)
    a = block_diag(*([[0, omega], [-omega, -0.01 * omega]] for omega in omegas))
    b, c = np.ravel([[0, 1 / omega] for omega in omegas])[:, None], np.tile([1.0, 0], (1, count))
    return "+".join(f"1/(s^2+{0.01 * omega}*s+{omega**2})" for omega in omegas), a, b, c


def _same_roots(found, expected):
    distances = np.abs(found[:, None] - expected)
    return len(found) == len(expected) and max(distances.min(0).max(), distances.min(1).max()) < 1e-8


@pytest.mark.parametrize("gain", [0.5, -0.7])
@pytest.mark.parametrize("count", [15, 40, 60])
def test_the_closed_loop_poles_of_many_modes(make_loop, count, gain):
    text, a, b, c = _modes(count)
    snapshot = make_loop(f"k*({text})", "1").at({"k": gain})
    expected = np.linalg.eigvals(a - gain * b @ c)
    assert snapshot.stable == (gain > 0) == (expected.real.max() < 0)
    assert _same_roots(snapshot.poles, expected)


def test_a_long_sum_in_a_denominator_behind_a_dead_time(make_loop):
    text, a, b, c = _modes(40)
    poles = make_loop(f"exp(-0.1*s)/(1+{text})").at({}).plant_roots[1]
    assert _same_roots(poles, np.linalg.eigvals(a - b @ c))


def test_a_long_sum_in_z(make_loop):
    poles = np.linspace(0.1, 0.95, 50)
    snapshot = make_loop("+".join(f"0.01/(z-{pole})" for pole in poles), "1", sample_time=1.0).at({})
    assert snapshot.stable
    assert _same_roots(np.exp(snapshot.poles), np.linalg.eigvals(np.diag(poles) - 0.01))


def test_roots_that_cannot_be_found_give_no_verdict(make_loop):
    text = _modes(40)[0]
    assert "cannot be judged" in make_loop(f"({text})/(2+{text.replace('1/(', '3/(1+')})").at({}).fault

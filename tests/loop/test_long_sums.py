"""Sums of many fractions, as modal models are written."""

import numpy as np
import pytest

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

"""The integral of the squared error to infinity, without simulating."""

import math
from collections.abc import Sequence

from cadapp._arrays import Slopes, Values
from cadapp._dynamics.interfaces import StepTest
from cadapp._loop.characteristic import Characteristic


def rational_squared_error(
    closed: Characteristic, test: StepTest, values: Values, names: Sequence[str]
) -> tuple[float, Slopes] | None:
    """None if the polynomials have delays or are not stable."""
    tape, count = closed.tape(test.input, "e")
    slots = tape.run(values)
    rows = tape.rows(slots)
    if len(rows) == count:
        return 0.0, {}
    if count != 1 or len(rows) != 2 or rows[1][0] != rows[0][0]:
        return None
    a, b = rows[0][:0:-1], rows[1][:1:-1]
    if rows[1][1] or len(b) >= len(a):
        return math.inf, {}
    padding = len(a) - 1 - len(b)
    result = _astrom(a, [0.0] * padding + b, bool(names))
    if result is None:
        return None
    value, by_a, by_b = result
    weights = [[0.0, *by_a[::-1]], [0.0, 0.0, *by_b[::-1]]]
    return value, tape.slopes(slots, weights, names) if names else {}


def _astrom(
    a: list[float], b: list[float], with_slopes: bool
) -> tuple[float, list[float], list[float]] | None:
    """The squared 2-norm of b/a, highest power first, and its derivatives by a and by b.

    The recursion is in Åström, "Introduction to Stochastic Control Theory", chapter 5; the derivatives
    come from running it backwards.
    """
    order, value = len(b), 0.0
    stages = []
    for k in range(order):
        if not a[k + 1] or not a[k] / a[k + 1] > 0:
            return None
        alpha, beta = a[k] / a[k + 1], b[k] / a[k + 1]
        stages.append((alpha, beta, a.copy()))
        value += beta * beta / (2 * alpha)
        for i in range(k + 2, order, 2):
            a[i] -= alpha * a[i + 1]
            b[i] -= beta * a[i + 1]
    by_a, by_b = [0.0] * (order + 1), [0.0] * order
    for k in range(order - 1, -1, -1) if with_slopes else ():
        alpha, beta, a = stages[k]
        by_beta = beta / alpha
        by_alpha = -by_beta * by_beta / 2
        for i in range(k + 2, order, 2):
            by_alpha -= by_a[i] * a[i + 1]
            by_beta -= by_b[i] * a[i + 1]
            by_a[i + 1] -= alpha * by_a[i] + beta * by_b[i]
        by_a[k] += by_alpha / a[k + 1]
        by_b[k] += by_beta / a[k + 1]
        by_a[k + 1] -= (by_alpha * alpha + by_beta * beta) / a[k + 1]
    return value, by_a, by_b

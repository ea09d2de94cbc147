"""Polynomials on [−1, 1], many at a time: one row of coefficients each, lowest power first."""

from functools import cache

import numpy as np

from cadapp._arrays import Array

DEGREE = 12
POINTS = DEGREE + 1
# Chebyshev's extreme points. They include both ends, so a fast transient at an end is never missed.
NODES = np.sin(np.linspace(-np.pi / 2, np.pi / 2, POINTS))
FRACTIONS = (NODES + 1) / 2


def chebyshev_basis(x: Array, count: int = POINTS) -> Array:
    return np.cos(np.arccos(np.minimum(np.maximum(x, -1), 1))[..., None] * np.arange(count))


def _chebyshev_to_powers() -> Array:
    table = np.eye(POINTS)
    for k in range(2, POINTS):
        table[k] = 2 * np.roll(table[k - 1], 1) - table[k - 2]
    return table


TO_CHEBYSHEV = np.linalg.inv(chebyshev_basis(NODES)).T
_TO_POWERS = _chebyshev_to_powers()
_LAST_TERMS = TO_CHEBYSHEV[:, -2:] * [1 / 8, 1]


def fit(values: Array) -> Array:
    """The polynomials through rows of values at NODES."""
    # One combined matrix would be quicker, but its large entries would cost four digits.
    return (values @ TO_CHEBYSHEV) @ _TO_POWERS


def roughness(values: Array) -> Array:
    """The size of each fit's last terms: about ten times its error, if that is small."""
    terms = np.abs(values @ _LAST_TERMS)
    return terms[..., 0] + terms[..., 1]


def interpolation(x: Array) -> Array:
    """The matrix that takes a column of values at NODES to the values at x."""
    return chebyshev_basis(x) @ TO_CHEBYSHEV.T


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss–Legendre places and weights on [−1, 1], by Golub and Welsch's method."""
    k = np.arange(1, count)
    places, vectors = np.linalg.eigh(np.diag(k / np.sqrt(4.0 * k * k - 1), -1))
    return places, 2 * vectors[0] ** 2


def powers(x: Array, count: int) -> Array:
    """One row for each power of x."""
    table = np.empty((count, len(x)))
    table[0] = 1
    if len(x) < 200:
        table[1:] = x
        return np.multiply.accumulate(table, out=table)
    for k in range(1, count):
        np.multiply(table[k - 1], x, out=table[k])
    return table


def evaluate(coefficients: Array, x: Array) -> Array:
    """Each polynomial at its own x."""
    return np.einsum("ij,ji->i", coefficients, powers(x, coefficients.shape[1]))


def differentiate(coefficients: Array) -> Array:
    slopes = np.zeros_like(coefficients)
    slopes[:, :-1] = coefficients[:, 1:] * np.arange(1, coefficients.shape[1])
    return slopes


@np.errstate(all="ignore")
def root(coefficients: Array, low: Array, high: Array, at_low: Array, at_high: Array) -> Array:
    """Each polynomial's root in a bracket, by Newton's method with bisection as a safeguard."""
    both = np.stack([coefficients, differentiate(coefficients)])
    noise = 1e-14 * np.abs(coefficients).sum(axis=1)
    x = low + (high - low) * np.where(at_low == at_high, 0, at_low / (at_low - at_high))
    rising = at_high > at_low
    for _ in range(40):
        value, slope = np.einsum("kij,ji->ki", both, powers(x, coefficients.shape[1]))
        step = np.where(np.abs(value) <= noise, 0, value / slope)
        if not (np.abs(step) > 1e-7).any():
            return np.minimum(np.maximum(x - step, low), high)
        past = (value > 0) == rising
        low, high = np.where(past, low, x), np.where(past, x, high)
        x = x - step
        x = np.where((x >= low) & (x <= high), x, (low + high) / 2)
    return x

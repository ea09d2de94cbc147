"""Repeatable, well-spread points in the unit cube."""

from functools import cache

import numpy as np

from cadapp._arrays import Array


def spread(count: int, dimension: int) -> Array:
    """Roberts's additive recurrence, whose steps are powers of the generalised golden ratio."""
    return (0.5 + np.arange(1, count + 1)[:, None] * _steps(dimension)) % 1


@cache
def _steps(dimension: int) -> Array:
    if dimension > 4:
        # The powers crowd together in many dimensions; square roots of primes do not.
        primes = [n for n in range(2, 8 * dimension + 8) if all(n % d for d in range(2, int(n**0.5) + 1))]
        return np.sqrt(primes[:dimension]) % 1
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    return ratio ** -np.arange(1.0, dimension + 1)


def lattice(per_axis: int, dimension: int) -> Array:
    return np.indices((per_axis,) * dimension).reshape(dimension, -1).T / (per_axis - 1)


def corners(most: int, dimension: int) -> Array:
    """Every corner if there are few; else the lowest, the highest and a spread of the others."""
    if 2**dimension <= most:
        return lattice(2, dimension)
    return np.vstack((np.zeros(dimension), np.ones(dimension), spread(most - 2, dimension).round()))


def edges(dimension: int, axis: int, count: int) -> Array:
    """`count` points inside each edge that runs along this axis."""
    others = lattice(2, dimension - 1)
    inside = np.arange(1, count + 1) / (count + 1)
    return np.insert(others.repeat(count, axis=0), axis, np.tile(inside, len(others)), axis=1)

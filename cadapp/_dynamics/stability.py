"""What the poles say of stability, in the same terms for a loop and for a circuit."""

import math
from collections.abc import Iterable

import numpy as np

from cadapp._arrays import Array

BRANCHES = 4  # The length of `Snapshot.instability`, which must not change as poles come and go.
UNDEFINED_INSTABILITY = 1000.0

# A pole with less damping than this cannot be told from one on the axis.
_LEAST_DAMPING = 1e-10


def critical_poles(poles: Iterable[complex]) -> list[complex]:
    """Those that are not clearly stable."""
    return [pole for pole in poles if not pole.real < -_LEAST_DAMPING * abs(pole)]


def grows(pole: complex) -> bool:
    """Whether it lies clearly beyond the boundary, rather than on it."""
    return pole.real > _LEAST_DAMPING * abs(pole)


def growth_rates(poles: Iterable[complex], rate: float) -> list[float]:
    """For each real pole and each pair, asinh of its real part over `rate`. Negative is stable."""
    return [math.asinh((p.real + _LEAST_DAMPING * abs(p)) / rate) for p in poles if p.imag >= 0]


def worst_branches(branches: Iterable[float]) -> list[float]:
    return sorted(branches, reverse=True)[:BRANCHES]


def padded(branches: list[float]) -> Array:
    return np.array(branches + branches[-1:] * (BRANCHES - len(branches)))

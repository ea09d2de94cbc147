"""A search without derivatives, for where they mislead: at a multiple pole, or where a margin jumps."""

from collections.abc import Callable

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.clock import late_import
from cadapp._optimize.position import Position, locate
from cadapp._optimize.workspace import Workspace

_EVALUATIONS_PER_VARIABLE = 120
_FIRST_SIZE = 0.05


def simplex_search(
    space: Workspace, start: Position, units: Array, merit: Callable[[Position], float]
) -> Position:
    """The best position that Nelder and Mead's method finds near `start`."""
    minimize = late_import("scipy.optimize").minimize
    best = start

    def merit_at(offset: Array) -> float:
        nonlocal best
        position = locate(space, (start.x + offset * units).clip(space.lower, space.upper))
        if position is None:
            return 1e300
        best = min(best, position, key=merit)
        return merit(position)

    inwards = np.where(start.x + _FIRST_SIZE * units > space.upper, -_FIRST_SIZE, _FIRST_SIZE)
    corners = np.vstack((np.zeros(len(units)), np.diag(inwards)))
    budget = _EVALUATIONS_PER_VARIABLE * min(len(units), 6)
    options = {"initial_simplex": corners, "maxfev": budget, "xatol": 1e-7, "fatol": 1e-7}
    minimize(merit_at, corners[0], method="Nelder-Mead", options=options)
    return best

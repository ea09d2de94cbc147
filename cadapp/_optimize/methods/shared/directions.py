"""The direction problems: make the largest of several linear functions of h as low as it goes."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.methods.shared.rows import Rows, stacked
from cadapp._optimize.quadratic import solve_qp

Box: TypeAlias = tuple[Array, Array]

_PROXIMITY = 1e-2
CVXOPT_OPTIONS = {"show_progress": False, "abstol": 1e-10, "reltol": 1e-6, "feastol": 1e-9, "maxiters": 40}


class Direction(NamedTuple):
    h: Array
    slope: float  # v = max(gradients·h − offsets)
    theta: float  # The problem's value.
    multipliers: Array


def no_direction(gradients: Array) -> Direction:
    return Direction(np.zeros(gradients.shape[1]), 0.0, 0.0, np.zeros(len(gradients)))


def quadratic_direction(gradients: Array, offsets: Array, box: Box) -> Direction:
    """Minimise ½‖h‖² + max(gradients·h − offsets) in the box. Idle rows have multipliers of exactly 0."""
    count, n = gradients.shape
    size = float(np.abs(gradients[offsets <= offsets.min(initial=np.inf)]).max(initial=0))
    if not 1e-150 < size < 1e150 or offsets.min() == np.inf:
        return no_direction(gradients)
    rows = np.column_stack((gradients / size, np.full(count, -1.0)))
    lengths = np.linalg.norm(rows, axis=1)
    limits = (offsets - offsets.min()) / size**2
    hessian, linear = np.diag([*[1.0] * n, _PROXIMITY]), np.zeros(n + 1)
    lower, upper = np.append(box[0] / size, -np.inf), np.append(box[1] / size, np.inf)
    # The solver needs a definite Hessian, so v is tied to its last value until it has settled.
    v = 0.0
    for _ in range(8):
        linear[n] = 1 - _PROXIMITY * v
        solution = solve_qp(hessian, linear, rows / lengths[:, None], limits / lengths, lower, upper)
        if solution is None:
            return no_direction(gradients)
        change, v = solution[0][n] - v, float(solution[0][n])
        if abs(change) <= 1e-10:
            break
    assert solution is not None
    h = (size * solution[0][:n]).clip(*box)
    slope = float((gradients @ h - offsets).max())
    return Direction(h, slope, slope + 0.5 * float(h @ h), solution[1] / lengths)


def linear_direction(gradients: Array, offsets: Array, box: Box) -> Direction:
    """Minimise max(gradients·h − offsets) in the box, with every |hᵢ| ≤ 1."""
    from cvxopt import matrix, solvers

    count, n = gradients.shape
    size = float(np.abs(gradients).max(initial=0))
    if not 1e-150 < size < 1e150:
        return no_direction(gradients)
    lower, upper = np.maximum(box[0], -1), np.minimum(box[1], 1)
    sides = np.eye(n, n + 1)
    rows = np.vstack((np.column_stack((gradients / size, np.full(count, -1.0))), sides, -sides))
    limits = np.concatenate((np.minimum((offsets - offsets.min()) / size, 2 * n + 1), upper, -lower))
    try:
        found = solvers.lp(matrix(np.eye(n + 1)[n]), matrix(rows), matrix(limits), options=CVXOPT_OPTIONS)
    except (ArithmeticError, ValueError):
        return no_direction(gradients)
    if found["x"] is None:
        return no_direction(gradients)
    h = np.array(found["x"])[:n, 0].clip(lower, upper)
    slope = float((gradients @ h - offsets).max())
    return Direction(h, slope, slope, np.array(found["z"])[:count, 0])


class ActiveDirections:
    """For each ε, the direction from the ε-active rows, in which the cost has a head start of γψ₊."""

    def __init__(
        self,
        rows: Rows,
        head_start: float,
        box: Box,
        solve: Callable[[Array, Array, Box], Direction] = quadratic_direction,
    ) -> None:
        self.rows, self.box = rows, box
        self.head_start, self._solve = head_start, solve
        self._solved: dict[bytes, Direction] = {}

    def add(self, more: list[Rows]) -> None:
        self.rows = stacked([self.rows, *more])

    def __call__(self, epsilon: float) -> Direction:
        active = np.flatnonzero(self.rows.depths <= epsilon)
        if (key := active.tobytes()) not in self._solved:
            self._solved[key] = self.direction_from(self.rows.taken(active))
        return self._solved[key]

    def direction_from(self, rows: Rows) -> Direction:
        return self._solve(rows.gradients, self.head_start * rows.of_cost, self.box)


def steep_enough(
    direction_at: Callable[[float], Direction],
    epsilon: float,
    least: float,
    delta: float,
    factor: float = 0.5,
) -> tuple[Direction | None, float]:
    """Shrink ε until θ ≤ −δε. No direction if ε falls below `least` first."""
    while epsilon >= least:
        direction = direction_at(epsilon)
        if direction.theta <= -delta * epsilon:
            return direction, epsilon
        epsilon *= factor
    return None, epsilon

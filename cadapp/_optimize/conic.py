"""A quadratic program with matrix inequalities, for eigenvalues that cuts close in on too slowly."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.clock import late_import

Program = tuple[Array, Array, Array, Array, Array, Array]  # The arguments of solve_qp.

_OPTIONS = {"show_progress": False, "abstol": 1e-10, "reltol": 1e-9, "feastol": 1e-10, "maxiters": 40}


def solve_conic(
    program: Program, blocks: Sequence[tuple[Array, Array]]
) -> tuple[Array, Array, list[Array]] | None:
    """Each block (slopes, room) adds: room − slopes·x is positive semidefinite.

    Returns x, the rows' multipliers and each block's; None if it fails.
    """
    cvxopt = late_import("cvxopt")

    hessian, linear, rows, limits, lower, upper = program
    count = len(rows)
    rows = np.concatenate((rows, np.eye(len(linear)), -np.eye(len(linear))))
    limits = np.concatenate((limits, upper, -lower))
    kept = limits < 1e6
    sizes = [len(room) for _, room in blocks]
    left = np.concatenate([rows[kept], *(slopes.reshape(-1, len(linear)) for slopes, _ in blocks)])
    right = np.concatenate([limits[kept], *(room.ravel() for _, room in blocks)])
    cones = {"l": int(kept.sum()), "q": [], "s": sizes}
    try:
        found = cvxopt.solvers.coneqp(
            *map(cvxopt.matrix, (hessian, linear, left, right)), cones, options=_OPTIONS
        )
    except (ValueError, ArithmeticError):
        return None
    if not (
        found["gap"] < 1e-7 and found["primal infeasibility"] < 1e-7 and found["dual infeasibility"] < 1e-6
    ):
        return None
    duals = np.split(np.array(found["z"]).ravel(), np.cumsum([kept.sum(), *(size**2 for size in sizes)])[:-1])
    multipliers = np.zeros(len(rows))
    multipliers[kept] = np.where(duals[0] > 1e-7, duals[0], 0)
    matrices = [dual.reshape(size, size) for dual, size in zip(duals[1:], sizes, strict=True)]
    return np.array(found["x"]).ravel(), multipliers[:count], matrices

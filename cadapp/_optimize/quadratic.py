"""Small dense quadratic programs."""

import daqp
import numpy as np

from cadapp._arrays import Array

_UNLIMITED = 1e30


def solve_qp(
    hessian: Array, linear: Array, rows: Array, limits: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | None:
    """Minimise ½xᵀHx + linear·x so that rows·x ≤ limits and lower ≤ x ≤ upper, for H positive definite.

    Returns x and the rows' multipliers, which are exactly zero where a row is inactive; None if it fails.
    """
    count = len(linear)
    above = np.minimum(np.concatenate((upper, limits)), _UNLIMITED)
    below = np.full(len(above), -_UNLIMITED)
    np.maximum(lower, -_UNLIMITED, out=below[:count])
    rows = np.ascontiguousarray(rows)
    # Nearly parallel rows can make the active-set method cycle at a tight tolerance.
    for tolerance in (1e-11, 1e-9, 1e-7):
        x, _, flag, info = daqp.solve(
            hessian, linear, rows, above, below, primal_tol=tolerance, iter_limit=3000
        )
        if flag == 1 and np.isfinite(x).all():
            return x, np.maximum(info["lam"][count:], 0)
    return None

"""The first-order test behind the word "optimal"."""

import numpy as np

from cadapp._optimize.local_model import LocalModel, Proposal, Subproblem

# The least θ that passes: a gradient along the constraints of about 0.4 % per natural unit.
THETA_TOLERANCE = 1e-5


def steepest_descent(model: LocalModel) -> tuple[float, Proposal | None]:
    """The optimality function θ ≤ 0 (Mayne, Polak and Trahan, (4)), in natural units, and its step.

    At a design that is clearly infeasible, it is that of ψ relative to itself.
    """
    space, violation = model.space, model.position.violation
    z = space.design(model.position.x)
    slopes, units = space.scaling.slopes(z), model.natural_units
    ends = (space.problem.lower - z) / slopes, (space.problem.upper - z) / slopes
    restoring = violation > THETA_TOLERANCE
    penalty, aim = (1e3 / violation, 0.0) if restoring else (1e6, max(0.0, violation))
    weight = 1e3 if restoring else 1.0  # Beside a heavy penalty, the cost does not count.
    hessian = np.diag(weight / units**2)
    proposal = model.propose(Subproblem(hessian, np.minimum(*ends), np.maximum(*ends), units, penalty, aim))
    if proposal is None:
        return -np.inf, None
    change = penalty * (proposal.violation - violation) if restoring else proposal.cost_change
    return (change + proposal.curvature) / weight, proposal


def cost_floor(first_cost: float) -> float:
    """The size below which a cost that tends to zero counts as zero."""
    return 1e-3 * min(abs(first_cost), 1.0) or 1e-3

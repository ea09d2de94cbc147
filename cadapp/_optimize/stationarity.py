"""The first-order test behind the word "optimal"."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.evidence import Evidence
from cadapp._optimize.iterate import Multiplier
from cadapp._optimize.local_model import LocalModel, Proposal, Subproblem
from cadapp._optimize.position import locate
from cadapp._optimize.problem import Problem
from cadapp._optimize.scaling import as_written
from cadapp._optimize.workspace import Workspace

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


def stationary_multipliers(
    problem: Problem, evidence: Evidence, z: Array, first_cost: float
) -> tuple[Multiplier, ...] | None:
    """The multipliers at a feasible z, or None if it is not stationary."""
    space = Workspace(problem, evidence, as_written(problem, z))
    for term in space.terms:
        if term.function.box:
            worst = evidence.verifier.search(term.function, z, term.working.scenarios)
            evidence.add_scenarios(term.function, worst.points[:16, 1:])
    rough = locate(space, z)
    if rough is None or not np.isfinite(rough.cost):
        return None
    space.weigh_cost(1 / max(abs(rough.cost), cost_floor(first_cost)))
    model = LocalModel(space, locate(space, z) or rough)
    theta, proposal = steepest_descent(model)
    return model.multipliers(proposal) if proposal and theta >= -THETA_TOLERANCE else None

"""The first-order test behind the word "optimal"."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.evidence import Evidence
from cadapp._optimize.iterate import Multiplier
from cadapp._optimize.local_model import LocalModel, Proposal, locate
from cadapp._optimize.problem import Problem
from cadapp._optimize.scaling import as_written
from cadapp._optimize.workspace import Workspace

# The least θ that passes: a gradient along the constraints of about 0.4 % per natural unit.
THETA_TOLERANCE = 1e-5


def natural_units(model: LocalModel) -> Array:
    """For each coordinate, a change that is large: its own size, or what it takes to matter."""
    space, x = model.space, model.position.x
    z = space.design(x)
    slopes = np.abs(space.scaling.slopes(z))
    span = space.problem.upper - space.problem.lower
    sizes = np.maximum(np.abs(z), np.abs(space.problem.start))
    unknown = np.where(np.isfinite(span), np.inf, max(1.0, sizes.max(initial=0)))
    widest = np.minimum(span / 4, np.where(space.problem.start == 0, unknown, 30 * sizes))
    to_matter = np.minimum(slopes / np.maximum(model.sensitivities(), 1e-300), widest)
    return np.maximum(np.minimum(np.abs(z), span), np.maximum(to_matter, 1e-12 * widest)) / slopes


def steepest_descent(model: LocalModel) -> tuple[float, Proposal | None]:
    """The optimality function θ ≤ 0 (Mayne, Polak and Trahan, (4)), in natural units, and its step."""
    space, x = model.space, model.position.x
    z = space.design(x)
    slopes = space.scaling.slopes(z)
    ends = (space.problem.lower - z) / slopes, (space.problem.upper - z) / slopes
    units = natural_units(model)
    aim = max(0.0, model.position.violation)
    proposal = model.propose(np.diag(units**-2), (np.minimum(*ends), np.maximum(*ends)), units, 1e6, aim)
    return (proposal.cost_change + proposal.curvature if proposal else -np.inf), proposal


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

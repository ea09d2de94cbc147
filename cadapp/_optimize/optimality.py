"""Whether a design that some algorithm ended at deserves the word "optimal"."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.evidence import Evidence
from cadapp._optimize.iterate import Multiplier
from cadapp._optimize.position import locate
from cadapp._optimize.problem import Problem
from cadapp._optimize.scaling import as_written
from cadapp._optimize.sqp import Sqp
from cadapp._optimize.stationarity import THETA_TOLERANCE, steepest_descent
from cadapp._optimize.workspace import Workspace

_LOOK_AHEAD = 6
_CLEARLY_BETTER = 3e-4


def optimal_multipliers(
    problem: Problem, evidence: Evidence, z: Array, first_cost: float
) -> tuple[Multiplier, ...] | None:
    """The multipliers at a feasible z; None if it is not stationary, or a clearly better design lies near.

    A small θ alone would pass a point on the floor of a long, shallow valley. Whatever the look ahead
    finds is used for this judgement only.
    """
    space = Workspace(problem, evidence, as_written(problem, z))
    for term in space.terms:
        if term.function.box:
            worst = evidence.verifier.search(term.function, z, term.working.scenarios)
            evidence.add_scenarios(term.function, worst.points[:16, 1:])
    position = locate(space, z)
    if position is None or not np.isfinite(position.cost):
        return None
    sqp = Sqp(space, position, 0.0, first_cost)
    theta, proposal = steepest_descent(sqp.model)
    if proposal is None or theta < -THETA_TOLERANCE:
        return None
    multipliers = sqp.model.multipliers(proposal)
    better = position.cost - _CLEARLY_BETTER / space.cost_weight
    for _ in range(_LOOK_AHEAD):
        if not sqp.advance():
            break
        if sqp.position.cost < better and sqp.position.violation <= 1e-6:
            verdict = evidence.verdict(problem, sqp.position.x)
            if verdict.rank < (0, better):
                return None
    return multipliers

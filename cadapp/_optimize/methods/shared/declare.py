"""The options, the scaling and the refusal with which the papers' methods are declared."""

import numpy as np

from cadapp._arrays import Array
from cadapp._fields import Field, Kind
from cadapp._optimize.problem import Problem
from cadapp._optimize.scaling import Scaling, spanning_decades


def fraction(name: str, text: str, default: float) -> Field:
    return Field(name, Kind.NUMBER, text, default, minimum=0, maximum=1, exclusive=True)


def positive(name: str, text: str, default: float, live: bool = True) -> Field:
    return Field(name, Kind.NUMBER, text, default, minimum=0, maximum=1e12, exclusive=True, live=live)


def mesh(default: int | None) -> Field:
    text = "The first mesh's number of intervals (q)."
    text += "" if default else " Left out, each spec has a mesh that suits it."
    return Field("mesh", Kind.INTEGER, text, default, minimum=1, maximum=100_000, live=False)


def sufficient_gain(default: float) -> Field:
    return fraction(
        "sufficient_gain", "The share of the promised gain that a step must deliver (α).", default
    )


def active_band(default: float, live: bool = True) -> Field:
    return positive("active_band", "How near the top a point counts as active, at first (ε₀).", default, live)


def steepness(default: float) -> Field:
    return positive(
        "steepness", "The descent asked of a direction, per unit of the active band (δ).", default
    )


def feasibility_weight(default: float) -> Field:
    text = "How much meeting the specs comes before the cost, while they are not met (γ)."
    return positive("feasibility_weight", text, default)


STEP_FACTOR = Field(
    "step_factor", Kind.NUMBER, "What a refused step is multiplied by (β).", 0.5, minimum=0.01, maximum=0.95
)
TOLERANCE = fraction("tolerance", "The active band, relative to the cost, at which it has converged.", 3e-8)


def to_natural_units(problem: Problem, z: Array) -> Scaling:
    """Logarithms for variables that span decades, and the others in units of their ranges."""
    size = np.abs(z)
    unbounded = np.where((size > 1) | ((size > 0) & (size < 1e-2)), size, 1.0)
    span = problem.upper - problem.lower
    # Bounds that are far beyond the start say nothing of a variable's size.
    units = np.where(span <= 1e3 * np.maximum(size, 1), span, unbounded)
    return Scaling(problem, units, spanning_decades(problem))


def needs_intervals(problem: Problem) -> str | None:
    """Why a method for intervals cannot take this problem, if it cannot."""
    for function in problem.functions.values():
        indices = [axis.name for axis in function.box if axis.nominal is None]
        names = [function.sweep.name, *indices] if function.sweep else indices
        if len(names) > 1:
            return (
                f"this algorithm handles one index at a time, but {function.name or 'a function'} ranges"
                f" over {len(names)} ({', '.join(names)}); use outer-approximations or auto"
            )
    return None

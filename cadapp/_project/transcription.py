"""A project as a semi-infinite problem."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.problem import Function, Problem, Requirement
from cadapp._project.bounds import Bound
from cadapp._project.functions import Instability, QuantityFunction, StabilityGuard
from cadapp._project.goals import Goal
from cadapp._project.measures.frequency_curves import Gain
from cadapp._project.model import Project
from cadapp._project.quantity import Quantity
from cadapp._project.scenarios import ParameterMap, present_design

_DECIBELS_THAT_ARE_LARGE = 8.0


def transcribe(project: Project) -> Problem:
    """Its constraints are the enabled specs, in order."""
    tuned = [variable for variable in project.variables if variable.tuned]
    return Problem(
        names=tuple(variable.name for variable in tuned),
        start=present_design(project),
        lower=np.array([variable.low for variable in tuned], dtype=float),
        upper=np.array([variable.high for variable in tuned], dtype=float),
        objective=requirement(project, project.objective) if project.objective else None,
        constraints=tuple(requirement(project, spec) for spec in project.specs if spec.enabled),
        guard=_guard(project),
        suggestions=partial(_suggestions, project),
        cost_is_ratio=bool(project.objective and project.objective.measure.is_ratio),
        is_cheap=project.subject == "general" and not project.callables,
        has_many_optima=project.subject == "circuit",
        maximize=bool(project.objective and project.objective.maximize),
        fixed=project.values,
    )


def requirement(project: Project, goal: Goal) -> Requirement:
    def function(quantity: Quantity, sign: int, bound: Bound | None) -> Function:
        in_box = not goal.nominal
        parameters = ParameterMap(
            project,
            quantity.names,
            quantity.over,
            uncertain=in_box,
            toleranced=in_box and quantity.toleranced,
        )
        scale = _scale(goal, bound) if bound else 1.0
        needs_guard = goal.measure.needs_stability
        return QuantityFunction(
            goal.name, quantity, parameters, bound, sign=sign, scale=scale, needs_guard=needs_guard
        )

    functions: list[Function] = []
    working: list[Function] = []
    for sign, bound, quantities in goal.sides:
        own = [function(quantity, sign, bound) for quantity in quantities]
        level = bound.level if bound and isinstance(bound.level, float) else None
        smoother = [] if goal.is_band else goal.measure.surrogates(sign, level)
        functions += own
        working += [function(quantity, sign, None) for quantity in smoother] or own
    return Requirement(goal.name, tuple(functions), tuple(working))


def _scale(goal: Goal, bound: Bound) -> float:
    if goal.unit == "dB":
        return _DECIBELS_THAT_ARE_LARGE
    size = max(float(np.abs(each.levels).max()) for each in goal.bounds)
    return max(size, 30.0) if goal.unit in ("°", "%") else size or 1.0


def _guard(project: Project) -> Function | None:
    system = project.system
    if system is None or system.always_stable:
        return None
    parameters = ParameterMap(project, system.names)
    # |S| is infinite on the rim of any unstable island in the box, and so leads the search to it.
    in_loop = project.subject == "loop" and parameters.box
    guides = (Gain(project.scope, system.signal("S"), 1, None, decibels=True),) if in_loop else ()
    return StabilityGuard(Instability(project.scope, guides), parameters)


def _suggestions(project: Project) -> Iterator[Array]:
    """Pinned designs; and the present one with only its gains turned down, or reversed."""
    tuned = [variable.name for variable in project.variables if variable.tuned]
    for design in project.designs:
        yield np.array([design.values.get(name, project.values[name]) for name in tuned])
    if project.subject == "loop":
        written = {
            block.get(key)
            for block in project.get("compensator", default=[])
            for key in ("kp", "ki", "kd", "k", "gain")
        }
        is_gain = np.array([name in written for name in tuned])
        for factor in (0.3, 0.1, 1e-2, 1e-3, -1, -0.1, -1e-2, 3, 10) if is_gain.any() else ():
            yield present_design(project) * np.where(is_gain, factor, 1)

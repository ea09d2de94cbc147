"""A verdict, put into the project's own terms."""

import math

from cadapp._optimize.problem import Problem
from cadapp._optimize.verification import Finding, Verdict
from cadapp._project.functions import QuantityFunction
from cadapp._project.model import Project
from cadapp._studies.result import Result, SpecResult
from cadapp._studies.wording import amount_text, place_text


def assess(project: Project | None, problem: Problem, verdict: Verdict) -> Result:
    """The result for a design as it stands. `project` is None for a problem of plain callables."""
    objective = None
    if verdict.objective:
        objective = -verdict.objective.value if problem.maximize else verdict.objective.value
    variables = problem.variables(verdict.z)
    indices = [index for index, spec in enumerate(project.specs) if spec.enabled] if project else None
    specs = tuple(
        _spec(project, indices[number] if indices else number, constraint.name, finding, verdict)
        for number, (constraint, finding) in enumerate(
            zip(problem.constraints, verdict.constraints, strict=True)
        )
    )
    return Result(
        status="feasible" if verdict.met else "infeasible",
        met=verdict.met,
        stable=verdict.admissible if project and project.system else None,
        algorithm=None,
        variables=variables,
        objective=objective,
        specs=specs,
        project=project.with_values(variables) if project else None,
        message=_instability(project, verdict) if project else "",
        notes=_notes(project, variables) if project else (),
    )


def _spec(project: Project | None, index: int, name: str, finding: Finding, verdict: Verdict) -> SpecResult:
    function, point, excess, met = finding
    searched = not math.isnan(point[0])
    worst = function.describe(verdict.z, point) if searched else {}
    margin = -excess / function.scale
    if project is None or not isinstance(function, QuantityFunction):
        return SpecResult(index, name, "callable", "", excess, bool(met), excess, margin, worst)
    goal, bound = project.specs[index], function.bound
    assert bound is not None
    value = excess
    if not goal.is_band:
        # Taken again rather than added to the bound, which could round a tiny value away.
        values = function.parameters.values(verdict.z, point[None, 1:])
        own = function.quantity.sample(point[:1], values, ()).values[0] if math.isfinite(excess) else excess
        value = bound.sign * float(own)
    parameters = {key: float(at) for key, at in function.parameters.values(verdict.z, point[1:]).items()}
    return SpecResult(index, name, goal.type, goal.unit, value, bool(met), excess, margin, worst, parameters)


def _instability(project: Project, verdict: Verdict) -> str:
    if verdict.guard is None or verdict.guard.met or project.system is None:
        return ""
    function, point = verdict.guard.function, verdict.guard.point
    assert isinstance(function, QuantityFunction)
    fault = project.system.at(function.parameters.values(verdict.z, point[1:])).fault
    where = place_text(function.describe(verdict.z, point), project.frequency_unit)
    return f"{fault} This is so at {where}." if where else fault


def _notes(project: Project, values: dict[str, float]) -> tuple[str, ...]:
    notes = [
        f"{variable.name} = {values[variable.name]:g} is outside its bounds."
        for variable in project.variables
        if not variable.low <= values[variable.name] <= variable.high
    ]
    if project.system and project.system.band[0] > 0:
        unit, radians = project.frequency_unit, project.scope.radians_per_unit
        low, high = (amount_text(end / radians, unit) for end in project.system.band)
        notes.append(f"The plant is known, and judged, only from {low} to {high}.")
    notes += [note for function in project.callables.values() if (note := function.nan_note())]
    return tuple(notes)

"""Which part each spec is most sensitive to, at the spec's own worst point."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.problem import box_limits
from cadapp._optimize.verification import Finding, Verifier
from cadapp._project.functions import QuantityFunction
from cadapp._project.goals import Goal
from cadapp._project.limits import MAX_PARAMETERS
from cadapp._project.model import Project
from cadapp._project.netlists import parts_of
from cadapp._project.transcription import requirement, transcribe
from cadapp._studies.result import strict


class Influence(NamedTuple):
    name: str
    per_percent: float  # The change in the measure, in its unit, as the part rises by 1 %.
    swing: float | None  # The size of the change over half its tolerance or range; None if it has none.


@dataclass(frozen=True)
class Sensitivity:
    index: int | None  # Among the project's specs; None for the objective.
    name: str
    unit: str
    worst: dict[str, float]
    influences: tuple[Influence, ...]  # The strongest first; empty where the measure is undefined.

    @property
    def place(self) -> dict[str, float]:
        """The frequency or the time of the worst point."""
        return {key: value for key, value in self.worst.items() if key in ("frequency", "time")}

    def to_json(self) -> dict[str, Any]:
        parts = [each._asdict() for each in self.influences]
        strongest = self.influences[0].name if self.influences else None
        own = {"name": self.name, "objective": self.index is None, "unit": self.unit, "worst": self.worst}
        return dict(strict(own | {"most_sensitive_to": strongest, "parts": parts}))


def sensitivities(project: Project) -> list[Sensitivity]:
    """For each enabled spec, and then the objective. Parts with a tolerance are ranked by their swing."""
    problem, probed = transcribe(project), _with_every_part(project)
    verdict = Verifier().verdict(problem, problem.start)
    indices: list[int | None] = [index for index, spec in enumerate(project.specs) if spec.enabled]
    findings, requirements = [*verdict.constraints], [*problem.constraints]
    if problem.objective and verdict.objective:
        indices, findings, requirements = (
            [*indices, None],
            [*findings, verdict.objective],
            [*requirements, problem.objective],
        )
    found = []
    for index, finding, own in zip(indices, findings, requirements, strict=True):
        goal = probed.objective if index is None else probed.specs[index]
        assert goal is not None
        if not math.isfinite(finding.value):
            found.append(Sensitivity(index, goal.name, goal.unit, {}, ()))
            continue
        influences = _influences(probed, goal, own.functions.index(finding.function), finding, verdict.z)
        worst = finding.function.describe(verdict.z, finding.point)
        found.append(Sensitivity(index, goal.name, goal.unit, worst, influences))
    return found


def _with_every_part(project: Project) -> Project:
    """A tolerance of zero gives a part a parameter of its own, and changes nothing else."""
    taken = {name.lower() for name in (*project.scope.names, *project.multipliers)}
    others = [part.name for part in parts_of(project) if part.name.lower() not in taken]
    room = MAX_PARAMETERS - len(project.tolerances)
    return project.edited({("tolerances", name): 0 for name in others[:room]}) if others else project


@np.errstate(all="ignore")
def _influences(
    probed: Project, goal: Goal, number: int, finding: Finding, z: Array
) -> tuple[Influence, ...]:
    function, twin = finding.function, requirement(probed, goal).functions[number]
    assert isinstance(function, QuantityFunction)
    assert isinstance(twin, QuantityFunction)
    nominal = probed.scope.nominal
    values = {**nominal, **function.parameters.values(z, finding.point[1:])}
    names = [name for name in nominal if name in twin.quantity.names]
    slopes = twin.quantity.sample(finding.point[:1], values, names).slopes
    low, high = box_limits(function.box)
    swings = np.abs(function.parameters.by_box(z, slopes, 1)[0]) * (high - low) / 2
    swing_of = dict(zip(function.parameters.moved_by_box, swings.tolist(), strict=True))
    part_of = {multiplier: part for part, multiplier in probed.multipliers.items()}
    influences = []
    for name in names:
        slope = function.sign * float(np.ravel(slopes.get(name, 0.0))[0])
        influences.append(Influence(part_of.get(name, name), slope * nominal[name] / 100, swing_of.get(name)))
    return tuple(sorted(influences, key=lambda each: (-(each.swing or 0), -abs(each.per_percent))))

"""Judging a design on the continuum, apart from whatever algorithm produced it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.peaks import Peaks
from cadapp._optimize.problem import Function, Problem, Requirement, nominal_scenario, points_at
from cadapp._optimize.scan import peaks_of
from cadapp._optimize.worst_case import precision_for, worst_case


class Finding(NamedTuple):
    """A function's worst point. The value is NaN if the function is undefined."""

    function: Function
    point: Array
    value: float
    met: bool

    @property
    def severity(self) -> tuple[bool, float]:
        return not self.met, math.inf if math.isnan(self.value) else self.value


@dataclass(frozen=True, eq=False)
class Verdict:
    z: Array
    guard: Finding | None
    constraints: tuple[Finding, ...]  # The worst of each constraint's functions.
    objective: Finding | None

    @property
    def admissible(self) -> bool:
        return self.guard is None or self.guard.met

    @property
    def met(self) -> bool:
        return self.admissible and all(finding.met for finding in self.constraints)

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: the cost if met, else the violation, else the distance from admissible."""
        if self.guard and not self.guard.met:
            return 2, self.guard.severity[1]
        if not self.met:
            return 1, max(finding.severity[1] / finding.function.scale for finding in self.constraints)
        return 0, self.objective.severity[1] if self.objective else 0.0


class Verifier:
    """Remembers its recent searches, since a run asks again for those of its last design."""

    def __init__(self, *, quick: bool = False) -> None:
        self._quick = quick  # Look only at the nominal scenario, on the coarse mesh.
        self._searches: dict[tuple[Function, bytes], Peaks] = {}

    def search(self, function: Function, z: Array, known: Array | None = None) -> Peaks:
        key = (function, z.tobytes())
        if key not in self._searches:
            if len(self._searches) > 2000:
                self._searches.clear()
            if self._quick:
                nominal = nominal_scenario(function.box)[None]
                self._searches[key] = peaks_of(function, z, nominal, precision_for(function), thorough=False)
            else:
                self._searches[key] = worst_case(function, z, known)
        return self._searches[key]

    @np.errstate(all="ignore")
    def verdict(self, problem: Problem, z: Array, known: dict[Function, Array] | None = None) -> Verdict:
        known = known or {}
        guard = None
        if problem.guard:
            peaks = self.search(problem.guard, z, known.get(problem.guard))
            guard = Finding(problem.guard, peaks.points[0], peaks.top, peaks.top < 0)

        def find(function: Function) -> Finding:
            if guard and not guard.met and function.needs_guard:
                point = points_at(np.array([np.nan]), nominal_scenario(function.box))[0]
                return Finding(function, point, math.nan, False)
            peaks = self.search(function, z, known.get(function))
            point = peaks.points[0]
            value = function.supremum(z, point, peaks.top)
            return Finding(function, point, value, value <= function.tolerance_at(point))

        def worst(requirement: Requirement) -> Finding:
            return max(map(find, requirement.functions), key=lambda finding: finding.severity)

        objective = None
        if problem.objective:
            objective = max(map(find, problem.objective.functions), key=lambda finding: finding.severity[1])
        return Verdict(z, guard, tuple(map(worst, problem.constraints)), objective)

"""Rounding a design to parts that can be bought, while its specs stay met.

This is branch and bound (Dakin), coarsest series first: each part in turn is held at a neighbouring value,
and the rest are tuned again to make up for it.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._project.parameters import Variable
from cadapp._project.transcription import transcribe
from cadapp._studies.assessment import assess
from cadapp._studies.lattice import best_combination, neighbour_count
from cadapp._studies.result import Result, strict
from cadapp._studies.series import SERIES, neighbours, variable_changes
from cadapp._studies.tuning import check, solve

_WORTHWHILE_GAIN = 1e-3


@dataclass(frozen=True)
class Rounding:
    result: Result  # Verified at the rounded values; the least bad ones if nothing fits.
    unrounded: Result
    series: Mapping[str, str]  # Of each variable that was rounded.
    message: str

    def to_json(self) -> dict[str, Any]:
        before = {name: getattr(self.unrounded, name) for name in ("met", "variables", "objective")}
        return self.result.to_json() | strict({"series": self.series, "unrounded": before})


def round_to_series(project: Project, max_seconds: float = 60.0) -> Rounding:
    """Tune, and then round each tuned variable that names a series."""
    started = time.perf_counter()
    series = {each.name: each.series for each in project.variables if each.series and each.tuned}
    if not series:
        raise InputError('no tuned variable names a series; give each part one, as series = "E24"')
    for variable in _unrounded(project):
        if not neighbours(variable, 1):
            cause = f"no value of {variable.series} lies between its min and its max"
            raise InputError(cause, key=("variables", variable.name, "series"))
    search = _Search(project, started + max_seconds)
    unrounded = search.round_in_place(project)
    if unrounded is None:
        unrounded = search.tune(project, first=True)
        search.explore(unrounded)
    assert search.best is not None
    result = check(project.with_values(search.best.variables))
    message = _message(result, unrounded, search)
    result = replace(
        result, message=f"{message} {result.message}".strip(), seconds=time.perf_counter() - started
    )
    return Rounding(result, unrounded, series, message)


def _unrounded(project: Project) -> list[Variable]:
    """The coarsest series first."""
    waiting = [variable for variable in project.variables if variable.series and variable.tuned]
    return sorted(waiting, key=lambda variable: len(SERIES[str(variable.series)]))


class _Search:
    def __init__(self, project: Project, deadline: float) -> None:
        self.best: Result | None = None
        self._deadline = deadline
        self.sign = -1 if project.objective and project.objective.maximize else 1
        is_costly = any(function.costly for function in transcribe(project).functions.values())
        self._budget = (2 + len(_unrounded(project))) * (2 if is_costly else 6)  # Tunings, once one fits.
        self._tunings = 0

    @property
    def timed_out(self) -> bool:
        return time.perf_counter() > self._deadline

    @property
    def _is_spent(self) -> bool:
        found = self.best is not None and self.best.met
        return self.timed_out or self._tunings > self._budget * (1 if found else 3)

    def _rank(self, result: Result) -> tuple[int, float]:
        if result.met:
            return 0, self.sign * (result.objective or 0.0)
        shortfalls = [-spec.margin for spec in result.specs]
        return 1, max(shortfalls) if shortfalls and not math.isnan(sum(shortfalls)) else math.inf

    def tune(self, project: Project, first: bool = False) -> Result:
        self._tunings += 1
        if not any(variable.tuned for variable in project.variables):
            return check(project)
        options: dict[str, Any] = {"max_seconds": max(self._deadline - time.perf_counter(), 1.0)}
        options |= {} if first else {"starts": 1}
        # With nothing to minimise, the widest margin leaves the most room for rounding.
        options |= {} if project.objective or not project.specs else {"centre": True}
        return solve(project, "auto", options, explain=False)

    def round_in_place(self, project: Project) -> Result | None:
        """With nothing to minimise, a design that meets the specs should move no further than it must.

        Returns that design if it could be rounded so.
        """
        if project.objective or not (present := check(project)).met:
            return None
        self._round_at_once(project, _unrounded(project))
        if self.best and self.best.met:
            return present
        self.best = None
        return None

    def explore(self, node: Result) -> None:
        """`node` is tuned, with the parts that are already rounded held fixed."""
        project = node.project
        assert project is not None
        waiting = _unrounded(project)
        if not waiting:
            self._offer(node)
            return
        if not node.met or self._is_spent:
            if self.best is None:
                self._round_at_once(project, waiting)
            return
        free = [variable for variable in project.variables if variable.tuned]
        if len(waiting) == len(free) and len({variable.series for variable in waiting}) == 1:
            self._round_at_once(project, waiting)
            if len(waiting) == 1:
                return
        self._branch(node, project, waiting[0])

    def _branch(self, node: Result, project: Project, variable: Variable) -> None:
        values = neighbours(variable, 4)
        for pair in (values[:2], values[2:]):
            if not self._could_improve(node):
                return
            held = (
                project.edited(variable_changes(project, variable.name, value=each, fixed=True))
                for each in pair
            )
            for child in sorted(map(self.tune, held), key=self._rank):
                if self._could_improve(child):
                    self.explore(child)

    def _could_improve(self, node: Result) -> bool:
        if self.best is None:
            return True
        (kind, value), (best_kind, best_value) = self._rank(node), self._rank(self.best)
        gains = (kind, value) < (best_kind, best_value - _WORTHWHILE_GAIN * abs(best_value))
        return gains and not self._is_spent

    def _round_at_once(self, project: Project, waiting: list[Variable]) -> None:
        """Search the combinations of these parts, with the other variables as they stand."""
        others = [variable.name for variable in project.variables if variable.tuned and not variable.series]
        held = project.edited(
            {k: v for name in others for k, v in variable_changes(project, name, fixed=True).items()}
        )
        problem, count = transcribe(held), neighbour_count(len(waiting))
        choices = {variable.name: neighbours(variable, count) for variable in waiting}
        verdict = best_combination(problem, [choices[name] for name in problem.names])
        self._offer(assess(held, problem, verdict))

    def _offer(self, result: Result) -> None:
        if self.best is None or self._rank(result) < self._rank(self.best):
            self.best = result


def _message(result: Result, unrounded: Result, search: _Search) -> str:
    cut_short = " The search was cut short by its time limit." if search.timed_out else ""
    if result.met:
        if result.objective is None or not unrounded.objective or not math.isfinite(unrounded.objective):
            return f"These standard values meet every spec.{cut_short}"
        loss = 100 * search.sign * (result.objective - unrounded.objective) / abs(unrounded.objective)
        change = f"{abs(loss):.3g} % {'worse' if loss > 0 else 'better'}" if abs(loss) > 1e-4 else "as good"
        return f"These standard values meet every spec. The objective is {change}.{cut_short}"
    if not unrounded.met:
        return "No design was found that meets the specs even before rounding; these values come closest."
    return (
        "No combination of neighbouring standard values was found that meets the specs; these come closest. "
        f"Try a finer series, tighter tolerances, or leaving one part unrounded.{cut_short}"
    )

"""Rounding a design to parts that can be bought, while its specs stay met.

This is branch and bound (Dakin), coarsest series first: each part in turn is held at a neighbouring value,
and the rest are tuned again to make up for it.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from cadapp._errors import InputError, Key, unknown
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of, parts_of
from cadapp._project.parameters import Variable
from cadapp._project.transcription import transcribe
from cadapp._studies.assessment import assess
from cadapp._studies.lattice import best_combination, neighbour_count
from cadapp._studies.result import Result, strict
from cadapp._studies.series import SERIES, neighbours
from cadapp._studies.tuning import check, solve

USUAL_SERIES = {"R": "E96", "C": "E12", "L": "E12"}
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


def with_series(project: Project, choices: Mapping[str, str | None]) -> Project:
    """Each key is a variable, a kind of part (R, C or L), or "" for all that are R, C or L."""
    kinds, tuned = part_kinds(project), [variable.name for variable in project.variables if variable.tuned]
    changes: dict[Key, Any] = {}
    for key, series in sorted(choices.items(), key=lambda choice: (choice[0] in tuned, bool(choice[0]))):
        if series is not None and series.upper() not in SERIES:
            raise unknown("series", series, SERIES)
        if key not in (*tuned, *USUAL_SERIES, ""):
            raise unknown("tuned variable or kind of part", key, [*tuned, *USUAL_SERIES])
        by_kind = [
            name for name in tuned if kinds.get(name, "?") == key or (not key and name in (kinds or tuned))
        ]
        for name in [key] if key in tuned else by_kind:
            changes |= _setting(project, name, series=series and series.upper())
    return project.edited(changes)


def part_kinds(project: Project) -> dict[str, str]:
    """For each variable that is the value of a resistor, a capacitor or an inductor: R, C or L."""
    kinds = {part.name.lower(): part.kind for part in parts_of(project)}
    kinds |= _kinds_of_parameters(project)
    return {name: kinds[name.lower()] for name in project.values if kinds.get(name.lower()) in USUAL_SERIES}


def _kinds_of_parameters(project: Project) -> dict[str, str]:
    """As in C1 a b {Cf}."""
    found = {}
    for element in (each for circuit in circuits_of(project) for each in circuit.netlist.elements):
        value = element.value
        while value.op == "*" and value.args[1].name in project.multipliers.values():
            value = value.args[0]
        if value.name and element.kind in USUAL_SERIES:
            found[value.name.lower()] = element.kind
    return found


def with_usual_series(project: Project) -> Project:
    """As it is, if any variable names a series; or else with the usual one for each kind of part."""
    if any(variable.series and variable.tuned for variable in project.variables):
        return project
    kinds = part_kinds(project)
    tuned = [variable.name for variable in project.variables if variable.tuned and variable.name in kinds]
    return with_series(project, {name: USUAL_SERIES[kinds[name]] for name in tuned})


def _setting(project: Project, name: str, **fields: Any) -> dict[Key, Any]:
    written = project.get("variables", name)
    if isinstance(written, dict):
        return {
            ("variables", name, key): value
            for key, value in fields.items()
            if value is not None or key in written
        }
    return {("variables", name): {"value": written} | {k: v for k, v in fields.items() if v is not None}}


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
        self._sign = -1 if project.objective and project.objective.maximize else 1
        self._parts = len(_unrounded(project))
        self._tunings = 0

    @property
    def timed_out(self) -> bool:
        return time.perf_counter() > self._deadline

    @property
    def _is_spent(self) -> bool:
        found = self.best is not None and self.best.met
        return self.timed_out or self._tunings > (4 + 2 * self._parts if found else 24 + 8 * self._parts)

    def _rank(self, result: Result) -> tuple[int, float]:
        if result.met:
            return 0, self._sign * (result.objective or 0.0)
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
            held = (project.edited(_setting(project, variable.name, value=each, fixed=True)) for each in pair)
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
            {k: v for name in others for k, v in _setting(project, name, fixed=True).items()}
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
        change = 100 * (result.objective - unrounded.objective) / abs(unrounded.objective)
        return f"These standard values meet every spec, and move the objective by {change:+.3g} %.{cut_short}"
    if not unrounded.met:
        return "No design was found that meets the specs even before rounding; these values come closest."
    return (
        "No combination of neighbouring standard values was found that meets the specs; these come closest. "
        f"Try a finer series, tighter tolerances, or leaving one part unrounded.{cut_short}"
    )

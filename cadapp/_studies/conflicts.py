"""Why no design was found: which specs and bounds conflict, and how far each alone must give."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import Key
from cadapp._optimize.driver import Run
from cadapp._optimize.methods import METHODS
from cadapp._optimize.problem import Function, Linearisation, Problem, Requirement
from cadapp._optimize.verification import Finding, Verdict
from cadapp._studies.prices import loosening
from cadapp._studies.result import Conflict, Result, SpecResult
from cadapp._studies.wording import amount_text, place_text

_STARTS = 3


class NoConflictError(Exception):
    """The search for the conflict came upon a design that meets every spec."""

    def __init__(self, z: Array) -> None:
        self.z = z


class _GaveUpError(Exception):
    pass


class _Overstep(Function):
    """How far one variable lies beyond one of its bounds."""

    differenced = False
    needs_guard = False

    def __init__(self, index: int, sign: int, limit: float) -> None:
        self._index, self._sign, self._limit = index, sign, limit

    def values(self, z: Array, points: Array) -> Array:
        return np.full(len(points), self._sign * (z[self._index] - self._limit))

    def linearise(self, z: Array, points: Array) -> Linearisation:
        gradients = np.zeros((len(points), len(z)))
        gradients[:, self._index] = self._sign
        return Linearisation(self.values(z, points), gradients)


class _Inquiry:
    """Each question is one more local search from the best compromise."""

    def __init__(
        self, result: Result, problem: Problem, verdict: Verdict, gives_up: Callable[[], bool]
    ) -> None:
        self._result, self._verdict, self._gives_up = result, verdict, gives_up
        self._problem = replace(problem, start=verdict.z, objective=None, maximize=False)
        self._unit = result.project.frequency_unit if result.project else ""

    def _search(self, problem: Problem, starts: int = 1) -> Verdict:
        run = Run(problem, METHODS["auto"], {"starts": starts})
        for _ in run:
            if self._gives_up():
                raise _GaveUpError
        assert run.outcome is not None
        return run.outcome.verdict

    def _with_only(self, numbers: list[int]) -> Problem:
        return replace(self._problem, constraints=tuple(self._problem.constraints[n] for n in numbers))

    def make_sure(self) -> None:
        if (found := self._search(self._problem, _STARTS)).met:
            raise NoConflictError(found.z)

    def smallest_conflict(self) -> list[int]:
        """Leave out each spec in turn, the slackest first, for good if the rest still cannot be met."""
        specs = self._result.specs
        kept = list(range(len(specs)))
        for number in sorted(kept, key=lambda n: -specs[n].margin if math.isfinite(specs[n].margin) else 0):
            rest = [other for other in kept if other != number]
            if rest and not self._search(self._with_only(rest), _STARTS).met:
                kept = rest
        return kept

    def of_spec(self, number: int) -> Conflict:
        spec, constraints = self._result.specs[number], self._problem.constraints
        others = self._with_only([other for other in range(len(constraints)) if other != number])
        own = constraints[number]
        best = self._search(replace(others, objective=Requirement(own.name, own.functions)), _STARTS)
        if not (best.met and best.objective and math.isfinite(best.objective.value)):
            return _not_enough(spec)
        if best.objective.met:
            raise NoConflictError(best.z)
        return self._relaxed(spec, best.objective, best.z)

    def as_they_stand(self) -> list[Conflict]:
        """With nothing to tune, every spec that is missed is at fault."""
        pairs = zip(self._result.specs, self._verdict.constraints, strict=True)
        missed = [(spec, finding) for spec, finding in pairs if not spec.met]
        if len(missed) == 1 and self._verdict.admissible and math.isfinite(missed[0][0].excess):
            return [self._relaxed(*missed[0], self._verdict.z)]
        return [_not_enough(spec) for spec, _ in missed]

    def _relaxed(self, spec: SpecResult, finding: Finding, z: Array) -> Conflict:
        function, point, excess, _ = finding
        excess = max(excess, function.tolerance)
        worst = function.describe(z, point)
        where = f" (worst at {place_text(worst, self._unit)})" if worst else ""
        text = f"{spec.name}: relax it by {amount_text(_rounded_up(excess), spec.unit)}{where}."
        project = self._result.project
        changes = loosening(project, spec.index, _rounded_up(excess)) if project else {}
        return Conflict(spec.name, spec.index, _rounded_up(excess, 5), worst, text, changes)

    def of_bounds(self) -> list[Conflict]:
        """The bounds that the compromise leans on, and that would let the specs be met if moved alone."""
        problem, z = self._problem, self._verdict.z
        found = []
        for index, name in enumerate(problem.names):
            for sign, key, limit in ((-1, "min", problem.lower[index]), (1, "max", problem.upper[index])):
                if abs(z[index] - limit) <= 1e-6 * abs(z[index]) and (
                    gap := self._overstep(index, sign, limit)
                ):
                    moved = float(f"{limit + sign * _rounded_up(gap):.12g}")
                    text = f"{name}: move its {key} from {limit:g} to {moved:g}."
                    changes: dict[Key, float] = {("variables", name, key): moved}
                    found.append(Conflict(f"{name} {key}", None, _rounded_up(gap, 5), {}, text, changes))
        return found

    def _overstep(self, index: int, sign: int, limit: float) -> float | None:
        lower, upper = self._problem.lower.copy(), self._problem.upper.copy()
        if limit == 0:
            return None  # A bound of zero is one of sign, which is meant.
        (upper if sign > 0 else lower)[index] = limit * (1e3 if sign * limit > 0 else 1e-3)
        objective = Requirement("", (_Overstep(index, sign, limit),))
        best = self._search(replace(self._problem, lower=lower, upper=upper, objective=objective))
        return best.objective.value if best.met and best.objective and best.objective.value > 0 else None


def _not_enough(spec: SpecResult) -> Conflict:
    text = f"{spec.name}: relaxing it alone is not enough."
    return Conflict(spec.name, spec.index, None, spec.worst, text, {})


def _rounded_up(value: float, digits: int = 3) -> float:
    """A little more than is needed, so that the relaxed problem has room."""
    place = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.ceil(value / place + 0.2) * place:.{digits + 1}g}")


def explain_conflict(
    result: Result, problem: Problem, verdict: Verdict, gives_up: Callable[[], bool]
) -> Result:
    """Raises NoConflictError if there turns out to be none."""
    inquiry = _Inquiry(result, problem, verdict, gives_up)
    if not problem.names:
        return replace(result, conflict=tuple(inquiry.as_they_stand()))
    try:
        if result.algorithm != "auto":
            inquiry.make_sure()
        if not verdict.admissible:
            conflict = tuple(inquiry.of_bounds())
            said = "A local search found no stable design within the bounds."
        else:
            conflict = (*map(inquiry.of_spec, inquiry.smallest_conflict()), *inquiry.of_bounds())
            said = "A local search found no design that meets the specs; this is the best compromise."
    except _GaveUpError:
        return replace(result, notes=(*result.notes, "The search for the conflict was cut short."))
    return replace(result, conflict=conflict, message=f"{said} {result.message}".strip())

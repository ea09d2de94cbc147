"""When to try another start, and from where. The choices are the same in every run."""

from collections.abc import Iterator

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize import sampling
from cadapp._optimize.evidence import Evidence
from cadapp._optimize.position import locate
from cadapp._optimize.problem import Problem
from cadapp._optimize.scaling import as_written, spanning_decades
from cadapp._optimize.verification import Verdict
from cadapp._optimize.workspace import Workspace

_SPREAD_COUNT = 400
_MOST_STARTS = 8
_STARTS_IF_RUGGED = 5
_FAR_RATIO = 4.0
_PATIENCE = 80
_FEW_PROBES, _MANY_PROBES = 6, 24


class Starts:
    def __init__(self, problem: Problem, evidence: Evidence, first: Array, asked: int | None) -> None:
        """`asked` is how many to try at most; None leaves that to how they turn out."""
        self._problem, self._evidence, self._first, self._asked = problem, evidence, first, asked
        self.others = self._promising()
        self._tried = 1
        self._ends: list[tuple[str, Verdict]] = []  # One for each start, retraced ones included.

    def record(self, status: str, verdict: Verdict) -> None:
        self._ends.append((status, verdict))

    def is_in_vain(self, z: Array, steps: int, has_been_inside: bool) -> bool:
        """Whether a further start is wandering, or is about to end where an earlier one did.

        One that has been inside the specs does not end at an infeasible place: it goes back from there.
        """
        if steps > _PATIENCE + 5 * len(z) and any(status == "optimal" for status, _ in self._ends):
            return True
        for status, verdict in self._ends:
            is_dead_end = status == "infeasible" and verdict.admissible and not has_been_inside
            reach = 0.01 * np.abs(verdict.z) + 1e-3 * self._problem.start_sizes
            if (status == "optimal" or is_dead_end) and (np.abs(z - verdict.z) <= reach).all():
                self.record(status, verdict)
                return True
        return False

    def following(self) -> Array | None:
        if self._tried >= (self._asked or _MOST_STARTS) or self._is_settled():
            return None
        self._tried += 1
        return next(self.others, None)

    def _is_settled(self) -> bool:
        status, best = min(self._ends, key=lambda end: end[1].rank)
        if self._ends[-1][0] == "unbounded" or (best.met and not self._problem.objective):
            return True
        if self._problem.is_linear and status == "infeasible" and not self._asked:
            return True
        if self._asked:
            return False
        if status == "optimal":
            return self._tried >= (_STARTS_IF_RUGGED if self._is_rugged() else 1)
        kind, value = best.rank
        ranks = [verdict.rank for _, verdict in self._ends]
        alike = sum(rank <= (kind, value + 1e-3 * abs(value)) for rank in ranks)
        return alike >= (2 if best.met else 3)

    def _is_rugged(self) -> bool:
        """Whether a local optimum is likely not to be the best."""
        problem, objective = self._problem, self._problem.objective
        if objective and objective.working != objective.functions:
            return True  # The objective jumps.
        if problem.is_cheap:
            return not all(function.convex for function in problem.functions.values())
        if problem.has_many_optima and self._ended_on_a_plateau():
            return True
        # A start far from its optimum says nothing of which of several was meant.
        ratios = (self._ends[0][1].z / self._first)[spanning_decades(problem)]
        return problem.has_many_optima and bool((np.abs(np.log(ratios)) > np.log(_FAR_RATIO)).any())

    def _ended_on_a_plateau(self) -> bool:
        """As on top of a lossless filter's ripple, when its cut-off lies in the stop band."""
        end = self._ends[0][1] if self._ends else None
        if end is None or end.objective is None or not end.met:
            return False
        function, point, value, _ = end.objective
        return bool(
            (np.abs(function.linearise(end.z, point[None]).gradients * end.z) < 1e-2 * abs(value)).all()
        )

    def _promising(self) -> Iterator[Array]:
        """From each batch of probes, the most promising."""
        problem = self._problem
        space = Workspace(problem, self._evidence, as_written(problem, self._first))

        def promise(design: Array) -> tuple[int, float]:
            if position := locate(space, design, 1e-1):
                return (1, position.violation) if position.violation > 0 else (0, position.cost)
            if space.guard and (value := space.guard.values(design, space.guard_points()).max()) >= 0:
                return 2, value
            return 3, 0.0

        gentler = [design for design in _gentler(problem, self._first) if (design != self._first).any()]
        if gentler and not (self._ends and self._ends[0][1].met):
            yield min(gentler, key=promise)
        if problem.has_many_optima and self._ended_on_a_plateau():
            # Scaling every part alike moves a filter along the frequency axis.
            for factor in (1.5, 1 / 1.5):
                yield (factor * self._first).clip(problem.lower, problem.upper)
        scattered = _scattered(problem)
        while len(scattered):
            # Once a usable design is known, variety matters more than promise.
            count = _FEW_PROBES if any(verdict.admissible for _, verdict in self._ends) else _MANY_PROBES
            batch, scattered = scattered[:count], scattered[count:]
            yield min(batch, key=promise)


def _gentler(problem: Problem, z: Array) -> Iterator[Array]:
    """Suggested designs, then z shrunk towards zero: low gains steady most plants."""
    for suggestion in problem.suggestions():
        yield suggestion.clip(problem.lower, problem.upper)
    for factor in (0.3, 0.1, 1e-2, 1e-3, 1e-5):
        yield (factor * z).clip(problem.lower, problem.upper)


def _scattered(problem: Problem) -> Array:
    """Designs spread over the bounds, evenly in ratio where a variable may span decades."""
    z, low, high = problem.start, problem.lower, problem.upper
    unit = sampling.spread(_SPREAD_COUNT, len(z))
    reach = np.maximum(np.abs(z), 1.0) * np.resize([2.0, 4, 2, 8, 2, 4, 32], _SPREAD_COUNT)[:, None]
    first = np.where(np.isfinite(low), low, np.minimum(z, high) - reach)
    last = np.where(np.isfinite(high), high, np.maximum(z, low) + reach)
    even = first + unit * (last - first)
    with np.errstate(all="ignore"):
        by_ratio = low * (high / low) ** unit
    # A range from zero gives no scale, so most samples are spread over the three decades below its end.
    from_zero = ((low == 0) | (high == 0)) & (np.arange(_SPREAD_COUNT) % 4 > 0)[:, None]
    even = np.where(from_zero, (first + last) * 1e-3**unit, even)
    return np.where(spanning_decades(problem), by_ratio, even).clip(low, high)

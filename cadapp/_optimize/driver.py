"""Runs any algorithm: limits, stopping, a usable start, further starts and the final verification."""

import math
from collections import Counter
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._optimize.clock import Clock
from cadapp._optimize.evidence import Evidence
from cadapp._optimize.iterate import Ending, Iterate, Method, Multiplier, Reason, Step
from cadapp._optimize.methods import options_for
from cadapp._optimize.optimality import optimal_multipliers
from cadapp._optimize.position import Position, PositionMarks, locate
from cadapp._optimize.problem import Problem, Requirement
from cadapp._optimize.scaling import as_written
from cadapp._optimize.starts import Starts
from cadapp._optimize.stationarity import cost_floor
from cadapp._optimize.verification import Verdict
from cadapp._optimize.workspace import InadmissibleError, Workspace

_MOST_STABILISING_STEPS = 60
_MOST_RESTORATIONS = 12
_CLEARLY_OUTSIDE = 0.1  # A ψ that no verification could find to be within tolerance.


@dataclass(frozen=True, eq=False)
class Outcome:
    status: str
    verdict: Verdict
    message: str = ""
    multipliers: tuple[Multiplier, ...] = ()


class _StopError(Exception):
    """Unwinds an algorithm from wherever it is."""


class Run:
    """An iterator of iterates. Once it is exhausted, `outcome` holds the verified result.

    `stop` and `set_options` may be called from another thread. To pause, just stop asking for iterates.
    """

    def __init__(self, problem: Problem, method: Method, options: Mapping[str, Any]) -> None:
        if refusal := method.refusal(problem):
            raise InputError(refusal)
        self.problem = problem
        self.method = method
        self.outcome: Outcome | None = None
        self.iterations = 0
        self.steps: Counter[str] = Counter()
        self._given = dict(options)
        self._options = options_for(method, options)
        self._evidence = Evidence(self._check_limits)
        self._aim = replace(problem, objective=None) if method.ignores_cost else problem
        self._stop_message = ""
        self._interruptible = False
        self._clock = Clock()
        self._finished: list[Outcome] = []
        self._leader: tuple[tuple[int, float, float], Array] | None = None
        self._best_feasible: tuple[float, Array | None] = (math.inf, None)
        self._first_cost, self._first_violation = 1.0, 0.0
        self._iterates = self._run()

    @property
    def evaluations(self) -> int:
        return self._evidence.evaluations

    @property
    def seconds(self) -> float:
        return self._clock.seconds

    def stop(self) -> None:
        self._stop_message = "Stopped by the user."

    def set_options(self, options: Mapping[str, Any]) -> None:
        given = {name: value for name, value in {**self._given, **options}.items() if value is not None}
        self._options.update(options_for(self.method, given))
        self._given = given

    def __iter__(self) -> Iterator[Iterate]:
        return self

    def __next__(self) -> Iterate:
        with self._clock.running(), np.errstate(all="ignore"):
            return next(self._iterates)

    def is_out_of_time(self, further: float = 0.0) -> bool:
        limit = self._options["max_seconds"]
        return limit is not None and self.seconds + further >= limit

    def _check_limits(self) -> None:
        if not self._interruptible:
            return
        if self._stop_message:
            raise _StopError(self._stop_message)
        if self.is_out_of_time():
            raise _StopError(f"Stopped at the limit of {self._options['max_seconds']:g} s.")
        if (limit := self._options["max_iterations"]) is not None and self.iterations >= limit:
            raise _StopError(f"Stopped at the limit of {limit} iterations.")

    def _run(self) -> Iterator[Iterate]:
        problem = self.problem
        z = problem.start.clip(problem.lower, problem.upper)
        yield self._first_iterate(z)
        if not len(z):
            self.outcome = self._judged(z, Reason.CONVERGED, "No variable is free to be tuned.", None)
            return
        try:
            self._interruptible = True
            yield from self._from_each_start(z)
            self._interruptible = False
            self.outcome = self._best_outcome(z)
        except _StopError as stop:
            self._interruptible = False
            designs = [z, *([self._leader[1]] if self._leader else [])]
            verdicts = [self._evidence.verdict(problem, design) for design in designs]
            verdicts += [outcome.verdict for outcome in self._finished]
            self.outcome = Outcome("stopped", min(verdicts, key=lambda verdict: verdict.rank), str(stop))

    def _best_outcome(self, start: Array) -> Outcome:
        if self._finished[-1].status == "unbounded":
            return self._finished[-1]
        best = min(self._finished, key=lambda outcome: outcome.verdict.rank)
        # A design that is better only by round-off does not outweigh one that is known to be optimal.
        kind, value = best.verdict.rank
        as_good = (each for each in self._finished if each.verdict.rank <= (kind, value + 1e-6 * abs(value)))
        best = next((each for each in as_good if each.status == "optimal"), best)
        if best.verdict.met or "starts" not in self._options:
            return best  # A paper's method is shown where it ended, even if that is outside the specs.
        earlier = (self._best_feasible[1], start if self._first_violation < _CLEARLY_OUTSIDE else None)
        passed = (self._evidence.verdict(self.problem, z) for z in earlier if z is not None)
        if verdict := next((verdict for verdict in passed if verdict.met), None):
            return Outcome(
                "feasible", verdict, "The run ended outside the specs; this earlier design meets them."
            )
        return best

    def _first_iterate(self, z: Array) -> Iterate:
        space = Workspace(self.problem, self._evidence, as_written(self.problem, z))
        position = locate(space, z)
        if position is None:
            return self._iterate(space, Step(z, "start", None, math.inf))
        self._first_cost, self._first_violation = position.cost, position.violation
        cost = position.cost if space.objective else None
        return self._iterate(
            space, Step(z, "start", cost, position.violation, PositionMarks(space, position))
        )

    def _from_each_start(self, z: Array) -> Iterator[Iterate]:
        starts = Starts(self._aim, self._evidence, z, self._options.get("starts", 1))
        start: Array | None = z
        while start is not None:
            if outcome := (yield from self._from(start, starts)):
                self._finished.append(outcome)
                starts.record(outcome.status, outcome.verdict)
            start = starts.following()

    def _from(self, z: Array, starts: Starts) -> Generator[Iterate, None, Outcome | None]:
        """None if it was given up as in vain."""
        announce = bool(self._finished)
        for _ in range(_MOST_RESTORATIONS):
            z, position = yield from self._usable(z, starts.others)
            if position is None:
                break
            space = self._workspace(self._aim, z, position.cost)
            if announce:
                cost = space.cost_weight * position.cost if space.objective else None
                yield self._iterate(
                    space, Step(space.scaling.coordinates(z), "restart", cost, position.violation)
                )
            try:
                ending = yield from self._follow(space, z, starts)
            except InadmissibleError as error:
                z, announce = error.z, False
                continue
            if ending is None:
                return None
            return self._judged(space.design(ending.x), ending.reason, ending.message, ending.multipliers)
        return self._judged(z, Reason.STALLED, "", None)

    def _workspace(self, problem: Problem, z: Array, cost: float = 0.0) -> Workspace:
        scaled = self._options["scaling"]
        scaling = (self.method.scaling if scaled else as_written)(problem, z)
        space = Workspace(problem, self._evidence, scaling, scaled=scaled)
        if scaled and cost and math.isfinite(cost):
            space.weigh_cost(1 / max(abs(cost), cost_floor(self._first_cost)))
        return space

    def _follow(self, space: Workspace, z: Array, starts: Starts) -> Generator[Iterate, None, Ending | None]:
        steps = self.method.run(space, space.scaling.coordinates(z), self._options)
        first, has_been_inside = self.iterations, False
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                return end.value
            yield (iterate := self._iterate(space, step))
            self._check_limits()
            has_been_inside = has_been_inside or step.violation <= 0
            if starts.is_in_vain(iterate.z, self.iterations - first, has_been_inside):
                return None

    def _usable(
        self, z: Array, others: Iterator[Array]
    ) -> Generator[Iterate, None, tuple[Array, Position | None]]:
        """A design near z, or else another, at which the guard holds and every function is defined."""
        space = Workspace(self._aim, self._evidence, as_written(self._aim, z))
        tried = []
        for _ in range(6):
            if not space.admissible(z):
                z = yield from self._stabilised(z)
            if position := locate(space, z, 1e-3):
                return z, position
            tried.append(z)
            if (other := next(others, None)) is None:
                break
            z = other
        return min(tried, key=lambda design: self._evidence.verdict(self.problem, design).rank), None

    def _stabilised(self, z: Array) -> Generator[Iterate, None, Array]:
        """Run the algorithm itself on the guard alone, until that holds."""
        guard = self.problem.guard
        assert guard is not None
        problem = replace(self.problem, objective=None, guard=None, constraints=(Requirement("", (guard,)),))
        space = self._workspace(problem, z)
        options = {**self._options, **({"centre": False} if "centre" in self._options else {})}
        steps = self.method.run(space, space.scaling.coordinates(z), options)
        for _, step in zip(range(_MOST_STABILISING_STEPS), steps, strict=False):
            z = space.design(step.x)
            yield self._iterate(space, Step(step.x, "stabilise", None, step.violation), leads=False)
            self._check_limits()
            if step.violation < 0:
                break
        return z

    def _iterate(self, space: Workspace, step: Step, leads: bool = True) -> Iterate:
        z = space.scaling.design(step.x)
        cost = None if step.cost is None else step.cost / space.cost_weight
        if step.kind != "start":
            self.iterations += 1
            self.steps[step.kind] += 1
        standing = (-self._evidence.revision, step.violation if step.violation > 1e-7 else 0.0, cost or 0.0)
        if leads and (self._leader is None or standing <= self._leader[0]):
            self._leader = (standing, z)
        if leads and step.violation <= 0 and (cost or 0.0) <= self._best_feasible[0]:
            self._best_feasible = (cost or 0.0, z)
        shown = -cost if cost is not None and self.problem.maximize else cost
        return Iterate(
            self.iterations,
            z,
            self.problem.variables(z),
            shown,
            step.violation,
            step.kind,
            self.evaluations,
            self.seconds,
            step.marks,
        )

    def _judged(
        self, z: Array, reason: Reason, message: str, multipliers: tuple[Multiplier, ...] | None
    ) -> Outcome:
        interruptible, self._interruptible = self._interruptible, False
        try:
            verdict = self._evidence.verdict(self.problem, z)
            cost = verdict.objective.value if verdict.objective else 0.0
            if not verdict.met:
                return Outcome("infeasible", verdict, message)
            if reason is Reason.UNBOUNDED or (self._aim.objective and cost == -math.inf):
                return Outcome("unbounded", verdict, message or "The objective improves without limit.")
            if not self._aim.objective or not len(z):
                ignored = f"{self.method.name} only meets the specs; it ignores the objective."
                return Outcome("feasible", verdict, ignored if self.problem.objective and len(z) else message)
            if not cost < math.inf:
                return Outcome(
                    "failed", verdict, "The objective is infinite or undefined at every design tried."
                )
            if multipliers is None:
                multipliers = optimal_multipliers(self.problem, self._evidence, z, self._first_cost)
            if multipliers is None:
                doubt = "The specs are met, but the design did not pass the test of optimality."
                return Outcome("feasible", verdict, f"{message} {doubt}".strip())
            return Outcome("optimal", verdict, message, multipliers)
        finally:
            self._interruptible = interruptible

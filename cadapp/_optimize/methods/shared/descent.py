"""What the papers' methods have in common: weights, the Armijo rule, and knowing when to end."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Ending, Marks, Reason, Step, Steps
from cadapp._optimize.methods.shared.directions import Box, Direction
from cadapp._optimize.methods.shared.progress import Progress
from cadapp._optimize.methods.shared.rows import TermSlopes
from cadapp._optimize.methods.shared.survey import Survey, Surveyor, large_moves
from cadapp._optimize.workspace import InadmissibleError, Workspace

Moves: TypeAlias = Generator[Step, None, Reason]

_MOST_ROUNDS = 40
_MOST_DOUBLINGS = 8
_WIDENING_PERIOD = 6


class LineSearch(NamedTuple):
    found: Survey | None
    length: float
    refused: Survey | None  # The nearest trial that was defined, and failed.


class Descent(ABC):
    """One run from one start. A method gives `moves`, which goes on until its own test ends it."""

    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any], surveyor: Surveyor) -> None:
        self.space = space
        self.options = options
        self.surveyor = surveyor
        self.here = self._defined(surveyor(x), x)
        self.stride = 1.0  # The step length that a direction is made for. Unscaled, it stays 1.
        self.progress = Progress(self.here)
        self.gives_up = False  # Whether the present round is the last, whatever verification would find.
        self._first_slope = self._promise = 0.0

    @abstractmethod
    def moves(self) -> Moves:
        """Yields the accepted steps. `here` may be surveyed afresh between them."""

    def look(self, x: Array) -> Survey | None:
        return self.surveyor(x)

    def survey_defined(self, x: Array) -> Survey:
        return self._defined(self.look(x), x)

    def _defined(self, survey: Survey | None, x: Array) -> Survey:
        if survey is None:
            raise InadmissibleError(self.space.design(x))
        return survey

    def resurvey(self) -> None:
        """Take in a change of mesh or of working scenarios."""
        self.surveyor.lay(self.here.x)
        self.here = self.survey_defined(self.here.x)

    def run(self) -> Steps:
        for _ in range(_MOST_ROUNDS):
            ending = yield from self.round()
            if self._is_final(ending):
                return ending
            if self.surveyor.is_coarse:
                self.surveyor.refine(self.here.x)
            self.resurvey()
            self.progress.begin_again(self.here)
        return Ending(self.here.x, Reason.STALLED, "Verification kept finding worse points.")

    def round(self) -> Steps:
        moves = self.moves()
        while self.space.objective or not self.here.feasible:
            try:
                yield next(moves)
            except StopIteration as end:
                return self.progress.runaway(self.here, self.look) or Ending(self.here.x, end.value)
            if ending := self.progress.ending(self.here, self.look, self.options["tolerance"]):
                return ending
            if self.progress.steps % _WIDENING_PERIOD == 0:
                self.widen()
        return Ending(self.here.x, Reason.CONVERGED)

    def _is_final(self, ending: Ending) -> bool:
        """Whether the continuum holds nothing worse than the method has seen, or nothing more can be done."""
        if ending.reason is Reason.UNBOUNDED:
            return self.space.confirm(ending.x)
        if self.gives_up or self.progress.is_spent:
            return True
        if self.surveyor.is_coarse or not self.space.confirm(ending.x, 1e-3 * self.here.excess):
            return False
        return not self._add_unseen_peaks()

    def _add_unseen_peaks(self) -> bool:
        """Confirmation holds verification against each function's own mesh, which may see more than ours."""
        space, here, added = self.space, self.here, False
        for term in space.terms:
            function = term.function
            if function.sweep is None:
                continue
            worst = space.evidence.verifier.search(function, space.design(here.x), term.working.scenarios)
            if term.is_cost:
                slack = 1e-5 * term.weight * self.progress.cost_size(here)
            else:
                slack = max(0.5 * term.weight * function.tolerance, 1e-2 * here.excess)
            if (
                here.depths(term, worst.values)[0] < -slack
                and worst.points[0, 0] not in term.working.positions
            ):
                space.evidence.add_position(function, worst.points[0, 0])
                added = True
        return added

    def widen(self) -> None:
        """Exchange scenarios on the way, so that no effort goes into the optimum of too few."""
        space, here = self.space, self.here
        if not any(term.function.box for term in space.terms):
            return
        if space.widen(here.x, here.scans, max(self.progress.last_gain, 0.1 * here.excess), wide=True):
            self.resurvey()
            self.progress.begin_again(self.here)

    @property
    def least_epsilon(self) -> float:
        """The ε at which the method has converged."""
        here = self.here
        size = self.space.cost_weight * self.progress.cost_size(here) if here.feasible else here.violation
        return max(self.options["tolerance"] * min(size, 1.0), 1e-14)

    @property
    def box(self) -> Box:
        """The bounds on a direction."""
        x = self.here.x
        return (self.space.lower - x) / self.stride, (self.space.upper - x) / self.stride

    def head_start(self, gamma: float) -> float:
        """γψ₊, by which the cost may rise over a stride."""
        return gamma * self.here.excess / self.stride

    def weigh(self, slopes: Sequence[TermSlopes]) -> bool:
        """Keep each function's slope near 1, as a push-off shared by all of them presumes."""
        space, changed = self.space, False
        if not space.scaled:
            return False
        highest = {each.term: each.taken(each.values.argmax()) for each in slopes if len(each.values)}
        for term, top in highest.items():
            slope, value = float(np.linalg.norm(top.gradients)), abs(float(top.values))
            if not term.is_cost:
                size = max(slope, value / 3)
            elif top.values >= max(highest[each].values for each in space.objective if each in highest):
                self._first_slope = self._first_slope or slope
                size = max(slope, min(0.05 * self.progress.cost_size(self.here), self._first_slope))
            else:
                continue
            if 1e-100 < size < 1e100 and not 0.4 < size * term.weight < 2.5:
                changed = True
                if term.is_cost:
                    space.weigh_cost(1 / size)
                else:
                    term.weight = 1 / size
        return changed

    def along(self, h: Array, length: float) -> Array:
        space, x = self.space, self.here.x + length * h
        near = 1e-9 * length * np.abs(h)
        return np.where(
            x <= space.lower + near, space.lower, np.where(x >= space.upper - near, space.upper, x)
        )

    def _reach(self, h: Array) -> float:
        return float(np.abs(h / large_moves(self.space, self.here.x)).max())

    def first_length(self, h: Array, guess: float | None = None) -> float:
        reach = max(self._reach(h), 1e-100)
        return min(max(guess or self.stride, 1e-9 / reach), 0.5 / reach) if self.space.scaled else 1.0

    def length_like_last(self, direction: Direction) -> float:
        """The length that promises what the last step did. An ε-active direction may be of any size."""
        return self.first_length(direction.h, self._promise / max(-direction.slope, 1e-100))

    def descend(
        self, direction: Direction, rate: float, shortest: float = 0.0, first: float = 1.0
    ) -> LineSearch:
        """The Armijo rule along an ε-active direction."""
        first = self.length_like_last(direction) if self.space.scaled else first
        search = self.armijo(direction.h, rate, shortest * min(1.0, first), first)
        if search.found:
            self._promise = -search.length * direction.slope
        return search

    def armijo(self, h: Array, rate: float, shortest: float = 0.0, first: float | None = None) -> LineSearch:
        """The longest step that gains `rate` per unit of length: in ψ, or in cost while staying feasible."""
        here = self.here

        def passes(trial: Survey, length: float) -> bool:
            gain = trial.gain_over(here)
            return (gain > 0 and gain >= rate * length) or (trial.feasible and not here.feasible)

        reach = self._reach(h)
        if not 0 < reach < np.inf:
            return LineSearch(None, 0.0, None)
        length = first = first or self.first_length(h)
        refused = None
        while length >= max(shortest, 1e-14 / reach):
            trial = self.look(self.along(h, length))
            if trial and passes(trial, length):
                search = LineSearch(trial, length, refused)
                return (
                    self._lengthened(h, search, passes) if self.space.scaled and length == first else search
                )
            refused = trial or refused
            length *= self.options["step_factor"]
        return LineSearch(None, length, refused)

    def _lengthened(
        self, h: Array, search: LineSearch, passes: Callable[[Survey, float], bool]
    ) -> LineSearch:
        for _ in range(_MOST_DOUBLINGS):
            best, length = search.found, 2 * search.length
            assert best is not None
            if best.feasible and not self.here.feasible:
                break
            trial = self.look(self.along(h, length))
            if not (trial and passes(trial, length) and trial.gain_over(best) > 0):
                return search._replace(refused=trial)
            search = LineSearch(trial, length, None)
        return search

    def take(self, search: LineSearch, kind: str, marks: Marks) -> Step:
        assert search.found is not None
        if self.space.scaled:
            self.stride = max(search.length, 0.1 * self.stride)
        return self.move(search.found, kind, marks)

    def take_between_rows(self, search: LineSearch, direction: Direction, kind: str, marks: Marks) -> Step:
        """For rows that lie at their depths: if those alone limit a step, a longer stride gains nothing."""
        stride, step = self.stride, self.take(search, kind, marks)
        if direction.h @ direction.h < -0.05 * direction.slope:
            self.stride = min(stride, self.stride)
        return step

    def move(self, survey: Survey, kind: str, marks: Marks) -> Step:
        self.progress.last_gain = survey.gain_over(self.here)
        self.here, space = survey, self.space
        violation = max(
            (
                seen.peaks.top / (term.function.scale if space.scaled else 1)
                for term, seen in zip(space.terms, survey.scans, strict=True)
                if not term.is_cost
            ),
            default=-np.inf,
        )
        return Step(survey.x, kind, survey.cost if space.objective else None, violation, marks)

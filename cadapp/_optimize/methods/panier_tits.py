"""Algorithm A of Panier and Tits.

From "Globally convergent algorithms for semi-infinite optimization problems arising in engineering design".
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._fields import Field, Kind
from cadapp._optimize.iterate import Marks, Method, Reason
from cadapp._optimize.methods.shared import declare
from cadapp._optimize.methods.shared.descent import Descent, LineSearch, Moves
from cadapp._optimize.methods.shared.directions import Direction, quadratic_direction
from cadapp._optimize.methods.shared.rows import Rows, TermSlopes, peak_slopes, rows_of, slopes_at, stacked
from cadapp._optimize.methods.shared.survey import Survey, Surveyor, mesh_marks
from cadapp._optimize.workspace import Workspace

_MOST_TRIALS = 50


class _Pairs(NamedTuple):
    """Members (y, ω) of the set J that share their y and their function."""

    at: Survey
    slopes: TermSlopes

    def rows(self, x: Array) -> Rows:
        """With the weights W of §3 as their depths."""
        rows, distance = rows_of(self.at, self.slopes), np.linalg.norm(x - self.at.x)
        remoteness = distance * np.maximum(1, np.linalg.norm(rows.gradients, axis=1))
        return rows._replace(depths=np.maximum(rows.depths, remoteness))


class _PanierTits(Descent):
    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any]) -> None:
        super().__init__(space, x, options, Surveyor(space, x, options["mesh"], polished=False))
        self._epsilon = options["active_band"]
        self._memory: list[_Pairs] = []
        # A cost that is itself a maximum is remembered as the constraints are.
        self._remembers_cost = len(space.objective) > 1 or any(
            term.is_indexed or term.linearise(x, seen.peaks.points[:1]).kink is not None
            for term, seen in zip(space.objective, self.here.scans, strict=False)
        )

    def moves(self) -> Moves:
        """The inner loop on one mesh. On the last mesh, each further outer loop only halves ε."""
        options, self._memory = self.options, []
        # N and M of step 3. A run that passes them may be exploiting the mesh.
        far = options["escape_size"] * max(1.0, float(np.linalg.norm(self.here.x)))
        low = -options["escape_size"] * self.progress.cost_size(self.here)
        while True:
            slopes = peak_slopes(self.here)
            self.weigh(slopes)
            direction, binding = self._direction(slopes)
            while max(self.stride, 1) * direction.slope >= -options["steepness"] * self._epsilon:  # Step 4.
                self._epsilon /= 2
                if self.surveyor.is_coarse or options["steepness"] * self._epsilon < self.least_epsilon:
                    self._epsilon = max(self._epsilon, self.least_epsilon / options["steepness"])
                    return Reason.CONVERGED
                direction, binding = self._direction(slopes)
            search = self._wolfe(direction) if options["line_search"] == "wolfe" else self._armijo(direction)
            if not search.found:
                return Reason.STALLED
            learnt = self._worst(search.refused) if search.refused else []
            self._memory, stride = binding + learnt, self.stride  # Step 6.
            step = self.take_between_rows(search, direction, "feasible_direction", self._marks(search.found))
            wolfe = options["line_search"] == "wolfe"
            if self.stride < stride and self._bars(
                self._worst(self.here) if wolfe else learnt, direction, stride
            ):
                self.stride = stride
            yield step
            here = self.here
            if self.surveyor.is_coarse and (
                np.linalg.norm(here.x) > far or (here.feasible and here.raw_cost < low)
            ):
                return Reason.STALLED

    def _bars(self, learnt: list[_Pairs], direction: Direction, stride: float) -> bool:
        """(3.9): whether a new pair, and not too long a stride, is what cut the step short."""
        rows = [pairs.rows(self.here.x) for pairs in learnt]
        return any((each.gradients @ direction.h - each.depths / stride >= 0).any() for each in rows)

    def _direction(self, slopes: list[TermSlopes]) -> tuple[Direction, list[_Pairs]]:
        """The solution of (3.1) and (3.2), and the pairs whose multipliers are not zero."""
        here = self.here
        active = [each.taken(rows_of(here, each).depths <= self._epsilon) for each in slopes]
        members = [_Pairs(here, each) for each in active] + self._memory
        rows = stacked([pairs.rows(here.x) for pairs in members])
        offsets = (
            rows.depths / self.stride + self.head_start(self.options["feasibility_weight"]) * rows.of_cost
        )
        direction = quadratic_direction(rows.gradients, offsets, self.box)
        ends = np.cumsum([len(pairs.slopes.values) for pairs in members])[:-1]
        binding = [
            _Pairs(pairs.at, pairs.slopes.taken(multipliers > 0))
            for pairs, multipliers in zip(members, np.split(direction.multipliers, ends), strict=True)
            if multipliers.any() and (self._remembers_cost or not pairs.slopes.term.is_cost)
        ]
        return direction, binding

    def _worst(self, survey: Survey, with_cost: bool = False) -> list[_Pairs]:
        """The pair at which ψ is attained, and that at which the cost is."""
        space, count = self.space, len(self.space.objective)
        heights = np.array([term.weight * top for term, top in zip(space.terms, survey.tops, strict=True)])
        indices = [count + int(heights[count:].argmax())] if space.constraints else []
        if count and (with_cost or self._remembers_cost):
            indices.append(int(heights[:count].argmax()))
        return [
            _Pairs(survey, slopes_at(space.terms[i], survey.x, survey.scans[i].peaks.points[:1]))
            for i in indices
        ]

    def _armijo(self, direction: Direction) -> LineSearch:
        """LS1. The last trial that it refuses is remembered."""
        return self.armijo(direction.h, -self.options["sufficient_gain"] * direction.slope)

    def _wolfe(self, direction: Direction) -> LineSearch:
        """LS2, which goes on until the slopes have changed, and so has nothing to remember."""
        here, h, options = self.here, direction.h, self.options
        alpha = options["sufficient_gain"]
        flatter = max(options["slope_change"], (1 + 9 * alpha) / 10) * direction.slope
        best, shorter, longer = LineSearch(None, 0.0, None), 0.0, np.inf
        length = self.first_length(h)
        for _ in range(_MOST_TRIALS):
            trial = self.look(self.along(h, length))
            if trial and trial.feasible and not here.feasible:  # (5.6)
                return LineSearch(trial, length, None)
            if trial and trial.gain_over(here) >= -alpha * length * direction.slope:  # (5.7), (5.10)
                best, shorter = LineSearch(trial, length, None), length
                rows = stacked([pairs.rows(trial.x) for pairs in self._worst(trial, with_cost=True)])
                slopes = (rows.gradients @ h - rows.depths / self.stride)[here.feasible | ~rows.of_cost]
                on_bound = (trial.x != here.x + length * h).any()
                if on_bound or (slopes >= flatter).any() or length > 256 * self.stride:  # (5.8) to (5.12)
                    break
            else:
                longer = length
            length = 2 * length if longer == np.inf else (shorter + longer) / 2
        return best

    def _marks(self, survey: Survey) -> Marks:
        marks = mesh_marks(survey, self._epsilon)
        for key, own in marks.items():
            points = [pairs.slopes.points for pairs in self._memory if pairs.slopes.term.key == key]
            own["memory"] = np.concatenate((own["active"][:0], *points))
        return marks


METHOD = Method(
    name="panier-tits",
    title="Panier–Tits",
    help="Feasible directions with a memory of the points that mattered. It converges from any mesh.",
    options=(
        Field(
            "line_search",
            Kind.CHOICE,
            "Backtrack and remember the last refused trial (LS1), or go on until the slope changes (LS2).",
            "armijo",
            choices=("armijo", "wolfe"),
        ),
        declare.mesh(32),
        declare.active_band(1.0, live=False),
        declare.steepness(0.01),
        declare.feasibility_weight(4.0),
        declare.sufficient_gain(0.2),
        declare.fraction("slope_change", "For wolfe, the share of the first slope that may remain (ᾱ).", 0.6),
        declare.STEP_FACTOR,
        Field(
            "escape_size",
            Kind.NUMBER,
            "The growth of the design or the cost at which a coarse mesh is refined (N, M).",
            100.0,
            minimum=2,
            live=False,
        ),
        declare.TOLERANCE,
    ),
    run=lambda space, x, options: _PanierTits(space, x, options).run(),
    scaling=declare.to_natural_units,
    refusal=declare.needs_intervals,
)

"""Mayne, Polak and Trahan, "An outer approximations algorithm for computer aided design problems"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Marks, Method, Reason
from cadapp._optimize.methods.shared import declare
from cadapp._optimize.methods.shared.descent import Descent, Moves
from cadapp._optimize.methods.shared.directions import Box, Direction
from cadapp._optimize.methods.shared.dual_directions import DualDirections
from cadapp._optimize.methods.shared.survey import (
    Survey,
    Surveyor,
    large_moves,
    scan_of,
    survey_of,
)
from cadapp._optimize.peaks import joined
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import Term, Workspace
from cadapp._optimize.worst_case import nearby_worst

_MOST_INNER_STEPS = 4000  # In all. After them it only seeks to meet the specs.
_MOST_ITERATIONS = 250
_LOOSENESS = 100.0  # How far a solution with θ = −μ may lie from its constraints and its optimum, over μ.


class _OuterApproximations(Descent):
    """`here` is a survey of the whole index sets, but within the subalgorithm of the kept points only."""

    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any]) -> None:
        super().__init__(space, x, options, Surveyor(space, x, options["mesh"], polished=False))
        # Ωᵢ. The paper starts from empty sets, but a cost needs a point, and one each tames the first step.
        self._kept = {
            term: seen.peaks.points[: int(space.scaled or term.is_cost or not term.is_indexed)]
            for term, seen in zip(space.terms, self.here.scans, strict=True)
        }
        self._feasible = [self.here] * self.here.feasible
        self._region: Box | None = None  # Within the subalgorithm: how far it may go.
        self._inner_steps = self._solved = self._drops = 0  # The last two are i and k.
        self._dropped_cost, self._dropped_excess = -np.inf, 0.0  # fₖ unweighted, and δₖ.

    def look(self, x: Array) -> Survey | None:
        if self._region is None:
            return self.surveyor(x)
        if not (((x >= self._region[0]) & (x <= self._region[1])).all() and self.space.admissible(x)):
            return None
        return survey_of(self.space, x, [self._scan_kept(term, x) for term in self.space.terms])

    def _scan_kept(self, term: Term, x: Array) -> Scan:
        points = self._kept[term]
        if not len(points):
            return scan_of(np.zeros((1, points.shape[1])), np.array([-np.inf]))
        return scan_of(points, term.values(x, points) / term.weight)

    def widen(self) -> None:
        """Every iteration searches the boxes already."""

    def moves(self) -> Moves:
        self._add_worst(self.here, None)
        while self.progress.steps < _MOST_ITERATIONS:
            origin = self.here
            solved = self._solve_subproblem()  # Step 1.
            approximate = self.here
            whole = self._survey_whole(origin)  # Step 2.
            grew = self._add_worst(whole, approximate)  # Step 3.
            may_drop = solved if self.space.scaled else grew
            dropped = self._drop(whole, approximate) if may_drop else {}  # Step 4.
            final = solved and self._accuracy("first_accuracy") <= self.least_epsilon
            self._solved += solved
            self._feasible += [whole] * whole.feasible
            self.here = origin
            yield self.move(whole, "outer_approximation", self._marks(whole, dropped))
            if not grew and (final or (self._inner_steps > _MOST_INNER_STEPS and whole.feasible)):
                return Reason.CONVERGED if final else Reason.STALLED
        self.gives_up, self.here = True, self._best_verified()
        return Reason.STALLED

    def _best_verified(self) -> Survey:
        """The iterates tend to lie outside the specs, so the last of an unfinished run may be of no use."""
        space = self.space
        for survey in sorted(self._feasible, key=lambda survey: survey.raw_cost):
            if space.evidence.verdict(space.problem, space.design(survey.x)).met:
                return survey
        return self.here

    def _accuracy(self, option: str) -> float:
        return float(self.options[option] * self.options["accuracy_factor"] ** self._solved)

    def _solve_subproblem(self) -> bool:
        """The subalgorithm of Appendix A. False if it was cut short, to see what the kept points miss."""
        # With too few points the subproblem may be unbounded.
        x = self.here.x
        reach = self.options["subproblem_reach"] * large_moves(self.space, x)
        self._region = x - 2 * reach, x + 2 * reach
        try:
            self.here = self.survey_defined(x)
            return self._descend(reach)
        finally:
            self._region = None

    def _descend(self, reach: Array) -> bool:
        options, start, scaled = self.options, self.here.x, self.space.scaled
        epsilon = options["active_band"]
        for _ in range(25 if scaled else 200):
            here = self.here
            if here.feasible and (not self.space.objective or self._inner_steps > _MOST_INNER_STEPS):
                return not self.space.objective
            self._inner_steps += 1
            directions, delta = DualDirections(self, self._kept), options["steepness"]
            while (direction := directions(epsilon)).theta > -delta * epsilon:  # Step 2.
                epsilon /= 2
                if (
                    self._is_solved(direction)
                    or max(self.stride, 1) * delta * epsilon < 0.1 * self.least_epsilon
                ):  # Step 3.
                    return True
            first = None if scaled else options["longest_step"] / np.abs(direction.h).max()
            search = self.armijo(direction.h, options["sufficient_gain"] * delta * epsilon, first=first)
            if not search.found:
                return True
            self.take_between_rows(search, direction, "", {})
            if (np.abs(self.here.x - start) > reach).any():
                break
        return False

    def _is_solved(self, direction: Direction) -> bool:
        accuracy = self._accuracy("first_accuracy")
        allowed = self._accuracy("first_violation") if accuracy > self.least_epsilon else 0.0
        return (
            max(self.stride, 1) * direction.theta >= -max(accuracy, self.least_epsilon)
            and self.here.violation <= allowed
        )

    def _survey_whole(self, origin: Survey) -> Survey:
        """The worst points, on a finer mesh each time. It backs off where any value is undefined."""
        x = self.here.x
        if self.surveyor.is_coarse:
            self.surveyor.refine(x)
        for share in 0.5 ** np.arange(20):
            if whole := self.surveyor(x if share == 1 else origin.x + share * (x - origin.x)):
                return self._through_boxes(whole)
        return self.survey_defined(origin.x)

    def _through_boxes(self, survey: Survey) -> Survey:
        """Climb through each box, from the kept points and from the peaks of the working scenarios."""
        x, scans = survey.x, list(survey.scans)
        for index, term in enumerate(self.space.terms):
            if term.function.box:
                seen, kept = scans[index], self._scan_kept(term, x).peaks
                kept = kept._replace(spacings=kept.spacings + seen.peaks.spacings[0])
                starts = joined(seen.peaks, kept.taken(kept.values > -np.inf))
                level = kept.top if term.is_cost else 0.0
                climbed = nearby_worst(term.function, self.space.design(x), starts, level, 0.0, wide=True)
                scans[index] = seen._replace(peaks=joined(seen.peaks, climbed))
        if found := survey_of(self.space, x, scans):
            return found
        self.space.confirm(x)  # The guard may fail in a scenario that is new to it.
        return survey

    def _add_worst(self, whole: Survey, approximate: Survey | None) -> bool:
        """Keep each function's worst points, where they top what the kept ones show. True if any did."""
        grew = False
        if approximate is None or (approximate.x != whole.x).any():
            approximate = survey_of(self.space, whole.x, [self._scan_kept(t, whole.x) for t in self._kept])
        for term, seen in zip(self.space.terms, whole.scans, strict=True):
            worst = seen.peaks.taken(slice(len(whole.x) + 1 if self.space.scaled else 1))
            depths = (approximate or whole).depths(term, worst.values)
            missed = worst.points[depths < -self._negligible(term, whole)]
            if len(missed):
                self._kept[term] = np.unique(np.concatenate((self._kept[term], missed)), axis=0)
                grew = True
        return grew

    def _negligible(self, term: Term, whole: Survey) -> float:
        if term.is_cost:
            return term.weight * self.options["tolerance"] * self.progress.cost_size(whole)
        function = term.function
        sliver = 0.2 * min(function.tolerance, 1e-6 * function.scale) if self.space.objective else 0.0
        return max(term.weight * sliver, 1e-4 * whole.excess)

    def _drop(self, whole: Survey, approximate: Survey) -> dict[Term, Array]:
        """If the cost has risen enough since the last time, (18), drop the points that do not bind."""
        options = self.options
        fading = options["accuracy_factor"] ** self._drops
        rise = options["drop_rise"] * (1 - fading) * self._dropped_excess - options["drop_allowance"] * fading
        if approximate.cost < self.space.cost_weight * self._dropped_cost + rise:
            return {}
        # A loosely solved subproblem ends inside its constraints, so its cost is above its optimum, and
        # the paper's φ < 0 would drop the binding points too.
        accuracy = max(self._accuracy("first_accuracy"), self.least_epsilon)
        band = _LOOSENESS * accuracy if self.space.scaled else 0.0
        self._dropped_cost = (approximate.cost - band) / self.space.cost_weight
        self._dropped_excess = whole.excess
        self._drops += 1
        dropped = {}
        for term, points in self._kept.items():
            if term.is_indexed and len(points):
                values = term.values(whole.x, points) / term.weight
                idle = approximate.depths(term, values) > band + (0 if term.is_cost else approximate.excess)
                idle[values.argmax()] &= not (term.is_cost or self.space.scaled)
                self._kept[term], dropped[term] = points[~idle], points[idle]
        return dropped

    def _marks(self, whole: Survey, dropped: Mapping[Term, Array]) -> Marks:
        return {
            term.key: {
                "mesh": seen.points,
                "kept": self._kept[term],
                "dropped": dropped.get(term, seen.points[:0]),
            }
            for term, seen in zip(self.space.terms, whole.scans, strict=True)
            if term.is_indexed
        }


METHOD = Method(
    name="outer-approximations",
    title="Outer approximations",
    help="Solves for a few worst points at a time, and drops those no longer needed. It takes any index set.",
    options=(
        declare.mesh(32),
        declare.positive(
            "first_accuracy", "How near to stationary the first subproblem is solved (μ₁).", 1e-3
        ),
        declare.positive("first_violation", "The violation that the first subproblem may leave (μ₂).", 1e-4),
        declare.fraction(
            "accuracy_factor", "What those two are multiplied by for each further one (β).", 0.5
        ),
        declare.positive(
            "drop_rise", "The rise in cost, per unit of violation, that lets points go (τ).", 1e-3
        ),
        declare.positive(
            "drop_allowance", "The fall in cost that is forgiven in that test at first (γ).", 1e-3
        ),
        declare.positive(
            "subproblem_reach", "The move, relative to the design, that cuts a subproblem short.", 0.5
        ),
        declare.active_band(1.0),
        declare.steepness(1e-3),
        declare.feasibility_weight(4.0),
        declare.sufficient_gain(0.2),
        declare.STEP_FACTOR,
        declare.positive(
            "longest_step", "Without scaling, the largest change of a variable in a step (S).", 15.0
        ),
        declare.TOLERANCE,
    ),
    run=lambda space, x, options: _OuterApproximations(space, x, options).run(),
    scaling=declare.to_natural_units,
)

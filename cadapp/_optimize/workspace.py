"""A problem as an algorithm sees it: scaled, counted, and with each box reduced to working scenarios."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.evidence import Evidence
from cadapp._optimize.peaks import Peaks
from cadapp._optimize.problem import OBJECTIVE, Function, FunctionKey, Linearisation, Problem, points_at
from cadapp._optimize.scaling import Scaling
from cadapp._optimize.scan import Scan, lay_out, scan_points
from cadapp._optimize.worst_case import distinct, guided_scenarios, nearby_worst

GUARD: FunctionKey = (-2, 0)
_MOST_NEW_SCENARIOS = 6
_POLISHED_REACH = 0.2  # Peaks further than this below the decisive level, weighted, stay on the mesh.


class InadmissibleError(Exception):
    """Verification found a scenario in which the guard fails. The driver restores it and starts again."""

    def __init__(self, z: Array) -> None:
        self.z = z


class Term:
    """One function, in the coordinates x and multiplied by `weight`."""

    def __init__(self, space: "Workspace", key: FunctionKey, function: Function, weight: float) -> None:
        self._space = space
        self.key = key
        self.function = function
        self.weight = weight
        self.is_cost = key[0] == OBJECTIVE
        self.is_indexed = bool(function.sweep or function.box)
        self.working = space.evidence.working_set(function)
        self.bends_down = function.needs_guard  # Whether it is known, or likely, to be concave in z.

    @property
    def follows_peaks(self) -> bool:
        """Whether each peak is modelled as one smooth function of z, rather than by fixed points around it.

        Fixed points are exact for a function linear in z, but make a moving resonance look like a wall.
        """
        return self.bends_down or self.is_spiky

    @property
    def is_spiky(self) -> bool:
        return self.function.cusped or (self.working.misses > 0 and bool(self.function.guides))

    def values(self, x: Array, points: Array) -> Array:
        return self.weight * self.function.values(self._space.design(x), points)

    def values_at_each(self, xs: Array, points: Array) -> Array:
        """One row for each x. Use it for independent evaluations, which may then run side by side."""
        designs = np.array([self._space.design(x) for x in xs])
        return self.weight * self.function.values_at_each(designs, points)

    def linearise(self, x: Array, points: Array) -> Linearisation:
        z = self._space.design(x)
        if self.function.differenced:
            self._space.evidence.count(z, differences=True)
        values, gradients, kink = self.function.linearise(z, points)
        columns = self._space.scaling.slopes(z)
        kink = kink.scaled(self.weight, columns) if kink else None
        return Linearisation(self.weight * values, gradients * (self.weight * columns), kink)

    def scan(self, x: Array, precision: float = 1e-9, like: Scan | None = None) -> Scan:
        """Its peaks in the working scenarios, not weighted. `like` lends its meshes."""
        z, working, precision = self._space.design(x), self.working, precision / self.weight
        key = (z.tobytes() + working.scenarios.tobytes(), working.misses)
        if working.latest and working.latest[0] == key and working.latest[1] <= 10 * precision:
            return working.latest[2]
        if like and not working.misses:
            points, starts = like.points, like.starts
        else:
            fine, guided = working.misses > 1, working.misses > 0
            scenarios = working.scenarios
            if guided and self.function.box:
                scenarios = distinct(
                    self.function, np.vstack((guided_scenarios(self.function, z), scenarios)), 1e-12
                )
            points, starts = lay_out(self.function, z, scenarios, fine, guided, working.positions)
        reach = np.inf if working.misses else _POLISHED_REACH / self.weight
        seen = scan_points(self.function, z, points, starts, precision, reach, None if self.is_cost else 0.0)
        working.latest = (key, precision if like is None else np.inf, seen)
        return seen


class Workspace:
    def __init__(
        self, problem: Problem, evidence: Evidence, scaling: Scaling, *, scaled: bool = True
    ) -> None:
        self.problem = problem
        self.evidence = evidence
        self.scaled = scaled
        self.rescale(scaling)
        terms = [Term(self, k, f, 1 / f.scale if scaled else 1.0) for k, f in problem.functions.items()]
        self.objective = [term for term in terms if term.is_cost]  # The cost is their maximum.
        self.constraints = [term for term in terms if not term.is_cost]
        self.terms = self.objective + self.constraints
        self.guard = Term(self, GUARD, problem.guard, 1.0) if problem.guard else None
        self.weigh_cost(1.0)

    def rescale(self, scaling: Scaling) -> None:
        self.scaling = scaling
        self.lower, self.upper = scaling.lower, scaling.upper
        self._last: tuple[bytes, Array] = (b"?", np.zeros(0))

    @property
    def trusts_neighbours(self) -> bool:
        """Whether a short step may go without a test of the guard: not once its edge has been met."""
        return self.guard is None or not self.guard.working.misses

    def weigh_cost(self, weight: float) -> None:
        self.cost_weight = weight
        for term in self.objective:
            term.weight = weight

    def design(self, x: Array) -> Array:
        """The design at x, which is counted as evaluated."""
        key = x.tobytes()
        if key != self._last[0]:
            self._last = (key, self.scaling.design(x))
            self.evidence.count(self._last[1])
        return self._last[1]

    def guard_points(self) -> Array:
        assert self.guard is not None
        scenarios = self.guard.working.scenarios
        return points_at(np.zeros(len(scenarios)), scenarios)

    def admissible(self, x: Array) -> bool:
        """Whether the guard holds in its working scenarios. Elsewhere, treat every value as undefined."""
        return self.guard is None or self.guard.function.holds(self.design(x), self.guard_points())

    def confirm(self, x: Array, slack: float = 0.0, scans: list[Scan] | None = None) -> bool:
        """Verify x on the continuum. False if that found worse than the working sets show.

        The working sets have then grown, so earlier values are out of date and the algorithm should go
        on. An excess of up to `slack`, in weighted units, is let pass. `scans` are what the algorithm saw.
        """
        z = self.design(x)
        verifier = self.evidence.verifier
        if self.guard:
            peaks = verifier.search(self.guard.function, z, self.guard.working.scenarios)
            if not peaks.top < 0:
                self.evidence.add_scenarios(self.guard.function, peaks.points[:1, 1:])
                self.guard.working.misses += 1
                raise InadmissibleError(z)
        found = [verifier.search(term.function, z, term.working.scenarios) for term in self.terms]
        return not self._take_in(
            x, self.terms, found, slack, self._tops(scans) if scans else {}, thorough=True
        )

    def _tops(self, scans: list[Scan]) -> dict[Term, float]:
        return {term: seen.peaks.top for term, seen in zip(self.terms, scans, strict=True)}

    def widen(self, x: Array, scans: list[Scan], slack: float, wide: bool) -> bool:
        """A quick look through the boxes near the peaks of each term's scan. True if it added scenarios."""
        boxed = [(term, seen) for term, seen in zip(self.terms, scans, strict=True) if term.function.box]
        tops = self._tops(scans)
        found = []
        for term, seen in boxed:
            level = max(tops[other] for other in self.objective) if term.is_cost else max(0.0, tops[term])
            precision = 0.1 * slack / term.weight
            found.append(nearby_worst(term.function, self.design(x), seen.peaks, level, precision, wide))
        crowded = [(term, seen, len(term.working.scenarios)) for term, seen in boxed]
        grew = self._take_in(x, [term for term, _ in boxed], found, slack, tops, thorough=False)
        for term, seen, count in crowded if grew else ():
            self._prune(term, seen, count)
        return grew

    def _prune(self, term: Term, seen: Scan, count: int) -> None:
        """Drop the least active of the first `count` scenarios, if they crowd the working set."""
        most = len(self.lower) + 4
        if count > most:
            kept = distinct(term.function, seen.peaks.points[:, 1:], 1e-8)[:most]
            term.working.scenarios = np.vstack((kept, term.working.scenarios[count:]))

    def _take_in(
        self,
        x: Array,
        terms: list[Term],
        found: list[Peaks],
        slack: float,
        seen: dict[Term, float],
        thorough: bool,
    ) -> bool:
        def top(term: Term) -> float:
            if term not in seen:
                seen[term] = term.scan(x).peaks.top
            return seen[term]

        grew = False
        for term, peaks in zip(terms, found, strict=True):
            function = term.function
            if term.is_cost:
                if not term.is_indexed:
                    continue
                level = max(map(top, self.objective))
                allowed = max(slack / term.weight, 1e-6 * abs(level), 1e-9 / term.weight)
            else:
                allowed = max(slack / term.weight, 0.5 * min(function.tolerance, 1e-6 * function.scale))
                level = 0.0 if peaks.top <= allowed else max(0.0, top(term))
            worse = ~(peaks.values <= level + allowed)
            if worse.any():
                grew |= self._learn(term, peaks.taken(worse), thorough)
        return grew

    def _learn(self, term: Term, worse: Peaks, thorough: bool) -> bool:
        function = term.function
        scenarios = distinct(function, worse.points[:, 1:], 1e-3)[:_MOST_NEW_SCENARIOS]
        if (
            thorough
            and function.box
            and function.guides
            and not term.working.misses
            and worse.top > 0.05 * function.scale
        ):
            # So large a surprise is a spike. It may move with the design, so the guides must follow it.
            self.evidence.add_position(function, worse.points[0, 0])
            return True
        if function.box and self.evidence.add_scenarios(function, scenarios):
            if self.guard and function.box == self.guard.function.box:
                self.evidence.add_scenarios(self.guard.function, scenarios[:1])
            return True
        position = worse.points[0, 0]
        if function.sweep is None or not thorough or position in term.working.positions:
            return False
        self.evidence.add_position(function, position)
        return True

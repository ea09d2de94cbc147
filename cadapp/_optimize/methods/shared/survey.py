"""Every function at one design, on the meshes that the papers' methods work with."""

from dataclasses import dataclass

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.peaks import Peaks, left_local_maximisers, polish
from cadapp._optimize.problem import FunctionKey, points_at
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import Term, Workspace

FINEST_MESH = 128  # Intervals. Past this, a mesh is refined only around its maximisers.


def allowance(space: Workspace, term: Term) -> float:
    """The unweighted value up to which a constraint counts as met.

    With a cost, a sliver of the spec's tolerance gives an interior to a constraint that is always tight
    somewhere. Without one it is just below zero, since the guard must hold strictly.
    """
    function = term.function
    if term.is_cost:
        return 0.0
    if not space.objective:
        return -1e-13 * function.scale
    return 0.2 * min(function.tolerance, 1e-6 * function.scale) if space.scaled else 0.0


def large_moves(space: Workspace, x: Array) -> Array:
    """For each coordinate, a change that is large: its own size, its range, or a factor of e."""
    sizes = np.minimum(np.maximum(1, np.abs(x)), np.maximum(space.upper - space.lower, 1e-300))
    return np.where(space.scaling.logarithmic, 1.0, sizes)


@dataclass(frozen=True, eq=False)
class Survey:
    """The scans are unweighted, so a survey outlives a change of weights."""

    space: Workspace
    x: Array
    scans: list[Scan]
    tops: list[float]  # Each term's largest value, less its allowance.

    @property
    def raw_cost(self) -> float:
        return max(self.tops[: len(self.space.objective)], default=0.0)

    @property
    def cost(self) -> float:
        return self.space.cost_weight * self.raw_cost

    @property
    def violation(self) -> float:
        """ψ"""
        tops = zip(self.space.constraints, self.tops[len(self.space.objective) :], strict=True)
        return max((term.weight * top for term, top in tops), default=-np.inf)

    @property
    def excess(self) -> float:
        """ψ₊"""
        return max(0.0, self.violation)

    @property
    def feasible(self) -> bool:
        return self.violation <= 0

    def depths(self, term: Term, values: Array) -> Array:
        """How far unweighted values lie below the cost, or below ψ₊. A point is ε-active up to ε."""
        level = self.cost if term.is_cost else self.excess
        return level - term.weight * (values - allowance(self.space, term))

    def gain_over(self, earlier: "Survey") -> float:
        """The fall in ψ from an infeasible design; else in cost, if this one is feasible too."""
        if not earlier.feasible:
            return earlier.violation - self.violation
        return earlier.cost - self.cost if self.feasible else -np.inf


def survey_of(space: Workspace, x: Array, scans: list[Scan]) -> Survey | None:
    """None if anything is undefined."""
    tops = [seen.peaks.top - allowance(space, term) for term, seen in zip(space.terms, scans, strict=True)]
    return Survey(space, x, scans, tops) if all(top < np.inf for top in tops) else None


def mesh_positions(space: Workspace, term: Term, x: Array, scenario: Array, intervals: int) -> Array:
    """A mesh on the sweep: even if unscaled, and else graded like the function's own."""
    sweep = term.function.sweep
    if sweep is None:
        return np.zeros(1)
    if not space.scaled and np.isfinite(sweep.high - sweep.low) and not (sweep.logarithmic and not sweep.low):
        return np.unique(np.linspace(sweep.low, sweep.high, intervals + 1))
    own = term.function.mesh(space.design(x), scenario, False)
    if not space.scaled:
        return np.unique(np.linspace(own[0], own[-1], intervals + 1))
    return np.unique(np.interp(np.linspace(0, len(own) - 1, intervals + 1), np.arange(len(own)), own))


class Surveyor:
    """Looks at designs on meshes of `intervals`, or on each function's own mesh if that is None.

    If `polished`, each local maximiser on the mesh is followed to the maximiser on the continuum.
    """

    def __init__(self, space: Workspace, x: Array, intervals: int | None, polished: bool) -> None:
        self.space = space
        self.intervals = intervals
        self.polished = polished or intervals is None
        self.lay(x)

    @property
    def is_coarse(self) -> bool:
        """Whether a sweep is still seen only at mesh points."""
        return not self.polished and any(term.function.sweep for term in self.space.terms)

    def lay(self, x: Array) -> None:
        """Lay the meshes out afresh, in the present working scenarios."""
        self._meshes: dict[Term, tuple[Array, Array]] = {}
        for term in self.space.terms:
            # Once a peak has hidden between its points twice, a mesh gives way to the function's own.
            if self.intervals and term.function.sweep and not (self.polished and term.working.misses > 1):
                meshes = [
                    points_at(self._positions(term, x, scenario, self.intervals), scenario)
                    for scenario in term.working.scenarios
                ]
                self._meshes[term] = np.concatenate(meshes), np.cumsum([0, *map(len, meshes[:-1])])

    def _positions(self, term: Term, x: Array, scenario: Array, intervals: int) -> Array:
        return np.union1d(mesh_positions(self.space, term, x, scenario, intervals), term.working.positions)

    def refine(self, x: Array) -> None:
        """Double the mesh; past the finest, refine it without limit around the maximisers."""
        if self.intervals and self.intervals < FINEST_MESH:
            self.intervals *= 2
        else:
            self.polished = True
            self.intervals = None if self.space.scaled else self.intervals
        self.lay(x)

    def __call__(self, x: Array) -> Survey | None:
        """None where the guard fails or anything is undefined."""
        if not (np.isfinite(x).all() and self.space.admissible(x)):
            return None
        return survey_of(self.space, x, [self._scan(term, x) for term in self.space.terms])

    def _scan(self, term: Term, x: Array) -> Scan:
        precision = 1e-10 * min(term.function.scale, 1 / term.weight)
        if term not in self._meshes:
            return term.scan(x, precision * term.weight)
        points, starts = self._meshes[term]
        z, function = self.space.design(x), term.function
        values = function.values(z, points)
        if self.polished:
            peaks = polish(lambda at: function.values(z, at), points, values, starts, precision=precision)
            return Scan(points, starts, values, peaks)
        return Scan(points, starts, values, _ranked(points, values, left_local_maximisers(values, starts)))


def scan_of(points: Array, values: Array) -> Scan:
    """A scan of unrelated points, each of which is a peak."""
    return Scan(points, np.arange(len(values)), values, _ranked(points, values, slice(None)))


def _ranked(points: Array, values: Array, maximisers: Array | slice) -> Peaks:
    everything = Peaks(points, values, np.zeros(len(values)))
    return (everything if np.isnan(values.max()) else everything.taken(maximisers)).ranked()


def mesh_marks(survey: Survey, epsilon: float) -> dict[FunctionKey, dict[str, Array]]:
    """The meshes, and the ε-active local maximisers."""
    return {
        term.key: {
            "mesh": seen.points,
            "active": seen.peaks.points[survey.depths(term, seen.peaks.values) <= epsilon],
        }
        for term, seen in zip(survey.space.terms, survey.scans, strict=True)
        if term.is_indexed
    }


def leading_peaks(survey: Survey, index: int) -> Array:
    """A term's highest local maximisers: more than could ever bind together."""
    return survey.scans[index].peaks.points[: 4 * len(survey.x) + 8]

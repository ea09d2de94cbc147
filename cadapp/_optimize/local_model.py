"""A whole problem near one design, and the best step that its linear pieces promise."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Multiplier
from cadapp._optimize.pieces import IDLE, Pieces, points_to_linearise, successors
from cadapp._optimize.position import NEAR, Position
from cadapp._optimize.quadratic import solve_qp
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import Term, Workspace

_MOST_CUTS = 60

Binding = Sequence[tuple[Pieces, Array]]  # Pieces, and which of them had a multiplier.


class Subproblem(NamedTuple):
    """Minimise ½·dᵀ·hessian·d + cost + penalty·max(ψ, aim) for lower ≤ d ≤ upper."""

    hessian: Array
    lower: Array
    upper: Array
    units: Array  # A large change in each coordinate. They only condition the program.
    penalty: float
    aim: float


class Proposal(NamedTuple):
    step: Array
    cost_change: float  # By the linear pieces, weighted.
    violation: float  # ψ by the linear pieces, but no lower than the aim.
    curvature: float  # ½·stepᵀ·hessian·step
    multipliers: list[Array]  # For each Pieces.


class LocalModel:
    def __init__(self, space: Workspace, position: Position, binding: Binding = ()) -> None:
        """`binding` picks pieces of an earlier model to keep; `carried` holds their gradients here."""
        self.space = space
        self.position = position
        self.pieces: list[Pieces] = []
        self.carried: list[Array | None] = [None] * len(binding)
        for term, seen in zip(space.terms, position.scans, strict=True):
            self._add(term, points_to_linearise(term, seen, position), binding, seen)
        if space.guard and any(pieces.term is space.guard for pieces, _ in binding):
            self._add(space.guard, space.guard_points(), binding, None)

    def _add(self, term: Term, points: Array, binding: Binding, seen: Scan | None) -> None:
        own = [(index, old, which) for index, (old, which) in enumerate(binding) if old.term is term]
        if own and term.is_indexed:
            points = np.concatenate([*(old.moved(old.owners[which], seen) for _, old, which in own), points])
        self.pieces.append(pieces := Pieces(term, self.position.x, points, seen))
        first = 0
        for index, old, which in own:
            self.carried[index] = pieces.gradients_of(old, which, first)
            first += len(which)
        if term.is_spiky:
            pieces.values[pieces.owners < first] = IDLE  # On a spike's flank a fixed point is a false wall.

    def extend(self, term: Term, points: Array) -> None:
        self.pieces.append(Pieces(term, self.position.x, points))

    def learn_from(self, trial: Position) -> None:
        """Add the peaks that spoilt a step, unless they are known ones that have moved."""
        for term, before, after in zip(self.space.terms, self.position.scans, trial.scans, strict=True):
            points = after.peaks.points[:2][after.peaks.values[:2] > self.position.level(term)]
            if term.follows_peaks and term.function.sweep and len(points):
                points = points[successors(points, before.peaks) < 0]
            if len(points) and term.is_indexed:
                self.extend(term, points)

    def errors(self, proposal: Proposal, trial: Position) -> list[Array]:
        scans = dict(zip(self.space.terms, trial.scans, strict=True))
        return [pieces.errors(proposal.step, trial.x, scans.get(pieces.term)) for pieces in self.pieces]

    @cached_property
    def sensitivities(self) -> Array:
        """For each coordinate, the most that it changes any decisive piece, relative to the piece's size."""
        rows = [np.full((1, len(self.position.x)), 1e-300)]
        for pieces in self.pieces:
            top = pieces.values.item(pieces.values.argmax())
            size = max(1.0, abs(top))
            several = len(pieces.values) > 1
            rows.append(
                (pieces.gradients[pieces.values >= top - NEAR * size] if several else pieces.gradients) / size
            )
        return np.abs(np.concatenate(rows)).max(axis=0)

    @cached_property
    def natural_units(self) -> Array:
        """For each coordinate, a change that is large: its own size, or what it takes to matter."""
        z, problem = self.space.design(self.position.x), self.space.problem
        size, slopes = np.abs(z), np.abs(self.space.scaling.slopes(z))
        widest = np.minimum(problem.span / 4, 30 * np.maximum(size, problem.start_sizes))
        to_matter = np.minimum(slopes / self.sensitivities, widest)
        return np.maximum(np.minimum(size, problem.span), np.maximum(to_matter, 1e-12 * widest)) / slopes

    def propose(self, subproblem: Subproblem, errors: list[Array] | None = None) -> Proposal | None:
        """`errors` raises each piece by what it missed at a rejected step: a second-order correction."""
        kinked = [] if errors else [pieces for pieces in self.pieces if pieces.kink]
        cost = self.space.cost_weight * self.position.cost
        for _ in range(_MOST_CUTS):
            proposal = self._solve(subproblem, errors)
            if proposal is None:
                return None
            levels = {True: cost + proposal.cost_change, False: proposal.violation}
            added = [pieces.cut(proposal.step, levels[pieces.term.is_cost]) for pieces in kinked]
            if not any(added):
                return proposal
        return self._solve(subproblem, errors)

    def _solve(self, subproblem: Subproblem, errors: list[Array] | None) -> Proposal | None:
        """The unknowns are step/units, the change in cost, and the change in ψ."""
        hessian, lower, upper, units, penalty, aim = subproblem
        n = len(units)
        cost, violation = self.space.cost_weight * self.position.cost, max(self.position.violation, aim)
        size = max(1.0, abs(violation))
        count = sum(len(pieces.values) for pieces in self.pieces)
        rows, limits, ends = np.zeros((count, n + 2)), np.empty(count), [0]
        for index, pieces in enumerate(self.pieces):
            own = slice(ends[-1], ends[-1] + len(pieces.values))
            ends.append(own.stop)
            values = pieces.values + errors[index] if errors else pieces.values
            rows[own, :n] = pieces.gradients * units
            if pieces.term is self.space.guard:
                limits[own] = -0.9 * values  # Never all the way to the edge, where nothing is defined.
            elif pieces.term.is_cost:
                rows[own, n], limits[own] = -1, cost - values
            else:
                rows[own, n + 1], limits[own] = -size, violation - values
        quadratic, (linear, least, most) = np.zeros((n + 2, n + 2)), np.zeros((3, n + 2))
        quadratic[:n, :n] = hessian * units * units[:, None]
        # The solver needs a definite Hessian; these two terms vanish with the step.
        quadratic[n, n], quadratic[n + 1, n + 1] = 1e-2, 1e-2 * penalty * size
        linear[n], linear[n + 1] = bool(self.space.objective), penalty * size
        least[:n], least[n], least[n + 1] = lower / units, -np.inf, (aim - violation) / size
        most[:n], most[n:] = upper / units, np.inf
        solution = solve_qp(quadratic, linear, rows, limits, least, most)
        if solution is None:
            return None
        unknowns, multipliers = solution
        step = np.minimum(np.maximum(unknowns[:n] * units, lower), upper)
        return Proposal(
            step,
            unknowns.item(n),
            max(aim, violation + size * unknowns.item(n + 1)),
            0.5 * float(step @ hessian @ step),
            [multipliers[start:stop] for start, stop in pairwise(ends)],
        )

    def binding(self, proposal: Proposal) -> list[tuple[Pieces, Array, Array]]:
        """The pieces that have multipliers: which of them, and those multipliers."""
        pairs = zip(self.pieces, proposal.multipliers, strict=True)
        return [(pieces, which, found[which]) for pieces, found in pairs if len(which := found.nonzero()[0])]

    def multipliers(self, proposal: Proposal) -> tuple[Multiplier, ...]:
        return tuple(
            Multiplier(term.key, point, value * term.weight / self.space.cost_weight)
            for pieces, which, found in self.binding(proposal)
            if (term := pieces.term) in self.space.constraints
            for point, value in zip(pieces.points[pieces.owners[which]], found.tolist(), strict=True)
        )

"""A problem near one design: its peaks, and linear pieces of every function around them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Marks, Multiplier
from cadapp._optimize.kinks import Kink, Outer
from cadapp._optimize.problem import OBJECTIVE
from cadapp._optimize.quadratic import solve_qp
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import GUARD, Term, Workspace

# Pieces on each side of a peak, in mesh spacings. They let the model foresee how the peak will move.
_FLANKS = np.array([sign * 0.3**level for level in range(1, 6) for sign in (-1, 1)])
_MESH_PIECES = 48
_NEAR = 0.3  # How far below the decisive level, in weighted units, a peak is still followed closely.
_MOST_CUTS = 60


@dataclass(frozen=True, eq=False)
class Position:
    """A design with each term's peaks."""

    x: Array
    scans: list[Scan]
    cost: float  # Unweighted; 0 without an objective.
    violation: float  # ψ, weighted; −∞ without constraints.

    def marks(self, space: Workspace) -> Marks:
        return {
            term.key: {"mesh": seen.points, "active": seen.peaks.points[_near(term, seen, self.cost)]}
            for term, seen in zip(space.terms, self.scans, strict=True)
            if term.function.sweep or term.function.box
        }


def locate(space: Workspace, x: Array, precision: float = 1e-9) -> Position | None:
    """None where the guard fails or anything is undefined."""
    if not space.admissible(x):
        return None
    scans, cost, violation = [], -np.inf if space.objective else 0.0, -np.inf
    for term in space.terms:
        scans.append(seen := term.scan(x, precision))
        top = seen.peaks.top
        if not top < np.inf:
            return None
        if term.key[0] == OBJECTIVE:
            cost = max(cost, top)
        else:
            violation = max(violation, term.weight * top)
    return Position(x, scans, cost, violation)


def _near(term: Term, seen: Scan, cost: float) -> Array:
    level = cost if term.key[0] == OBJECTIVE else 0.0
    return seen.peaks.values >= level - _NEAR / term.weight


class Pieces:
    """One term, linearised at several points. At a kink, a point gives several pieces."""

    def __init__(self, term: Term, x: Array, points: Array) -> None:
        self.term = term
        self.points = points
        values, gradients, self.kink = term.linearise(x, points)
        self.at_points = gradients
        self.owners = np.arange(len(points))  # The point of each piece.
        self.weights: Array | None = None
        if self.kink:
            self.owners, self.weights = _first_weights(self.kink)
            values, gradients = self.kink.rows(self.owners, self.weights)
        self.values, self.gradients = values, gradients
        if not np.isfinite(values.sum() + gradients.sum()):
            # An infinite slope, as of a square root at zero, says nothing that a step could use.
            self.gradients = np.where(np.isfinite(gradients), gradients, 0.0)
            self.values = np.where(np.isfinite(values), values, -1e20)

    def cut(self, step: Array, level: float) -> bool:
        """Add the pieces by which a kink would pass `level` after this step. Returns whether there were any."""
        if self.kink is None or self.kink.outer is Outer.MAX or self.weights is None:
            return False
        weights = self.kink.weights(step)
        values, gradients = self.kink.rows(np.arange(len(weights)), weights)
        heights = values + gradients @ step
        known = max(level, (self.values + self.gradients @ step).max())
        worst = np.argsort(-heights)[:8]
        worst = worst[heights[worst] > known + 1e-11 + 1e-4 * abs(self.values.max() - known)]
        self.owners, self.weights = (
            np.append(self.owners, worst),
            np.concatenate((self.weights, weights[worst])),
        )
        self.values = np.append(self.values, values[worst])
        self.gradients = np.concatenate((self.gradients, gradients[worst]))
        return len(worst) > 0

    def gradients_of(self, earlier: "Pieces", which: Array, first: int) -> Array | None:
        """Here, the gradients of an earlier model's pieces, whose points follow on from `first`."""
        indices = np.minimum(first + np.arange(len(which)), len(self.points) - 1)
        if earlier.weights is None or self.kink is None:
            found = self.at_points[indices]
        elif earlier.weights.shape[1:] == self.kink.parts.shape[1:]:
            found = self.kink.rows(indices, earlier.weights[which])[1]
        else:
            return None
        return found if np.isfinite(found.sum()) else None

    def rescale(self, factor: float) -> None:
        self.values, self.gradients = factor * self.values, factor * self.gradients
        self.kink = self.kink.scaled(factor, np.ones(1)) if self.kink else None


def _first_weights(kink: Kink) -> tuple[Array, Array]:
    count = len(kink.parts)
    if kink.outer is Outer.MAX:
        owners, branches = np.nonzero(np.isfinite(kink.parts))
        return owners, np.eye(kink.parts.shape[1])[branches]
    return np.arange(count), kink.weights(np.zeros(kink.jacobian.shape[-1]))


def _points_to_linearise(term: Term, seen: Scan, cost: float, variables: int) -> Array:
    peaks = seen.peaks
    near = max(1, min(int(_near(term, seen, cost).sum()), 2 * variables + 4))
    if term.function.sweep is None:
        return peaks.points[:near] if term.function.costly else peaks.points
    moving = peaks.taken(slice(near))
    flanks = moving.points.repeat(len(_FLANKS), axis=0)
    flanks[:, 0] += (moving.spacings[:, None] * _FLANKS).ravel()
    positions = seen.points[:, 0]
    flanks = flanks[(flanks[:, 0] > positions.min()) & (flanks[:, 0] < positions.max())]
    mesh = seen.points
    level = min(peaks.top, cost if term.key[0] == OBJECTIVE else 0.0)
    high = np.flatnonzero(seen.values > level - 3 / term.weight)
    if term.function.costly and term.function.box:
        high = high[(mesh[high, None, 1:] == moving.points[:, 1:]).all(axis=2).any(axis=1)]
    others = peaks.points[near : near + 8] if not term.function.costly else peaks.points[:0]
    thinned = mesh[high[:: len(high) // max(_MESH_PIECES, 4 * variables) + 1]]
    return np.concatenate((moving.points, others, flanks, thinned))


class Proposal(NamedTuple):
    step: Array
    cost_change: float  # By the linear pieces, weighted.
    violation: float  # ψ by the linear pieces, but no lower than it was asked to go.
    curvature: float  # ½·stepᵀ·B·step
    multipliers: list[Array]  # For each Pieces.


class LocalModel:
    def __init__(
        self, space: Workspace, position: Position, binding: Sequence[tuple[Pieces, Array]] = ()
    ) -> None:
        """`binding` picks pieces of an earlier model to keep; `carried` holds their gradients here."""
        self.space = space
        self.position = position
        self.pieces: list[Pieces] = []
        self.carried: list[Array | None] = [None] * len(binding)
        for term, seen in zip(space.terms, position.scans, strict=True):
            self._add(term, _points_to_linearise(term, seen, position.cost, len(position.x)), binding)
        if space.guard and any(pieces.term is space.guard for pieces, _ in binding):
            self._add(space.guard, space.guard_points(), binding)

    def _add(self, term: Term, points: Array, binding: Sequence[tuple[Pieces, Array]]) -> None:
        own = [(index, *entry) for index, entry in enumerate(binding) if entry[0].term is term]
        if own and (term.function.sweep or term.function.box):
            points = np.concatenate([*(old.points[old.owners[which]] for _, old, which in own), points])
        self.pieces.append(pieces := Pieces(term, self.position.x, points))
        first = 0
        for index, old, which in own:
            self.carried[index] = pieces.gradients_of(old, which, first)
            first += len(which)

    def extend(self, term: Term, points: Array) -> None:
        self.pieces.append(Pieces(term, self.position.x, points))

    def sensitivities(self) -> Array:
        """For each coordinate, the most that it changes any decisive piece, relative to the piece's size."""
        largest = np.zeros(len(self.position.x))
        for pieces in self.pieces:
            top = pieces.values.max(initial=-1e20)
            size = max(1.0, abs(top))
            decisive = pieces.gradients[pieces.values >= top - _NEAR * size]
            np.maximum(largest, np.abs(decisive).max(axis=0, initial=0) / size, out=largest)
        return largest

    def propose(
        self,
        hessian: Array,
        box: tuple[Array, Array],
        units: Array,
        penalty: float,
        aim: float = 0.0,
        errors: list[Array] | None = None,
    ) -> Proposal | None:
        """The step in `box` that minimises ½·dᵀBd + cost + penalty·max(ψ, aim), by the linear pieces.

        `errors` raises each piece by what it missed at a rejected step: a second-order correction.
        """
        for _ in range(_MOST_CUTS):
            proposal = self._solve(hessian, box, units, penalty, aim, errors)
            if proposal is None or errors:
                return proposal
            cost = self.space.cost_weight * self.position.cost + proposal.cost_change
            levels = [cost if p.term.key[0] == OBJECTIVE else proposal.violation for p in self.pieces]
            added = [p.cut(proposal.step, level) for p, level in zip(self.pieces, levels, strict=True)]
            if not any(added):
                return proposal
        return self._solve(hessian, box, units, penalty, aim, errors)

    def _solve(
        self,
        hessian: Array,
        box: tuple[Array, Array],
        units: Array,
        penalty: float,
        aim: float,
        errors: list[Array] | None,
    ) -> Proposal | None:
        """The unknowns are step/units, the change in cost, and the change in ψ."""
        n = len(units)
        cost, violation = self.space.cost_weight * self.position.cost, max(self.position.violation, aim)
        ends = np.cumsum([0, *(len(pieces.values) for pieces in self.pieces)]).tolist()
        rows, limits = np.zeros((ends[-1], n + 2)), np.empty(ends[-1])
        size = max(1.0, abs(violation))
        for index, pieces in enumerate(self.pieces):
            own = slice(ends[index], ends[index + 1])
            values = pieces.values + errors[index] if errors else pieces.values
            rows[own, :n] = pieces.gradients * units
            if pieces.term.key == GUARD:
                limits[own] = -0.9 * values  # Never all the way to the edge, where nothing is defined.
            elif pieces.term.key[0] == OBJECTIVE:
                rows[own, n], limits[own] = -1, cost - values
            else:
                rows[own, n + 1], limits[own] = -size, violation - values
        quadratic = np.zeros((n + 2, n + 2))
        quadratic[:n, :n] = hessian * units * units[:, None]
        # The solver needs a definite Hessian; these two terms vanish with the step.
        quadratic[n, n], quadratic[n + 1, n + 1] = 1e-2, 1e-2 * penalty * size
        linear = np.zeros(n + 2)
        linear[n], linear[n + 1] = bool(self.space.objective), penalty * size
        lower = np.append(box[0] / units, (-np.inf, (aim - violation) / size))
        upper = np.append(box[1] / units, (np.inf, np.inf))
        solution = solve_qp(quadratic, linear, rows, limits, lower, upper)
        if solution is None:
            return None
        unknowns, multipliers = solution
        step = np.minimum(np.maximum(unknowns[:n] * units, box[0]), box[1])
        return Proposal(
            step,
            float(unknowns[n]),
            max(aim, violation + size * float(unknowns[n + 1])),
            0.5 * float(step @ hessian @ step),
            [multipliers[ends[index] : ends[index + 1]] for index in range(len(self.pieces))],
        )

    def multipliers(self, proposal: Proposal) -> tuple[Multiplier, ...]:
        return tuple(
            Multiplier(
                term.key, pieces.points[pieces.owners[i]], found[i] * term.weight / self.space.cost_weight
            )
            for pieces, found in zip(self.pieces, proposal.multipliers, strict=True)
            if (term := pieces.term).key[0] >= 0
            for i in np.flatnonzero(found)
        )

"""A problem near one design: its peaks, and linear pieces of every function around them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Marks, Multiplier
from cadapp._optimize.kinks import Kink, Outer
from cadapp._optimize.peaks import Peaks
from cadapp._optimize.problem import OBJECTIVE, box_limits
from cadapp._optimize.quadratic import solve_qp
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import GUARD, Term, Workspace

# Pieces on each side of a peak, in mesh spacings. They let the model foresee how the peak will move.
_FLANKS = np.array([sign * 0.3**level for level in range(1, 6) for sign in (-1, 1)])
_SAME_PEAK = 3  # Within this many mesh spacings, a point belongs to the peak.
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

    def __init__(self, term: Term, x: Array, points: Array, seen: Scan | None = None) -> None:
        self.term = term
        self.points = points
        values, gradients, self.kink = term.linearise(x, points)
        self.at_points = gradients
        self._followed = seen.peaks.points[:, 0] if seen and term.follows_peaks else points[:0, 0]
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
            # The count of branches has changed, so only the highest can still be told.
            owners = earlier.owners[which]
            if (earlier.gradients[which] != earlier.at_points[owners]).any():
                return None
            found = self.at_points[indices]
        return found if np.isfinite(found.sum()) else None

    def moved(self, indices: Array, seen: Scan | None) -> Array:
        """Some of its points, with those that were peaks moved to where a later scan has them."""
        points = self.points[indices]
        if seen is None or not len(self._followed):
            return points
        successors = _successors(points, seen.peaks)
        follow = (points[:, :1] == self._followed).any(axis=1) & (successors >= 0)
        return np.where(follow[:, None], seen.peaks.points[successors], points)

    def errors(self, step: Array, x: Array, seen: Scan | None) -> Array:
        """By how much each piece underrated the function after this step, which led to x."""
        if seen is None:
            return np.zeros(len(self.values))
        foreseen = np.full(len(self.points), -np.inf)
        np.maximum.at(foreseen, self.owners, self.values + self.gradients @ step)
        error = (self.term.values(x, self.moved(np.arange(len(self.points)), seen)) - foreseen)[self.owners]
        return np.where(np.isfinite(error) & (self.values > -1e20), error, 0.0)

    def rescale(self, factor: float) -> None:
        self.values, self.gradients = factor * self.values, factor * self.gradients
        self.at_points = factor * self.at_points
        self.kink = self.kink.scaled(factor, np.ones(1)) if self.kink else None


def _first_weights(kink: Kink) -> tuple[Array, Array]:
    count = len(kink.parts)
    if kink.outer is Outer.MAX:
        owners, branches = np.nonzero(np.isfinite(kink.parts))
        return owners, np.eye(kink.parts.shape[1])[branches]
    return np.arange(count), kink.weights(np.zeros(kink.jacobian.shape[-1]))


def _points_to_linearise(term: Term, seen: Scan, cost: float, variables: int) -> Array:
    peaks, function = seen.peaks, term.function
    near = max(1, min(int(_near(term, seen, cost).sum()), 3 * variables + 4))
    chosen = peaks.points[: near if function.costly and function.box else near + 8]
    if function.sweep is None or term.is_spiky:
        return chosen
    mesh = seen.points
    level = min(peaks.top, cost if term.key[0] == OBJECTIVE else 0.0)
    wanted = seen.values > level - 3 / term.weight
    if function.costly and function.box:
        wanted &= (mesh[:, None, 1:] == chosen[:, 1:]).all(axis=2).any(axis=1)
    if term.follows_peaks:
        wanted &= (np.abs(mesh[:, :1] - chosen[:near, 0]) > _SAME_PEAK * peaks.spacings[:near]).all(axis=1)
    indices = np.flatnonzero(wanted)
    thinned = mesh[indices[:: len(indices) // max(_MESH_PIECES, 4 * variables) + 1]]
    if term.follows_peaks:
        return np.concatenate((chosen, thinned))
    return np.concatenate((chosen, _flanks(term, seen, near), thinned))


def _flanks(term: Term, seen: Scan, count: int) -> Array:
    """Points ever closer to each peak, along the sweep and along each axis of the box that it is inside."""
    peaks = seen.peaks.points[:count]
    low, high = box_limits(term.function.box)
    low, high = np.append(seen.points[:, 0].min(), low), np.append(seen.points[:, 0].max(), high)
    widths = np.where((peaks > low) & (peaks < high), (high - low) / 4, 0.0)
    widths[:, 0] = seen.peaks.spacings[:count]
    if term.function.costly:
        widths[:, 1:] = 0
    owners, axes = np.nonzero(widths)
    flanks = peaks[owners, None].repeat(len(_FLANKS), axis=1)
    flanks[np.arange(len(owners)), :, axes] += widths[owners, axes, None] * _FLANKS
    flanks = flanks.reshape(-1, peaks.shape[1])
    return flanks[((flanks >= low) & (flanks <= high)).all(axis=1)]


def _successors(points: Array, peaks: Peaks) -> Array:
    """For each point, the index of the peak that it has become, or −1 if there is none close by."""
    distances = np.abs(points[:, :1] - peaks.points[:, 0])
    if points.shape[1] > 1:
        distances[(points[:, None, 1:] != peaks.points[:, 1:]).any(axis=2)] = np.inf
    nearest = distances.argmin(axis=1)
    close = distances.min(axis=1) <= np.maximum(
        0.5 * np.abs(points[:, 0]), _SAME_PEAK * peaks.spacings[nearest]
    )
    return np.where(close, nearest, -1)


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
            self._add(term, _points_to_linearise(term, seen, position.cost, len(position.x)), binding, seen)
        if space.guard and any(pieces.term is space.guard for pieces, _ in binding):
            self._add(space.guard, space.guard_points(), binding, None)

    def _add(
        self, term: Term, points: Array, binding: Sequence[tuple[Pieces, Array]], seen: Scan | None
    ) -> None:
        own = [(index, *entry) for index, entry in enumerate(binding) if entry[0].term is term]
        carried = 0
        if own and (term.function.sweep or term.function.box):
            earlier = np.concatenate([old.moved(old.owners[which], seen) for _, old, which in own])
            points, carried = np.concatenate((earlier, points)), len(earlier)
        self.pieces.append(pieces := Pieces(term, self.position.x, points, seen))
        if term.is_spiky:
            pieces.values[pieces.owners < carried] = -1e20
        first = 0
        for index, old, which in own:
            self.carried[index] = pieces.gradients_of(old, which, first)
            first += len(which)

    @property
    def constraint_pieces(self) -> list[Pieces]:
        return [pieces for pieces in self.pieces if pieces.term.key[0] >= 0 and len(pieces.values)]

    def learn_from(self, trial: Position) -> None:
        """Add the peaks that spoilt a step, unless they are known ones that have moved."""
        for term, before, after in zip(self.space.terms, self.position.scans, trial.scans, strict=True):
            level = self.position.cost if term.key[0] == OBJECTIVE else 0.0
            points = after.peaks.points[:2][after.peaks.values[:2] > level]
            if term.follows_peaks and term.function.sweep and len(points):
                points = points[_successors(points, before.peaks) < 0]
            if len(points) and (term.function.sweep or term.function.box):
                self.extend(term, points)

    def errors(self, proposal: Proposal, trial: Position) -> list[Array]:
        scans = dict(zip(self.space.terms, trial.scans, strict=True))
        return [pieces.errors(proposal.step, trial.x, scans.get(pieces.term)) for pieces in self.pieces]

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

"""One function near one design, as linear pieces taken at well-chosen points."""

import numpy as np

from cadapp._arrays import Array, merged
from cadapp._optimize.kinks import Kink, Outer
from cadapp._optimize.peaks import Peaks
from cadapp._optimize.position import NEAR, Position
from cadapp._optimize.problem import box_limits
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import Term

IDLE = -1e20  # The value of a piece that is to play no part.
# Pieces on each side of a peak, in mesh spacings. They let the model foresee how the peak will move.
_FLANKS = np.array([sign * 0.3**level for level in range(1, 6) for sign in (-1, 1)])
_SAME_PEAK = 3  # Within this many mesh spacings, a point belongs to the peak.
_MESH_PIECES = 40


class Pieces:
    """At a kink, one point gives several pieces."""

    def __init__(self, term: Term, x: Array, points: Array, seen: Scan | None = None) -> None:
        self.term = term
        self.points = points
        values, gradients, self.kink = term.linearise(x, points)
        self._at_points = gradients
        self._followed = (
            seen.peaks.points[:, 0] if seen and term.function.sweep and term.follows_peaks else None
        )
        self.owners = np.arange(len(points))  # The point of each piece.
        self.weights: Array | None = None
        if self.kink:
            self.owners, self.weights = _first_weights(self.kink)
            values, gradients = self.kink.rows(self.owners, self.weights)
        self.values, self.gradients = values, gradients
        if not np.isfinite(np.add.reduce(values @ gradients)):
            # An infinite slope, as of a square root at zero, says nothing that a step could use.
            self.gradients = np.where(np.isfinite(gradients), gradients, 0.0)
            self.values = np.where(np.isfinite(values), values, IDLE)

    @property
    def top_gradient(self) -> Array:
        return self.gradients[self.values.argmax()]

    def cut(self, step: Array, level: float, gain: float) -> bool:
        """Add the pieces by which a kink would pass `level` after this step. True if there were any."""
        if self.kink is None or self.kink.outer is Outer.MAX or self.weights is None:
            return False
        foreseen = self.values + self.gradients @ step
        known = max(level, foreseen.max())
        # A curved function errs anyway, so its kink need not be resolved as finely as a linear one's.
        linear = self.term.function.linear
        margin = 1e-10 + (1e-3 * abs(self.values.max() - known) if linear else 0.03 * gain)
        near = np.arange(len(self.points)) if linear else merged(self.owners[foreseen > known - NEAR])
        if not len(near):
            return False
        weights = self.kink.weights(step, near)
        values, gradients = self.kink.rows(near, weights)
        heights = values + gradients @ step
        worst = np.argsort(-heights)[:8]
        worst = worst[heights[worst] > known + margin]
        if len(worst):
            self.add(near[worst], weights[worst])
        return len(worst) > 0

    def add(self, owners: Array, weights: Array) -> None:
        assert self.kink is not None
        assert self.weights is not None
        values, gradients = self.kink.rows(owners, weights)
        self.owners, self.weights = np.append(self.owners, owners), np.concatenate((self.weights, weights))
        self.values, self.gradients = (
            np.append(self.values, values),
            np.concatenate((self.gradients, gradients)),
        )

    def gradients_of(self, earlier: "Pieces", which: Array, first: int) -> Array | None:
        """Here, the gradients of an earlier model's pieces, whose points follow on from `first`."""
        indices = np.arange(first, first + len(which)) if self.term.is_indexed else np.zeros(len(which), int)
        if (
            earlier.weights is not None
            and self.kink
            and earlier.weights.shape[1:] == self.kink.parts.shape[1:]
        ):
            found = self.kink.rows(indices, earlier.weights[which])[1]
        elif (
            earlier.weights is None
            or (earlier.gradients[which] == earlier._at_points[earlier.owners[which]]).all()
        ):
            found = self._at_points[indices]
        else:
            return None  # The count of branches has changed, so only the highest can still be told.
        return found if np.isfinite(found.sum()) else None

    def moved(self, indices: Array, seen: Scan | None) -> Array:
        """Some of its points, with those that were peaks moved to where a later scan has them."""
        points = self.points[indices]
        if seen is None or self._followed is None:
            return points
        found = successors(self.term, points, seen.peaks)
        follow = (points[:, :1] == self._followed).any(axis=1) & (found >= 0)
        points[follow] = seen.peaks.points[found[follow]]
        return points

    def errors(self, step: Array, x: Array, seen: Scan | None) -> Array:
        """By how much each piece underrated the function after this step, which led to x."""
        if seen is None:
            return np.zeros(len(self.values))
        points, heights = self.moved(np.arange(len(self.points)), seen), self.values + self.gradients @ step
        has_branches = self.kink is not None and self.kink.outer is Outer.MAX
        later = (
            self.term.linearise(x, points).kink
            if has_branches and not self.term.function.differenced
            else None
        )
        if later and self.weights is not None and later.parts.shape[1:] == self.weights.shape[1:]:
            error = later.rows(self.owners, self.weights)[0] - heights
        else:
            foreseen = np.full(len(points), -np.inf)
            np.maximum.at(foreseen, self.owners, heights)
            error = (self.term.values(x, points) - foreseen)[self.owners]
        return np.where(np.isfinite(error) & (self.values > IDLE), error, 0.0)

    def rescale(self, factor: float) -> None:
        self.values, self.gradients = factor * self.values, factor * self.gradients
        self._at_points = factor * self._at_points
        self.kink = self.kink.scaled(factor, np.ones(1)) if self.kink else None


def _first_weights(kink: Kink) -> tuple[Array, Array]:
    if kink.outer is not Outer.MAX:
        return np.arange(len(kink.parts)), kink.weights(np.zeros(kink.jacobian.shape[-1]))
    present = np.isfinite(kink.parts)
    present[:, 0] = True  # So that every point has a piece, if an idle one.
    owners, branches = np.nonzero(present)
    return owners, np.eye(kink.parts.shape[1])[branches]


def points_to_linearise(term: Term, seen: Scan, position: Position) -> Array:
    peaks, function, variables = seen.peaks, term.function, len(position.x)
    if not term.is_indexed:
        return peaks.points
    near = max(1, min(position.count_near(term, seen), 3 * variables + 4))
    chosen = peaks.points[: near if function.costly and function.box else near + 8]
    if function.sweep is None or term.is_spiky:
        return chosen
    wanted = seen.values > min(peaks.top, position.level(term)) - 3 / term.weight
    if function.costly and function.box:
        wanted &= (seen.points[:, None, 1:] == chosen[:, 1:]).all(axis=2).any(axis=1)
    mesh = seen.points[wanted]
    most = max(3 * _MESH_PIECES, 20 * variables) if function.linear else max(_MESH_PIECES, 4 * variables)
    mesh = mesh[:: len(mesh) // most + 1]
    if not term.follows_peaks:
        return np.concatenate((chosen, _flanks(term, seen, near), mesh))
    apart = np.abs(mesh[:, :1] - chosen[:near, 0]) > _SAME_PEAK * peaks.spacings[:near]
    return np.concatenate((chosen, mesh[apart.all(axis=1)]))


def _flanks(term: Term, seen: Scan, count: int) -> Array:
    """Points ever closer to each peak, along the sweep and along each axis of the box that it is inside."""
    peaks, spacings = seen.peaks.points[:count], seen.peaks.spacings[:count]
    first, last = seen.points[0, 0], seen.points[-1, 0]
    if not term.function.box:
        positions = (peaks + spacings[:, None] * _FLANKS).ravel()
        return positions[(positions > first) & (positions < last), None]
    low, high = box_limits(term.function.box)
    low, high = np.append(first, low), np.append(last, high)
    widths = np.where((peaks > low) & (peaks < high), 0.0 if term.function.costly else (high - low) / 4, 0.0)
    widths[:, 0] = spacings
    owners, axes = np.nonzero(widths)
    flanks = peaks[owners, None].repeat(len(_FLANKS), axis=1)
    flanks[np.arange(len(owners)), :, axes] += widths[owners, axes, None] * _FLANKS
    flanks = flanks.reshape(-1, peaks.shape[1])
    return flanks[((flanks >= low) & (flanks <= high)).all(axis=1)]


def successors(term: Term, points: Array, peaks: Peaks) -> Array:
    """For each point, the index of the peak that it has become, or −1 if there is none close by."""
    distances = np.abs(points[:, :1] - peaks.points[:, 0])
    if term.function.box and not term.is_spiky:
        distances[(points[:, None, 1:] != peaks.points[:, 1:]).any(axis=2)] = np.inf
    nearest = distances.argmin(axis=1)
    reach = np.maximum(0.5 * np.abs(points[:, 0]), _SAME_PEAK * peaks.spacings[nearest])
    nearest[distances.min(axis=1) > reach] = -1
    return nearest

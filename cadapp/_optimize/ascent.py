"""Climbing from several points at once to local maximisers over the sweep and the box together."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.peaks import Peaks
from cadapp._optimize.problem import Function, box_limits

_MOST_ROUNDS = 30
_PROBE = 1e-4  # The step for curvatures, in units of the box's sides.
_LENGTHS = np.array([1, 0.4, 0.1, 0.02, 0.002])
_RIDGE_LENGTHS = np.append(_LENGTHS, (4, 16))  # A ridge runs across many mesh spacings.


class _Climb:
    """Projected Newton steps, in units of the box's sides and of each point's own mesh spacing."""

    def __init__(self, function: Function, z: Array, peaks: Peaks, precision: float) -> None:
        self._function, self._z, self._precision = function, z, precision
        self.points, self.values = peaks.points.copy(), peaks.values.copy()
        low, high = box_limits(function.box)
        sweep = function.sweep
        self._low, self._high = np.empty_like(self.points), np.empty_like(self.points)
        self._low[:, 1:], self._high[:, 1:] = low, high
        self._low[:, 0] = np.minimum(self.points[:, 0], sweep.low if sweep else 0)
        self._high[:, 0] = np.maximum(self.points[:, 0], sweep.high if sweep else 0)
        self._units = self._high - self._low
        self._units[:, 0] = 10 * peaks.spacings
        # A response is nearly linear in a tolerance, so its worst case is most often a corner.
        self._tries_corners = all(axis.nominal is not None for axis in function.box)

    def run(self, level: float | None) -> None:
        climbing = np.flatnonzero(np.isfinite(self.values))
        for _ in range(_MOST_ROUNDS):
            if not len(climbing):
                return
            slopes = self._slopes(self.points[climbing], climbing)[1]
            free = self._free(climbing, slopes)
            unsettled = (free & (np.abs(slopes) > self._precision)).any(axis=1)
            unsettled &= self._hopes(climbing, slopes) >= (self.values.max() if level is None else level)
            climbing, slopes, free = climbing[unsettled], slopes[unsettled], free[unsettled]
            rose = np.zeros(len(climbing), dtype=bool)
            if self._tries_corners and len(climbing):
                rose = self._take_best(climbing, (2 * np.sign(slopes) * free)[:, None])
            if not rose.all():
                rest = ~rose
                rose[rest] = self._newton(climbing[rest], slopes[rest], free[rest])
            climbing = climbing[rose & np.isfinite(self.values[climbing])]

    def _hopes(self, which: Array, slopes: Array) -> Array:
        """Three times what the slopes promise up to the sides: more than a climb is likely to gain."""
        sides = np.where(slopes > 0, self._high[which], self._low[which])
        room = np.abs(sides - self.points[which]) / np.maximum(self._units[which], 1e-300)
        return self.values[which] + 3 * (np.abs(slopes) * room).sum(axis=1)

    def _slopes(self, points: Array, owners: Array) -> tuple[Array, Array]:
        values, gradients = self._function.box_gradients(self._z, points)
        slopes = np.zeros(points.shape)
        slopes[:, 1:] = np.where(np.isfinite(gradients), gradients, 0)
        return values, slopes * self._units[owners]

    def _free(self, which: Array, slopes: Array) -> Array:
        points = self.points[which]
        held_low = (points <= self._low[which]) & (slopes <= 0)
        held_high = (points >= self._high[which]) & (slopes >= 0)
        return ~(held_low | held_high) & (self._units[which] > 0)

    def _newton(self, which: Array, slopes: Array, free: Array) -> Array:
        hessians = self._curvatures(which, slopes, free)
        in_box_only = free.copy()
        in_box_only[:, 0] = False  # At a band's breakpoint the sweep has a kink, and must stay.
        masks = (free, in_box_only) if free[:, 0].any() else (free,)
        steps = [_uphill(hessians, slopes, mask) for mask in masks]
        lengths = (_LENGTHS if self._function.costly else _RIDGE_LENGTHS)[:, None]
        return self._take_best(which, np.concatenate([step[:, None] * lengths for step in steps], axis=1))

    def _curvatures(self, which: Array, slopes: Array, free: Array) -> Array:
        """Hessians by differences of slopes. Also fills in each slope along the sweep."""
        owners, axes = np.nonzero(free)
        along = np.flatnonzero(axes == 0)
        count = len(owners)
        owners, axes = np.append(owners, owners[along]), np.append(axes, axes[along])
        rows = which[owners]
        probes = self.points[rows]
        ahead = probes[np.arange(len(rows)), axes] + _PROBE * self._units[rows, axes]
        signs = np.where((ahead > self._high[rows, axes]) & (axes > 0), -1.0, 1.0)
        signs[count:] = -1
        probes[np.arange(len(rows)), axes] += signs * _PROBE * self._units[rows, axes]
        values, moved = self._slopes(probes.clip(self._low[rows], self._high[rows]), rows)
        hessians = np.zeros((*slopes.shape, slopes.shape[1]))
        changes = (moved - slopes[owners]) / (signs * _PROBE)[:, None]
        hessians[owners[:count], axes[:count]] = changes[:count]
        hessians[:, :, 0] = hessians[:, 0, :]
        swept, after, before = owners[along], values[along], values[count:]
        slopes[swept, 0] = np.nan_to_num((after - before) / (2 * _PROBE), posinf=0, neginf=0)
        hessians[swept, 0, 0] = (after + before - 2 * self.values[which[swept]]) / _PROBE**2
        return np.nan_to_num((hessians + hessians.transpose(0, 2, 1)) / 2, posinf=0, neginf=0)

    def _take_best(self, which: Array, steps: Array) -> Array:
        """Move each point by the best of its steps. Returns which of them rose by more than the precision."""
        trials = self.points[which, None] + steps * self._units[which, None]
        trials = trials.clip(self._low[which, None], self._high[which, None])
        found = self._function.values(self._z, trials.reshape(-1, trials.shape[2])).reshape(len(which), -1)
        best = (np.arange(len(which)), found.argmax(axis=1))  # An undefined value wins, as it should.
        gains = found[best] - self.values[which]
        moved = ~(gains <= 0)
        self.points[which[moved]], self.values[which[moved]] = trials[best][moved], found[best][moved]
        return gains > self._precision


def _uphill(hessians: Array, slopes: Array, free: Array) -> Array:
    """Newton's step in the free coordinates, with every curvature taken as downward and the step capped."""
    curvatures, axes = np.linalg.eigh(hessians * (free[:, :, None] & free[:, None, :]))
    along = ((slopes * free)[:, None, :] @ axes)[:, 0]
    steps = along / np.maximum(np.maximum(-curvatures, np.abs(along)), 1e-300)
    return (axes @ steps[:, :, None])[:, :, 0] * free


def ascend(function: Function, z: Array, peaks: Peaks, precision: float, level: float | None = None) -> Peaks:
    """Points with no hope of reaching `level`, or else the highest, are left where they are."""
    climb = _Climb(function, z, peaks, precision)
    climb.run(level)
    return Peaks(climb.points, climb.values, peaks.spacings).ranked()

"""The peaks and crossings of a response, and how to find the same ones on a response very near it."""

from dataclasses import dataclass

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.trajectory import JUST_BEFORE, Trajectory

MOST_PEAKS = 12


@dataclass(frozen=True, eq=False)
class Peaks:
    """The highest local maxima of side × the transient, in order of time, which a small change keeps."""

    times: Array
    sides: Array
    heights: Array
    on_break: Array  # 1 at a jump or kink, which moves with a dead time; −1 just before one; else 0.

    @property
    def top(self) -> float:
        return float(self.heights.max())

    @property
    def time_of_top(self) -> float:
        return float(self.times[self.heights.argmax()])

    def only(self, kept: Array) -> "Peaks":
        return Peaks(self.times[kept], self.sides[kept], self.heights[kept], self.on_break[kept])

    def heights_on(self, response: Trajectory) -> Array:
        """The height of a smooth peak does not change, to first order, as it moves along in time."""
        times = self.times
        if self.on_break.any():
            nearest = response.breaks[np.abs(response.breaks - times[:, None]).argmin(axis=1)]
            moved = (self.on_break != 0) & (np.abs(nearest - times) < 1e-4 * times)
            times = np.where(moved, nearest * np.where(self.on_break > 0, 1, JUST_BEFORE), times)
        return self.sides * (response(times) - response.final)


def peaks(response: Trajectory, sides: tuple[float, ...], start: float = 0.0) -> Peaks:
    """From `start` on. The value there counts as a peak, as does the final value if it is approached."""
    times = np.concatenate([[start], response.landmarks[response.landmarks > start]])
    values = response(times) - response.final
    changed = np.concatenate([[True], values[1:] != values[:-1]])
    times, values = times[changed], values[changed]
    found = [_maxima(times, side * values, response.sample_time) for side in sides]
    instants, signs = np.concatenate(found), np.repeat(sides, [len(each) for each in found])
    heights = signs * (response(instants) - response.final)
    highest = np.argsort(-heights, kind="stable")[:MOST_PEAKS]
    order = highest[np.argsort(instants[highest], kind="stable")]
    instants = instants[order]
    following = response.breaks[np.searchsorted(response.breaks[:-1], instants)]
    on_break = (instants == following).astype(int) - (instants == following * JUST_BEFORE)
    on_break *= (instants > start) & (response.sample_time is None)
    return Peaks(instants, signs[order], heights[order], on_break)


def _maxima(times: Array, values: Array, period: float | None) -> Array:
    rises = np.concatenate([[True], values[1:] > values[:-1], [False]])
    tops = rises[:-1] & ~rises[1:]
    tops[0] |= times[0] > 0
    if not period:
        return times[tops]
    # Either neighbouring sample may be the next to take over.
    around = (times[tops, None] + [-period, 0, period]).ravel()
    return around[around >= times[0]]


def unheld(response: Trajectory, instants: Array, levels: Array) -> Array:
    """Where straight lines between the samples pass these levels of the transient, just before each instant.

    Unlike the instant at which a held response passes a level, this moves smoothly with the response.
    """
    period = response.sample_time
    if not period:
        return instants
    instants = np.round(instants / period) * period
    after, before = (response(instants - lag) - response.final for lag in (0, period))
    shares = (after - levels) / np.where(after == before, np.inf, after - before)
    return np.maximum(instants - period * shares.clip(0, 1), 0)

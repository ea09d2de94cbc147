"""Local maximisers along a sweep: found on a mesh, and polished off it."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array

_MOST_ROUNDS = 24
# Where to look around a guess, as fractions of the way to each end of its bracket.
_FRACTIONS = (1e-4, 4e-3, 0.04, 0.25, 0.6)


class Peaks(NamedTuple):
    """Local maximisers, highest first. If the function is undefined anywhere, that point comes alone."""

    points: Array
    values: Array
    spacings: Array  # Of the mesh around each.

    @property
    def top(self) -> float:
        return float(self.values[0])

    def taken(self, indices: Array | slice) -> "Peaks":
        return Peaks(self.points[indices], self.values[indices], self.spacings[indices])

    def ranked(self) -> "Peaks":
        undefined = np.flatnonzero(np.isnan(self.values))
        return self.taken(undefined[:1] if len(undefined) else np.argsort(-self.values, kind="stable"))


def joined(*several: Peaks) -> Peaks:
    return Peaks(*(np.concatenate(column) for column in zip(*several, strict=True))).ranked()


def left_local_maximisers(values: Array, starts: Array) -> Array:
    """Trahan and Polak, (9) and (10), on meshes laid end to end that begin at `starts`."""
    rises = np.empty(len(values) + 1, dtype=bool)
    np.greater(values[1:], values[:-1], out=rises[1:-1])
    stops = ~rises[1:]
    rises[starts] = True
    stops[starts - 1] = True
    return np.flatnonzero(rises[:-1] & stops)


@dataclass(slots=True)
class _Bracket:
    """The best position so far, between its neighbours. At the end of a mesh, one neighbour is itself."""

    index: int
    xs: list[float]
    heights: list[float]
    stayed: bool = False  # Whether the last look found nothing higher.

    @property
    def hope(self) -> float:
        """How high the peak could plausibly be."""
        (a, b, c), (left, middle, right) = self.xs, self.heights
        if a == b or b == c:
            return middle + 0.25 * (middle - min(left, right)) if min(left, right) > -np.inf else middle
        return middle + 0.5 * max(
            (middle - left) * (c - b) / (b - a), (middle - right) * (b - a) / (c - b), 0
        )

    def vertex(self) -> tuple[float, float]:
        """Where the parabola through the three points peaks, and by how much it tops the middle one."""
        (a, b, c), (left, middle, right) = self.xs, self.heights
        if a == b or b == c:
            return b, np.inf
        rise, fall = (middle - left) / (b - a), (right - middle) / (c - b)
        curvature = (fall - rise) / (c - a)
        if not -np.inf < curvature < 0:
            return b, np.inf
        position = min(max((a + b) / 2 - rise / (2 * curvature), a), c)
        return position, -curvature * (position - b) * (position - b)

    def summit(self, precision: float) -> float:
        """The best estimate of the position. Slopes by z are only as accurate as this is."""
        position, gain = self.vertex()
        return position if gain <= precision and self.is_level(precision) else self.xs[1]

    def is_level(self, precision: float) -> bool:
        """A parabola is trusted only on a nearly level bracket: a cusp or a spike fools it."""
        return self.heights[1] - min(self.heights) <= 1e4 * precision

    def stencil(self) -> list[float]:
        a, b, c = self.xs
        centre = b if self.stayed else self.vertex()[0]
        below = [centre - fraction * (centre - a) for fraction in _FRACTIONS[::-1]]
        return [*below, centre, *[centre + fraction * (c - centre) for fraction in _FRACTIONS]]

    def narrow(self, xs: list[float], heights: list[float], precision: float) -> bool:
        """Take in a stencil's heights. Returns whether the peak is now known to `precision`."""
        best = max(range(len(xs)), key=heights.__getitem__)
        centre = xs[len(_FRACTIONS)]
        self.stayed = heights[best] <= self.heights[1]
        x, height = (self.xs[1], self.heights[1]) if self.stayed else (xs[best], heights[best])
        xs, heights = [self.xs[0], *xs, self.xs[2]], [self.heights[0], *heights, self.heights[2]]
        before, after = bisect_left(xs, x) - 1, bisect_right(xs, x)
        left = (xs[before], heights[before]) if before >= 0 else (x, height)
        right = (xs[after], heights[after]) if after < len(xs) else (x, height)
        self.xs, self.heights = [left[0], x, right[0]], [left[1], height, right[1]]
        if (self.stayed and x == centre) or right[0] - left[0] <= 1e-14 * abs(x):
            return True
        drop = height - min(left[1], right[1])
        return drop <= precision or (self.is_level(precision) and self.vertex()[1] <= precision)


def polish(
    heights: Callable[[Array], Array],
    points: Array,
    values: Array,
    starts: Array,
    *,
    precision: float,
    floor: float = -np.inf,
    most: int = 64,
) -> Peaks:
    """The peaks of meshes laid end to end. Those with no hope of reaching `floor` stay on the mesh."""
    if np.isnan(values.max()):
        return Peaks(points, values, np.zeros(len(values))).ranked()
    brackets = _brackets(points[:, 0], values, starts, precision, most)
    rows = points[[bracket.index for bracket in brackets]]
    spacings = np.array([(bracket.xs[2] - bracket.xs[0]) / 2 for bracket in brackets])
    pending = [
        number
        for number, bracket in enumerate(brackets)
        if spacings[number] and bracket.hope >= floor and bracket.hope > bracket.heights[1] + precision
    ]
    for _ in range(_MOST_ROUNDS):
        if not pending:
            break
        stencils = [brackets[number].stencil() for number in pending]
        trials = rows[pending].repeat(len(stencils[0]), axis=0)
        trials[:, 0] = [x for stencil in stencils for x in stencil]
        found = heights(trials)
        if np.isnan(found.max()):
            return Peaks(trials, found, np.zeros(len(found))).ranked()
        looks = zip(pending, stencils, found.reshape(len(pending), -1).tolist(), strict=True)
        pending = [number for number, xs, ys in looks if not brackets[number].narrow(xs, ys, precision)]
    rows[:, 0] = [bracket.summit(precision) for bracket in brackets]
    peaks = Peaks(rows, np.array([bracket.heights[1] for bracket in brackets]), spacings)
    return peaks if len(brackets) == 1 else peaks.taken(np.argsort(-peaks.values, kind="stable"))


def _brackets(x: Array, values: Array, starts: Array, precision: float, most: int) -> list[_Bracket]:
    indices = left_local_maximisers(values, starts)
    if len(indices) > 4 * most:
        around = np.minimum(values[indices - 1], values[np.minimum(indices + 1, len(x) - 1)])
        hopes = np.nan_to_num(2 * values[indices] - around)
        hopes[values[indices].argmax()] = np.inf
        indices = indices[np.argsort(-hopes)[: 4 * most]]
    edges = {*starts.tolist(), len(x)}
    brackets: list[_Bracket] = []
    level: list[_Bracket] = []
    for index in indices.tolist():
        low, high = index - (index not in edges), index + (index + 1 not in edges)
        xs = [x.item(low), x.item(index), x.item(high)]
        bracket = _Bracket(index, xs, [values.item(low), values.item(index), values.item(high)])
        # Round-off ripples along a level stretch would crowd out real peaks.
        is_level = low < high and bracket.heights[1] - min(bracket.heights) <= 1e-3 * precision
        (level if is_level else brackets).append(bracket)
    if level:
        brackets.append(max(level, key=lambda bracket: bracket.heights[1]))
    if len(brackets) > most:
        highest = max(brackets, key=lambda bracket: bracket.heights[1])
        brackets.sort(key=lambda bracket: (bracket is not highest, -bracket.hope))
    return brackets[:most]

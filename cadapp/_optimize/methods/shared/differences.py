"""Gradients from values alone, with the step control of Curtis and Reid (Trahan and Polak, §V)."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.methods.shared.rows import TermSlopes
from cadapp._optimize.problem import difference
from cadapp._optimize.workspace import Workspace

# The range for the ratio u of truncation error to round-off, and the ratio aimed at. The range is wide
# since (44) is the error of a one-sided difference, which a central one far undercuts.
_LEAST_RATIO, _AIMED_RATIO, _LARGEST_RATIO = 10.0, 300.0, 1e5
_SHORTEST, _LONGEST = 1e-10, 1e-2


class Stencil:
    """Each term's unweighted values at fixed points: at x, and at its neighbours along the axes."""

    def __init__(self, space: Workspace, x: Array, points: Sequence[Array]) -> None:
        self.space, self.x, self.points = space, x, points
        self._stored: dict[bytes, list[Array]] = {}

    def neighbour(self, axis: int, step: float) -> Array:
        x = self.x.copy()
        x[axis] = min(max(x[axis] + step, self.space.lower[axis]), self.space.upper[axis])
        return x

    def has(self, axis: int, step: float) -> bool:
        return all(self.neighbour(axis, way).tobytes() in self._stored for way in (step, -step))

    def values(self, xs: Sequence[Array]) -> list[list[Array]]:
        """For each design, each term's values; NaN where the guard fails."""
        new = {x.tobytes(): x for x in xs if x.tobytes() not in self._stored}
        self._stored.update({key: [np.full(len(at), np.nan) for at in self.points] for key in new})
        admitted = [x for x in new.values() if self.space.admissible(x)]
        if admitted:
            tables = [
                term.values_at_each(np.array(admitted), at) / term.weight
                for term, at in zip(self.space.terms, self.points, strict=True)
            ]
            for index, x in enumerate(admitted):
                self._stored[x.tobytes()] = [table[index] for table in tables]
        return [self._stored[x.tobytes()] for x in xs]

    def slopes(self, steps: Array, counts: Sequence[int], noise: float) -> tuple[list[TermSlopes], Array]:
        """The slopes at the first `counts` points of each term, and the ratio u along each axis."""
        n = len(steps)
        xs = [self.neighbour(axis, way * steps[axis]) for way in (1, -1) for axis in range(n)]
        moves = (np.array(xs) - self.x).sum(axis=1)[:, None]
        forward, backward = moves[:n], -moves[n:]
        found = self.values([self.x, *xs])
        slopes, ratios = [], np.zeros(n)
        for index, (term, count) in enumerate(zip(self.space.terms, counts, strict=True)):
            table = np.array([values[index][:count] for values in found])
            here = table[0]
            ahead, behind = (table[1 : n + 1] - here) / forward, (here - table[n + 1 :]) / backward
            gradients = difference(-behind, np.zeros(count), ahead, 1.0)
            slopes.append(TermSlopes(term, self.points[index][:count], here, gradients.T).usable())
            truncation = np.abs(ahead - behind)[:, 0] / 2  # (44), at the highest point.
            round_off = noise * max(abs(here[0]), 1 / term.weight) / steps  # (45)
            ratios = np.fmax(ratios, truncation / round_off)
        one_sided = (np.minimum(forward, backward) == 0)[:, 0]
        return slopes, np.where(one_sided, np.nan, ratios)


def controlled_steps(steps: Array, ratios: Array, sizes: Array) -> Array:
    """(46) for each step whose ratio is out of range. An unknown ratio leaves the step as it is."""
    wrong = (ratios < _LEAST_RATIO) | (ratios > _LARGEST_RATIO)
    better = steps * np.sqrt(_AIMED_RATIO / np.maximum(ratios, 1))
    return np.where(wrong, better.clip(_SHORTEST * sizes, np.maximum(steps, _LONGEST * sizes)), steps)

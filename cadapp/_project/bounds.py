"""One side of a spec: a level, or breakpoints joined by straight lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cadapp._arrays import Array

MET_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Bound:
    sign: int  # +1 for a `max`, −1 for a `min`.
    level: float | tuple[tuple[float, float], ...]
    logarithmic: bool = False

    @property
    def extent(self) -> tuple[float, float] | None:
        """Where breakpoints are in force; None for a level."""
        return (self.level[0][0], self.level[-1][0]) if isinstance(self.level, tuple) else None

    @cached_property
    def corners(self) -> Array:
        return np.array([x for x, _ in self.level] if isinstance(self.level, tuple) else [])

    @cached_property
    def levels(self) -> Array:
        return np.array([y for _, y in self.level] if isinstance(self.level, tuple) else [self.level])

    def at(self, x: Array) -> Array | float:
        """The bound at these positions. At a repeated breakpoint the tighter value holds."""
        if not isinstance(self.level, tuple):
            return self.level
        heights = np.interp(self._along(x), self._placed_corners, self.levels)
        for corner, tighter in self._jumps:
            heights[x == corner] = tighter
        return heights

    def _along(self, x: Array) -> Array:
        if not self.logarithmic:
            return x
        if self.corners[0] > 0 or self.corners[-1] <= 0:
            return np.log(np.maximum(x, 1e-300))
        # Zero has no logarithm, so a segment that starts there is straight in frequency itself.
        first = self.corners[self.corners > 0][0]
        return np.where(x < first, x / first - 1, np.log(np.maximum(x, first) / first))

    @cached_property
    def _placed_corners(self) -> Array:
        return self._along(self.corners)

    @cached_property
    def _jumps(self) -> list[tuple[float, float]]:
        repeated = set(self.corners[1:][np.diff(self.corners) == 0].tolist())
        return [(x, self.sign * (self.sign * self.levels[self.corners == x]).min()) for x in repeated]

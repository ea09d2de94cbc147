"""Collects the pieces of a response while it is simulated, and decides when it has settled."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.trajectory import Trajectory

MAX_PIECES = 100_000
# These are all relative to the response's size.
_FLAT = 1e-9  # The most that it may still move in the last quarter of the time.
_ARRIVED = 1e-8  # How near the known limit it must then be.
_NEARLY = 1e-6  # The same two, where rounding errors keep it from doing better.
_NEGLIGIBLE = 1e-11
# A response that is a small difference of large terms is judged against this share of those terms.
CANCELLATION = 1e-4


class Recording:
    def __init__(self, final: float | None, memory: float = 0.0, sample_time: float | None = None) -> None:
        """`memory` is the longest that the response may lie still and then move again."""
        self.final = final
        self.memory = memory
        self.sample_time = sample_time
        self.size = abs(final or 0.0)
        self.end = 0.0
        self.count = 0
        self.settled = False
        self._given_up = False
        self._blocks: list[Array] = []  # Each is indexed by output, piece and node.
        self._summary = np.zeros((4, 0))  # Each piece's end, least value, greatest value and terms.
        self._best = (_NEARLY, 0)  # The least restlessness so far, and the count of pieces then.

    @property
    def finished(self) -> bool:
        return self.settled or self._given_up or self.count >= MAX_PIECES

    def scale(self, values: Array, terms: Array) -> float:
        """The size against which errors in these further values are to be judged."""
        return float(max(self.size, np.abs(values).max(), CANCELLATION * terms.max()))

    def add(self, ends: Array, values: Array, terms: Array) -> None:
        """Append pieces: a row of values at the nodes for each, or one held value.

        `terms` is, for each piece, the sum of the magnitudes that were added up to give its values.
        With several outputs, `values` has one more, first, axis; only the first output is judged.
        """
        values = values.reshape(-1, *values.shape[-2:])
        columns = np.ascontiguousarray(values[0].T)
        summary = np.array([ends, columns.min(axis=0), columns.max(axis=0), terms])
        size = float(np.abs(summary[1:3]).max())
        if not size < 1e150:
            self._given_up = True
            return
        self._blocks.append(values)
        self._summary = np.concatenate([self._summary, summary], axis=1)
        self.size = max(self.size, size)
        self.end, self.count = float(ends[-1]), self.count + len(ends)
        if self.end > 2 * self.memory:
            self._judge()

    def _judge(self) -> None:
        first = np.searchsorted(self._summary[0], self.end - max(self.end / 4, self.memory))
        _, lows, highs, terms = self._summary[:, first:]
        half = (len(terms) + 1) // 2
        growing = terms[-half:].max() > 2 * terms[:half].max()
        size = max(self.size, 0.0 if growing else CANCELLATION * terms.max()) or 1.0
        spread = (highs.max() - lows.min()) / size
        offset = 0.0 if self.final is None else abs(highs[-1] - self.final) / size
        self.settled = bool(spread <= _FLAT and offset <= _ARRIVED)
        self._best = min(self._best, (max(spread, offset), self.count))
        # Once it has all but arrived, going on far longer only gathers rounding errors.
        self._given_up |= self._best[0] <= _ARRIVED and self.end > 30 * self._summary[0, self._best[1] - 1]

    def trajectory(self) -> Trajectory:
        return self.trajectories(())[0]

    def trajectories(self, others: Sequence[float]) -> list[Trajectory]:
        """One for each output, on the same pieces. `others` are the final values of all but the first."""
        if not self._blocks:
            unknown = Trajectory(np.array([0.0, 1.0]), np.full((1, 1), np.nan), np.nan, False)
            return [unknown] * (1 + len(others))
        count = self.count if self.settled else self._best[1] or self.count
        settled = self.settled or self._best[1] > 0
        ends, lows, highs, _ = self._summary[:, :count]
        size = np.abs(self._summary[1:3, :count]).max()
        final = self.final
        if final is None:
            final = float(lows[-1] + highs[-1]) / 2
            final = 0.0 if abs(final) <= _FLAT * size else final
        if settled:
            moving = np.flatnonzero(np.maximum(highs - final, final - lows) > _NEGLIGIBLE * size)
            count = int(moving[-1]) + 1 if len(moving) else 1
        finals = [final, *others]
        coefficients = np.zeros((len(finals), count, max(block.shape[2] for block in self._blocks)))
        row = 0
        for block in self._blocks:
            transient = block[:, : count - row] - np.array(finals)[:, None, None]
            _, pieces, width = transient.shape
            coefficients[:, row : row + pieces, :width] = poly.fit(transient) if width > 1 else transient
            row += pieces
        breaks = np.concatenate([[0.0], ends[:count]])
        return [
            Trajectory(breaks, own, limit, settled, self.sample_time)
            for own, limit in zip(coefficients, finals, strict=True)
        ]

"""Collects the response of a loop with limits, and decides when the whole loop has come to rest."""

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.trajectory import Trajectory
from cadapp._loop.saturated.model import Mode, OpenLoop

_STILL = 1e-8  # Relative to each signal's size.


class Record:
    """The response alone cannot tell: it may lie still at a limit while an integrator unwinds."""

    def __init__(self, loop: OpenLoop, duration: float) -> None:
        """`duration` is about the time that the loop takes to settle without limits."""
        self._loop = loop
        self._duration = duration
        self._memory = sum(loop.delays) + len(loop.start) * (loop.sample_time or 0.0)
        self._ends: list[Array] = [np.zeros(1)]
        self._values: list[Array] = []
        self._moved = 0.0  # When a signal last left its anchor.
        self._anchors: Array | float = 0.0
        self._size = 0.0
        self._settled = False
        self.finished = False

    def add(self, ends: Array, values: Array, sizes: Array, modes: tuple[Mode, ...]) -> None:
        """`values` has, for each output of the closed loop, a row for each piece."""
        if not np.abs(values).max() < 1e60 * self._loop.span:
            self.finished = True
            return
        self._ends.append(ends)
        self._values.append(values[0])
        time, self._size = float(ends[-1]), float(sizes[0])
        drifts = values.reshape(len(values), -1).T - self._anchors
        signals = self._loop.signals(drifts.T)
        signals[:, 3] = 0
        for demand, mode in zip(signals[:, 0], modes, strict=True):
            if mode.side:  # A demand that winds up further changes nothing.
                demand[mode.side * demand > 0] = 0
        if (np.abs(drifts) > _STILL * sizes).any():
            self._moved, self._anchors = time, values[:, -1, -1]
        elif any(mode.side for mode in modes):
            demands = self._loop.signals(np.arange(len(values)))[:, 0]
            self._anchors = self._anchors + np.zeros(len(values))
            self._anchors[demands] = values[demands, -1, -1]
        self._settled = time > max(1.3 * self._moved + self._memory, self._duration / 2)
        self.finished = self._settled or time > 1e9 * self._duration

    def trajectory(self, linear_final: float) -> Trajectory | None:
        if not self._values:
            return None
        values = np.concatenate(self._values)
        final = float(values[-1, -1])
        for exact in (linear_final, 0.0):
            if not self._settled or abs(final - exact) <= 10 * _STILL * self._size:
                final = exact
        coefficients = values - final if self._loop.sample_time else poly.fit(values - final)
        return Trajectory(
            np.concatenate(self._ends), coefficients, final, self._settled, self._loop.sample_time
        )

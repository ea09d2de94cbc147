"""Step responses with any dead times, one adaptive piece after another.

A piece may be longer than a dead time; the signal in transit is then solved for. Each jump or kink that
had to be stepped onto is expected again one dead time later, until it has grown too faint to matter.
"""

from bisect import bisect_left, bisect_right, insort
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.propagators import Propagators
from cadapp._dynamics.recording import CANCELLATION, Recording
from cadapp._dynamics.trajectory import SAME_INSTANT, Trajectory

_ROUGH = 2e-9  # Relative to a signal's size.
_MAX_ATTEMPTS = 20_000
_BATCH = 16
_BLUR = 8 * SAME_INSTANT  # Sums of dead times that differ by less are the same kink.
# The nodes, with the ends moved inwards to tell which side of a break they belong to.
_INWARDS = np.array([1.0, *np.zeros(poly.POINTS - 2), -1.0]) * 4 * SAME_INSTANT


class _History:
    """What has entered each dead time, as Chebyshev series. The first piece is the rest before the step."""

    def __init__(self, delays: Array) -> None:
        self.delays = delays
        self.count = 1
        self.breaks = np.zeros(257)
        self.breaks[0] = -2 * delays.max(initial=0)
        self.series = np.zeros((256, len(delays), poly.POINTS))
        self.starts = np.zeros((256, len(delays)))
        self._channels = np.arange(len(delays))[:, None]

    def add(self, end: float, values: Array) -> None:
        if self.count == len(self.series):
            self.breaks, self.series, self.starts = (
                np.concatenate([part, part]) for part in (self.breaks, self.series, self.starts)
            )
        self.series[self.count], self.starts[self.count] = values @ poly.TO_CHEBYSHEV, values[:, 0]
        self.count += 1
        self.breaks[self.count] = end

    def arriving(self, start: float, width: float) -> tuple[Array, Array, Array]:
        """At the nodes of a new piece: what leaves each dead time, when it entered, and in which piece."""
        times = (start + width * poly.FRACTIONS) - self.delays[:, None]
        pieces = self.breaks[1 : self.count + 1].searchsorted(times + (start + width) * _INWARDS)
        known = np.minimum(pieces, self.count - 1)
        left, right = self.breaks[known], self.breaks[known + 1]
        basis = poly.chebyshev_basis((2 * times - left - right) / (right - left))
        return np.vecdot(basis, self.series[known, self._channels]), times, pieces

    def misfit(self, values: Array, times: Array, pieces: Array) -> Array:
        """How far the polynomials through these values miss the history, which may be finer than they."""
        errors = poly.roughness(values)
        for channel, (first, last) in enumerate(pieces[:, :: poly.DEGREE].tolist()):
            if last - first > 2:
                inside = slice(first + 1, min(last + 1, self.count))
                left, right = times[channel, :: poly.DEGREE]
                places = (2 * self.breaks[inside] - left - right) / (right - left)
                missed = poly.interpolation(places) @ values[channel] - self.starts[inside, channel]
                errors[channel] = max(errors[channel], np.abs(missed).max() / 4)
        return errors


class Piece(NamedTuple):
    width: float
    argument: Array  # The state at its start, then what leaves each dead time at the nodes.
    values: Array  # Each output at the nodes.
    error: float  # As a share of what is allowed.


class March:
    """The first output is the response, the next ones enter the dead times, and any others are watched."""

    def __init__(self, propagators: Propagators, delays: tuple[float, ...], pace: float) -> None:
        """`pace` is a time over which something happens."""
        self.propagators = propagators
        self.sizes = _expected_sizes(propagators, delays, pace)
        self.state = propagators.rest
        self.time = 0.0
        self.attempts = 0
        self._history = _History(np.array(delays))
        self._sent = slice(1, 1 + len(delays))
        self._stride = min(delays, default=pace)  # Only halved and doubled, so that propagators are reused.
        self._pressed = False  # Whether the last piece had to be cut short at a kink.
        self._expected: list[tuple[float, int]] = []  # Kinks to come, each with its number of passes.
        self.expect_echoes()

    def expect_echoes(self, passes: int = 0) -> None:
        """Note a kink at the present instant."""
        for delay in set(self._history.delays.tolist()):
            insort(self._expected, (self.time + delay, passes + 1))

    def _kinks_within(self, width: float) -> list[tuple[float, int]]:
        return self._expected[: bisect_left(self._expected, ((self.time + width) * (1 - _BLUR), 0))]

    def propose(self) -> Piece:
        """The next piece, as long as accuracy allows."""
        kinks = self._kinks_within(self._stride)
        # Among sharp kinks it is quicker to aim at the next one than to be refused first.
        aim = kinks and (kinks[0][1] <= 2 or (self._pressed and len(kinks) == 1))
        piece, self._pressed = self.piece(kinks[0][0] - self.time if aim else self._stride), False
        while not piece.error <= 1 and piece.width > 16 * _BLUR * self.time + 1e-200:
            if kinks := self._kinks_within(piece.width):
                sharpest = min(kinks, key=lambda kink: kink[::-1])
                piece, self._pressed = self.piece(sharpest[0] - self.time), True
                # The stride itself may be at fault, and would then keep the faintest kinks alive.
                self._stride /= 2 if self._stride > 4 * piece.width else 1
            else:
                while self._stride >= piece.width * (0.9 if piece.error < 1e5 else 0.3):
                    self._stride /= 2
                piece = self.piece(self._stride)
        return piece

    def piece(self, width: float) -> Piece:
        self.attempts += 1
        outputs, argument = self.propagators(width).outputs, self.state
        misfit: Array | float = 0.0
        if len(self._history.delays):
            arriving, times, pieces = self._history.arriving(self.time, width)
            own = pieces == self._history.count
            if own.any():
                shift = poly.interpolation(2 * (times - self.time) / width - 1) * own[:, :, None]
                arriving = self._solve_in_transit(outputs, np.where(own, 0, arriving), shift)
            argument = np.concatenate([self.state, arriving.ravel()])
            misfit = self._history.misfit(arriving, times, pieces)
        values = (outputs @ argument).reshape(-1, poly.POINTS)
        errors = poly.roughness(values)
        errors[self._sent] = np.maximum(errors[self._sent], misfit)
        terms = np.abs(outputs[poly.DEGREE :: poly.POINTS]) @ np.abs(argument)
        sizes = np.maximum(np.maximum(self.sizes, np.abs(values).max(axis=1)), 1e-6 * terms)
        return Piece(width, argument, values, float((errors / sizes).max() / _ROUGH))

    def _solve_in_transit(self, outputs: Array, known: Array, shift: Array) -> Array:
        n = self.propagators.states
        sent = outputs.reshape(-1, poly.POINTS, outputs.shape[1])[self._sent]
        echo = (shift @ sent).reshape(known.size, -1)
        try:
            found = np.linalg.solve(
                np.eye(known.size) - echo[:, n:], known.ravel() + echo[:, :n] @ self.state
            )
        except np.linalg.LinAlgError:
            return known * np.nan
        return found.reshape(known.shape)

    def accept(self, piece: Piece) -> float:
        """Move to the end of the piece. Returns the size of the terms that make up the response."""
        propagator = self.propagators(piece.width)
        terms = np.abs(propagator.outputs[:: poly.POINTS]) @ np.abs(piece.argument)
        self.sizes = np.maximum(
            np.maximum(self.sizes, np.abs(piece.values).max(axis=1)), CANCELLATION * terms
        )
        self.state = self.state + propagator.change @ piece.argument
        self.time += piece.width
        self._history.add(self.time, piece.values[self._sent])
        reached = bisect_right(self._expected, (self.time * (1 + _BLUR), 0))
        here = self._expected[len(self._kinks_within(0.0)) : reached]
        del self._expected[:reached]
        if here:
            self.expect_echoes(min(passes for _, passes in here))
        if piece.error < 0.01 and self._stride / 2 < piece.width < self.propagators.longest / 2:
            self._stride *= 2
        return float(terms[0])


def marched_response(propagators: Propagators, delays: tuple[float, ...], final: float | None) -> Trajectory:
    recording = Recording(final, memory=sum(delays))
    march = March(propagators, delays, sum(delays))
    march.sizes[0] = max(march.sizes[0], recording.size)
    batch: list[tuple[float, Array, float]] = []
    while not recording.finished and march.attempts < _MAX_ATTEMPTS:
        piece = march.propose()
        terms = march.accept(piece)
        batch.append((march.time, piece.values[0], terms))
        if len(batch) >= max(_BATCH, recording.count // 16) or march.time > 1.5 * recording.end:
            recording.add(*(np.array(column) for column in zip(*batch, strict=True)))
            batch.clear()
    return recording.trajectory()


def _expected_sizes(propagators: Propagators, delays: tuple[float, ...], pace: float) -> Array:
    """A cautious guess at each signal's size, so that its first faint stirrings are not over-resolved."""
    n, count = propagators.states - 1, len(delays)
    sent_c, sent_d = propagators.c[1 : 1 + count], propagators.d[1 : 1 + count]
    lags = np.exp(-np.array(delays) / pace)
    matrix = np.block(
        [
            [np.eye(n) / pace - propagators.a[:n, :n], -propagators.b[:n] * lags],
            [-sent_c[:, :n], np.eye(count) - sent_d * lags],
        ]
    )
    # s times the Laplace transform is a weighted mean of the signal, so it is below the peak.
    try:
        solution = np.linalg.solve(matrix, np.concatenate([propagators.a[:n, n], sent_c[:, n]]))
    except np.linalg.LinAlgError:
        solution = np.zeros(n + count)
    means = propagators.c @ np.append(solution[:n], 1) + propagators.d @ (lags * solution[n:])
    return np.maximum(np.abs(means), 1e-300)

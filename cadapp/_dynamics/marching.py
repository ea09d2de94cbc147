"""Step responses with any dead times, one adaptive piece after another.

A piece may be longer than a dead time; the signal in transit is then solved for. Each jump or kink that
had to be stepped onto is expected again one dead time later, until it has grown too faint to matter.
"""

from bisect import bisect_left, bisect_right, insort

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.elements import Elements
from cadapp._dynamics.recording import CANCELLATION, Recording
from cadapp._dynamics.trajectory import SAME_INSTANT, Trajectory

_ROUGH = 2e-9  # Relative to a signal's size.
_MAX_ATTEMPTS = 60_000
_BATCH = 16
# The nodes, with the ends moved inwards to tell which side of a break they belong to.
_INWARDS = np.array([1.0, *np.zeros(poly.POINTS - 2), -1.0]) * 4 * SAME_INSTANT


class _History:
    """What has entered each dead time, as Chebyshev series. The first piece is the rest before the step."""

    def __init__(self, delays: Array) -> None:
        self.delays = delays
        self.count = 1
        self.breaks = np.zeros(257)
        self.breaks[0] = -2 * delays.max()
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


class _March:
    def __init__(self, elements: Elements, delays: tuple[float, ...], sizes: Array) -> None:
        self.elements = elements
        self.history = _History(np.array(delays))
        self.sizes = sizes
        self.state = elements.rest
        self.time = 0.0
        self.expected: list[tuple[float, int]] = []  # Kinks to come, each with its number of passes.
        self._expect(0)

    def _expect(self, passes: int) -> None:
        for delay in set(self.history.delays.tolist()):
            insort(self.expected, (self.time + delay, passes + 1))

    def kinks_before(self, end: float) -> list[tuple[float, int]]:
        return self.expected[: bisect_left(self.expected, (end * (1 - 8 * SAME_INSTANT), 0))]

    def attempt(self, width: float) -> tuple[float, Array, Array]:
        """The error as a share of what is allowed, the element's argument, and the outputs at the nodes."""
        n, element = self.elements.states, self.elements(width)
        arriving, times, pieces = self.history.arriving(self.time, width)
        own = pieces == self.history.count
        if own.any():
            arriving = self._solve_in_transit(element.outputs, np.where(own, 0, arriving), own, times, width)
        argument = np.concatenate([self.state, arriving.ravel()])
        values = (element.outputs @ argument).reshape(-1, poly.POINTS)
        errors = poly.roughness(values)
        errors[1:] = np.maximum(
            errors[1:], self.history.misfit(argument[n:].reshape(own.shape), times, pieces)
        )
        sizes = np.maximum(self.sizes, np.abs(values).max(axis=1))
        return float((errors / sizes).max() / _ROUGH), argument, values

    def _solve_in_transit(
        self, outputs: Array, known: Array, own: Array, times: Array, width: float
    ) -> Array:
        n = self.elements.states
        shift = poly.interpolation(2 * (times - self.time) / width - 1) * own[:, :, None]
        echo = (shift @ outputs[poly.POINTS :].reshape(len(own), poly.POINTS, -1)).reshape(own.size, -1)
        try:
            return np.linalg.solve(np.eye(own.size) - echo[:, n:], known.ravel() + echo[:, :n] @ self.state)
        except np.linalg.LinAlgError:
            return np.full(own.size, np.nan)

    def accept(self, width: float, argument: Array, values: Array) -> float:
        """Returns the size of the terms that make up the response."""
        element = self.elements(width)
        terms = np.abs(element.outputs[poly.DEGREE :: poly.POINTS]) @ np.abs(argument)
        self.sizes = np.maximum(self.sizes, np.maximum(np.abs(values).max(axis=1), CANCELLATION * terms))
        self.state = self.state + element.change @ argument
        self.time += width
        self.history.add(self.time, values[1:])
        passed = len(self.kinks_before(self.time))
        reached = bisect_right(self.expected, (self.time * (1 + 8 * SAME_INSTANT), 0))
        here = self.expected[passed:reached]
        del self.expected[:reached]
        if here:
            self._expect(min(passes for _, passes in here))
        return float(terms[0])


def marched_response(elements: Elements, delays: tuple[float, ...], final: float | None) -> Trajectory:
    recording = Recording(final, memory=sum(delays))
    march = _March(elements, delays, _expected_sizes(elements, delays, final))
    stride = min(delays)  # Only ever halved and doubled, so that most elements are used many times.
    batch: list[tuple[float, Array, float]] = []
    width, pressed = stride, False
    for _ in range(_MAX_ATTEMPTS):
        error, argument, values = march.attempt(width)
        if not error <= 1 and width > 100 * SAME_INSTANT * march.time:
            if kinks := march.kinks_before(march.time + width):
                width, pressed = min(kinks, key=lambda kink: kink[::-1])[0] - march.time, True
            else:
                while stride >= width * (0.9 if error < 1e5 else 0.3):
                    stride /= 2
                width = stride
            continue
        terms = march.accept(width, argument, values)
        batch.append((march.time, values[0], terms))
        if len(batch) >= max(_BATCH, recording.count // 16):
            recording.add(*(np.array(column) for column in zip(*batch, strict=True)))
            batch.clear()
            if recording.finished:
                break
        stride *= 2 if error < 0.01 and stride / 2 < width < elements.longest / 2 else 1
        kinks = march.kinks_before(march.time + stride)
        # Among sharp kinks it is quicker to aim at the next one than to be refused first.
        aim = kinks and (kinks[0][1] <= 2 or (pressed and len(kinks) == 1))
        width, pressed = kinks[0][0] - march.time if aim else stride, False
    return recording.trajectory()


def _expected_sizes(elements: Elements, delays: tuple[float, ...], final: float | None) -> Array:
    """A cautious guess at each signal's size, so that its first faint stirrings are not over-resolved."""
    n, count = elements.states - 1, len(delays)
    s = 1 / sum(delays)
    lags = np.exp(-s * np.array(delays))
    matrix = np.block(
        [
            [s * np.eye(n) - elements.a[:n, :n], -elements.b[:n] * lags],
            [-elements.c[1:, :n], np.eye(count) - elements.d[1:] * lags],
        ]
    )
    # s times the Laplace transform is a weighted mean of the signal, so it is below the peak.
    try:
        solution = np.linalg.solve(matrix, np.concatenate([elements.a[:n, n], elements.c[1:, n]]))
    except np.linalg.LinAlgError:
        solution = np.zeros(n + count)
    means = elements.c @ np.append(solution[:n], 1) + elements.d @ (lags * solution[n:])
    means[0] = max(abs(means[0]), abs(final or 0.0))
    return np.maximum(np.abs(means), 1e-300)

"""A response in time, as polynomial pieces: its extrema, crossings and integrals follow exactly."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.caching import lazy
from cadapp._dynamics.frequency_mesh import merge_meshes

# Instants this close, relative to their size, are one instant: 3 × 0.1 must count as 0.3.
SAME_INSTANT = 1e-13
JUST_BEFORE = 1 - 1e-11
_JUMP = 1e-7  # A smaller gap between two pieces, relative to the response's size, is approximation error.
_SCAN = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 17))
_SCAN_POWERS = poly.powers(_SCAN, poly.POINTS)
_SCAN_SLOPES = poly.differentiate(np.eye(poly.POINTS)) @ _SCAN_POWERS


class Outline(NamedTuple):
    """Both ends of every piece, and every turning point, in order. The response is monotone between them."""

    pieces: Array
    places: Array  # From −1 to 1 within the piece.
    transient: Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """final + transient(t) for t ≥ 0. At a jump it has the value just after.

    Past the last break it is `final` if it has settled, and otherwise unknown (NaN).
    With a sample time, each sample is held, and is the value of the pieces in the middle of its interval.
    """

    breaks: Array  # Rising from 0.
    coefficients: Array  # Of the transient: a row for each piece, in powers of a place from −1 to 1.
    final: float  # The exact limit as time goes to infinity.
    settled: bool = True
    sample_time: float | None = None
    residual: float = math.inf  # If it has not settled, a bound on the transient past the last break.

    @classmethod
    def constant(cls, value: float, end: float = 1.0) -> Trajectory:
        return cls(np.array([0.0, end]), np.zeros((1, 1)), value)

    def __call__(self, times: Array) -> Array:
        flat = np.asarray(times, dtype=float).ravel()
        if self.sample_time:
            flat = (np.floor(flat / self.sample_time * (1 + SAME_INSTANT)) + 0.5) * self.sample_time
        values = self.final + self.transient(flat)
        return np.where(flat < 0, 0.0, values).reshape(np.shape(times))

    def transient(self, times: Array) -> Array:
        """The pieces at these instants, without the hold."""
        pieces = np.searchsorted(self.breaks[1:-1], times * (1 + SAME_INSTANT), side="right")
        places = np.minimum(np.maximum(self.places(pieces, times), -1), 1)
        values = poly.evaluate(self.coefficients[pieces], places)
        if self.settled:
            return np.where(times * (1 + SAME_INSTANT) >= self.end, 0.0, values)
        return np.where(times * JUST_BEFORE > self.end, np.nan, values)

    def places(self, pieces: Array, times: Array) -> Array:
        return 2 * (times - self.breaks[pieces]) / self.widths[pieces] - 1

    def instants(self, pieces: Array, places: Array) -> Array:
        return self.breaks[pieces] + self.widths[pieces] * (places + 1) / 2

    @property
    def end(self) -> float:
        return float(self.breaks[-1])

    def ends_within(self, height: float) -> bool:
        """Whether the transient is known to stay this small past the last break."""
        return self.settled or self.residual <= height

    @lazy
    def widths(self) -> Array:
        return self.breaks[1:] - self.breaks[:-1]

    @lazy
    def size(self) -> float:
        """About the largest magnitude that it reaches."""
        values = self.coefficients @ _SCAN_POWERS[: self.coefficients.shape[1], ::2]
        return float(max(values.max() + self.final, -values.min() - self.final, abs(self.final)))

    @lazy
    def _ends(self) -> Array:
        return self.coefficients @ _SCAN_POWERS[: self.coefficients.shape[1], ::16]

    @lazy
    def jumps(self) -> Array:
        """The instants after 0 at which it jumps."""
        gaps = self._ends[:, 1].copy()
        gaps[:-1] -= self._ends[1:, 0]
        gaps[-1] *= self.settled
        return self.breaks[1:][np.abs(gaps) > _JUMP * self.size]

    @lazy
    def _turns(self) -> tuple[Array, Array]:
        """The piece and place of each turning point."""
        slopes = self.coefficients @ _SCAN_SLOPES[: self.coefficients.shape[1]]
        rising = slopes > 0
        pieces, cells = np.nonzero(rising[:, 1:] != rising[:, :-1])
        left, right = slopes[pieces, cells], slopes[pieces, cells + 1]
        real = np.abs(left - right) > 1e-13 * self.size
        pieces, cells = pieces[real], cells[real]
        if not len(pieces):
            return pieces, np.zeros(0)
        derivative = poly.differentiate(self.coefficients[pieces])
        return pieces, poly.root(derivative, _SCAN[cells], _SCAN[cells + 1], left[real], right[real])

    @lazy
    def outline(self) -> Outline:
        turning, places = self._turns
        count = len(self.widths)
        pieces = np.concatenate([np.arange(count), turning, np.arange(count)])
        order = np.argsort(pieces, kind="stable")
        values = [self._ends[:, 0], poly.evaluate(self.coefficients[turning], places), self._ends[:, 1]]
        places = np.concatenate([np.full(count, -1.0), places, np.ones(count)])
        return Outline(pieces[order], places[order], np.concatenate(values)[order])

    @lazy
    def landmarks(self) -> Array:
        """Rising instants between which it is monotone: breaks, turning points and both sides of jumps."""
        turns = self.instants(*self._turns)
        if self.sample_time:
            samples = np.floor(turns / self.sample_time - 0.5)
            turns = np.concatenate([samples, samples + 1]).clip(0) * self.sample_time
        return rising(self.breaks, turns, self.jumps * JUST_BEFORE)

    @lazy
    def times(self) -> Array:
        """Rising instants from 0 until it has settled, close enough to draw every extremum and jump."""
        bends = np.abs(self.coefficients[:, 2:]).sum(axis=1) / (self.size or 1.0)
        counts = (
            np.ceil(np.sqrt(np.nan_to_num(bends) / 3e-4)).clip(1, 32 if len(bends) < 2000 else 4).astype(int)
        )
        pieces = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(pieces)) - (np.cumsum(counts) - counts)[pieces]
        return rising(self.landmarks, self.instants(pieces, 2 * steps / counts[pieces] - 1))

    def crossings(self, level: float, which: slice = slice(None)) -> Array:
        """The instants at which the pieces, without the hold, pass or jump over final + level."""
        above = self.outline.transient > level
        return self.crossings_after(np.flatnonzero(above[1:] != above[:-1])[which], level)

    def crossings_after(self, indices: Array, levels: Array | float) -> Array:
        """Where the transient meets each level, between these points of the outline and the next ones."""
        pieces, places, values = self.outline
        piece, low = pieces[indices], places[indices]
        within = pieces[indices + 1] == piece
        shifted = self.coefficients[piece]
        shifted[:, 0] -= levels
        shifted[~within] = 0
        high = np.where(within, places[indices + 1], 1.0)
        found = poly.root(shifted, low, high, values[indices] - levels, values[indices + 1] - levels)
        return self.instants(piece, found)

    def on(self, breaks: Array) -> Array:
        """The transient at the nodes of finer pieces."""
        starts, widths = breaks[:-1], np.diff(breaks)
        middles = starts + widths / 2
        pieces = np.repeat(np.searchsorted(self.breaks[1:-1], middles), poly.POINTS)
        times = (starts[:, None] + widths[:, None] * poly.FRACTIONS).ravel()
        values = poly.evaluate(self.coefficients[pieces], self.places(pieces, times).clip(-2, 2))
        return np.where(middles[:, None] > self.end, 0.0, values.reshape(-1, poly.POINTS))

    def scaled(self, factor: float, offset: float = 0.0) -> Trajectory:
        """offset + factor × this response."""
        coefficients, final = factor * self.coefficients, offset + factor * self.final
        return replace(self, coefficients=coefficients, final=final, residual=abs(factor) * self.residual)

    def delayed(self, delay: float) -> Trajectory:
        """The same response, after lying at zero for this long."""
        if not delay:
            return self
        rest = np.zeros((1, self.coefficients.shape[1]))
        rest[0, 0] = -self.final
        breaks = np.concatenate(([0.0], self.breaks + delay))
        return replace(self, breaks=breaks, coefficients=np.concatenate((rest, self.coefficients)))

    def reaching(self, horizon: float) -> Trajectory:
        """The same response, with `times` that go on to the horizon if it has settled before then."""
        if not (self.settled and self.end < horizon < np.inf):
            return self
        coefficients = np.vstack([self.coefficients, np.zeros(self.coefficients.shape[1])])
        return replace(self, breaks=np.append(self.breaks, horizon), coefficients=coefficients)


class Tangents(NamedTuple):
    """A response and its derivatives by some parameters, all on the same pieces."""

    response: Trajectory
    slopes: dict[str, Trajectory]

    def moved(self, name: str, step: float) -> Trajectory:
        """To first order, the response after this step in a parameter."""
        here, slope = self.response, self.slopes[name]
        coefficients = here.coefficients + step * slope.coefficients
        return replace(here, coefficients=coefficients, final=here.final + step * slope.final)

    def scaled(self, factor: float, offset: float = 0.0) -> Tangents:
        slopes = {name: slope.scaled(factor) for name, slope in self.slopes.items()}
        return Tangents(self.response.scaled(factor, offset), slopes)


def rising(*instants: Array) -> Array:
    """All these instants in order, each once."""
    return merge_meshes(*instants, resolution=SAME_INSTANT)


def add_derivative(base: Trajectory, other: Trajectory) -> Trajectory | None:
    """base + d(other)/dt, both continuous in time. None if `other` jumps, which makes an impulse."""
    if len(other.jumps) or abs(float(other(np.zeros(1))[0])) > _JUMP * other.size:
        return None
    slopes = poly.differentiate(other.coefficients) * (2 / other.widths[:, None])
    breaks = rising(base.breaks, other.breaks)
    known = min((part.end for part in (base, other) if not part.settled), default=np.inf)
    breaks = breaks[breaks <= known]
    values = base.on(breaks) + Trajectory(other.breaks, slopes, 0.0).on(breaks)
    return Trajectory(breaks, poly.fit(values), base.final, base.settled and other.settled)

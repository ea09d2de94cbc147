"""Where the loci of L cross the unit circle and the negative real axis.

Both are zeros of one part of ln(−L): the real part for the circle, the imaginary part for the axis.
"""

import cmath
import math
from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeAlias

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.caching import lazy
from cadapp._dynamics.stacks import eigenvalues
from cadapp._loop.bracketing import other_side, root_between
from cadapp._loop.polynomials import evaluate
from cadapp._loop.wiring import Wiring

# Below this, the sign of ln(−L) is that of its rounding error.
_NOISE = 1e-12
# A locus this far from −1, in nepers (240 dB), is at a pole or a zero, or lost in rounding.
_OUT_OF_REACH = 27.6
# A delay makes endless phase crossings. Only the nearest to −1, and those within 30 dB of it, are kept.
_IRRELEVANT = 3.45
_MOST_PHASE_CROSSINGS = 8

# By parameter name, the derivatives of the crossings' frequencies and of ln(−L) at them.
Motions: TypeAlias = dict[str, tuple[Array, Array]]


class Crossing(NamedTuple):
    omega: float
    value: complex  # The locus there.
    width: float  # A span of frequency over which it is smooth; 0 at an end of the axis, where it is real.


class Loci:
    """The eigenvalues of L on a mesh that resolves it."""

    def __init__(self, wiring: Wiring, values: Values, omega: Array, delay: float) -> None:
        self.omega = omega
        self.motions: dict[Hashable, Motions] = {}  # Kept for the margins, several of which share them.
        self._wiring, self._parameters, self._delay = wiring, values, delay
        self._values = eigenvalues(wiring.responses.on_axis("L", omega, values, ())[0])

    @property
    def ends_outside(self) -> bool:
        """Whether the gain is still 1 or more at the highest frequency."""
        return bool(np.abs(self._values[-1]).max() >= 1 - _NOISE)

    @lazy
    def gain_crossings(self) -> list[Crossing]:
        return self._crossings(phase=False)

    @lazy
    def phase_crossings(self) -> list[Crossing]:
        return sorted(self._crossings(phase=True) + self._ends(), key=lambda crossing: crossing.omega)

    @lazy
    def _neighbours(self) -> tuple[Array, Array]:
        """Each locus one mesh point earlier and one later; at the ends, itself."""
        values = self._values
        earlier, later = np.concatenate((values[:1], values[:-1])), np.concatenate((values[1:], values[-1:]))
        return (
            (earlier, later) if values.shape[1] == 1 else (_matched(values, earlier), _matched(values, later))
        )

    @np.errstate(all="ignore")
    def _crossings(self, phase: bool) -> list[Crossing]:
        before, here, after = (
            np.arctan2(-z.imag, -z.real) if phase else np.log(np.abs(z))
            for z in (self._neighbours[0], self._values, self._neighbours[1])
        )
        rise, fall = np.abs(after - here), np.abs(before - here)
        changes = ((here > 0) != (after > 0)) & (rise > _NOISE)
        # An extremum that comes close may cross and come back between two points of the mesh.
        turns = ((after - here) * here > 0) & ((before - here) * here > 0)
        touches = turns & (np.abs(here) < np.minimum(np.maximum(rise, fall), 0.5)) & (rise > _NOISE)
        if phase:
            followed = np.append(np.diff(self.omega) * self._delay < 1.5, False)[:, None]
            followed = followed & (rise < math.pi) & (np.abs(np.log(np.abs(self._values))) < _OUT_OF_REACH)
            changes &= followed
            touches &= followed & (fall < math.pi)
        places = list(zip(*np.nonzero(changes | touches), strict=True))
        if phase and len(places) > 1:
            places = self._nearest_to_one(places, changes)
        found = [c for k, i in places for c in self._polish(k, i, bool(changes[k, i]), phase)]
        return sorted(found, key=lambda crossing: crossing.omega)

    def _nearest_to_one(self, places: list[tuple[int, int]], certain: Array) -> list[tuple[int, int]]:
        spans = {}
        for place in places:
            ends = [math.log(abs(z[place]) or 1e-300) for z in (self._values, self._neighbours[1])]
            spans[place] = min(map(abs, ends)) if ends[0] * ends[1] > 0 else 0.0, max(map(abs, ends))
        limit = min((spans[place][1] for place in places if certain[place]), default=math.inf) + _IRRELEVANT
        return sorted((p for p in places if spans[p][0] < limit), key=spans.__getitem__)[
            :_MOST_PHASE_CROSSINGS
        ]

    def _polish(self, k: int, locus: int, changes: bool, phase: bool) -> list[Crossing]:
        low, high = float(self.omega[k if changes else k - 1]), float(self.omega[k + 1])
        first = complex(self._values[k, locus] if changes else self._neighbours[0][k, locus])
        last = complex(self._neighbours[1][k, locus])
        if not (0 < abs(first) < math.inf and 0 < abs(last) < math.inf):
            return []

        def value_at(omega: float) -> complex:
            return self._nearest(
                omega, first * (last / first) ** (math.log(omega / low) / math.log(high / low))
            )

        def part(value: complex) -> float:
            return cmath.phase(-value) if phase else math.log(abs(value) or 1e-300)

        def function(omega: float) -> float:
            return part(value_at(omega))

        brackets = [(low, part(first), high, part(last))]
        if not changes:
            middle, at_middle = other_side(function, low, high, math.copysign(1, part(first)))
            brackets = [(low, part(first), middle, at_middle), (middle, at_middle, high, part(last))]
        roots = [
            root_between(function, *bracket) for bracket in brackets if (bracket[1] > 0) != (bracket[3] > 0)
        ]
        found = [Crossing(omega, value_at(omega), min(high - low, 0.2 * omega)) for omega in roots]
        # At a pole or zero on the axis the phase jumps, which is no crossing.
        return [c for c in found if abs(part(c.value)) < 1e-4 and _in_reach(c)]

    def _nearest(self, omega: float, guess: complex) -> complex:
        return self._scalar(omega) if self._scalar else min(self._at(omega), key=lambda z: abs(z - guess))

    def _at(self, omega: float) -> list[complex]:
        responses = self._wiring.responses
        loop = responses.anywhere("L", responses.point(np.array([omega])), self._parameters)
        return list(eigenvalues(loop)[0].tolist())

    @lazy
    def _scalar(self) -> Callable[[float], complex] | None:
        """L in Python's own numbers, which for one frequency is many times quicker than numpy."""
        values, period = self._parameters, self._wiring.sample_time
        closed = self._wiring.characteristic(values)
        if closed is None:
            return None
        top, bottom = closed.open_loop(values)

        def loop_gain(omega: float) -> complex:
            x = shifted_point(omega, period)
            above = below = 0j
            for delay, polynomial in top:
                above += evaluate(polynomial, x) * cmath.exp(-delay * x)
            for delay, polynomial in bottom:
                below += evaluate(polynomial, x) * cmath.exp(-delay * x)
            return above / (below or 1e-300)

        return loop_gain

    def _ends(self) -> list[Crossing]:
        """Loci that end on the negative real axis: at rest, at Nyquist's frequency or at infinity."""
        (first, last), (earlier, later) = self._values[[0, -1]].tolist(), self._neighbours
        low, high = self._wiring.band
        found = []
        for z, following in zip(first, later[0].tolist(), strict=True):
            slope = (
                math.log(abs(following / z) or 1e-300) / math.log(self.omega[1] / self.omega[0]) if z else 1
            )
            if abs(slope) < (0.3 if low else 0.005) and abs(z.imag) < -z.real:
                found.append(Crossing(low, z, 0.0))
        for z, previous in zip(last, earlier[-1].tolist(), strict=True):
            if self._wiring.sample_time:
                reaches = abs(z.imag) < -1e-9 * z.real
            else:
                # Above the data a crossing cannot be ruled out, so the gain at their end bounds the margin.
                level = abs(abs(z) - abs(previous)) < 0.01 * abs(z)
                reaches = bool(self._wiring.measured) or (level and (self._delay > 0 or z.real < 0))
            if reaches:
                found.append(Crossing(high, z, 0.0))
        return [crossing for crossing in found if _in_reach(crossing)]


def shifted_point(omega: float, period: float | None) -> complex:
    """s at this frequency, or z − 1 without cancellation."""
    return 2j * math.sin(omega * period / 2) * cmath.exp(0.5j * omega * period) if period else 1j * omega


def _in_reach(crossing: Crossing) -> bool:
    return math.exp(-_OUT_OF_REACH) < abs(crossing.value) < math.exp(_OUT_OF_REACH)


def _matched(values: Array, others: Array) -> Array:
    """`others` reordered so that each continues the locus in the same column, the clearest pairs first."""
    distance = np.nan_to_num(np.abs(np.log(others[:, None, :] / values[:, :, None])), nan=1e9, posinf=1e9)
    result, rows = np.empty_like(others), np.arange(len(values))
    for _ in range(values.shape[1]):
        own, other = np.divmod(distance.reshape(len(rows), -1).argmin(axis=1), values.shape[1])
        result[rows, own] = others[rows, other]
        distance[rows, own, :] = distance[rows, :, other] = np.inf
    return result

"""Stability by the argument principle, on a contour that is refined until it cannot hide a turn.

The function followed is det(I + L) times the open loop's poles on and right of the axis. It has no pole
there, so no indentation can hide a root, and a pole that L cancels shows as a zero.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._loop import faults
from cadapp._loop.faults import Fault

_LARGEST_STEP = 0.7  # In the logarithm of the function, and in the phase of a delay.
_NARROWEST = 1e-10
_BESIDE = 1e-6
_MOST_POINTS = 40_000
_LOST_IN_ROUNDING = 1e12
_DECADES = 10.0 ** np.arange(1, 9)


class Samples(NamedTuple):
    omega: Array
    value: Array  # det(I + L).
    angle: Array  # The sum of the principal angles of its eigenvalues; right wherever `gain` is below 1.
    gain: Array  # A bound on the eigenvalues of L that is free of the ripple of delays.
    doubt: Array  # The factor by which `value` magnifies rounding errors.

    def only(self, chosen: Array | slice) -> "Samples":
        return Samples(*(column[chosen] for column in self))

    def joined(self, other: "Samples") -> "Samples":
        whole = Samples(*map(np.concatenate, zip(self, other, strict=True)))
        return whole.only(whole.omega.argsort(kind="stable"))


@dataclass(frozen=True)
class Contour:
    sample: Callable[[Array], Samples]
    poles: Sequence[complex]  # Of the open loop.
    unlisted: int  # Its other unstable poles.
    delay: float  # The longest in det(I + L).
    fractional: bool = False  # Whether L may have a singularity at the origin that `poles` leaves out.
    ends: bool = False  # Whether L is unknown above the mesh.

    @np.errstate(all="ignore")
    def follow(self, mesh: Array) -> tuple[int, Samples]:
        """The number of unstable closed-loop poles. Raises Fault if there is no such number."""
        corner = mesh[min(6, len(mesh) - 1)]
        critical = [pole for pole in self.poles if pole.real >= -1e-6 * abs(pole)]

        def weight(omega: Array) -> Array:
            s = 1j * omega
            result = np.ones(len(omega), complex)
            for pole in critical:
                result *= (s - pole) / (s + (abs(pole) or corner))
            return result

        samples = self._reach_infinity(self.sample(self._off_the_poles(mesh)))
        samples, start = self._reach_origin(samples, weight)
        samples, turn = self._refine(samples, weight)
        end = samples.angle[-1] if samples.gain[-1] < 1 else 0.0
        count = self.unlisted - (start + turn - end) / math.pi
        if not abs(count - round(count)) < 0.3 or round(count) < 0:
            raise Fault("Stability cannot be judged: the Nyquist curve does not fit the open loop's poles.")
        return round(count), samples

    def _off_the_poles(self, omega: Array) -> Array:
        """Right beside an undamped pole, L and the pole's own factor are both rounding error."""
        for pole in self.poles:
            if abs(pole.real) < 0.1 * _BESIDE * pole.imag:
                omega = omega[np.abs(omega - pole.imag) > _BESIDE * pole.imag]
        return omega

    def _reach_infinity(self, samples: Samples) -> Samples:
        finite = np.isfinite(samples.value)
        if not finite.all():
            # An expression such as 1/cosh(√s) overflows long after its gain has ceased to matter.
            last = np.flatnonzero(finite).max(initial=-1)
            if finite.sum() < 10 or (not finite[-1] and samples.gain[last] > 1e-6):
                raise Fault(faults.NOT_FINITE)
            samples = samples.only(finite)
        if self.ends:
            return samples
        for _ in range(8):
            before, last = samples.gain[-2:]
            slope = (
                math.log(last / before) / math.log(samples.omega[-1] / samples.omega[-2])
                if last * before
                else -1
            )
            if slope > 0.05 and last > 1e-6 and samples.gain[-3] < before:
                raise Fault(faults.IMPROPER)
            if last < 0.5 or slope > -0.01:
                break
            samples = samples.joined(self.sample(samples.omega[-1] * _DECADES))
        if self.delay and samples.gain[-1] >= 1 - 1e-9:
            raise Fault(faults.NEUTRAL)
        if samples.doubt[-1] > 1e4 and samples.gain[-1] >= 1 - 1e-4 and not self.delay:
            raise Fault(faults.ILL_POSED)
        return samples

    def _reach_origin(self, samples: Samples, weight: Callable[[Array], Array]) -> tuple[Samples, float]:
        """Goes down until the function is a power of s, and gives its turn from the real axis to there."""
        previous = math.inf
        for _ in range(8):
            lost = int(np.argmin(samples.doubt > _LOST_IN_ROUNDING))
            samples = samples.only(slice(lost, None)) if lost else samples
            low, high = (samples.value[:2] * weight(samples.omega[:2])).tolist()
            if not low or not high:
                break
            slope = np.log(high / low) / math.log(samples.omega[1] / samples.omega[0])
            if abs(slope) < 0.02 or (self.fractional and slope.real < 0 and abs(slope - previous) < 0.02):
                return samples, slope.real * math.pi / 2
            if lost:
                break
            previous = slope
            samples = self.sample(samples.omega[0] / _DECADES[::-1]).joined(samples)
        raise Fault(faults.MARGINAL)

    def _refine(self, samples: Samples, weight: Callable[[Array], Array]) -> tuple[Samples, float]:
        """Gives the function's whole turn along the axis."""
        while len(samples.omega) < _MOST_POINTS:
            omega = samples.omega
            weights = weight(omega)
            ratio = weights[1:] / weights[:-1]
            # Where L stays inside the unit circle it cannot go round −1, however fast it spins.
            inside = stays_below(samples.gain, 1.0)
            steps = np.log(np.where(inside, ratio, ratio * samples.value[1:] / samples.value[:-1]))
            widths = omega[1:] - omega[:-1]
            need = np.maximum(np.abs(steps), self.delay * widths * ~inside) / _LARGEST_STEP
            rough = np.flatnonzero(~(need <= 1))
            if not len(rough):
                if samples.doubt.max() > _LOST_IN_ROUNDING and not self._beside_a_pole(samples):
                    raise Fault(faults.MARGINAL)
                return samples, float(steps.imag.sum() + (samples.angle[1:] - samples.angle[:-1]) @ inside)
            if not (widths[rough] > _NARROWEST * omega[rough]).all() or np.isnan(need).any():
                raise Fault(faults.MARGINAL)
            pieces = np.minimum(1.5 * need[rough] + 2, 24).astype(int)
            inner = self._off_the_poles(subdivide(omega[rough], omega[rough + 1], pieces))
            if not len(inner):
                raise Fault(faults.MARGINAL)
            samples = samples.joined(self.sample(inner))
        raise Fault(faults.MANY_TURNS)

    @staticmethod
    def _beside_a_pole(samples: Samples) -> bool:
        """Whether it is a huge L, not a vanishing determinant, that rounding has blurred."""
        return bool((samples.gain[samples.doubt > _LOST_IN_ROUNDING] > 1e5).all())


def stays_below(gain: Array, level: float) -> Array:
    """For each interval. The change over it and its neighbours bounds what a peak inside it can add."""
    change = np.abs(gain[1:] - gain[:-1])
    # A fall from far above the level says nothing of a peak below it.
    around = np.minimum(change, gain[1:])
    around[1:-1] = np.maximum(np.minimum(change[:-2], gain[1:-2]), np.minimum(change[2:], gain[2:-1]))
    return np.maximum(gain[1:], gain[:-1]) + 0.5 * around < level


def subdivide(low: Array, high: Array, pieces: Array) -> Array:
    """The inner points of each interval, cut into pieces of equal ratio."""
    owner = np.repeat(np.arange(len(low)), pieces - 1)
    rank = np.arange(1, len(owner) + 1) - (np.cumsum(pieces - 1) - pieces + 1)[owner]
    return low[owner] * (high / low)[owner] ** (rank / pieces[owner])


def least_distance(samples: Samples) -> float:
    """From the origin to the chords of det(I + L); at most 1."""
    start, chord = samples.value[:-1], np.diff(samples.value)
    along = np.clip(-(start * chord.conj()).real / (np.abs(chord) ** 2 + 1e-300), 0, 1)
    return min(float(np.abs(start + along * chord).min()), 1.0)


def stabilising_gain(samples: Samples, count: int) -> float | None:
    """The least |ln k| such that k·L has `count` fewer turns round −1; None if there is no such gain."""
    loop = samples.value - 1
    k = np.flatnonzero((loop.imag[:-1] * loop.imag[1:] < 0) & (loop.real[:-1] < 0) & (loop.real[1:] < 0))
    before, after = np.log(-loop[k]), np.log(-loop[k + 1])
    sizes = (before.real * after.imag - after.real * before.imag) / (after.imag - before.imag)
    # Each upward crossing left of −1 is a clockwise turn, on both halves of the contour.
    crossings = list(zip(sizes.tolist(), (2 * np.sign(loop.imag[k + 1])).tolist(), strict=True))
    if abs(loop[0].imag) < -0.1 * loop[0].real and abs(loop[1] / loop[0] - 1) < 0.1:
        crossings.append((math.log(-loop[0].real), math.copysign(1, loop[1].imag)))
    changes = []
    for side in (1, -1):
        left = count
        for size, turns in sorted((side * size, turns) for size, turns in crossings if side * size > 0):
            left -= side * turns
            if not left:
                changes.append(size)
                break
    return min(changes, default=None)

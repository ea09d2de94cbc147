"""Real curves taken from a frequency response, each with exact slopes."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cadapp._arrays import Array, Slopes, Values, merged
from cadapp._dynamics.interfaces import Signal
from cadapp._errors import InputError
from cadapp._expressions import Node, Program
from cadapp._loop.loop import Loop
from cadapp._loop.ripple import with_worst_ripple
from cadapp._optimize.kinks import Outer
from cadapp._optimize.problem import Axis
from cadapp._project.quantity import Parts, Quantity, Sample, scenarios
from cadapp._project.scope import Scope

_DECIBELS_PER_NEPER = 20 / math.log(10)
_TINY = 1e-300


class FrequencyCurve(Quantity):
    """Its sweep is in the project's frequency unit."""

    def __init__(self, scope: Scope, signal: Signal, sign: int, extent: tuple[float, float] | None) -> None:
        self._scope = scope
        self._system = scope.dynamics
        self._signal = signal
        self._sign = sign
        self._radians = scope.radians_per_unit
        self._low, self._high = self._within_band(extent)
        self._system.cover(self._low * self._radians, self._high * self._radians)
        self.names = self._system.names
        self._closed = [end for end in (self._low, self._high) if 0 < end < math.inf]
        self._even = {fine: self._even_grid(256 if fine else 16) for fine in (False, True)}
        self._latest: tuple[Array | None, Array] = (None, self._even[False])
        ends = self._even[False] if len(self._closed) == 2 else self.mesh(scope.nominal, False)
        self.sweep = Axis("frequency", ends[0], ends[-1], scope.frequency_unit, logarithmic=True)

    def _within_band(self, extent: tuple[float, float] | None) -> tuple[float, float]:
        first, last = (end / self._radians for end in self._system.band)
        if extent is None:
            return first, last
        low, high = extent
        unit = self._scope.frequency_unit
        if self._scope.sample_time and low > last * (1 + 1e-4):
            raise InputError(f"starts above the Nyquist frequency, {last:.6g} {unit}")
        if not self._scope.sample_time and (low < first * (1 - 1e-4) or high > last * (1 + 1e-4)):
            raise InputError(
                f"reaches outside the measured data, {first:.6g} to {last:.6g} {unit}; "
                "narrow it, or fit a model to the data"
            )
        return min(max(low, first), last), max(min(high, last), first)

    def _even_grid(self, count: int) -> Array:
        if len(self._closed) < 2 or self._low == self._high:
            return np.array(self._closed[:1])
        grid = self._low * (self._high / self._low) ** (np.arange(count + 1) / count)
        grid[-1] = self._high
        return grid

    def mesh(self, values: Values, fine: bool) -> Array:
        if self._low == self._high > 0:
            return self._even[fine]
        resolving, latest = self._resolving(values, fine), self._latest
        if resolving is not latest[0]:  # Nearby scenarios of a circuit share one mesh.
            self._latest = latest = resolving, self._cut(resolving / self._radians, fine)
        return latest[1]

    def _cut(self, resolving: Array, fine: bool) -> Array:
        if self._high == 0:
            return resolving[:1]
        first, last = np.searchsorted(resolving, (self._low, self._high))
        even = self._even[fine]
        if not len(even):
            return resolving
        if first == last and len(even) == 1:
            return even[0] * (np.logspace(-6, 0, 13) if self._low == 0 else np.logspace(0, 6, 13))
        return merged(resolving[first:last], even)

    def _resolving(self, values: Values, fine: bool) -> Array:
        return self._system.at(values).frequencies(fine)

    def supremum(self, x: float, values: Values, value: float) -> float:
        """Infinite if the curve gains as much in each further decade towards 0 or ∞."""
        mesh = self.mesh(values, True)
        if self._low == 0 and x <= mesh[0]:
            beyond = x * np.array([0.1, 0.01])
        elif self._high == math.inf and x >= mesh[-1]:
            beyond = x * np.array([10, 100])
        else:
            return value
        near, far = self.sample(beyond, values, ()).values
        way = -1 if self._high == 0 and near < value else 1  # Frequency 0 alone has only the limit.
        first, second = way * (near - value), way * (far - near)
        return way * math.inf if first > 1e-2 * min(abs(value), 1) and second >= 0.9 * first else value

    def locate(self, values: Values) -> dict[str, float]:
        """The lowest point of the mesh stands in for frequency 0."""
        return {"frequency": 0.0} if self._high == 0 else {}


class Parabola(FrequencyCurve):
    """Mayne, Polak and Trahan, (B3)."""

    curvature = 0.0
    offset = 0.0

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        loop_gain, slopes = self._signal.response(x * self._radians, values, names)
        real = 1 + loop_gain.real
        height = loop_gain.imag - self.curvature * real * real + self.offset
        tilt = -2 * self.curvature * real - 1j if slopes else 0
        return Sample(height, {name: (tilt * slope).real for name, slope in slopes.items()})


class Gain(FrequencyCurve):
    """|weight·signal|. For a matrix, the largest singular value under sign +1 and the least under −1."""

    def __init__(
        self,
        scope: Scope,
        signal: Signal,
        sign: int,
        extent: tuple[float, float] | None,
        *,
        decibels: bool = False,
        weight: Node | None = None,
    ) -> None:
        self._decibels = decibels
        self._weight = None if weight is None or weight.is_constant(1) else Program(weight)
        self._weight_mesh = _resolving_weight(self._weight, scope) if self._weight else None
        super().__init__(scope, signal, sign, extent)
        if self._weight:
            self.names |= self._weight.names & scope.names

    def mesh(self, values: Values, fine: bool) -> Array:
        mesh = super().mesh(values, fine)
        if not (fine and isinstance(self._system, Loop)):
            return mesh

        def height(omega: Array) -> Array:
            return self.sample(omega / self._radians, values, ()).values

        omega = with_worst_ripple(self._system.at(values), mesh * self._radians, self._sign, height)
        return np.concatenate((mesh[:1], omega[1:-1] / self._radians, mesh[1:][-1:]))

    def _resolving(self, values: Values, fine: bool) -> Array:
        own = super()._resolving(values, fine)
        return own if self._weight_mesh is None else merged(own, self._weight_mesh)

    @np.errstate(all="ignore")
    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        response, slopes = self._weighted(x * self._radians, values, names)
        if self._signal.shape:
            gain, gain_slopes = _singular_value(response, slopes, 0 if self._sign > 0 else -1)
        else:
            gain = np.abs(response)
            direction = response.conj() / np.maximum(gain, _TINY) if slopes else 0
            gain_slopes = {name: (direction * slope).real for name, slope in slopes.items()}
        if self._decibels:
            gain = np.maximum(gain, _TINY)
            curve, rate = self._sign * _DECIBELS_PER_NEPER * np.log(gain), _DECIBELS_PER_NEPER / gain
            gain_slopes = {name: self._sign * rate * slope for name, slope in gain_slopes.items()}
        else:
            curve, rate = gain, np.ones(len(x))
        if not (names and self._signal.shape and self._sign > 0):
            return Sample(curve, gain_slopes)
        each = rate[:, None, None]
        part_slopes = {name: each * slope for name, slope in slopes.items()}
        parts = Parts(Outer.SINGULAR_VALUE, each * response, part_slopes, curve - rate * gain)
        return Sample(curve, gain_slopes, parts)

    def _weighted(self, omega: Array, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        response, slopes = self._signal.response(omega, values, names)
        if self._weight is None:
            return response, slopes
        weight, weight_slopes = self._weight.with_slopes(_on_axis(omega, values, self._scope), names)
        shape = (-1, *(1 for _ in self._signal.shape))
        weight = np.reshape(weight, shape)
        slopes = {name: weight * slope for name, slope in slopes.items()}
        for name, slope in weight_slopes.items():
            slopes[name] = slopes.get(name, 0) + np.reshape(slope, shape) * response
        return weight * response, slopes


def _on_axis(omega: Array, values: Values, scope: Scope) -> Values:
    discrete = {"z": np.exp(1j * omega * scope.sample_time)} if scope.sample_time else {}
    return {"s": 1j * omega, **discrete, **values}


@np.errstate(all="ignore")
def _resolving_weight(weight: Program, scope: Scope) -> Array | None:
    """Frequencies that resolve a weight's own corners and resonances; None if it has none."""
    low, high = scope.dynamics.band
    omega = np.geomspace(low or 1e-12, min(high, 1e15), 2001)
    kept = []
    for _ in range(6):
        gain = np.log(np.abs(weight(_on_axis(omega, scope.nominal, scope)) + 0 * omega))
        slope = np.diff(gain) / np.diff(np.log(omega))
        bend = np.nan_to_num(np.abs(np.diff(slope)), posinf=0)
        # One point for each further 0.1 by which the Bode slope has turned.
        turns = np.flatnonzero(np.diff(np.floor(np.cumsum(np.minimum(bend, 0.1)) / 0.1), prepend=0))
        kept.append(omega[turns + 1])
        sharpest = np.flatnonzero(np.abs(np.diff(gain)) > 0.3)
        if not len(sharpest) or len(sharpest) > 200:
            break
        omega = merged(np.linspace(omega[sharpest], omega[sharpest + 1], 9))
    mesh = merged(*kept)
    return mesh if len(mesh) else None


def _singular_value(response: Array, slopes: Slopes, which: int) -> tuple[Array, Slopes]:
    defined: Array = np.asarray(np.isfinite(response).all(axis=(1, 2)))
    response = np.where(defined[:, None, None], response, 0)
    if not slopes:
        return np.where(defined, np.linalg.svd(response, compute_uv=False)[:, which], np.nan), {}
    left, gains, right = np.linalg.svd(response, full_matrices=False)
    weights = (left[:, :, which, None] * right[:, None, which, :]).conj()
    gain_slopes = {name: (weights * slope).real.sum(axis=(1, 2)) for name, slope in slopes.items()}
    return np.where(defined, gains[:, which], np.nan), gain_slopes


class UnwrappedPhase(FrequencyCurve):
    costly = True

    @np.errstate(all="ignore")
    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        response, slopes = self._signal.response(x * self._radians, values, names)
        phase = np.angle(response)
        for rows, scalars in scenarios(values, len(x)):
            nearby = np.interp(x[rows] * self._radians, *self._track(scalars))
            phase[rows] += 2 * np.pi * np.round((nearby - phase[rows]) / (2 * np.pi))
        factor = self._sign * 180 / np.pi
        return Sample(factor * phase, {n: factor * (slope / response).imag for n, slope in slopes.items()})

    def _track(self, values: Values) -> tuple[Array, Array]:
        """The phase along a mesh that is refined until no turn can hide between two points."""
        omega = self.mesh(values, False) * self._radians
        if self._scope.subject == "loop":
            whole = self._resolving(values, False)
            omega = merged(whole[whole < omega[0]], omega)
        for _ in range(16):
            response = self._signal.response(omega, values)[0]
            ahead = self._signal.response(omega * (1 - 1e-7), values)[0]
            rate = np.abs(np.angle(response / ahead)) / (1e-7 * omega)
            coarse = np.maximum(rate[1:], rate[:-1]) * np.diff(omega) > 2
            if not coarse.any() or len(omega) > 20_000:
                break
            omega = merged(omega, (omega[1:][coarse] + omega[:-1][coarse]) / 2)
        phase = np.unwrap(np.angle(response))
        if self._scope.subject == "loop" and len(omega) > 1:
            # Each integrator starts a loop's phase 90° lower, and a negative gain 180°.
            order = np.log(np.abs(response[1] / response[0])) / np.log(omega[1] / omega[0])
            phase += 2 * np.pi * np.round(np.nan_to_num((order - 1) * np.pi / 2 - phase[0]) / (2 * np.pi))
        return omega, phase


class Delay(FrequencyCurve):
    """−d(phase)/dω, as a central difference that is exact to about nine digits."""

    @np.errstate(all="ignore")
    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        # The delay is even in ω, so far below the dynamics it is taken where round-off still allows.
        omega = np.maximum(x * self._radians, 100 * self._floor)
        step = np.maximum(1e-6 * omega, self._floor)
        below, below_slopes = self._signal.response(omega - step, values, names)
        above, above_slopes = self._signal.response(omega + step, values, names)
        factor = self._sign / (2 * step)
        slopes = {n: factor * (s / below - above_slopes[n] / above).imag for n, s in below_slopes.items()}
        return Sample(factor * np.angle(below / above), slopes)

    @cached_property
    def _floor(self) -> float:
        return 0.0 if self._system.band[0] else float(self._resolving(self._scope.nominal, False)[0])

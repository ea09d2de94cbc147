"""∫e² as (1/π)·∫|E(jω)|²/ω² dω, for loops with dead time or without polynomials. Good to about 1e-8."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.frequency_mesh import merge_meshes
from cadapp._dynamics.interfaces import StepTest
from cadapp._loop.nyquist import subdivide
from cadapp._loop.signals import Response, combine
from cadapp._loop.step_spectra import bypass, step_spectrum
from cadapp._loop.wiring import Wiring

# Gauss's six-point rule on [0, 1].
_HALF_NODES = np.array([0.03376524289842399, 0.16939530676686773, 0.38069040695840156])
_HALF_WEIGHTS = np.array([0.08566224618958518, 0.18038078652406930, 0.23395696728634552])
_NODES, _WEIGHTS = np.append(_HALF_NODES, 1 - _HALF_NODES), np.tile(_HALF_WEIGHTS, 2)
_MOST_INTERVALS = 3000
# Radians of delay over which the ripple gives way to its mean; a smooth change leaves no error from it.
_BLEND = 60.0
_BLENDING, _BEYOND = np.linspace(0, 1, 17), np.linspace(0, 1, 20)

Rule: TypeAlias = tuple[Array, Array]  # Frequencies and their weights.


def undelayed_integral(
    wiring: Wiring, values: Values, test: StepTest, names: Sequence[str], mesh: Array
) -> tuple[float, Slopes]:
    omega, weights = _quadrature(mesh)
    return _weighted_square(step_spectrum(wiring, values, test, omega, names), weights)


def delayed_integral(
    wiring: Wiring, values: Values, test: StepTest, names: Sequence[str], rules: tuple[Rule, Rule]
) -> tuple[float, Slopes]:
    """For a scalar loop with one delay, by the rules from `delayed_rules`."""
    (omega, weights), far = rules
    exact = _weighted_square(step_spectrum(wiring, values, test, omega, names), weights)
    return combine(exact, _mean_square(wiring, values, test, names, *far))


def delayed_rules(wiring: Wiring, values: Values, mesh: Array) -> tuple[Rule, Rule] | None:
    """One for the ripple and one for its mean. None if the ripple matters through too many turns."""
    structure = wiring.structure(values)
    delay = structure.delay
    large = mesh[np.abs(wiring.responses.on_axis("L", mesh, values, ())[0]) > 0.97]
    # The mean stands for the ripple only where the gain is below 1 and changes little in one turn.
    sharp = [pole.imag for pole in structure.poles if -pole.real * delay < 20]
    start = 1.3 * max([large.max(initial=0.0), *sharp]) + 1 / delay
    end = start + _BLEND / delay
    if end * delay > _MOST_INTERVALS:
        return None
    near = merge_meshes(mesh[mesh < end], np.arange(1 / delay, end, 1.5 / delay), np.array([end]))
    for _ in range(8):
        steps = np.abs(
            np.diff(np.log(np.abs(sensitivity := wiring.responses.on_axis("S", near, values, ())[0])))
        )
        turns = np.abs(np.angle(sensitivity[1:] / sensitivity[:-1]))
        rough = np.flatnonzero((turns > 0.35) | ((steps > 0.35) & (np.diff(near) * delay > 0.1)))
        if not len(rough):
            break
        near = merge_meshes(near, subdivide(near[rough], near[rough + 1], np.full(len(rough), 3)))
    if len(rough) or len(near) > _MOST_INTERVALS:
        return None

    def share(omega: Array) -> Array:
        """Of the mean: a step from 0 at `start` to 1 at `end`, whose spectrum is nil at the ripple's."""
        x = np.clip(2 * (omega - start) / (end - start) - 1, -1, 1)
        square = x * x
        return (1 + np.tanh(x * (3.2 + square * (2.6 + 6 * square * square)))) / 2

    omega, weights = _quadrature(near, to_infinity=False)
    ripple = omega, weights * (1 - share(omega))
    top = max(mesh[-1], 1e5 * end)
    omega, weights = _quadrature(
        merge_meshes(start + (end - start) * _BLENDING, mesh[mesh > start], end * (top / end) ** _BEYOND),
        from_zero=False,
    )
    return ripple, (omega, weights * share(omega))


def _quadrature(mesh: Array, from_zero: bool = True, to_infinity: bool = True) -> tuple[Array, Array]:
    """For ∫f(ω)/(π·ω²) dω, where f grows as ω² below the mesh and is constant above it."""
    spans = np.log(mesh[1:] / mesh[:-1])[:, None]
    omega = np.concatenate((mesh[:1], (mesh[:-1, None] * np.exp(spans * _NODES)).ravel(), mesh[-1:]))
    weights = np.concatenate(([from_zero], (spans * _WEIGHTS).ravel(), [to_infinity]))
    return omega, weights / (math.pi * omega)


def _weighted_square(response: Response, weights: Array) -> tuple[float, Slopes]:
    value, slopes = response
    pull = weights * value.conj()
    return float((pull @ value).real), {
        name: 2 * float((pull * slope).sum().real) for name, slope in slopes.items()
    }


def _mean_square(
    wiring: Wiring, values: Values, test: StepTest, names: Sequence[str], omega: Array, weights: Array
) -> tuple[float, Slopes]:
    """Over a turn of the delay, the mean of |a + g/(1 + L)|² is a² + |g|²/(1 − |L|²)."""
    loop, by_loop = wiring.responses.on_axis("L", omega, values, names)
    if test.input == "load":
        direct, g = 0.0, wiring.responses.on_axis("P", omega, values, names)
    else:
        direct, g = float(weights.sum()), (loop, by_loop)
        g = combine(g, bypass(wiring, values, omega, names, "P"), -1) if wiring.relief else g
    room = 1 - np.abs(loop) ** 2
    by_room = _weighted_square((loop, by_loop), weights * np.abs(g[0] / room) ** 2)[1]
    return combine(_weighted_square(g, weights / room), (direct, by_room))

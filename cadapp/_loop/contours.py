"""The Nyquist contour of each kind of loop, and the frequency mesh that follows from it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.frequency_mesh import clip_mesh, frequency_mesh, merge_meshes
from cadapp._dynamics.stacks import determinant_each, inverse_each, times
from cadapp._loop import faults
from cadapp._loop.elements import Structure
from cadapp._loop.faults import Fault
from cadapp._loop.gain_bounds import bound_from_terms, spectral_bound, terms_by_delay
from cadapp._loop.measured import MeasuredTransfer
from cadapp._loop.nyquist import Contour, Samples, subdivide
from cadapp._loop.polynomials import Quasi, degree, evaluate, roots
from cadapp._loop.wiring import Wiring

# (coarse, fine): radians of delay between points, the gain whose ripple matters, the most turns followed.
_RIPPLE_STEP = (0.6, 0.15)
_RIPPLE_GAIN = (0.03, 1e-3)
_RIPPLE_TURNS = (5, 60)


def quasi_contour(whole: Quasi, poles: Sequence[complex] | None) -> Contour:
    """For a characteristic function p₀ + Σ pₖ·exp(−τₖ·s), which is that of the loop Σ pₖ·exp(−τₖ·s)/p₀.

    `poles` are the roots of p₀, if they are known already.
    """
    principal, delayed = whole[0][1], [(delay - whole[0][0], polynomial) for delay, polynomial in whole[1:]]
    if degree(delayed) >= len(principal):
        raise Fault(faults.IMPROPER)
    if high_frequency_gain(whole) >= 1:
        raise Fault(faults.NEUTRAL)

    def sample(omega: Array) -> Samples:
        s = 1j * omega
        bottom = evaluate(principal, s)
        value, gain = 1.0, np.zeros(len(s))
        for delay, polynomial in delayed:
            term = evaluate(polynomial, s) / bottom
            value, gain = value + term * np.exp(-delay * s), gain + np.abs(term)
        return _scalar_samples(omega, np.asarray(value), gain)

    return Contour(sample, roots(principal) if poles is None else poles, 0, delayed[-1][0])


def high_frequency_gain(whole: Quasi) -> float:
    """The limit of the delayed terms' size beside the undelayed one's."""
    principal = whole[0][1]
    return float(sum(abs(p[-1] / principal[-1]) for _, p in whole[1:] if len(p) >= len(principal)))


def general_contour(wiring: Wiring, structure: Structure, values: Values, sharp: bool = False) -> Contour:
    """If `sharp`, the gain of a matrix loop is bounded more closely, which takes longer."""
    delays = [element.entry_delays(values) for element in wiring.elements] if sharp else []

    def sample(omega: Array) -> Samples:
        parts = [
            element.continued(omega)
            if isinstance(element, MeasuredTransfer)
            else element.response(1j * omega, values)[0]
            for element in wiring.elements
        ]
        loop, bound = parts[0], np.abs(parts[0])
        for part in parts[1:]:
            loop, bound = times(part, loop), times(np.abs(part), bound)
        gain = bound.ravel() if wiring.outputs == 1 else spectral_bound(bound)
        # P·C and C·P have the same eigenvalues, but one may keep a cancellation that the other loses.
        for first in (0, len(wiring.blocks)) if sharp else ():
            if terms := terms_by_delay(parts[first:] + parts[:first], delays[first:] + delays[:first]):
                gain = np.minimum(gain, bound_from_terms(terms))
        if wiring.outputs == 1:
            return _scalar_samples(omega, 1 + loop.ravel(), gain)
        return _matrix_samples(omega, loop, bound, gain)

    delay = structure.delay * wiring.outputs
    return Contour(
        sample, structure.poles, structure.unlisted, delay, structure.irrational, bool(wiring.measured)
    )


def check_data_reach(samples: Samples, band: tuple[float, float]) -> None:
    """Raises Fault if the loop gain may cross 1 where the plant was not measured."""
    below = samples.gain[samples.omega <= band[0] * (1 + 1e-9)]
    if samples.gain[-1] >= 1:
        raise Fault(
            "Stability cannot be judged: the loop gain is still above 1 at the highest measured frequency."
        )
    if below.min() <= 1 <= below.max():
        raise Fault(
            "Stability cannot be judged: the loop gain crosses 1 below the lowest measured frequency."
        )


def _scalar_samples(omega: Array, value: Array, gain: Array) -> Samples:
    return Samples(omega, value, np.arctan2(value.imag, value.real), gain, (1 + gain) / np.abs(value))


def _matrix_samples(omega: Array, loop: Array, bound: Array, gain: Array) -> Samples:
    identity = np.eye(loop.shape[1])
    difference = identity + loop
    value = determinant_each(difference)
    doubt = ((identity + bound) * np.abs(inverse_each(difference)).transpose(0, 2, 1)).sum(axis=(1, 2))
    angle = np.angle(value)
    small = np.flatnonzero((gain < 1) & (gain > math.sin(math.pi / max(len(identity), 2))))
    if len(small):
        angle[small] = np.angle(np.linalg.eigvals(difference[small])).sum(axis=1)
    return Samples(omega, value, angle, gain, np.nan_to_num(doubt, nan=np.inf))


@np.errstate(all="ignore")
def contour_mesh(
    features: list[complex], contour: Contour, samples: Samples, fine: bool, band: tuple[float, float]
) -> Array:
    """The open loop's mesh, with the crossovers, the passes close to −1 and the ripple of the delay."""
    omega, above = samples.omega, samples.gain > 1
    crossing = np.flatnonzero(above[1:] != above[:-1])
    crossovers = np.append(omega[crossing], omega[crossing + 1])
    base = frequency_mesh(np.concatenate((features, crossovers)), fine, band)
    close = np.flatnonzero(np.abs(samples.value[:-1]) < 0.25)
    meshes = [base, crossovers, omega[close]]
    if fine:
        near = np.flatnonzero((samples.gain[1:] > 0.5) & (samples.gain[1:] < 2))
        meshes.append(subdivide(omega[near], omega[near + 1], np.full(len(near), 3)))
    if contour.delay:
        meshes += _ripple(contour, samples, base, fine)
    mesh = merge_meshes(*meshes)
    if fine and (large := omega[1:][samples.gain[:-1] > 0.3]).size:
        mesh = merge_meshes(_sharpened(contour, mesh[mesh <= large[-1]]), mesh[mesh > large[-1]])
    # Past the last sample an irrational expression may overflow.
    return clip_mesh(mesh[mesh <= omega[-1]] if contour.fractional else mesh, band)


def _sharpened(contour: Contour, mesh: Array) -> Array:
    """With more points wherever L passes −1 closely enough to make a peak between two of them."""
    for _ in range(12):
        value = contour.sample(mesh).value
        sharp = (np.abs(value[1:] - value[:-1]) > 0.2 * np.abs(value[1:])) & (np.abs(value[1:]) < 0.7)
        rough = np.flatnonzero(sharp & (np.diff(mesh) * contour.delay < 2 * _RIPPLE_STEP[True]))
        if not 0 < len(rough) < 1000:
            break
        mesh = merge_meshes(mesh, subdivide(mesh[rough], mesh[rough + 1], np.full(len(rough), 4)))
    return mesh


def _ripple(contour: Contour, samples: Samples, base: Array, fine: bool) -> list[Array]:
    omega, gain = samples.omega, samples.gain
    step, turn = _RIPPLE_STEP[fine] / contour.delay, 2 * math.pi / contour.delay
    crossover = omega[:-1][gain[:-1] >= 1].max(initial=0.0)
    matters = omega[gain > _RIPPLE_GAIN[fine]].max(initial=0.0)
    end = min(max(matters, 2 * turn), min(crossover, 200 * turn) + _RIPPLE_TURNS[fine] * turn)
    sparse = base[:-1][base[1:] - base[:-1] > step]
    meshes = [np.arange(sparse[0] + step / 2, end, step)] if len(sparse) else []
    # Further up, the ripple is worst where the gain peaks, and at infinity if the gain rises to there.
    middle = gain[1:-1]
    peaks = 1 + np.flatnonzero(
        (middle > gain[:-2] * 1.000001) & (middle > gain[2:]) & (omega[1:-1] > end - turn)
    )
    peaks = peaks[np.argsort(-gain[peaks])[: 8 if fine else 3]]
    centres = [_summit(contour.sample, omega[k - 1], omega[k + 1], turn) for k in peaks]
    if gain[-1] > 0.99 * gain[-2] > 0:
        centres.append(min(omega[-1] / 100, 1e7 * turn))
    window = np.arange(-1.1 * turn, 1.1 * turn, step)
    return meshes + [(centre + window)[window > -centre] for centre in centres]


def _summit(sample: Callable[[Array], Samples], low: float, high: float, width: float) -> float:
    for _ in range(4):
        if high - low > width:
            grid = np.linspace(low, high, 17)
            best = 1 + int(sample(grid[1:-1]).gain.argmax())
            low, high = grid[best - 1], grid[best + 1]
    return (low + high) / 2

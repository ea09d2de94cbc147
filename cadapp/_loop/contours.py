"""The Nyquist contour of each kind of loop."""

import math
from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.stacks import determinant_each, inverse_each, times
from cadapp._loop import faults
from cadapp._loop.elements import Structure
from cadapp._loop.faults import Fault
from cadapp._loop.gain_bounds import bound_from_terms, spectral_bound, terms_by_delay
from cadapp._loop.measured import MeasuredTransfer
from cadapp._loop.nyquist import Contour, Samples
from cadapp._loop.polynomials import Quasi, degree, evaluate, roots
from cadapp._loop.wiring import Wiring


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

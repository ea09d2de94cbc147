"""Closed-loop poles: all those of a rational loop, and the dominant ones of any other."""

import cmath
import math
from collections.abc import Callable, Sequence
from itertools import zip_longest

import numpy as np

from cadapp._arrays import Array
from cadapp._loop import faults
from cadapp._loop.faults import Fault
from cadapp._loop.models import Model, pade_polynomial, with_pade
from cadapp._loop.nyquist import Samples
from cadapp._loop.polynomials import Quasi, roots, trim

_PADE_ORDER = 6
_PADE_EXACT = 2.0  # Up to this |s|·delay the approximant is good to 1e-9.
_CANCELLED = 1e-14


def rational_poles(top: list[float], bottom: list[float]) -> list[complex]:
    """The roots of the sum of L's numerator and denominator."""
    if len(top) > len(bottom):
        raise Fault(faults.IMPROPER)
    whole = [
        a + b if abs(a + b) > _CANCELLED * abs(b) else 0.0 for a, b in zip_longest(top, bottom, fillvalue=0.0)
    ]
    if not whole[-1]:
        raise Fault(faults.ILL_POSED)
    return roots(whole)


def closed_matrix(loop: Model) -> Array:
    """The closed loop's A, with any delays approximated."""
    if len(loop.d) > 1 and loop.d[1:].any():
        raise Fault(faults.IMPROPER)
    loop = with_pade(loop, _PADE_ORDER)
    direct = loop.d[0]
    if not direct.any():
        return loop.a - loop.b @ loop.c
    if np.abs(1 + np.linalg.eigvals(direct)).min() < 1e-13:
        raise Fault(faults.ILL_POSED)
    return loop.a - loop.b @ np.linalg.solve(np.eye(len(direct)) + direct, loop.c)


def from_shifted(shifted: Sequence[complex], sample_time: float) -> list[complex]:
    """ln z / T from z − 1, without losing the slow poles. A pole at z = 0 is as fast as rounding allows."""
    poles = []
    for x in shifted:
        growth = x.real * (2 + x.real) + x.imag**2
        size = math.log1p(growth) / 2 if growth > -0.5 else math.log(max(abs(1 + x), 1e-16))
        poles.append(complex(size, cmath.phase(1 + x) if abs(1 + x) > 1e-16 else 0) / sample_time)
    return poles


def pade_poles(whole: Quasi) -> list[complex]:
    total, common = np.array(whole[0][1]), np.ones(1)
    for delay, polynomial in whole[1:]:
        lag = np.array(pade_polynomial(delay - whole[0][0], _PADE_ORDER))
        lead = np.convolve(np.convolve(polynomial, common), lag * (-1.0) ** np.arange(len(lag)))
        total = np.array([a + b for a, b in zip_longest(np.convolve(total, lag), lead, fillvalue=0.0)])
        common = np.convolve(common, lag)
    return roots(trim(total.tolist()))


@np.errstate(all="ignore")
def dominant_poles(
    function: Callable[[Array], Array], approximate: Sequence[complex], samples: Samples | None, delay: float
) -> Array:
    """Zeros of the exact `function`, found from Padé's poles and from the passes of L close to −1.

    They are those that turn by under three quarters of a cycle in one delay, and any others that decay
    less than twice as fast as the slowest.
    """
    seeds = sorted((pole for pole in approximate if pole.imag >= 0), key=abs)
    trusted = np.array([abs(pole) * delay < _PADE_EXACT for pole in seeds], bool)
    if samples is not None:
        size = np.abs(samples.value)
        dips = 1 + np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]))
        seeds += list((1j - 1e-3) * samples.omega[dips[np.argsort(size[dips])[:8]]])
    start = np.array(seeds, complex)
    found, converged = _newton(function, start, delay)
    # A mode that L hides is no zero of its function, but Padé's model has it exactly.
    known = np.flatnonzero(trusted)
    stay = known[~(converged & (np.abs(found - start) < 1e-5 * np.abs(start)))[known]]
    found[stay], converged[stay] = start[stay], True
    poles: list[complex] = []
    for index in np.flatnonzero(converged):
        pole = complex(found[index].real, abs(found[index].imag))
        is_real = not start[index].imag if index in known else pole.imag < 1e-6 * abs(pole)
        pole = complex(pole.real) if is_real else pole
        if index in known or all(abs(pole - other) > 1e-6 * abs(pole) for other in poles):
            poles += [pole] if is_real else [pole, pole.conjugate()]
    slowest = max((pole.real for pole in poles), default=0.0)
    return np.array(
        [p for p in poles if abs(p.imag) * delay <= 1.5 * math.pi or p.real >= min(2 * slowest, 0)], complex
    )


def _newton(function: Callable[[Array], Array], s: Array, delay: float) -> tuple[Array, Array]:
    step = np.full(len(s), np.inf)
    for _ in range(25 if len(s) else 0):
        reach = np.minimum(np.abs(s), 2 / delay) if delay else np.abs(s)
        here, ahead, behind = function(np.concatenate((s, s + 1e-6 * reach, s - 1e-6 * reach))).reshape(3, -1)
        step = 2e-6 * reach * here / (ahead - behind)
        s = s - step / np.maximum(1, np.abs(step) / reach)
        if not (np.abs(step) > 1e-10 * np.abs(s)).any():
            break
    return s, np.abs(step) <= 1e-9 * np.abs(s)

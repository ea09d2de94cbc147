"""A discrete transfer function as second-order sections in the difference d = z − 1.

At a fast sample rate the usual coefficients crowd against 1 and −2, and rounding them moves the poles far.
Those in d keep their relative accuracy (Middleton and Goodwin's delta operator).
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._expressions import Node, Program
from cadapp._loop.factored import Factor, Form
from cadapp._loop.factoring import Factoriser
from cadapp._loop.faults import Fault
from cadapp._loop.polynomials import roots

Polynomials: TypeAlias = tuple[list[float], list[float]]

_PROBES = np.expm1(1j * np.concatenate([np.geomspace(1e-6, 0.1, 21), np.linspace(0.21, 3.07, 20)]))
_ACCURATE, _USABLE = 1e-9, 1e-6


class Section(NamedTuple):
    """(b0 + b1/d + b2/d²)/(1 + a1/d + a2/d²). In one of lower order the last coefficients are zero."""

    b0: float
    b1: float = 0.0
    b2: float = 0.0
    a1: float = 0.0
    a2: float = 0.0

    @property
    def order(self) -> int:
        return 2 if self.b2 or self.a2 else 1 if self.b1 or self.a1 else 0

    @property
    def polynomials(self) -> Polynomials:
        """The numerator and the denominator in d, highest power first."""
        return [self.b0, self.b1, self.b2][: self.order + 1], [1.0, self.a1, self.a2][: self.order + 1]

    @property
    def settles(self) -> bool:
        return all(2 * pole.real + abs(pole) ** 2 < 0 for pole in roots(self.polynomials[1][::-1]))

    @property
    def rest_gain(self) -> float:
        """Its gain at rest; for one that integrates, the gain from an empty state."""
        top, bottom = self.polynomials
        return top[-1] / bottom[-1] if bottom[-1] else self.b0

    def in_z(self) -> list[float]:
        """The usual b0, b1, b2, 1, a1, a2, in powers of 1/z."""
        sides = (np.poly1d(side)(np.poly1d([1.0, -1.0])) for side in self.polynomials)
        return [float(side[self.order - k]) for side in sides for k in range(3)]


class Split(NamedTuple):
    """integral/d, in parallel with the sections in series. No sections at all stand for zero."""

    integral: float
    sections: tuple[Section, ...]

    def response(self, d: Array) -> Array:
        sides = (section.polynomials for section in self.sections)
        gains = [np.polyval(top, d) / np.polyval(bottom, d) for top, bottom in sides]
        return self.integral / d + (np.prod(gains, axis=0) if gains else 0)


def quotient(sides: Polynomials, x: str) -> str:
    """As an expression in `x`, with every digit."""
    terms = ([f"{c!r}*{x}^{k}" if k else repr(c) for k, c in enumerate(side[::-1]) if c] for side in sides)
    top, bottom = (" + ".join(side[::-1]) or "0" for side in terms)
    return f"(({top})/({bottom}))"


def split(transfer: Node, separate_integral: bool) -> Split:
    """Sections for a rational expression in z alone, with a single integrator set apart if asked."""
    exact = Program(transfer)({"z": 1 + _PROBES}) + 0 * _PROBES
    floor = 1e-6 * np.median(np.abs(exact)) + 1e-300
    best, least = None, _USABLE
    # Powers of z − 1 suit slow dynamics; powers of z suit a long delay line.
    for origin in (1.0, 0.0):
        found = _split_form(_rational(transfer, origin), origin, separate_integral)
        error = np.max(np.abs(found.response(_PROBES) - exact) / (np.abs(exact) + floor))
        if error < least:
            best, least = found, error
        if least < _ACCURATE:
            break
    if best is None:
        raise InputError("it cannot be written as sections accurately; lower its order or sample more slowly")
    return best


def _rational(transfer: Node, origin: float) -> Form:
    try:
        form = Factoriser("z", origin)(transfer)
    except Fault as fault:
        raise InputError(f"it cannot be written as sections. {fault}") from None
    if form.is_irrational:
        raise InputError("it is not a ratio of polynomials, so no code can run it")
    return form


def _split_form(form: Form, origin: float, separate_integral: bool) -> Split:
    if form.gain == 0:
        return Split(0.0, ())
    (zeros, top_lead), (poles, bottom_lead) = (_roots_in_d(side, origin) for side in (form.top, form.bottom))
    if len(zeros) > len(poles):
        raise InputError("it needs future samples, so no code can run it")
    assert isinstance(form.gain, float)
    gain = form.gain * top_lead / bottom_lead
    if not (separate_integral and poles.count(0) == 1):
        return Split(0.0, _cascade(gain, zeros, poles))
    poles.remove(0)
    integral = gain * float((np.prod(np.negative(zeros)) / np.prod(np.negative(poles))).real)
    top, bottom = (np.atleast_1d(np.poly(np.add(side, 1 - origin))).real for side in (zeros, poles))
    rest = np.trim_zeros(np.polydiv(np.polysub(gain * top, integral * bottom), [1, origin - 1])[0], "f")
    if not len(rest):
        return Split(integral, ())
    zeros = [root + (origin - 1) for root in roots(rest[::-1].tolist())]
    return Split(integral, _cascade(float(rest[0]), zeros, poles))


def _roots_in_d(factors: Counter[Factor], origin: float) -> tuple[list[complex], float]:
    """The roots of a product of polynomials in z − origin, and its leading coefficient."""
    polynomials = [factor.terms[0][1] for factor in factors.elements()]
    found = [root + (origin - 1) for polynomial in polynomials for root in roots(polynomial)]
    lead = math.prod(polynomial[-1] for polynomial in polynomials)
    return [0j if origin == 0 and abs(root) < 1e-13 else root for root in found], lead


def _cascade(gain: float, zeros: Sequence[complex], poles: Sequence[complex]) -> tuple[Section, ...]:
    """Each zero joins the nearest poles that have room, which keeps every section's gain moderate."""
    real = sorted((pole for pole in poles if not pole.imag), key=abs)
    bottoms = _conjugate_pairs(poles) + [real[k : k + 2] for k in range(0, len(real), 2)] or [[]]
    tops: list[list[complex]] = [[] for _ in bottoms]
    for group in _conjugate_pairs(zeros) + [[zero] for zero in sorted(zeros, key=abs) if not zero.imag]:
        roomy = [k for k, bottom in enumerate(bottoms) if len(tops[k]) + len(group) <= len(bottom)]
        tops[min(roomy, key=_distance_from(group[0], bottoms))] += group
    share = abs(gain) ** (1 / len(bottoms))
    gains = [math.copysign(share, gain)] + [share] * (len(bottoms) - 1)
    return tuple(map(_section, gains, tops, bottoms))


def _conjugate_pairs(found: Sequence[complex]) -> list[list[complex]]:
    return [[root, root.conjugate()] for root in sorted(found, key=abs) if root.imag > 0]


def _distance_from(zero: complex, groups: Sequence[Sequence[complex]]) -> Callable[[int], float]:
    return lambda k: min(abs(zero - pole) / (abs(zero) + abs(pole) + 1e-300) for pole in groups[k])


def _section(gain: float, zeros: Sequence[complex], poles: Sequence[complex]) -> Section:
    b, a = np.zeros(3), np.zeros(3)
    b[len(poles) - len(zeros) : len(poles) + 1] = gain * np.real(np.poly(zeros))
    a[: len(poles) + 1] = np.real(np.poly(poles))
    return Section(*b.tolist(), *a[1:].tolist())

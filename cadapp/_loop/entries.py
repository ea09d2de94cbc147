"""One scalar expression at given parameter values: its roots, delays and state-space model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.caching import Recent, values_key
from cadapp._expressions import Node, Program, name
from cadapp._loop.elements import Structure
from cadapp._loop.factored import Factor, Form
from cadapp._loop.factoring import Cases, Factoriser
from cadapp._loop.faults import NEGATIVE_DELAY, ZERO_DENOMINATOR, Fault
from cadapp._loop.long_sums import accurate_factors
from cadapp._loop.models import Model, dead_time, series
from cadapp._loop.polynomials import Quasi, degree, expand, quasi_rows, read_quasi, roots
from cadapp._loop.realisation import realise_ratio, realise_roots
from cadapp._loop.tape import Tape
from cadapp._loop.transcendental import bends, count_right_zeros

# Beyond this order the coefficients of a polynomial no longer determine its roots well.
HIGHEST_ORDER = 20
# Polynomials in z − 1 resolve the poles that fast sampling crowds at z = 1, but only up to this order.
SHIFTED_ORDER = 12
_EXPANDED_ORDER = 4


@dataclass(frozen=True)
class Entry:
    """gain · exp(−delay·s) · Π top / Π bottom, with polynomials in the variable less `origin`."""

    gain: float
    delay: float
    top: list[Quasi]
    bottom: list[Quasi]
    origin: float

    @property
    def is_plain(self) -> bool:
        """Whether it is rational but for one overall delay."""
        return all(len(factor) == 1 for factor in self.top + self.bottom)

    @property
    def inverse(self) -> "Entry":
        return Entry(1 / self.gain, -self.delay, self.bottom, self.top, self.origin)

    def zero_pole_gain(self) -> tuple[list[complex], list[complex], float]:
        """Of the polynomial factors, with the roots measured from `origin`."""
        zeros, poles, gain = [], [], self.gain
        for factor in self.top:
            if len(factor) == 1:
                zeros += roots(factor[0][1])
                gain *= factor[0][1][-1]
        for factor in self.bottom:
            if len(factor) == 1:
                poles += roots(factor[0][1])
                gain /= factor[0][1][-1]
        return zeros, poles, gain

    def model(self) -> Model | None:
        if self.is_plain and sum(map(degree, self.bottom)) > _EXPANDED_ORDER:
            model = realise_roots(*self.zero_pole_gain(), self.origin)
            return series(model, dead_time(self.delay)) if self.delay else model
        numerator = expand([(self.delay, [self.gain])], self.top)
        return realise_ratio(numerator, expand([(0.0, [1.0])], self.bottom), self.origin)


class Analysis:
    """An expression, factored for one set of vanishing coefficients."""

    def __init__(self, root: Node, variable: str, vanishing: list[Node]) -> None:
        self._root, self._variable = root, variable
        for self._origin in (1.0, 0.0) if variable == "z" else (0.0,):
            factorise = Factoriser(variable, self._origin, vanishing)
            self.form: Form = factorise(root)
            if factorise.longest_sum <= SHIFTED_ORDER:
                break
        self._branch_points = list(dict.fromkeys(factorise.branch_points))
        self._factors = [factor for factor in self.form.factors if not factor.irrational]
        self.is_irrational = self.form.is_irrational
        rows = [row for factor in self._factors for row in quasi_rows(factor.terms)]
        self._tape = Tape([[self.form.gain, self.form.delay], *rows])
        self._programs: dict[Factor | None, Program] = {}
        self._has_long_sum = factorise.longest_sum > HIGHEST_ORDER and not self.is_irrational
        self._names = sorted(root.names - {variable})
        self._refactored: Recent[Entry] = Recent(64)

    def entry(self, values: Values) -> Entry:
        """Without its irrational factors."""
        rows = iter(self._tape(values))
        gain, delay = next(rows)
        top: list[Quasi] = []
        bottom: list[Quasi] = []
        for factor in self._factors:
            terms = read_quasi(rows, len(factor.terms))
            above, below = self.form.top[factor], self.form.bottom[factor]
            if not terms:
                if below:
                    raise Fault(ZERO_DENOMINATOR)
                gain = 0.0
                continue
            if lead := terms[0][0]:
                delay += lead * (above - below)
                terms = [(later - lead, polynomial) for later, polynomial in terms]
            top += [terms] * above
            bottom += [terms] * below
        if delay < 0:
            raise Fault(NEGATIVE_DELAY)
        entry = Entry(gain, delay, top, bottom, self._origin)
        if not (self._has_long_sum and gain and entry.is_plain):
            return entry
        key = values_key(values, self._names)
        if known := self._refactored.get(key):
            return known
        if any(degree(factor) > HIGHEST_ORDER for factor in top):
            return self._refactored.keep(key, self._with_short_top(entry, 1, values))
        return self._refactored.keep(key, self._with_short_top(entry.inverse, -1, values).inverse)

    def _with_short_top(self, entry: Entry, power: int, values: Values) -> Entry:
        """With accurate factors for its long polynomials. `entry` is the expression to this `power`."""
        short = [factor for factor in entry.top if degree(factor) <= HIGHEST_ORDER]
        long = [factor[0][1] for factor in entry.top if degree(factor) > HIGHEST_ORDER]
        rest = replace(entry, gain=entry.gain * math.prod(each[-1] for each in long), top=short)
        zeros, poles, gain = rest.zero_pole_gain()
        others, signs = np.array(zeros + poles, complex), np.repeat([1, -1], [len(zeros), len(poles)])
        if not (long and len(others)):
            return entry

        def logarithm(x: Array) -> tuple[Array, Array]:
            at = {**values, self._variable: x + entry.origin}
            whole, slopes = self._program(None).with_slopes(at, [self._variable])
            gaps = x[:, None] - others
            value = np.log(whole**power / gain) + entry.delay * x - np.log(gaps) @ signs
            return value, power * slopes[self._variable] / whole + entry.delay - (1 / gaps) @ signs

        estimates = np.array([root for each in long for root in roots(each)], complex)
        places = np.concatenate((others, estimates)) + entry.origin
        places = places[(places != 0) & (places != entry.origin)]
        checks = np.exp(1.01j * np.abs(np.log(places))) if self._variable == "z" else 1.01j * np.abs(places)
        factors = accurate_factors(estimates, logarithm, checks - entry.origin)
        return replace(rest, top=short + [[(0.0, each)] for each in factors]) if factors else entry

    def structure(self, values: Values) -> Structure:
        entry = self.entry(values)
        zeros, poles, _ = entry.zero_pole_gain()
        if self._variable == "z":
            if self.is_irrational:
                raise Fault("Stability cannot be judged: a discrete loop must be rational in z.")
            return Structure([z + entry.origin for z in zeros], [p + entry.origin for p in poles])
        if not self.is_irrational and entry.is_plain:
            return Structure(zeros, poles, (), entry.delay)
        return self._transcendental(entry, zeros, poles, values)

    def _transcendental(
        self, entry: Entry, zeros: list[complex], poles: list[complex], values: Values
    ) -> Structure:
        delayed = [factor for factor in entry.top + entry.bottom if len(factor) > 1]
        delay = entry.delay + sum(factor[-1][0] for factor in delayed)
        features = [root for factor in delayed for _, polynomial in factor for root in roots(polynomial)]
        features += [-1 / later for factor in delayed for later, _ in factor[1:]]
        if self.is_irrational:
            features += bends(self._function(None, values))
        scales = [abs(root) for root in zeros + poles + features if root]
        for factor in self._branch_points:
            if count_right_zeros(self._function(factor, values), scales, delay)[0]:
                raise Fault("Stability cannot be judged: an expression is singular in the right half-plane.")
        # The origin is no pole of a hold such as (1 − exp(−s))/s, whose impulse response is finite.
        for terms in entry.top:
            for _ in range(min(_order_at_origin(terms), poles.count(0)) if len(terms) > 1 else 0):
                poles.remove(0)
        unlisted = 0
        for factor, count in self.form.bottom.items():
            if not factor.is_polynomial:
                inside, at_origin = count_right_zeros(self._function(factor, values), scales, delay)
                unlisted += count * inside
                # Nor is it a pole of the reciprocal, as in a Smith predictor for an integrating plant.
                for _ in range(0 if factor.irrational else count * at_origin):
                    if 0 in zeros:
                        zeros.remove(0)
                    else:
                        poles.append(0j)
        return Structure(zeros, poles, features, delay, unlisted, self.is_irrational)

    def _function(self, factor: Factor | None, values: Values) -> Callable[[Array], Any]:
        """A factor, or the whole expression, as a function of s."""
        return lambda s: self._program(factor)({**values, "s": s}) + np.zeros_like(s)

    def _program(self, factor: Factor | None) -> Program:
        if factor not in self._programs:
            self._programs[factor] = Program(self._root if factor is None else factor.node(name("s")))
        return self._programs[factor]


def analyses(root: Node, variable: str) -> Cases[Analysis]:
    return Cases([root], variable, lambda vanishing: Analysis(root, variable, vanishing))


def _order_at_origin(factor: Quasi) -> int:
    """How many of its first Taylor coefficients vanish."""

    def shares(order: int) -> Iterator[float]:
        for delay, polynomial in factor:
            for power, coefficient in enumerate(polynomial[: order + 1]):
                yield coefficient * (-delay) ** (order - power) / math.factorial(order - power)

    orders = range(sum(len(polynomial) for _, polynomial in factor))
    return next((k for k in orders if abs(sum(shares(k))) > 1e-13 * sum(map(abs, shares(k)))), 0)

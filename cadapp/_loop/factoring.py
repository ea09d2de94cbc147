"""From an expression to its factored form.

Products keep every pole. Sums go over the least common denominator, and drop terms that are exactly zero.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import product
from typing import Any, Generic, TypeVar

import numpy as np

from cadapp._arrays import Values
from cadapp._errors import InputError
from cadapp._expressions import Node, call, fold, name
from cadapp._loop.coefficients import Coefficient, Symbol, over, probe_of
from cadapp._loop.factored import Factor, Form
from cadapp._loop.faults import NOT_FINITE, ZERO_DENOMINATOR, Fault
from cadapp._loop.polynomials import Quasi, degree, evaluate, from_roots, quasi_sum, roots
from cadapp._loop.tape import Tape, scalar_operation

T = TypeVar("T")

_SAME = 1e-13
_QUOTIENTS = {"tan": ("sin", "cos"), "tanh": ("sinh", "cosh")}
_ENTIRE = ("exp", "sin", "cos", "sinh", "cosh")
_SHORT_SUM = 16


@dataclass(frozen=True)
class _Sum:
    """A long sum as partial sums, each with its number of terms.

    Adding parts of like size, as a merge sort does, spares multiplying out the denominator for each term.
    """

    parts: tuple[tuple[int, Form], ...]


class Factoriser:
    """Factors expressions in `variable`, as polynomials in x = variable − origin.

    Equal factors are one object. The subexpressions in `vanishing` are taken as exactly zero.
    """

    def __init__(self, variable: str, origin: float = 0.0, vanishing: Iterable[Node] = ()) -> None:
        self.x = Factor([(0.0, [0.0, 1.0])])
        self.branch_points: list[Factor] = []  # Factors at whose roots an expression is not analytic.
        self.longest_sum = 0  # The highest degree that has been multiplied out.
        self._variable = variable
        self._origin = origin
        self._vanishing = set(vanishing)
        self._random = random.Random(0)
        self._probes: dict[tuple[Any, ...], float] = {}
        self._factors: dict[tuple[int, ...], list[tuple[float, Factor]]] = {}
        self._irrationals: dict[int, Factor] = {}
        self._identities: dict[tuple[Any, ...], int] = {}

    def __call__(self, root: Node) -> Form:
        return self._as_form(fold(root, self._visit))

    def add(self, first: Form, second: Form) -> Form:
        if first.gain == 0 or second.gain == 0:
            kept = second if first.gain == 0 else first
            return Form(0.0) if kept.gain == 0 else kept
        while shared := _shared_roots(first.bottom - second.bottom, second.bottom - first.bottom):
            first, second = self._split(first, *shared), self._split(second, *shared)
        bottom, top = first.bottom | second.bottom, first.top & second.top
        first, second = replace(first, top=first.top - top), replace(second, top=second.top - top)
        if any(f.irrational for f in first.top + second.top + (bottom - (first.bottom & second.bottom))):
            x = name(self._variable) - self._origin
            rest = self._irrational(first.numerator_node(x, bottom) + second.numerator_node(x, bottom))
        else:
            terms = quasi_sum(first.numerator(bottom) + second.numerator(bottom))
            if bottom and any(isinstance(c, float) and not math.isfinite(c) for _, p in terms for c in p):
                raise InputError(
                    "over one denominator, the coefficients of this sum are too large; "
                    "write it with A, B, C and D, or with fewer terms"
                )
            rest = self._from_terms(terms)
        return rest if rest.gain == 0 else rest * Form(1.0, 0.0, top, bottom)

    def _visit(self, node: Node, args: list[Any]) -> Any:
        if self._variable not in node.names:
            return 0.0 if node in self._vanishing else self._coefficient(node, args)
        if node.op == "name":
            return self._from_terms([(0.0, [self._origin, 1.0])])
        if node.op in ("+", "-"):
            term = self._as_form(args[1])
            return self._extended(args[0], term if node.op == "+" else -term)
        forms = [self._as_form(arg) for arg in args]
        first, last = forms[0], forms[-1]
        match node.op:
            case "neg":
                return -first
            case "*":
                return first * last
            case "/":
                return first / last
            case "^" if isinstance(args[1], float) and args[1].is_integer():
                return first ** int(args[1])
        return self._function(node, first)

    def _extended(self, total: _Sum | Form | Coefficient, term: Form) -> _Sum:
        parts = [*(total.parts if isinstance(total, _Sum) else [(1, self._as_form(total))]), (1, term)]
        while len(parts) > 1 and parts[-2][0] <= max(parts[-1][0], _SHORT_SUM - 1):
            (count, first), (more, second) = parts[-2:]
            parts[-2:] = [(count + more, self.add(first, second))]
        return _Sum(tuple(parts))

    def _as_form(self, value: _Sum | Form | Coefficient) -> Form:
        if isinstance(value, _Sum):
            return reduce(self.add, (form for _, form in value.parts))
        return value if isinstance(value, Form) else Form(value)

    def _coefficient(self, node: Node, args: list[Coefficient]) -> Coefficient:
        if node.op == "constant":
            return node.value
        probes = [probe_of(arg) for arg in args]
        if node.op == "/" and probes[1] == 0:
            raise Fault(ZERO_DENOMINATOR)
        if not node.names or node.op in ("neg", "+", "-", "*", "/") or _is_small_power(node):
            value = scalar_operation(node.op)(probes[0], probes[-1])
            if not node.names and not math.isfinite(value):
                raise Fault(NOT_FINITE)
            return Symbol(node, value) if node.names and value else value
        key = (node.op, node.name, *probes)
        return Symbol(node, self._probes.setdefault(key, self._random.uniform(0.7, 1.4)))

    def _function(self, node: Node, argument: Form) -> Form:
        if node.op == "exp" and self._variable == "s" and (line := _as_line(argument)) is not None:
            offset = line[0]
            node_at_zero = call("exp", offset.node if isinstance(offset, Symbol) else offset)
            return Form(self._coefficient(node_at_zero, [offset]), -line[1])
        if node.op in ("abs", "min", "max"):
            raise Fault(f"Stability cannot be judged: {node.op} of {self._variable} is not analytic.")
        self.branch_points += argument.bottom
        if node.op in _QUOTIENTS:
            top, bottom = (self._irrational(call(op, *node.args)) for op in _QUOTIENTS[node.op])
            return top / bottom
        if node.op not in _ENTIRE:
            self.branch_points += argument.top
        return self._irrational(node)

    def _irrational(self, node: Node) -> Form:
        def identify(part: Node, args: list[int]) -> int:
            return self._identities.setdefault((part.op, part.name, part.value, *args), len(self._identities))

        factor = self._irrationals.setdefault(fold(node, identify), Factor(irrational=node))
        return Form(1.0, top=Counter({factor: 1}))

    def _from_terms(self, terms: Quasi) -> Form:
        if not terms:
            return Form(0.0)
        self.longest_sum = max(self.longest_sum, degree(terms))
        power = min(next(k for k, c in enumerate(polynomial) if c != 0) for _, polynomial in terms)
        top = +Counter({self.x: power})
        delay = terms[0][0] if len(terms) == 1 else 0.0
        terms = [(t if len(terms) > 1 else 0.0, polynomial[power:]) for t, polynomial in terms]
        if len(terms) == 1 and len(terms[0][1]) == 1:
            return Form(terms[0][1][0], delay, top)
        similar = self._factors.setdefault(tuple(len(polynomial) for _, polynomial in terms), [])
        ratio = probe_of(terms[0][1][0]) / (probe_of(terms[0][1][-1]) or 1.0)  # A quick first test.
        near = (known for its, known in similar if math.isclose(its, ratio, rel_tol=_SAME))
        factor = next((known for known in near if _proportional(known.terms, terms)), None)
        if factor is None:
            factor = Factor(terms)
            similar.append((ratio, factor))
        top[factor] = 1
        return Form(over(terms[0][1][-1], factor.terms[0][1][-1]), delay, top)

    def _split(self, form: Form, factors: Sequence[Factor], divisor: list[float]) -> Form:
        """The same form, with `divisor` taken out of those `factors` that are in its denominator."""
        for factor in factors:
            if count := form.bottom[factor]:
                quotient = _exact_quotient(factor.terms[0][1], divisor)
                parts = (self._from_terms([(0.0, divisor)]) * self._from_terms([(0.0, quotient)])) ** count
                form = replace(form, bottom=form.bottom - Counter({factor: count})) / parts
        return form


class Cases(Generic[T]):
    """An analysis of some expressions, made once for each set of their coefficients that is exactly zero."""

    def __init__(self, roots: Iterable[Node], variable: str, analyse: Callable[[list[Node]], T]) -> None:
        self._coefficients: list[Node] = []
        self._analyse = analyse
        self._known: dict[tuple[bool, ...], T] = {}

        def collect(node: Node, _: list[None]) -> None:
            if variable in node.names:
                self._coefficients += [arg for arg in node.args if arg.names and variable not in arg.names]

        for root in roots:
            fold(call("*", root, name(variable)), collect)
        self._tape = Tape([[Symbol(node, 1.0) for node in self._coefficients]])

    def at(self, values: Values) -> T:
        if not self._coefficients:
            return self._case(())
        row = self._tape(values)[0]
        return self._case(tuple(value == 0 for value in row) if 0 in row else ())

    def general(self) -> T:
        """The case in which nothing vanishes."""
        return self._case(())

    def _case(self, zeros: tuple[bool, ...]) -> T:
        if zeros not in self._known:
            vanishing = [node for node, zero in zip(self._coefficients, zeros, strict=False) if zero]
            self._known[zeros] = self._analyse(vanishing)
        return self._known[zeros]


def _is_small_power(node: Node) -> bool:
    return node.op == "^" and any(node.args[1].is_constant(k) for k in range(-8, 9))


def _as_line(form: Form) -> list[Coefficient] | None:
    """[a, b] if the form is a + b·s."""
    if form.bottom or form.delay != 0 or form.order > 1 or not all(f.is_polynomial for f in form.top):
        return None
    terms = form.numerator()
    return [*(terms[0][1] if terms else []), 0.0, 0.0][:2]


def _proportional(first: Quasi, second: Quasi) -> bool:
    lead, other_lead = probe_of(first[0][1][-1]), probe_of(second[0][1][-1])
    return all(
        math.isclose(probe_of(t), probe_of(u), rel_tol=_SAME)
        and all(
            math.isclose(probe_of(a) / lead, probe_of(b) / other_lead, rel_tol=_SAME)
            for a, b in zip(p, q, strict=True)
        )
        for (t, p), (u, q) in zip(first, second, strict=True)
    )


def _shared_roots(
    first: Iterable[Factor], second: Iterable[Factor]
) -> tuple[list[Factor], list[float]] | None:
    """Factors that hide a common real or quadratic divisor, as s² − 1 and s − 1 do, and that divisor."""
    ones, others = ([factor for factor in side if factor.is_fixed] for side in (first, second))
    roots_of = cache(_plain_roots)
    for pair in product(ones, others):
        smaller, larger = pair if len(pair[0].terms[0][1]) <= len(pair[1].terms[0][1]) else pair[::-1]
        short, long = smaller.terms[0][1], larger.terms[0][1]
        for root in roots_of(smaller) if len(long) > 2 and short[0] else ():
            if len(long) > (3 if root.imag else 2) and _is_root(root, long) and _is_root(root, short):
                divisor = from_roots([root, root.conjugate()] if root.imag else [root])
                if _divides(divisor, short) and _divides(divisor, long):
                    return [factor for factor in pair if len(factor.terms[0][1]) > len(divisor)], divisor
    return None


def _plain_roots(factor: Factor) -> list[complex]:
    """Those that are nearly real are made so."""
    return [complex(r.real) if abs(r.imag) < 1e-6 * abs(r) else r for r in roots(factor.terms[0][1])]


def _is_root(root: complex, polynomial: list[float]) -> bool:
    size = evaluate([abs(c) for c in polynomial], abs(root))
    return bool(abs(evaluate(polynomial, root)) <= _SAME * size)


def _divides(divisor: list[float], polynomial: list[float]) -> bool:
    quotient = _exact_quotient(polynomial, divisor)
    error = np.abs(np.convolve(quotient, divisor) - polynomial)
    return bool((error <= 1e-11 * np.convolve(np.abs(quotient), np.abs(divisor))).all())


def _exact_quotient(polynomial: list[float], divisor: list[float]) -> list[float]:
    """Long division from whichever end leaves the smaller remainder."""

    def divide(step: int) -> tuple[float, list[float]]:
        quotient = np.polydiv(polynomial[::step], divisor[::step])[0][::step]
        size = np.convolve(np.abs(quotient), np.abs(divisor)) + np.finfo(float).tiny
        return float(np.max(np.abs(np.convolve(quotient, divisor) - polynomial) / size)), quotient.tolist()

    return min(divide(1), divide(-1))[1]

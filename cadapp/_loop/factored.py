"""A scalar transfer function as a product of factors, in which no pole is cancelled by a zero."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

from cadapp._expressions import Node, call, constant, total
from cadapp._loop.coefficients import Coefficient, Symbol, node_of, over, plus
from cadapp._loop.polynomials import Quasi, check_order, degree, expand


@dataclass(frozen=True, eq=False)
class Factor:
    """A polynomial, a sum of delayed polynomials, or else an `irrational` expression."""

    terms: Quasi = field(default_factory=list)
    irrational: Node | None = None

    @property
    def is_polynomial(self) -> bool:
        return len(self.terms) == 1

    @property
    def is_fixed(self) -> bool:
        """Whether it is a polynomial that no parameter moves."""
        return self.is_polynomial and not any(isinstance(c, Symbol) for c in self.terms[0][1])

    def node(self, x: Node) -> Node:
        return self.irrational or total(_delayed(delay, horner(p, x), x) for delay, p in self.terms)


@dataclass(frozen=True, eq=False)
class Form:
    """gain · exp(−delay·s) · Π top / Π bottom, each factor with its multiplicity."""

    gain: Coefficient
    delay: Coefficient = 0.0
    top: Counter[Factor] = field(default_factory=Counter)
    bottom: Counter[Factor] = field(default_factory=Counter)

    @property
    def factors(self) -> list[Factor]:
        return list(self.top | self.bottom)

    @property
    def is_irrational(self) -> bool:
        return any(factor.irrational for factor in self.factors)

    @property
    def order(self) -> int:
        sides = (self.top, self.bottom)
        return max(sum(max(degree(factor.terms), 1) * n for factor, n in side.items()) for side in sides)

    def __neg__(self) -> Form:
        return replace(self, gain=-self.gain)

    def __mul__(self, other: Form) -> Form:
        delay = plus(self.delay, other.delay)
        return Form(self.gain * other.gain, delay, self.top + other.top, self.bottom + other.bottom)

    def __truediv__(self, other: Form) -> Form:
        # A denominator that both halves of a compound fraction have is only a way of writing it.
        top, bottom = self.top + (other.bottom - self.bottom), other.top + (self.bottom - other.bottom)
        return Form(over(self.gain, other.gain), plus(self.delay, -other.delay), top, bottom)

    def __pow__(self, exponent: int) -> Form:
        check_order(abs(exponent) * max(self.order, 1))
        result = Form(1.0)
        for _ in range(abs(exponent)):
            result *= self
        return result if exponent >= 0 else Form(1.0) / result

    def numerator(self, common: Counter[Factor] | None = None) -> Quasi:
        """Multiplied out, with gain and delay; over the denominator `common` if that is given."""
        return expand([(self.delay, [self.gain])], (f.terms for f in self._top_over(common).elements()))

    def numerator_node(self, x: Node, common: Counter[Factor] | None = None) -> Node:
        return _delayed(self.delay, node_of(self.gain) * product_node(self._top_over(common), x), x)

    def denominator(self) -> Quasi:
        return expand([(0.0, [1.0])], (factor.terms for factor in self.bottom.elements()))

    def _top_over(self, common: Counter[Factor] | None) -> Counter[Factor]:
        return self.top if common is None else self.top + (common - self.bottom)


def product_node(factors: Counter[Factor], x: Node) -> Node:
    result = constant(1)
    for factor, count in factors.items():
        result *= factor.node(x) ** count
    return result


def horner(polynomial: list[Coefficient], x: Node) -> Node:
    result = node_of(polynomial[-1])
    for coefficient in polynomial[-2::-1]:
        result = result * x if coefficient == 0 else result * x + node_of(coefficient)
    return result


def _delayed(delay: Coefficient, node: Node, x: Node) -> Node:
    return node if delay == 0 else node * call("exp", -node_of(delay) * x)

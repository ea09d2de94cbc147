"""Coefficients that depend on parameters: symbols while a loop is analysed. A Tape gives their values."""

from __future__ import annotations

from typing import TypeAlias

from cadapp._expressions import Node, constant
from cadapp._loop.faults import ZERO_DENOMINATOR, Fault

_ROUNDING = 1e-15


class Symbol:
    """An expression of the parameters, with its value at one arbitrary point.

    Two expressions that agree at an arbitrary point are the same function (Schwartz, "Fast probabilistic
    algorithms for verification of polynomial identities"), which is how common factors are recognised.
    """

    __slots__ = ("node", "probe")

    def __init__(self, node: Node, probe: float) -> None:
        self.node = node
        self.probe = probe

    def __neg__(self) -> Symbol:
        return Symbol(-self.node, -self.probe)

    def __add__(self, other: Coefficient) -> Symbol:
        return self if other == 0 else Symbol(self.node + node_of(other), self.probe + probe_of(other))

    def __mul__(self, other: Coefficient) -> Coefficient:
        if other == 0:
            return 0.0
        return self if other == 1 else Symbol(self.node * node_of(other), self.probe * probe_of(other))

    __radd__ = __add__
    __rmul__ = __mul__


Coefficient: TypeAlias = float | Symbol


def node_of(value: Coefficient) -> Node:
    return value.node if isinstance(value, Symbol) else constant(value)


def probe_of(value: Coefficient) -> float:
    return value.probe if isinstance(value, Symbol) else value


def plus(first: Coefficient, second: Coefficient) -> Coefficient:
    """The sum; exactly zero if it cancels to within rounding, as 1 − 1.9 + 0.9 should."""
    a, b = probe_of(first), probe_of(second)
    return 0.0 if abs(a + b) < _ROUNDING * abs(a) else first + second


def over(first: Coefficient, second: Coefficient) -> Coefficient:
    a, b = probe_of(first), probe_of(second)
    if b == 0:
        raise Fault(ZERO_DENOMINATOR)
    if a == b or first == 0 or not (isinstance(first, Symbol) or isinstance(second, Symbol)):
        return a / b
    return first if second == 1 else Symbol(node_of(first) / node_of(second), a / b)

"""Expressions taken apart: as weighted sums of probes, and as ratios of polynomials in s."""

from collections.abc import Collection
from itertools import zip_longest

from cadapp._circuit.elements import Laplace
from cadapp._circuit.formulas import S, folded
from cadapp._circuit.limits import MAX_LAPLACE_ORDER
from cadapp._errors import InputError
from cadapp._expressions import Node, call, constant, fold

ZERO, ONE = constant(0), constant(1)
OFFSET = ""  # The key of the term that holds no unknown.

Weights = dict[str, Node]
_Polynomial = tuple[Node, ...]


def times(first: Node, second: Node) -> Node:
    if first.is_constant(0) or second.is_constant(1):
        return first
    if second.is_constant(0) or first.is_constant(1):
        return second
    return first * second if first.names or second.names else folded(first * second)


def plus(first: Node, second: Node) -> Node:
    return second if first.is_constant(0) else first if second.is_constant(0) else folded(first + second)


def weights(root: Node, unknowns: Collection[str]) -> Weights | None:
    """Write `root` as Σ weight·unknown + offset; None if it is not linear."""

    def visit(node: Node, found: list[Weights | None]) -> Weights | None:
        if node.names.isdisjoint(unknowns):
            return {OFFSET: node}
        if node.op == "name":
            return {node.name: ONE}
        first, last = found[0], found[-1]
        if first is None or last is None:
            return None
        if node.op in ("neg", "-"):
            first, last = first if node.op == "-" else {}, {key: -each for key, each in last.items()}
        if node.op in ("neg", "-", "+"):
            return {key: plus(first.get(key, ZERO), last.get(key, ZERO)) for key in first | last}
        if node.op == "*" and first.keys() == {OFFSET}:
            first, last = last, first
        if node.op in ("*", "/") and last.keys() == {OFFSET}:
            factor = last[OFFSET] if node.op == "*" else 1 / last[OFFSET]
            return {key: times(each, factor) for key, each in first.items()}
        return None

    return fold(root, visit)


def as_laplace(root: Node) -> Laplace:
    return fold(root, _ratio)


def _ratio(node: Node, found: list[Laplace]) -> Laplace:
    if S.name not in node.names:
        return Laplace((folded(node),), (ONE,))
    if node.op == "name":
        return Laplace((ZERO, ONE), (ONE,))
    first, last = found[0], found[-1]
    if node.op in ("neg", "-"):
        last = last._replace(numerator=tuple(-each for each in last.numerator))
    if node.op == "neg":
        return last
    if node.op in ("+", "-") and not (first.delay or last.delay):
        return _sum(first, last)
    if node.op == "*" or (node.op == "/" and not last.delay):
        return _product(first, last if node.op == "*" else Laplace(last.denominator, last.numerator))
    if node.op == "^" and not first.delay and (exponent := folded(node.args[1])).op == "constant":
        if exponent.value % 1 == 0:
            return _power(first, int(exponent.value))
    elif node.op == "exp" and not first.delay and (len(first.numerator), len(first.denominator)) == (2, 1):
        level, rate = (folded(each / first.denominator[0]) for each in first.numerator)
        return Laplace((folded(call("exp", level)),), (ONE,), -rate)
    raise InputError(
        "stability can be judged only for a ratio of polynomials in s, times a delay exp(-s*T) if need be; "
        "fit one to this Laplace expression"
    )


def _sum(first: Laplace, second: Laplace) -> Laplace:
    left, right, below = first.numerator, second.numerator, first.denominator
    if not _same(below, second.denominator):
        left, right = _convolved(left, second.denominator), _convolved(right, below)
        below = _convolved(below, second.denominator)
    return Laplace(tuple(plus(*pair) for pair in zip_longest(left, right, fillvalue=ZERO)), below)


def _same(first: _Polynomial, second: _Polynomial) -> bool:
    return len(first) == len(second) and all(
        a is b or (b.op == "constant" and a.is_constant(b.value)) for a, b in zip(first, second, strict=True)
    )


def _product(first: Laplace, second: Laplace) -> Laplace:
    delay = first.delay + second.delay if first.delay and second.delay else first.delay or second.delay
    above = _convolved(first.numerator, second.numerator)
    return Laplace(above, _convolved(first.denominator, second.denominator), delay)


def _power(base: Laplace, exponent: int) -> Laplace:
    factor = base if exponent > 0 else Laplace(base.denominator, base.numerator)
    result = Laplace((ONE,), (ONE,))
    for _ in range(min(abs(exponent), MAX_LAPLACE_ORDER + 1)):
        result = _product(result, factor)
    return result


def _convolved(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    result = [ZERO] * (len(first) + len(second) - 1)
    if len(result) > MAX_LAPLACE_ORDER + 1:
        raise InputError(f"the order of the Laplace expression is above the limit of {MAX_LAPLACE_ORDER}")
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            result[i + j] = plus(result[i + j], times(a, b))
    return tuple(result)

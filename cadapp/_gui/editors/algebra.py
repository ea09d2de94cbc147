"""Expression trees in the shapes that people write, and back to text."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import mul
from typing import Any

from cadapp._expressions import Node, call, constant, fold
from cadapp._gui.editors.notation import exact, tidy

DIGITS = 13  # Enough to keep a response, and few enough to hide rounding errors.

SUM, PRODUCT, POWER, ATOM = range(4)
Root = Node | tuple[Node, Node]


def precedence(node: Node) -> int:
    if node.op in ("+", "-", "neg") or (node.op == "constant" and node.value < 0):
        return SUM
    return PRODUCT if node.op in ("*", "/") else POWER if node.op == "^" else ATOM


def simplified(root: Node) -> Node:
    """With factors of one dropped, and the sign of a product or quotient in front of it."""

    def visit(node: Node, args: list[Node]) -> Node:
        if not args:
            return node
        (first_sign, first), (last_sign, last) = _signed(args[0]), _signed(args[-1])
        if node.op == "neg":
            return _negated(args[0])
        if node.op in ("+", "-") and last_sign < 0:
            return call("-" if node.op == "+" else "+", args[0], last)
        if node.op in ("*", "/"):
            dropped = node.op == "*" and first.is_constant(1)
            size = first if last.is_constant(1) else last if dropped else call(node.op, first, last)
            return size if first_sign == last_sign else -size
        return call(node.op, *args)

    return fold(root, visit)


def _signed(node: Node) -> tuple[int, Node]:
    if node.op == "neg":
        return -1, node.args[0]
    return (-1, -node) if node.op == "constant" and node.value < 0 else (1, node)


def _negated(node: Node) -> Node:
    return node.args[0] if node.op == "neg" else -node


def written(root: Node) -> Any:
    """As a project file holds it: a number, or else text."""
    root = simplified(root)
    return tidy(root.value, DIGITS) if root.op == "constant" else fold(root, _text)


def _text(node: Node, args: list[str]) -> str:
    def operand(index: int, least: int) -> str:
        return f"({args[index]})" if precedence(node.args[index]) < least else args[index]

    match node.op:
        case "constant":
            return exact(tidy(node.value, DIGITS))
        case "name":
            return node.name
        case "neg":
            return f"-{operand(0, PRODUCT)}"
        case "+" | "-":
            return f"{args[0]}{node.op}{operand(1, SUM if node.op == '+' else PRODUCT)}"
        case "*" | "/":
            return f"{operand(0, PRODUCT)}{node.op}{operand(1, PRODUCT if node.op == '*' else POWER)}"
        case "^":
            return f"{operand(0, ATOM)}^{operand(1, ATOM)}"
    return f"{node.op}({', '.join(args)})"


def polynomial(coefficients: Sequence[Node], x: Node) -> Node:
    """From coefficients, highest power first."""
    terms = [
        coefficient * (x**power if power > 1 else x) if power else coefficient
        for power, coefficient in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True)
        if not coefficient.is_constant(0)
    ]
    return reduce(Node.__add__, terms) if terms else constant(0)


def with_roots(roots: Iterable[Root], x: Node, gain: Node) -> Node:
    """gain·Π(x − root), in which a conjugate pair is one quadratic factor and equal factors are a power."""
    counts: dict[Any, tuple[Node, float]] = {}
    for root in roots:
        real, imaginary = (root, constant(0)) if isinstance(root, Node) else root
        factor = _factor(real, _signed(simplified(imaginary))[1], x)
        share = 1 if imaginary.is_constant(0) else 0.5
        counts[written(factor)] = factor, counts.get(written(factor), (factor, 0))[1] + share
    return reduce(mul, (factor if n == 1 else factor**n for factor, n in counts.values()), gain)


def _factor(real: Node, imaginary: Node, x: Node) -> Node:
    shifted = x if real.is_constant(0) else x - real
    if imaginary.is_constant(0):
        return shifted
    if real.op == imaginary.op == "constant":
        numbers = (1, -2 * real.value, real.value * real.value + imaginary.value * imaginary.value)
        return polynomial([constant(number) for number in numbers], x)
    return shifted**2 + imaginary**2

"""What the rules of composition can prove about an expression's curvature."""

from collections.abc import Collection
from enum import IntFlag

from cadapp._expressions.tree import Node, fold


class Shape(IntFlag):
    UNKNOWN = 0
    CONVEX = 1
    CONCAVE = 2
    LINEAR = 3
    SQUARES = 4  # Also a sum of squares of linear terms, whose root is then convex too.


def shape_in(root: Node, variables: Collection[str]) -> Shape:
    """Its shape in `variables`, whatever values the other names take."""

    def visit(node: Node, shapes: list[Shape]) -> Shape:
        moving = [not arg.names.isdisjoint(variables) for arg in node.args]
        if not any(moving):
            return Shape.LINEAR
        if node.op in ("*", "/"):
            return _scaled(node, shapes, moving)
        if node.op in ("+", "-", "neg"):
            first = _mirrored(shapes[0]) if node.op == "neg" else shapes[0]
            return first & (_mirrored(shapes[-1]) if node.op != "+" else shapes[-1])
        return _applied(node, shapes)

    return fold(root, visit) & Shape.LINEAR


def _mirrored(shape: Shape) -> Shape:
    return Shape((shape & Shape.CONVEX) << 1 | (shape & Shape.CONCAVE) >> 1)


def _scaled(node: Node, shapes: list[Shape], moving: list[bool]) -> Shape:
    if all(moving) or (node.op == "/" and moving[1]):
        return Shape.UNKNOWN
    shape, factor = (shapes[0], node.args[1]) if moving[0] else (shapes[1], node.args[0])
    if factor.op == "constant":
        return shape if factor.value >= 0 else _mirrored(shape)
    return shape if shape == Shape.LINEAR else Shape.UNKNOWN


def _applied(node: Node, shapes: list[Shape]) -> Shape:
    inner, power = shapes[0], node.args[-1].value if node.op == "^" else 0
    if inner == Shape.LINEAR and power > 0 and power % 2 == 0:
        return Shape.CONVEX | Shape.SQUARES if power == 2 else Shape.CONVEX
    if power == 1:
        return inner
    if (node.op == "abs" and inner == Shape.LINEAR) or (node.op == "sqrt" and inner & Shape.SQUARES):
        return Shape.CONVEX
    if node.op in ("exp", "max"):
        return inner & shapes[-1] & Shape.CONVEX
    if node.op in ("log", "log10", "sqrt", "min"):
        return inner & shapes[-1] & Shape.CONCAVE
    return Shape.UNKNOWN

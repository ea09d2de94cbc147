"""Expression trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Node:
    """One operation: "constant", "name", "neg", one of `+ - * / ^`, or a function's name.

    Python's arithmetic operators build larger trees. `min` and `max` have exactly two arguments.
    """

    op: str
    args: tuple[Node, ...] = ()
    value: float = 0.0
    name: str = ""
    names: frozenset[str] = frozenset()

    def is_constant(self, value: float) -> bool:
        return self.op == "constant" and self.value == value

    def __neg__(self) -> Node:
        return constant(-self.value) if self.op == "constant" else call("neg", self)

    def __add__(self, other: Node | float) -> Node:
        return call("+", self, other)

    def __radd__(self, other: float) -> Node:
        return call("+", other, self)

    def __sub__(self, other: Node | float) -> Node:
        return call("-", self, other)

    def __rsub__(self, other: float) -> Node:
        return call("-", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return call("*", self, other)

    def __rmul__(self, other: float) -> Node:
        return call("*", other, self)

    def __truediv__(self, other: Node | float) -> Node:
        return call("/", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return call("/", other, self)

    def __pow__(self, other: Node | float) -> Node:
        return call("^", self, other)


def constant(value: float) -> Node:
    return Node("constant", value=float(value))


def name(text: str) -> Node:
    return Node("name", name=text, names=frozenset((text,)))


def call(op: str, *args: Node | float) -> Node:
    nodes = tuple(arg if isinstance(arg, Node) else constant(arg) for arg in args)
    first, last = nodes[0].names, nodes[-1].names
    return Node(op, nodes, names=first if last <= first else first | last)


def total(terms: Iterable[Node]) -> Node:
    """The sum of the terms; zero if there are none."""
    result = None
    for term in terms:
        result = term if result is None else result + term
    return constant(0) if result is None else result


def fold(root: Node, visit: Callable[[Node, list[T]], T]) -> T:
    """Compute `visit(node, results of its arguments)` from the leaves up.

    It does not recurse, because a long sum is a deep tree.
    """
    results: dict[int, T] = {}
    pending = [root]
    while pending:
        node = pending[-1]
        if waiting := [arg for arg in node.args if id(arg) not in results]:
            pending.extend(waiting)
            continue
        pending.pop()
        if id(node) not in results:
            results[id(node)] = visit(node, [results[id(arg)] for arg in node.args])
    return results[id(root)]


def substitute(root: Node, replacements: Mapping[str, Node]) -> Node:
    def visit(node: Node, args: list[Node]) -> Node:
        if node.names.isdisjoint(replacements):
            return node
        return replacements[node.name] if node.op == "name" else call(node.op, *args)

    return fold(root, visit)

"""The numbers of symbolic coefficients at given parameter values, with their derivatives."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cadapp._arrays import Slopes, Values
from cadapp._expressions import Node, fold
from cadapp._expressions.operations import OPERATIONS
from cadapp._loop.coefficients import Coefficient, node_of
from cadapp._loop.faults import NOT_FINITE, ZERO_DENOMINATOR, Fault


def _quiet(apply: Callable[..., Any], arity: int) -> Callable[[float, float], float]:
    @np.errstate(all="ignore")
    def evaluate(*args: float) -> float:
        return float(apply(*map(np.float64, args[:arity])))

    return evaluate


_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": lambda a, b: -a,
}


def scalar_operation(op: str) -> Callable[[float, float], float]:
    """The operation on Python's floats. It is passed its first and its last argument."""
    return _ARITHMETIC.get(op) or _quiet(OPERATIONS[op].apply, len(OPERATIONS[op].partials))


def _partials(op: str, result: float, first: float, second: float) -> tuple[float, float]:
    """An operation's derivatives by its first and its last argument."""
    if op == "/":
        return 1 / second, -result / second
    if op in ("-", "neg"):
        return (1.0, -1.0) if op == "-" else (-1.0, 0.0)
    known = np.array((result, first, second))
    with np.errstate(all="ignore"):
        by_first, *by_second = (float(partial(1.0, *known)) for partial in OPERATIONS[op].partials)
    return by_first, sum(by_second)


class Tape:
    """Evaluates many coefficients together in plain floats, which is far quicker than numpy for so few."""

    def __init__(self, rows: Sequence[Sequence[Coefficient]]) -> None:
        self._slots: list[float] = []
        self._known: dict[tuple[Any, ...], int] = {}
        self._inputs: dict[str, int] = {}
        self._steps: list[tuple[int, Callable[[float, float], float], int, int]] = []
        self._ops: list[str] = []
        self._rows: list[list[int]] = []
        fold(Node("rows", tuple(Node("row", tuple(map(node_of, row))) for row in rows)), self._place)

    def __call__(self, values: Values) -> list[list[float]]:
        return self.rows(self.run(values))

    def run(self, values: Values) -> list[float]:
        """Every intermediate result, for `rows` and `slopes`."""
        slots = self._slots.copy()
        for name, slot in self._inputs.items():
            slots[slot] = float(values[name])
        try:
            for slot, apply, first, second in self._steps:
                slots[slot] = apply(slots[first], slots[second])
        except ZeroDivisionError:
            raise Fault(ZERO_DENOMINATOR) from None
        if not math.isfinite(sum(slots)):
            raise Fault(NOT_FINITE)
        return slots

    def rows(self, slots: list[float]) -> list[list[float]]:
        return [[slots[slot] for slot in row] for row in self._rows]

    def slopes(self, slots: list[float], weights: Sequence[Sequence[Any]], names: Sequence[str]) -> Slopes:
        """The derivatives of the weighted sum of all coefficients, from one reverse sweep."""
        credit: list[Any] = [0.0] * len(slots)
        for row, shares in zip(self._rows, weights, strict=True):
            for slot, share in zip(row, shares, strict=False):
                credit[slot] += share
        for (slot, _, first, second), op in zip(self._steps[::-1], self._ops[::-1], strict=True):
            weight = credit[slot]
            if op == "*":
                credit[first] += weight * slots[second]
                credit[second] += weight * slots[first]
            elif op == "+":
                credit[first] += weight
                credit[second] += weight
            else:
                by_first, by_second = _partials(op, slots[slot], slots[first], slots[second])
                credit[first] += weight * by_first
                credit[second] += weight * by_second
        return {name: credit[self._inputs[name]] for name in names if name in self._inputs}

    def tangents(self, slots: list[float], name: str) -> list[list[float]]:
        """The derivative of every coefficient by one parameter, from one forward sweep."""
        moves = [0.0] * len(slots)
        if name in self._inputs:
            moves[self._inputs[name]] = 1.0
        for (slot, _, first, second), op in zip(self._steps, self._ops, strict=True):
            if not (moves[first] or moves[second]):
                continue
            if op == "*":
                moves[slot] = moves[first] * slots[second] + slots[first] * moves[second]
            elif op == "+":
                moves[slot] = moves[first] + moves[second]
            else:
                partials = _partials(op, slots[slot], slots[first], slots[second])
                moves[slot] = sum(
                    moves[k] * by for k, by in zip((first, second), partials, strict=True) if moves[k]
                )
        return self.rows(moves)

    def _place(self, node: Node, args: list[Any]) -> Any:
        if node.op == "row":
            return args
        if node.op == "rows":
            self._rows = args
            return None
        key = (node.op, node.name, node.value, *args)
        if key not in self._known:
            slot = self._known[key] = len(self._slots)
            self._slots.append(node.value)
            if node.op == "name":
                self._inputs[node.name] = slot
            elif args:
                self._steps.append((slot, scalar_operation(node.op), args[0], args[-1]))
                self._ops.append(node.op)
        return self._known[key]

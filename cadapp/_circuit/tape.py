"""Arithmetic recorded once as a straight list of operations, with its adjoint."""

import operator
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from cadapp._circuit.limits import MAX_OPERATIONS
from cadapp._errors import InputError
from cadapp._expressions import Node

# A term is a slot's number, negated for minus its value, so that signs cost nothing.
Term = int
ZERO, ONE, S = 0, 1, 2

ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


class Tape:
    def __init__(self) -> None:
        self.steps: dict[int, tuple[str, int, int]] = {}  # By the slot of the result, in order.
        self.constants: dict[int, complex] = {ZERO: 0.0, ONE: 1.0}
        self.inputs: dict[int, Node] = {}  # Parameters, and functions that are not plain arithmetic.
        self._slots: dict[Any, int] = {0.0: ZERO, 1.0: ONE, None: S}
        self._terms: dict[Node, Term] = {}

    def __len__(self) -> int:
        return len(self._slots)

    def constant(self, value: complex) -> Term:
        if value.real < 0:
            return -self.constant(-value)
        slot = self._slots.setdefault(value, len(self._slots))
        self.constants[slot] = value
        return slot

    def expression(self, root: Node) -> Term:
        pending = [root]
        while pending:
            node = pending[-1]
            arguments = node.args if node.op in ARITHMETIC or node.op == "neg" else ()
            if waiting := [each for each in arguments if each not in self._terms]:
                pending += waiting
            else:
                self._terms[pending.pop()] = self._term(node, [self._terms[each] for each in arguments])
        return self._terms[root]

    def _term(self, node: Node, arguments: list[Term]) -> Term:
        if node.op == "constant":
            return self.constant(node.value)
        if not arguments:
            slot = self._slots.setdefault(node.name or node, len(self._slots))
            self.inputs[slot] = node
            return slot
        first, last = arguments[0], arguments[-1]
        if node.op in ("+", "-"):
            return self.add(first, last if node.op == "+" else -last)
        return -first if node.op == "neg" else (self.multiply if node.op == "*" else self.divide)(first, last)

    def add(self, first: Term, second: Term) -> Term:
        if not first or not second or first == -second:
            return first + second
        if abs(first) > abs(second):
            first, second = second, first
        slot = self._record("+" if (first > 0) == (second > 0) else "-", abs(first), abs(second))
        return slot if first > 0 else -slot

    def total(self, terms: Iterable[Term]) -> Term:
        result = ZERO
        for term in terms:
            result = self.add(result, term)
        return result

    def multiply(self, first: Term, second: Term) -> Term:
        low, high = sorted((abs(first), abs(second)))
        if low <= ONE:
            return first * second
        slot = self._record("*", low, high)
        return slot if (first > 0) == (second > 0) else -slot

    def divide(self, first: Term, second: Term) -> Term:
        if not first or abs(second) == ONE:
            return first * second
        slot = self._record("/", abs(first), abs(second))
        return slot if (first > 0) == (second >= 0) else -slot

    def _record(self, op: str, first: int, second: int) -> Term:
        if first in self.constants and second in self.constants and second != ZERO:
            value = ARITHMETIC[op](self.constants[first], self.constants[second])
            # A constant that cancels is left to be found, like any other, when the tape is run.
            if np.isfinite(value) and (
                abs(value) > 1e-3 * abs(self.constants[first]) or op in "*/" or not value
            ):
                return self.constant(value)
        slot = self._slots.setdefault((op, first, second), len(self._slots))
        self.steps[slot] = (op, first, second)
        if slot > 4 * MAX_OPERATIONS:
            raise InputError("the circuit is too densely connected to be analysed", line=1)
        return slot

    def needed(self, results: Iterable[Term]) -> list[int]:
        """The slots that these results depend on, in order."""
        live: set[int] = set()
        pending = [abs(term) for term in results]
        while pending:
            if (slot := pending.pop()) not in live:
                live.add(slot)
                pending += self.steps[slot][1:] if slot in self.steps else ()
        return sorted(live)

    def adjoint(self, result: Term, inputs: Collection[int]) -> dict[int, Term]:
        """Record the derivatives of `result` by these inputs, as one sweep backwards."""
        moving, path = set(inputs), []
        for slot in self.needed([result]):
            if slot in self.steps and not moving.isdisjoint(self.steps[slot][1:]):
                moving.add(slot)
                path.append(slot)
        weights = {abs(result): ONE if result > 0 else -ONE}
        for slot in reversed(path):
            (op, first, second), weight = self.steps[slot], weights.get(slot, ZERO)
            if op == "*":
                shares = self.multiply(weight, second), self.multiply(weight, first)
            elif op == "/":
                shares = (share := self.divide(weight, second)), -self.multiply(share, slot)
            else:
                shares = weight, weight if op == "+" else -weight
            for argument, share in zip((first, second), shares, strict=True):
                if argument in moving:
                    weights[argument] = self.add(weights.get(argument, ZERO), share)
        return {slot: weights[slot] for slot in inputs if weights.get(slot)}

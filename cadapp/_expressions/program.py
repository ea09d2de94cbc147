"""Trees laid out as a straight list of operations, for fast evaluation on arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cadapp._arrays import Slopes, Values
from cadapp._expressions.operations import OPERATIONS
from cadapp._expressions.tree import Node, fold

_LARGEST_EXPANDED_POWER = 64
_ONE = np.float64(1)

# (slot of the result, slot of the argument to credit, partial derivative, first and last argument)
_BackwardStep = tuple[int, int, Callable[[Any, Any, Any, Any], Any], int, int]


class Program:
    """Evaluates an expression elementwise. An undefined result is NaN or infinite, never an exception."""

    def __init__(self, root: Node) -> None:
        self.root = root
        self.names = root.names
        self._slots: list[Any] = []  # Constants hold their value; the rest are filled by each run.
        self._known: dict[tuple[Any, ...], int] = {}
        self._inputs: dict[str, int] = {}
        self._steps: list[tuple[int, Callable[..., Any], int, int]] = []
        self._ops: list[str] = []
        self._backward: dict[tuple[str, ...], list[_BackwardStep]] = {}
        with np.errstate(all="ignore"):
            self._result = fold(root, self._place)

    def __call__(self, values: Values) -> Any:
        return self._forward(values)[self._result]

    def with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Any, Slopes]:
        """The value and its derivatives by `names`, from one reverse sweep."""
        slots = self._forward(values)
        if not names:
            return slots[self._result], {}
        weights = self._reverse(slots, self._backward_steps(tuple(names)))
        return slots[self._result], {n: weights[self._inputs[n]] for n in names if n in self._inputs}

    @np.errstate(all="ignore")
    def _forward(self, values: Values) -> list[Any]:
        slots = self._slots.copy()
        for name, slot in self._inputs.items():
            value = values[name]
            # Python's own numbers would raise on 1/0, and turn (-1)^0.5 complex.
            slots[slot] = value if isinstance(value, (np.ndarray, np.generic)) else _ONE * value
        for slot, apply, first, second in self._steps:
            slots[slot] = apply(slots[first]) if second < 0 else apply(slots[first], slots[second])
        return slots

    @np.errstate(all="ignore")
    def _reverse(self, slots: list[Any], steps: list[_BackwardStep]) -> dict[int, Any]:
        weights: dict[int, Any] = {self._result: _ONE}
        for slot, argument, partial, first, second in steps:
            share = partial(weights[slot], slots[slot], slots[first], slots[second])
            weights[argument] = weights[argument] + share if argument in weights else share
        return weights

    def _backward_steps(self, names: tuple[str, ...]) -> list[_BackwardStep]:
        if names not in self._backward:
            moving = {self._inputs[name] for name in names if name in self._inputs}
            steps = []
            for (slot, _, first, second), op in zip(self._steps, self._ops, strict=True):
                for argument, partial in zip((first, second), OPERATIONS[op].partials, strict=False):
                    if argument in moving:
                        moving.add(slot)
                        steps.append((slot, argument, partial, first, second))
            self._backward[names] = steps[::-1]
        return self._backward[names]

    def _place(self, node: Node, args: list[int]) -> int:
        if node.op == "constant":
            return self._slot(("constant", node.value), np.float64(node.value))
        if node.op == "name":
            return self._inputs.setdefault(node.name, self._slot(("name", node.name)))
        exponent = self._slots[args[-1]] if node.op == "^" else None
        if exponent is not None and 1 <= exponent <= _LARGEST_EXPANDED_POWER and exponent % 1 == 0:
            return self._power(args[0], int(exponent))
        return self._operation(node.op, *args)

    def _power(self, base: int, exponent: int) -> int:
        """Whole powers as products, which numpy computes many times faster."""
        if exponent == 1:
            return base
        if exponent % 2:
            return self._operation("*", self._power(base, exponent - 1), base)
        half = self._power(base, exponent // 2)
        return self._operation("*", half, half)

    def _operation(self, op: str, *args: int) -> int:
        key, apply = (op, *args), OPERATIONS[op].apply
        if all(self._slots[arg] is not None for arg in args):
            return self._slot(key, apply(*(self._slots[arg] for arg in args)))
        if key not in self._known:
            self._steps.append((self._slot(key), apply, args[0], args[1] if len(args) > 1 else -1))
            self._ops.append(op)
        return self._known[key]

    def _slot(self, key: tuple[Any, ...], value: Any = None) -> int:
        """The slot for `key`. Equal subexpressions share one."""
        if key not in self._known:
            self._known[key] = len(self._slots)
            self._slots.append(value)
        return self._known[key]

"""A tape's operations bound to rows of one buffer, and run on many points at once."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._circuit.tape import ARITHMETIC, Tape, Term

_UFUNCS: dict[str, Any] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_WIDTHS = (16, 48, 96, 160, 256, 384, 512, 768, 1024)
_BUFFER_ENTRIES = 2**20
# A sum this much smaller than its terms has lost four digits.
_CANCELLATION = 1e-4


class _Bound(NamedTuple):
    buffer: Array
    steps: list[tuple[Any, Array, Array, Array]]


class Routine:
    """Computes `results`, and marks the points at which any of the `watched` sums cancels."""

    def __init__(self, tape: Tape, results: Sequence[Term], watched: Sequence[int] = ()) -> None:
        slots = tape.needed(results)
        self.inputs = [slot for slot in slots if slot not in tape.steps and slot not in tape.constants]
        addends = [tape.steps[slot][1] for slot in watched]
        fixed = [*watched, *addends, *map(abs, results), *(slot for slot in slots if slot not in tape.steps)]
        self._rows = {slot: row for row, slot in enumerate(dict.fromkeys(fixed))}
        self._height = len(self._rows)
        self._steps = self._allocate([(slot, *tape.steps[slot]) for slot in slots if slot in tape.steps])
        self._constants = {self._rows[slot]: tape.constants[slot] for slot in slots if slot in tape.constants}
        self._input_rows = [self._rows[slot] for slot in self.inputs]
        self._addend_rows = np.array([self._rows[slot] for slot in addends], dtype=int)
        self._compared = self._addend_rows.max(initial=len(watched) - 1) + 1
        self._result_rows = np.array([self._rows[abs(term)] for term in results], dtype=int)
        self._negated = [index for index, term in enumerate(results) if term < 0]
        self._signs = np.sign(results)
        self._widest = max(width for width in _WIDTHS if width <= max(256, _BUFFER_ENTRIES // self._height))
        self._bound: dict[int, _Bound] = {}

    def _allocate(self, steps: list[tuple[int, str, int, int]]) -> list[tuple[str, int, int, int]]:
        """Rows are reused once their values are spent, which keeps the work in the processor's cache."""
        last_use = {argument: slot for slot, _, *arguments in steps for argument in arguments}
        rows, kept = self._rows, self._height
        free: list[int] = []
        allocated = []
        for slot, op, first, second in steps:
            if slot not in rows:
                rows[slot] = free.pop() if free else self._height
                self._height = max(self._height, rows[slot] + 1)
            allocated.append((op, rows[first], rows[second], rows[slot]))
            free += [rows[each] for each in {first, second} if last_use[each] == slot and rows[each] >= kept]
        return allocated

    def _bind(self, count: int) -> _Bound:
        width = next(width for width in _WIDTHS if width >= count)
        if width not in self._bound:
            buffer = np.ones((self._height, width), complex)
            for row, value in self._constants.items():
                buffer[row] = value
            rows = list(buffer)
            steps = [
                (_UFUNCS[op], rows[first], rows[second], rows[out]) for op, first, second, out in self._steps
            ]
            self._bound[width] = _Bound(buffer, steps)
        return self._bound[width]

    def __call__(self, inputs: Mapping[int, Any], count: int) -> tuple[Array, Array | None]:
        """One row for each result; and which points are in doubt, or None if none is."""
        values = [inputs[slot] for slot in self.inputs]
        if count <= self._widest:
            return self._run(values, count)
        results, doubtful = np.empty((len(self._result_rows), count), complex), np.zeros(count, bool)
        for start in range(0, count, self._widest):
            part = slice(start, min(start + self._widest, count))
            cut = [value[part] if np.ndim(value) else value for value in values]
            results[:, part], doubts = self._run(cut, part.stop - start)
            doubtful[part] = False if doubts is None else doubts
        return results, doubtful if doubtful.any() else None

    def at_one_point(self, inputs: Mapping[int, Any]) -> Array:
        """The results for real numbers, which Python's own arithmetic gives sooner; NaN after 1/0."""
        rows: list[Any] = [0.0] * self._height
        for row, value in self._constants.items():
            rows[row] = value
        for row, slot in zip(self._input_rows, self.inputs, strict=True):
            rows[row] = float(inputs[slot])
        try:
            for op, first, second, out in self._steps:
                rows[out] = ARITHMETIC[op](rows[first], rows[second])
        except ZeroDivisionError:
            return np.full(len(self._result_rows), np.nan)
        return np.array(rows)[self._result_rows] * self._signs

    def _run(self, values: list[Any], count: int) -> tuple[Array, Array | None]:
        buffer, steps = self._bind(count)
        used = buffer[:, :count]
        for row, value in zip(self._input_rows, values, strict=True):
            used[row] = value
        for ufunc, first, second, out in steps:
            ufunc(first, second, out)
        results = used[self._result_rows]
        for index in self._negated:
            results[index] *= -1
        sizes = np.abs(used[: self._compared])
        sound = sizes[: len(self._addend_rows)] >= _CANCELLATION * sizes.take(self._addend_rows, axis=0)
        if sound.all() and np.isfinite(results.sum()):
            return results, None
        return results, ~(sound.all(axis=0) & np.isfinite(results).all(axis=0))

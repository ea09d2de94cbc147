"""From equations with derivatives and constraints mixed to a state-space model.

This is Luenberger's shuffle algorithm, by sparse elimination. Each entry carries the size of the terms that
made it, so what cancels is told from what is merely small, whatever the units. Loops of capacitors and
perfect transformers therefore leave no spurious modes.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array

Key = tuple[int, int]  # A column, and the power of s on it. Inputs have negative columns: −1, −2, …
Entry = tuple[int, int, int, float]  # Row, column, power and value. Outputs have negative rows.

_ROUND_OFF = 2e-14


class Singular(ArithmeticError):
    """The equations do not determine the unknowns. The argument is a row that says nothing new."""


class StateSpace(NamedTuple):
    a: Array
    b: Array
    c: Array
    d: Array
    proper: bool  # False if an output also holds a derivative of an input.


class Descriptor:
    def __init__(self, rows: Iterable[int], entries: Iterable[Entry]) -> None:
        self._rows: dict[int, dict[Key, tuple[float, float]]] = {row: {} for row in rows}
        self._users: dict[Key, set[int]] = defaultdict(set)
        self._states: dict[int, int] = {}  # The row that gives each state's derivative.
        for row, column, power, value in entries:
            self._increase(row, (column, power), value, abs(value))
        self._remove_constraints()
        while not self._isolate_derivatives():
            self._remove_constraints()

    @property
    def order(self) -> int:
        return len(self._states)

    def _increase(self, row: int, key: Key, value: float, gross: float) -> None:
        entries = self._rows[row]
        if key in entries:
            old, old_gross = entries[key]
            value, gross = value + old, max(gross, old_gross)
        if abs(value) > _ROUND_OFF * gross:
            entries[key] = value, gross
            self._users[key].add(row)
        elif entries.pop(key, None):
            self._users[key].discard(row)

    def _derivatives(self, row: int) -> list[Key]:
        return [key for key in self._rows[row] if key[1] and key[0] >= 0]

    def _clear(self, row: int, key: Key, lift: int = 0) -> list[int]:
        """Use a row, differentiated `lift` times, to take `key` out of the others."""
        entries = self._rows[row]
        pivot, pivot_gross = entries[key]
        rest = [((each[0], each[1] + lift), *entry) for each, entry in entries.items() if each != key]
        target = (key[0], key[1] + lift)
        changed = [other for other in self._users[target] if other != row]
        for other in changed:
            value, gross = self._rows[other].pop(target)
            self._users[target].discard(other)
            factor = -value / pivot
            doubt = max(gross / abs(pivot), abs(factor * pivot_gross / pivot))
            for each, entry, entry_gross in rest:
                self._increase(
                    other, each, factor * entry, max(abs(factor) * entry_gross, doubt * abs(entry))
                )
        return changed

    def _remove_constraints(self) -> None:
        """Each equation without a derivative gives one unknown in terms of the others; shortest first."""
        queue = sorted((len(entries), row) for row, entries in self._rows.items() if row >= 0)
        while queue:
            length, row = heapq.heappop(queue)
            entries = self._rows.get(row)
            if entries is None or len(entries) != length or self._derivatives(row):
                continue
            keys = [key for key in entries if key[0] >= 0]
            if not keys:
                raise Singular(row)
            key = max(keys, key=lambda each: (not self._users[each[0], 1], abs(entries[each][0])))
            for other in {*self._clear(row, key), *self._clear(row, key, 1)}:
                if other >= 0:
                    heapq.heappush(queue, (len(self._rows[other]), other))
            for each in self._rows.pop(row):
                self._users[each].discard(row)

    def _isolate_derivatives(self) -> bool:
        """Leave one derivative in each row. False if that uncovers a further constraint."""
        self._states = {}
        rows = [row for row in self._rows if row >= 0]
        for row in rows:
            if keys := self._derivatives(row):
                entries = self._rows[row]
                key = max(keys, key=lambda each: abs(entries[each][0]))
                self._clear(row, key)
                self._states[key[0]] = row
        return len(self._states) == len(rows)

    def state_space(self, inputs: int = 0, outputs: int = 0) -> StateSpace:
        order = self.order
        place = {column: index for index, column in enumerate(self._states)}
        highest = max((power for entries in self._rows.values() for _, power in entries), default=0)
        on_states = np.zeros((order + outputs, order))
        on_inputs = np.zeros((highest + 1, order + outputs, inputs))
        scaled = [(row, -1 / self._rows[row][column, 1][0]) for column, row in self._states.items()]
        for index, (row, scale) in enumerate([*scaled, *((-1 - each, 1.0) for each in range(outputs))]):
            for (column, power), (value, _) in self._rows[row].items():
                if column < 0:
                    on_inputs[power, index, -1 - column] = scale * value
                elif not power:
                    on_states[index, place[column]] = scale * value
        proper = True
        gross = np.abs(on_inputs)
        for power in range(highest, 0, -1):
            # Taking the state as x − B·u moves the term B·u′ down by one power.
            proper &= bool((np.abs(on_inputs[power, order:]) <= 1e-11 * gross[power, order:]).all())
            on_inputs[power - 1] += on_states @ on_inputs[power, :order]
            gross[power - 1] += np.abs(on_states) @ gross[power, :order]
        direct = np.where(np.abs(on_inputs[0]) > _ROUND_OFF * gross[0], on_inputs[0], 0.0)
        return StateSpace(on_states[:order], direct[:order], on_states[order:], direct[order:], proper)

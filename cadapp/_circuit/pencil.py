"""The equations as the pencil G + s·C at given parameter values: poles, zeros and state-space models."""

from collections.abc import Iterator, Sequence

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._circuit.descriptor import Descriptor, Entry, Singular, StateSpace
from cadapp._circuit.equations import DRIVE, Equations, Pair
from cadapp._circuit.pivoted import Layout
from cadapp._circuit.routine import Routine
from cadapp._circuit.tape import Tape
from cadapp._dynamics.caching import lazy
from cadapp._expressions import Program

# A weighted sum of unknowns. The drive may be among them.
Output = Sequence[tuple[Pair, float]]

_LARGEST_DENSE = 150
_WIDE_SPREAD = 1e8


class Pencil:
    def __init__(self, equations: Equations) -> None:
        self._stamps, self._size = equations.stamps, equations.size
        self._tape = tape = Tape()
        terms = [tape.expression(stamp.value) for stamp in self._stamps]
        self._routine = Routine(tape, terms)
        self._functions = {slot: Program(node) for slot, node in tape.inputs.items() if not node.name}
        self._states = list(dict.fromkeys(stamp.columns for stamp in self._stamps if stamp.power))
        self._regular: bool | None = None  # Whether every capacitor and inductor has a mode, and none at 0.

    @np.errstate(all="ignore")
    def coefficients(self, values: Values) -> Array:
        """The value of each stamp."""
        inputs = {slot: values[node.name] for slot, node in self._tape.inputs.items() if node.name}
        inputs |= {slot: function(values) for slot, function in self._functions.items()}
        return self._routine.at_one_point(inputs)

    def _entries(self, coefficients: Array, outputs: Sequence[Output] = ()) -> Iterator[Entry]:
        """Input −1 is the drive. Each delay is cut, to be a further input and a further output."""
        outputs, inputs = list(outputs), 1
        for stamp, value in zip(self._stamps, coefficients.tolist(), strict=True):
            columns = stamp.columns
            if stamp.delay:
                outputs.append([(columns, 1.0)])
                inputs += 1
                columns = (-inputs, 0)
            yield from _spread(stamp.rows, columns, stamp.power, value * stamp.phasor.real)
        for number, output in enumerate(outputs):
            for columns, weight in output:
                yield from _spread((-1 - number, 0), columns, 0, weight)

    def state_space(self, coefficients: Array, outputs: Sequence[Output]) -> StateSpace:
        """Its last inputs and outputs are the delay channels. Raises Singular."""
        delays = sum(bool(stamp.delay) for stamp in self._stamps)
        rows = [*range(2, self._size), *range(-len(outputs) - delays, 0)]
        descriptor = Descriptor(rows, self._entries(coefficients, outputs))
        return descriptor.state_space(1 + delays, len(outputs) + delays)

    def poles(self, coefficients: Array) -> Array:
        """Of equations without delays. Those at the origin are exactly 0. Raises Singular."""
        if self._regular and coefficients.all() and (found := self._regular_poles(coefficients)) is not None:
            return found
        entries = [entry for entry in self._entries(coefficients) if entry[1] >= 0]
        poles = _roots(range(2, self._size), entries, count_zeros=self._size <= _LARGEST_DENSE)
        self._regular = int(np.count_nonzero(poles)) == len(self._states) and self._size <= _LARGEST_DENSE
        return poles

    def zeros(self, coefficients: Array, output: Output) -> Array:
        """The roots of Rosenbrock's system matrix, in which the drive is one more unknown."""
        entries = [
            (DRIVE if row < 0 else row, DRIVE if column < 0 else column, power, value)
            for row, column, power, value in self._entries(coefficients, [output])
        ]
        try:
            return _roots(range(DRIVE, self._size), entries, count_zeros=False)
        except Singular:
            return np.zeros(0, complex)

    @lazy
    def _resistive(self) -> Layout:
        """The circuit with each state held by a source, and its derivative as that source's unknown."""
        held = {columns: (self._size + index, 0) for index, columns in enumerate(self._states)}
        rows = [*(stamp.rows for stamp in self._stamps), *held.values()]
        columns = [*(held[stamp.columns] if stamp.power else stamp.columns for stamp in self._stamps), *held]
        return Layout(self._size + len(held), rows, columns)

    def _regular_poles(self, coefficients: Array) -> Array | None:
        order = len(self._states)
        if not order:
            return np.zeros(0, complex)
        matrix = self._resistive.matrix(np.concatenate((coefficients, np.ones(order))))[2:, 2:]
        try:
            rates = np.linalg.solve(matrix, np.eye(len(matrix), order, order - len(matrix)))[-order:]
            poles = np.linalg.eigvals(rates).astype(complex)
        except np.linalg.LinAlgError:
            return None
        sizes = np.abs(poles).tolist()
        return poles if max(sizes) < _WIDE_SPREAD * min(sizes) else None


def _spread(rows: Pair, columns: Pair, power: int, value: float) -> Iterator[Entry]:
    for row, signed in zip(rows, (value, -value), strict=True):
        for column, entry in zip(columns, (signed, -signed), strict=True):
            if row and column:
                yield row, -1 if column == DRIVE else column, power, entry


def _eigenvalues(descriptor: Descriptor) -> Array:
    """From the smallest up."""
    matrix = descriptor.state_space().a
    if not np.isfinite(matrix).all():
        raise Singular(0)
    found = np.linalg.eigvals(matrix).astype(complex)
    return found[np.argsort(np.abs(found), kind="stable")]


def _roots(rows: range, entries: list[Entry], count_zeros: bool) -> Array:
    """The fast roots come from the pencil, and the slow ones, if they are far below, from its reverse."""
    roots = _eigenvalues(Descriptor(rows, entries))
    if not len(roots) or not count_zeros:
        return roots
    reverse = Descriptor(rows, [(row, column, 1 - power, value) for row, column, power, value in entries])
    at_origin = min(len(rows) - reverse.order, len(roots))
    roots[:at_origin] = 0
    moving = roots[at_origin:]
    if len(moving) and abs(moving[-1]) > _WIDE_SPREAD * abs(moving[0]):
        inverses = _eigenvalues(reverse)[::-1][: len(moving)]
        slow = np.abs(inverses) ** 2 > abs(inverses[0] / moving[-1])
        moving[: slow.sum()] = 1 / inverses[slow]
    return roots

"""Plants and blocks written as expressions in s or z."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._errors import InputError
from cadapp._expressions import Node, Program
from cadapp._loop.elements import Element, Structure
from cadapp._loop.entries import analyses
from cadapp._loop.faults import NOT_FINITE, ZERO_DENOMINATOR, Fault
from cadapp._loop.matrices import matrix_model, matrix_structure
from cadapp._loop.models import Model
from cadapp._loop.shifting import accurate_near_one

Entries: TypeAlias = Node | tuple[tuple[Node, ...], ...]


class ExpressionTransfer(Element):
    """A scalar expression, or rows of them. One that is undefined whatever its parameters is refused."""

    def __init__(self, entries: Entries, variable: str = "s", sample_time: float | None = None) -> None:
        self.rows = ((entries,),) if isinstance(entries, Node) else entries
        if not self.rows or not self.rows[0] or len({len(row) for row in self.rows}) > 1:
            raise InputError("the rows must all have the same number of entries, and at least one")
        self.variable = variable
        nodes = [node for row in self.rows for node in row]
        names = frozenset().union(*(node.names for node in nodes)) - {variable}
        super().__init__((len(self.rows), len(self.rows[0])), names, sample_time)
        self.evaluated = [accurate_near_one(node) for node in nodes] if variable == "z" else nodes
        self._programs = [Program(node) for node in self.evaluated]
        self._places = [divmod(index, len(self.rows[0])) for index in range(len(nodes))]
        self._cases = [analyses(node, variable) for node in nodes]
        self.is_irrational = False
        for cases in self._cases:
            try:
                self.is_irrational |= cases.general().is_irrational
            except Fault as fault:
                if str(fault) in (ZERO_DENOMINATOR, NOT_FINITE):
                    raise InputError(str(fault).lower().rstrip(".")) from None

    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        known = {**values, self.variable: s}
        if not self.shape:
            program = self._programs[0]
            value, slopes = program.with_slopes(known, names if self.names else ())
            return value if self.variable in program.names else value + np.zeros(len(s), complex), slopes
        whole = np.empty((len(s), *self.shape), complex)
        moving = [name for name in names if name in self.names]
        slopes = {name: np.zeros(whole.shape, complex) for name in moving}
        for (row, column), program in zip(self._places, self._programs, strict=True):
            whole[:, row, column], parts = program.with_slopes(known, moving)
            for name, part in parts.items():
                slopes[name][:, row, column] = part
        return whole, slopes

    def entry_delays(self, values: Values) -> Array:
        entries = [cases.at(values).entry(values) for cases in self._cases]
        return np.array([entry.delay if entry.is_plain else np.nan for entry in entries]).reshape(self.shape)

    def _structure(self, values: Values) -> Structure:
        cases = [cases.at(values) for cases in self._cases]
        if not self.shape:
            return cases[0].structure(values)
        return matrix_structure(cases, self.shape, values)

    def _model(self, values: Values) -> Model | None:
        cases = [cases.at(values) for cases in self._cases]
        if any(case.is_irrational for case in cases):
            return None
        entries = [case.entry(values) for case in cases]
        return matrix_model(entries, self.shape) if self.shape else entries[0].model()

"""Sparse Gaussian elimination in an order that depends only on the wiring, recorded on a tape.

Each probe is one more row, so nothing is substituted back. Passive nodes go first, by the star-mesh
transformation: a pivot is the sum of the admittances at its node, never a difference, as in Grassmann,
Taksar and Heyman. So a shorting inductor or a huge gain costs no digits.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from cadapp._circuit import formulas
from cadapp._circuit.equations import DRIVE, Equations, Pair, Role, Stamp
from cadapp._circuit.tape import ONE, ZERO, S, Tape, Term
from cadapp._expressions import call

_STAGES = {Role.SOURCE: 0, Role.NODE: 1}
_LAST_STAGE = 2


def stamp_terms(tape: Tape, stamps: Sequence[Stamp]) -> list[Term]:
    terms = []
    for stamp in stamps:
        term = tape.multiply(tape.expression(stamp.value), tape.constant(stamp.phasor))
        terms.append(tape.multiply(term, S) if stamp.power else term)
    lags = {stamp.delay: call("exp", -stamp.delay * formulas.S) for stamp in stamps if stamp.delay}
    return [
        tape.multiply(term, tape.expression(lags[stamp.delay])) if stamp.delay else term
        for stamp, term in zip(stamps, terms, strict=True)
    ]


class Elimination:
    """`results` has a term for each probe, or is None if no fixed order was found."""

    def __init__(
        self, tape: Tape, equations: Equations, terms: Sequence[Term], probes: Sequence[Pair]
    ) -> None:
        self._tape = tape
        self._roles = equations.roles
        self._size = size = equations.size
        self._rows: dict[int, dict[int, Term]] = {row: {} for row in range(2, size + len(probes))}
        self._users: dict[int, set[int]] = defaultdict(set)
        self._homes = {row: row for row in range(2, size)}  # The column that each row would best solve for.
        self._passive = {row for row in self._homes if self._roles[row] not in (Role.AMPLIFIER, Role.INNER)}
        for stamp, term in zip(equations.stamps, terms, strict=True):
            self._enter(stamp.rows, stamp.columns, term)
            if stamp.rows != stamp.columns and self._roles[max(stamp.columns)] is Role.NODE:
                self._passive -= {row for row in stamp.rows if self._roles[row] is Role.NODE}
        for row, columns in enumerate(probes, size):
            self._enter((row, 0), columns, ONE)
        self._remove_currents()
        solved = self._remove_the_rest()
        self.results = [row.get(DRIVE, ZERO) for row in self._rows.values()] if solved else None

    def _enter(self, rows: Pair, columns: Pair, term: Term) -> None:
        for row, signed in zip(rows, (term, -term), strict=True):
            if row:
                self._increase(row, columns[0], signed)
                # Ground's column is kept for voltages, so that each row's voltage entries add up to zero.
                if columns[1] or self._is_voltage(columns[0]):
                    self._increase(row, columns[1], -signed)
                if not columns[0] and not self._is_voltage(columns[1]):
                    self._increase(row, 0, -signed)

    def _is_voltage(self, column: int) -> bool:
        return column == 0 or self._roles[column] is Role.NODE

    def _increase(self, row: int, column: int, term: Term) -> None:
        entries = self._rows[row]
        if total := self._tape.add(entries.get(column, ZERO), term):
            entries[column] = total
            self._users[column].add(row)
        elif entries.pop(column, None):
            self._users[column].discard(row)

    def _remove_currents(self) -> None:
        for column in range(2, self._size):
            role = self._roles[column]
            if role in (Role.INDUCTOR, Role.INNER) and column in self._rows[column]:
                self._pivot(column, column)
            elif role in (Role.SOURCE, Role.AMPLIFIER):
                # The current is whatever one of its nodes needs, and the source sets that node's voltage.
                nodes = [
                    row
                    for row in self._users[column]
                    if row < self._size
                    and self._roles[row] is Role.NODE
                    and abs(self._rows[row][column]) == ONE
                ]
                if nodes:
                    self._homes[column] = min(nodes)
                    self._pivot(min(nodes), column)

    def _choice(self, row: int) -> tuple[int, int, int, int]:
        """The stage, Markowitz's count, the row and its best column; that is 0 if it has none."""
        entries, home = self._rows[row], self._homes[row]
        if home in entries:
            stage, column = _STAGES.get(self._roles[row], _LAST_STAGE), home
        else:
            free = [column for column in entries if column > DRIVE]
            stage, column = _LAST_STAGE + 1, min(free, key=lambda each: len(self._users[each]), default=0)
        return stage, (len(entries) - 1) * (len(self._users[column]) - 1), row, column

    def _remove_the_rest(self) -> bool:
        queue = sorted(self._choice(row) for row in self._rows if row < self._size)
        while queue:
            queued = heapq.heappop(queue)
            if queued[2] not in self._rows:
                continue
            _, _, row, column = present = self._choice(queued[2])
            if present > queued:
                heapq.heappush(queue, present)
            elif not column:
                return False
            else:
                for changed in self._pivot(row, column):
                    if changed < self._size:
                        heapq.heappush(queue, self._choice(changed))
        return True

    def _pivot(self, row: int, column: int) -> list[int]:
        tape, entries = self._tape, self._rows.pop(row)
        for each in entries:
            self._users[each].discard(row)
        pivot = entries.pop(column)
        if row == column and row in self._passive and self._roles[row] is Role.NODE:
            pivot = -tape.total(term for each, term in entries.items() if self._is_voltage(each))
        changed = sorted(self._users.pop(column))
        for other in changed:
            factor = -tape.divide(self._rows[other].pop(column), pivot)
            for each, term in entries.items():
                self._increase(other, each, tape.multiply(factor, term))
        if row not in self._passive:
            self._passive.difference_update(changed)
        return changed

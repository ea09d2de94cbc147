"""The editors whose values are tables: breakpoints, boxes of indices, and grids of transfer functions."""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain, count
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QMenu, QWidget

from cadapp._errors import InputError
from cadapp._gui.editors.drafts import Unreadable
from cadapp._gui.editors.entries import Entry, TextBox
from cadapp._gui.editors.grid import Grid
from cadapp._gui.editors.inputs import Editor
from cadapp._gui.editors.notation import brief, read_matrix, read_value, tidy
from cadapp._gui.editors.widgets import GlyphButton, Text, add_action, column, row

Rows = list[list[Any]]


class _TableEditor(Editor):
    """A grid with buttons beside it. It may have a single value in a plain entry instead."""

    fewest = 1

    def __init__(self, what: str, single: QWidget, *buttons: GlyphButton) -> None:
        super().__init__()
        self.grid = Grid()
        self.single = single
        self.add = GlyphButton("add", f"Add {what} (Insert)", self._insert)
        self.remove = GlyphButton("subtract", f"Remove {what} (Delete)", self._delete)
        self.lay_out(row(single, self.grid, column(*buttons, self.add, self.remove, None, spacing=0)), single)
        self.grid.typed.connect(self._commit_rows)
        self.grid.insert_asked.connect(self._insert)
        self.grid.delete_asked.connect(self._delete)
        if isinstance(single, (Entry, TextBox)):
            single.finished.connect(self._commit_single)
            single.abandoned.connect(self.abandon)

    def value_of(self, rows: Rows) -> Any:
        return rows

    def with_new_row(self, rows: Rows, after: int) -> Rows:
        raise NotImplementedError

    def show_rows(self, rows: Rows | None, titles: list[str]) -> None:
        self.grid.fill(rows or [], titles)
        for widget in (self.grid, self.add, self.remove):
            widget.setVisible(rows is not None)
        self.single.setVisible(rows is None)
        self.first = self.single if rows is None else self.grid

    def change_to(self, value: Any) -> None:
        self.write(value)
        self.commit(value)

    def mark(self, tone: str, error: InputError | None = None) -> None:
        super().mark(tone, error)
        self.grid.blame(error.key if error else ())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.tone:
            self.abandon()
        else:
            super().keyPressEvent(event)

    def _commit_single(self) -> None:
        assert isinstance(self.single, (Entry, TextBox))
        if isinstance(value := self.single.value, list):
            self.write(value)
        self.commit(value)

    def _commit_rows(self) -> None:
        self.commit(self.value_of(self.grid.rows))

    def _insert(self) -> None:
        after = self.grid.place[0]
        self._reshape(self.with_new_row(self.grid.rows, after), after + 1)

    def _delete(self) -> None:
        rows, index = self.grid.rows, self.grid.place[0]
        if len(rows) > self.fewest:
            self._reshape(rows[:index] + rows[index + 1 :], index)

    def _reshape(self, rows: Rows, current: int) -> None:
        self.grid.fill(rows, self.grid.cells.titles)
        self.change_to(self.value_of(rows))
        self.grid.go_to(current, 0)


class BandEditor(_TableEditor):
    """A level, or breakpoints. `extent` gives the span that a level has when it becomes breakpoints."""

    def __init__(self, logarithmic: bool, extent: Callable[[], list[float]]) -> None:
        self.entry = Entry(_read_band)
        self.toggle = GlyphButton("breakpoints", "Breakpoints, or one level", self._switch)
        self.toggle.setCheckable(True)
        super().__init__("a breakpoint", self.entry, self.toggle)
        self.entry.setPlaceholderText("none")
        self._logarithmic, self._extent = logarithmic, extent
        self._titles = ["x", "y"]

    def set_titles(self, titles: list[str]) -> None:
        self._titles = titles
        self.grid.fill(self.grid.rows, titles)

    def write(self, value: Any) -> None:
        tabled = isinstance(value, list)
        self.toggle.setChecked(tabled)
        self.entry.show_value(None if tabled else value)
        self.show_rows(value if tabled else None, self._titles)

    def with_new_row(self, rows: Rows, after: int) -> Rows:
        """Half-way along a segment, where it leaves the band as it was; or else beyond the end."""
        (x, y), following = rows[after], rows[after + 1 : after + 2]
        if not any(isinstance(part, str) for part in chain((x, y), *following)):
            if following:
                next_x, next_y = following[0]
                middle = math.sqrt(x * next_x) if self._logarithmic and x > 0 < next_x else (x + next_x) / 2
                x, y = (x if x == next_x else tidy(middle, 6)), tidy((y + next_y) / 2, 6)
            else:
                x = tidy(2 * x or 1)
        return [*rows[: after + 1], [x, y], *rows[after + 1 :]]

    def _switch(self) -> None:
        if rows := self.grid.rows:
            self.change_to(rows[self.grid.place[0]][1])
        else:
            level = self.entry.value
            self.change_to([[x, 0 if level is None else level] for x in self._extent()])


def _read_band(text: str) -> Any:
    """Breakpoints may also be pasted as rows of two numbers."""
    rows = read_matrix(text) or []
    return rows if len(rows) > 1 and all(len(each) == 2 for each in rows) else read_value(text)


class BoxEditor(_TableEditor):
    fewest = 0

    def __init__(self, taken: Callable[[], frozenset[str]]) -> None:
        super().__init__("an index", Text("no indices", "muted"))
        self._taken = taken

    def write(self, value: Any) -> None:
        if not isinstance(value, Unreadable):
            rows = [[name, *interval] for name, interval in (value or {}).items()]
            self.show_rows(rows or None, ["index", "from", "to"])
            self.add.show()
            if not rows:
                self.first = self.add

    def value_of(self, rows: Rows) -> Any:
        box = {brief(name): interval for name, *interval in rows}
        return (box or None) if len(box) == len(rows) else Unreadable("two indices have the same name")

    def with_new_row(self, rows: Rows, after: int) -> Rows:
        taken = {*self._taken(), *(each[0] for each in rows)}
        name = next(name for name in chain("tuvw", (f"t{n}" for n in count(1))) if name not in taken)
        return [*rows, [name, 0, 1]]


class TransferEditor(_TableEditor):
    """One expression, or a grid of them with a row for each output and a column for each input."""

    def __init__(self) -> None:
        self.entry = TextBox(_read_transfer, brief)
        self.shape = GlyphButton("grid", "Several inputs and outputs")
        super().__init__("an output", self.entry, self.shape)
        self.shape.offer(self._offer_shapes)

    def write(self, value: Any) -> None:
        rows = (
            [each if isinstance(each, list) else [each] for each in value]
            if isinstance(value, list)
            else None
        )
        self.entry.show_value(None if rows else value)
        self.show_rows(rows, [f"input {n + 1}" for n in range(len(rows[0]))] if rows else [])

    def value_of(self, rows: Rows) -> Any:
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def with_new_row(self, rows: Rows, after: int) -> Rows:
        return [*rows[: after + 1], [0] * len(rows[0]), *rows[after + 1 :]]

    def _offer_shapes(self, menu: QMenu) -> None:
        rows = self.grid.rows or [[self.entry.value or 0]]
        outputs, inputs = len(rows), len(rows[0])
        for text, down, across in (
            ("Add an input and an output", 1, 1),
            ("Add an input", 0, 1),
            ("Add an output", 1, 0),
            ("Remove the last input and output", -1, -1),
            ("Remove the last input", 0, -1),
            ("Remove the last output", -1, 0),
        ):
            if outputs + down and inputs + across:
                value = self.value_of(_resized(rows, outputs + down, inputs + across))
                add_action(menu, text, "", partial(self.change_to, value))


def _resized(rows: Rows, outputs: int, inputs: int) -> Rows:
    """New entries are zero, but on the diagonal, where they repeat the first."""

    def entry(i: int, j: int) -> Any:
        return rows[i][j] if i < len(rows) and j < len(rows[0]) else rows[0][0] if i == j else 0

    return [[entry(i, j) for j in range(inputs)] for i in range(outputs)]


def _read_transfer(text: str) -> Any:
    """A grid may also be pasted: `[1/s, 0; 0, 1/s]`."""
    rows = read_matrix(text) if ";" in text else None
    if rows and len(rows) > 1 and len(set(map(len, rows))) == 1:
        return rows
    return read_value(" ".join(text.split()))

"""A form for any table of the project, made from the declarations of its fields."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from cadapp._errors import Key
from cadapp._fields import Field, Kind
from cadapp._gui.document import Document
from cadapp._gui.editors import notation
from cadapp._gui.editors.binding import Binding, Remedy, explain
from cadapp._gui.editors.drafts import Changes, Drafts
from cadapp._gui.editors.entries import Entry, TextBox
from cadapp._gui.editors.examples import typical_range
from cadapp._gui.editors.grid import Grid
from cadapp._gui.editors.inputs import (
    ChoiceEditor,
    Editor,
    FlagEditor,
    PairEditor,
    PathEditor,
    TypedEditor,
    read_text,
)
from cadapp._gui.editors.netlist import NetlistEditor
from cadapp._gui.editors.tabular import BandEditor, BoxEditor, TransferEditor
from cadapp._gui.editors.widgets import Note, Picker, Text, Tick, describe, row
from cadapp._loop.loop import Loop

_NARROW = (Kind.FLAG, Kind.INTEGER, Kind.NUMBER, Kind.CHOICE, Kind.VALUE)
_INPUTS = (Entry, TextBox, Grid, Picker, Tick)
_HOW_TO_TYPE = {
    Kind.VALUE: "A number such as 4.7k, or an expression.",
    Kind.VALUES: "Separate the entries with commas or spaces.",
    Kind.MATRIX: "Type [1 2; 3 4], or a row to a line. Ctrl+Enter applies it.",
    Kind.ROOTS: "Type -1, -2±3j.",
}


class Form(QWidget):
    """Edits the table at `key`, and keeps itself up to date.

    `expand(name, value)` gives the changes that a typed value amounts to, if they go beyond its own key.
    `beside(field)` may give a button to stand after a field, and `written(name)` the value to show.
    `blank` says what a field with no default means while it is left out.
    """

    def __init__(
        self,
        document: Document,
        key: Key,
        fields: Sequence[Field],
        columns: int = 1,
        *,
        expand: Callable[[str, Any], Changes] | None = None,
        beside: Callable[[Field], QWidget | None] | None = None,
        written: Callable[[str], Any] | None = None,
        blank: str = "",
    ) -> None:
        super().__init__()
        self._blank = blank
        self.document, self.key, self.fields = document, key, tuple(fields)
        self.editors: dict[str, Editor] = {}
        self.notes: dict[str, Note] = {}  # The fields on one line share theirs.
        self._labels: dict[str, Text] = {}
        self.bindings: dict[str, Binding] = {}
        self._unit = ""
        self._retired = False
        self._written = written or (lambda name: document.project.get(*key, name))
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(4)
        self._grid.setVerticalSpacing(1)
        drafts = Drafts.of(document)
        for field in fields:
            editor = self.editors[field.name] = self._editor(field)
            own = expand and partial(expand, field.name)
            label = f"Change {title_of(field)}"
            self.bindings[field.name] = Binding(drafts, editor, (*key, field.name), label, own)
        for line in _lines(self.fields, columns):
            self._add_line(line, columns, beside)
        self.remedy: Remedy | None = None
        self._drafts = drafts
        drafts.changed.connect(self.refresh)
        self.refresh()

    def retire(self) -> None:
        self._retired = True

    def refresh(self) -> None:
        if self._retired:
            return
        project = self.document.project
        if project.frequency_unit != self._unit:
            self._unit = project.frequency_unit
            self._describe()
        for name, binding in self.bindings.items():
            binding.show(self._written(name))
        for note in dict.fromkeys(self.notes.values()):
            explain(note, (self.bindings[name] for name, own in self.notes.items() if own is note))
        self._show_channel()
        self._offer_remedy()

    def _show_channel(self) -> None:
        """A single loop has no channels to choose from, but one that is written must stay in reach."""
        system = self.document.project.system
        for name in (field.name for field in self.fields if field.kind is Kind.CHANNEL):
            is_set = self._written(name) is not None or self.bindings[name].draft is not None
            for widget in (self.editors[name], self._labels[name]):
                widget.setVisible(is_set or (isinstance(system, Loop) and bool(system.plant.shape)))

    def _offer_remedy(self) -> None:
        names = (
            self._drafts.missing_name(binding.key) for binding in self.bindings.values() if binding.draft
        )
        name = next((name for name in names if name), None)
        if name and not self.remedy:
            self.remedy = Remedy(self._drafts)
            self._grid.addWidget(self.remedy, self._grid.rowCount(), 0, 1, -1)
        if self.remedy:
            self.remedy.offer(name)

    def _add_line(
        self, line: Sequence[Field], columns: int, beside: Callable[[Field], QWidget | None] | None
    ) -> None:
        top, note = self._grid.rowCount(), Note("bad")
        for place, field in enumerate(line):
            editor, span = self.editors[field.name], 1 if _is_narrow(field) else 2 * columns - 1
            self.notes[field.name] = note
            self._grid.setColumnStretch(2 * place + 1, 1)
            if field.kind is Kind.FLAG or _is_headline(field):
                self._grid.addWidget(editor, top, 2 * place, 1, span + 1)
                continue
            label = self._labels[field.name] = Text()
            label.setMinimumHeight(self.fontMetrics().height() + 8)
            label.setIndent(5 if place else 0)
            self._grid.addWidget(label, top, 2 * place, Qt.AlignmentFlag.AlignTop)
            button = beside(field) if beside else None
            self._grid.addLayout(
                row(editor, *([button] if button else []), spacing=1), top, 2 * place + 1, 1, span
            )
        self._grid.addWidget(note, top + 1, 0, 1, 2 * columns)

    def _describe(self) -> None:
        for field in self.fields:
            unit = self._unit_of(field)
            lines = (field.help, f"Unit: {unit}" if unit else "", _limits(field), _how_to_type(field))
            editor = self.editors[field.name]
            inputs = [each for each in editor.findChildren(QWidget) if isinstance(each, _INPUTS)]
            for widget in (editor, *inputs, label := self._labels.get(field.name)):
                if widget:
                    describe(widget, title_of(field), *lines)
            if label:
                label.setText(title_of(field) + (f" ({unit})" if unit else ""))
            if isinstance(editor, BandEditor):
                sweep = next(self._unit_of(other) for other in self.fields if other.kind is Kind.RANGE)
                editor.set_titles([sweep, unit or "value"])

    def _unit_of(self, field: Field) -> str:
        return self._unit if field.unit == "frequency" else field.unit

    def _editor(self, field: Field) -> Editor:
        match field.kind:
            case Kind.FLAG:
                return FlagEditor(field, title_of(field))
            case Kind.CHOICE:
                return ChoiceEditor(field, self._blank or "any")
            case Kind.PATH:
                return PathEditor(lambda: self.document.project.folder)
            case Kind.RANGE:
                return PairEditor("to")
            case Kind.CHANNEL:
                return PairEditor("from", (1, 1))
            case Kind.BAND:
                in_time = any(other.kind is Kind.RANGE and other.unit == "s" for other in self.fields)
                return BandEditor(not in_time, partial(self._extent, in_time))
            case Kind.BOX:
                return BoxEditor(lambda: self.document.project.scope.names)
            case Kind.TRANSFER if field.required:
                return TransferEditor()
        if field.name == "netlist":
            return NetlistEditor()
        return TypedEditor(_entry(field), _placeholder(field, self._blank or "none"))

    def _extent(self, in_time: bool) -> list[float]:
        """Where a level holds, as far as finite breakpoints can follow it."""
        project = self.document.project
        low, high = typical_range(project, in_time)
        written = project.get(*self.key, "range") or (low, high)
        start, end = (notation.read_value(str(part)) for part in written)
        return [start, end if end < math.inf else max(high, 10 * start)]


def title_of(field: Field) -> str:
    return field.name.replace("_", " ")


def _entry(field: Field) -> Entry | TextBox:
    if field.name == "terms":
        return TextBox(notation.read_lines, notation.write_lines, lines=True, tallest=8)
    match field.kind:
        case Kind.TEXT:
            return Entry(read_text)
        case Kind.VALUES:
            return TextBox(notation.read_values, notation.write_values)
        case Kind.ROOTS:
            return TextBox(notation.read_roots, notation.write_roots)
        case Kind.MATRIX:
            box = TextBox(notation.read_matrix, notation.write_matrix, lines=True)
            box.keep_columns()
            return box
    return TextBox(notation.read_value, notation.brief) if field.name == "expr" else Entry()


def _is_narrow(field: Field) -> bool:
    return field.kind in _NARROW and field.name != "expr"


def _is_headline(field: Field) -> bool:
    """Whether it needs the whole width, and no label to be understood."""
    return field.name == "netlist" or (field.kind is Kind.TRANSFER and field.required)


def _lines(fields: Sequence[Field], columns: int) -> list[list[Field]]:
    lines: list[list[Field]] = []
    for field in fields:
        if lines and len(lines[-1]) < columns and _is_narrow(field) and _is_narrow(lines[-1][0]):
            lines[-1].append(field)
        else:
            lines.append([field])
    return lines


def _placeholder(field: Field, blank: str) -> str:
    if field.default in (None, ()):
        return "" if field.required else blank
    return notation.brief(field.default)


def _how_to_type(field: Field) -> str:
    if field.name == "terms":
        return "One to a line. Ctrl+Enter applies them."
    if field.name == "netlist":
        return "Ctrl+Enter applies it."
    return "" if field.name == "expr" else _HOW_TO_TYPE.get(field.kind, "")


def _limits(field: Field) -> str:
    words = ("Above", "below") if field.exclusive else ("At least", "at most")
    ends = zip(words, (field.minimum, field.maximum), strict=True)
    text = ", ".join(f"{word} {end:g}" for word, end in ends if math.isfinite(end))
    return text and f"{text[0].upper()}{text[1:]}."

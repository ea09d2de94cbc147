"""The editors of single values, lists and pairs."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFileDialog, QLayout, QWidget

from cadapp._errors import InputError
from cadapp._fields import Field
from cadapp._gui.editors.entries import Entry, TextBox
from cadapp._gui.editors.notation import brief
from cadapp._gui.editors.widgets import GlyphButton, Picker, Text, Tick, row
from cadapp._gui.theme import colours

_STALE = object()


class Editor(QWidget):
    """Shows one value as a project file holds it, where None means that it is left out."""

    committed = Signal(object)
    abandoned = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.tone = ""  # The theme's colour for the outline that marks a mistake.
        self.first: QWidget = self  # Takes the focus. As a focus proxy it would upset the tab order.
        self._value: Any = _STALE

    def display(self, value: Any) -> None:
        if value != self._value:
            self._value = value
            self.write(value)

    def write(self, value: Any) -> None:
        raise NotImplementedError

    def commit(self, value: Any) -> None:
        self._value = value
        self.committed.emit(value)

    def abandon(self) -> None:
        self._value = _STALE
        self.abandoned.emit()

    def mark(self, tone: str, error: InputError | None = None) -> None:
        """Outline it, or with no tone stop doing so. The error's key starts inside the value."""
        if tone != self.tone:
            self.tone = tone
            self.update()

    def lay_out(self, layout: QLayout, first: QWidget) -> None:
        layout.setContentsMargins(1, 1, 1, 1)
        self.setLayout(layout)
        self.first = first

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.tone:
            painter = QPainter(self)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            pen = painter.pen()
            pen.setColor(QColor(getattr(colours(), self.tone)))
            pen.setWidth(2)
            pen.setStyle(Qt.PenStyle.SolidLine if self.tone == "bad" else Qt.PenStyle.DashLine)
            painter.setPen(pen)
            painter.drawRoundedRect(self.rect().toRectF().adjusted(1, 1, -1, -1), 3, 3)


class TypedEditor(Editor):
    def __init__(self, entry: Entry | TextBox, placeholder: str = "") -> None:
        super().__init__()
        self.entry = entry
        entry.setPlaceholderText(placeholder)
        entry.finished.connect(self._finish)
        entry.abandoned.connect(self.abandon)
        self.line = row(entry)
        self.lay_out(self.line, entry)

    def write(self, value: Any) -> None:
        self.entry.show_value(value)

    def _finish(self) -> None:
        self.commit(self.entry.value)


def read_text(text: str) -> str | None:
    return text.strip() or None


class PathEditor(TypedEditor):
    def __init__(self, folder: Callable[[], Path]) -> None:
        super().__init__(Entry(read_text))
        self._folder = folder
        self.browse = GlyphButton("more", "Choose a file…", self._choose)
        self.line.addWidget(self.browse)

    def write(self, value: Any) -> None:
        """Of a path that is too long, the end is shown: the file's own name."""
        super().write(value)
        if isinstance(self.entry, Entry) and not self.entry.hasFocus():
            self.entry.end(False)

    def _choose(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self, "Choose a file", str(self._folder()))[0]:
            try:
                written = Path(os.path.relpath(chosen, self._folder())).as_posix()
            except ValueError:  # It is on another drive.
                written = chosen
            self.write(written)
            self.commit(written)


class FlagEditor(Editor):
    def __init__(self, field: Field, text: str) -> None:
        super().__init__()
        self._default = bool(field.default)
        self.box = Tick(text)
        self.box.clicked.connect(self._toggle)
        self.lay_out(row(self.box), self.box)

    def write(self, value: Any) -> None:
        self.box.setChecked(self._default if value is None else bool(value))

    def _toggle(self, checked: bool) -> None:
        self.commit(None if checked == self._default else checked)


class ChoiceEditor(Editor):
    def __init__(self, field: Field, blank: str = "any") -> None:
        super().__init__()
        self._default = field.default
        self.picker = Picker()
        if field.default is None and not field.required:
            self.picker.add(blank, None)
        for choice in field.choices:
            self.picker.add(choice.replace("_", " "), choice)
        self.picker.activated.connect(self._pick)
        self.lay_out(row(self.picker), self.picker)

    def write(self, value: Any) -> None:
        self.picker.select(self._default if value is None else value)

    def _pick(self) -> None:
        picked = self.picker.currentData()
        self.commit(None if picked == self._default else picked)


class PairEditor(Editor):
    """Two numbers, of which a blank one stands for its default."""

    def __init__(self, joint: str, defaults: tuple[float, float] = (0, math.inf)) -> None:
        super().__init__()
        self._defaults = defaults
        self.entries = (Entry(), Entry())
        for entry, default in zip(self.entries, defaults, strict=True):
            entry.setPlaceholderText(brief(default))
            entry.finished.connect(self._finish)
            entry.abandoned.connect(self.abandon)
        self.lay_out(row(self.entries[0], Text(joint, "muted"), self.entries[1]), self.entries[0])

    def write(self, value: Any) -> None:
        for entry, part in zip(self.entries, value or (None, None), strict=True):
            entry.show_value(part)

    def _finish(self) -> None:
        typed = [entry.value for entry in self.entries]
        pair = [
            default if part is None else part for part, default in zip(typed, self._defaults, strict=True)
        ]
        self.commit(None if typed == [None, None] else pair)

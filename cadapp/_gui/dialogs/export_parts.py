"""The panels of the export dialog."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QByteArray, Qt, QUrl, Signal
from PySide6.QtGui import QImage, QPainter, QPalette, QTextDocument
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QFormLayout, QFrame, QScrollArea, QTextBrowser, QWidget

from cadapp._errors import InputError
from cadapp._exports import Exported
from cadapp._exports.options import CODE
from cadapp._fields import Field, Kind
from cadapp._gui.editors.entries import Entry
from cadapp._gui.editors.form import title_of
from cadapp._gui.editors.inputs import ChoiceEditor, Editor, FlagEditor, TypedEditor, read_text
from cadapp._gui.editors.notation import brief
from cadapp._gui.editors.widgets import describe
from cadapp._gui.widgets import Label

_PICTURE = re.compile(r"<svg\b.*?</svg>", re.DOTALL)


class OptionsForm(QWidget):
    """A format's options. What is typed carries over to other formats that have the same option."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.editors: dict[str, Editor] = {}
        self._typed: dict[str, Any] = {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(3)

    def offer(self, fields: Sequence[Field]) -> None:
        self.finish_typing()
        self.editors = {field.name: _editor(field) for field in fields}
        while self._form.rowCount():
            self._form.removeRow(0)
        for field in fields:
            editor, title = self.editors[field.name], title_of(field)
            editor.display(self._typed.get(field.name))
            editor.committed.connect(partial(self._take, field.name))
            editor.abandoned.connect(partial(self._restore, field.name))
            describe(editor.first, title, field.help)
            label = f"{title} ({field.unit})" if field.unit else title
            self._form.addRow("" if field.kind is Kind.FLAG else label, editor)

    def values(self) -> dict[str, Any]:
        return {name: self._typed.get(name) for name in self.editors}

    def finish_typing(self) -> None:
        for editor in self.editors.values():
            if isinstance(editor, TypedEditor):
                editor.entry.finish_typing()

    def mark(self, error: InputError | None) -> None:
        for name, editor in self.editors.items():
            editor.mark("bad" if error and error.key[:1] == (name,) else "")

    def _take(self, name: str, value: Any) -> None:
        if value != self._typed.get(name):
            self._typed[name] = value
            self.changed.emit()

    def _restore(self, name: str) -> None:
        self.editors[name].display(self._typed.get(name))


def _editor(field: Field) -> Editor:
    if field.kind is Kind.FLAG:
        return FlagEditor(field, title_of(field))
    if field.kind is Kind.CHOICE:
        return ChoiceEditor(field)
    blank = brief(field.default) or ("automatic" if field in CODE else "none")
    return TypedEditor(Entry(read_text) if field.kind is Kind.TEXT else Entry(), blank)


class Findings(QScrollArea):
    """The verdict on what is exported, and each warning. It grows with its text, up to a few lines."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.label = Label(wrap=True)
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWidget(self.label)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._say("", "muted")

    def report(self, exported: Exported) -> None:
        lines = [f"⚠ {warning}" for warning in exported.warnings]
        if exported.met:
            lines.insert(0, "✓ What is exported meets every spec.")
        self._say("\n".join(lines), "warning" if exported.warnings else "good")

    def refuse(self, reason: str) -> None:
        self._say(f"✗ {reason}", "bad")

    def _say(self, text: str, tone: str) -> None:
        self.label.say(text, tone)
        line = self.fontMetrics().lineSpacing()
        self.setFixedHeight(min(max(self.label.heightForWidth(max(self.width(), 500)), line), 7 * line) + 4)


class ReportView(QTextBrowser):
    """The HTML report, as nearly as Qt's text engine shows it. That has no SVG, so plots become images."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("Preview of the report")
        self.hide()
        paper = self.palette()
        paper.setColor(QPalette.ColorRole.Base, Qt.GlobalColor.white)
        paper.setColor(QPalette.ColorRole.Text, Qt.GlobalColor.black)
        self.setPalette(paper)

    def show_report(self, page: str) -> None:
        self.clear()
        self.setHtml(_PICTURE.sub(self._picture, page))

    def _picture(self, match: re.Match[str]) -> str:
        renderer = QSvgRenderer(QByteArray(match[0].encode()))
        size = renderer.defaultSize()
        image = QImage(size * self.devicePixelRatio(), QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.white)
        painter = QPainter(image)
        renderer.render(painter)
        painter.end()
        address = f"plot{match.start()}"
        self.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(address), image)
        return f'<img src="{address}" width="{size.width()}" height="{size.height()}">'

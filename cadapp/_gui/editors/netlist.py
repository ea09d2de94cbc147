"""The editor of a SPICE netlist, with line numbers, highlighting and the line at fault marked."""

import re
from typing import Any

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import (
    QColor,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
    QTextFormat,
)
from PySide6.QtWidgets import QTextEdit, QWidget

from cadapp._errors import InputError
from cadapp._gui.editors.entries import TextBox
from cadapp._gui.editors.inputs import TypedEditor
from cadapp._gui.theme import blend, colours, themes

# A pattern, its colour in the theme, and whether it is bold. Later ones paint over earlier ones.
_RULES = (
    (
        re.compile(r"(?<![\w.])[-+]?(?:\d+\.\d*|\.\d+|\d+(?=[a-zA-Zµ]))(?:[eE][-+]?\d+)?[\wµΩ]*"),
        "good",
        False,
    ),
    (re.compile(r"^\s*[A-Za-z]\S*"), "accent", True),
    (re.compile(r"^\s*[.+]\w*"), "warning", True),
    (re.compile(r"\{[^}]*\}?"), "warning", False),
    (re.compile(r"^\s*\*.*|;.*|\s\$\s.*"), "muted", False),
)


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        if self.currentBlock().blockNumber() == 0:  # The title.
            self._paint(0, len(text), "muted", True)
            return
        for pattern, tone, bold in _RULES:
            for match in pattern.finditer(text):
                self._paint(match.start(), len(match[0]), tone, bold)

    def _paint(self, start: int, length: int, tone: str, bold: bool) -> None:
        style = QTextCharFormat()
        style.setForeground(QColor(getattr(colours(), tone)))
        style.setFontWeight(700 if bold else 400)
        self.setFormat(start, length, style)


class _Gutter(QWidget):
    def __init__(self, box: "NetlistBox") -> None:
        super().__init__(box)
        self._box = box

    def paintEvent(self, event: QPaintEvent) -> None:
        box, theme, painter = self._box, colours(), QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.panel))
        block = box.firstVisibleBlock()
        while block.isValid():
            area = box.blockBoundingGeometry(block).translated(box.contentOffset())
            if area.top() > self.height():
                break
            faulty = block.blockNumber() + 1 == box.faulty_line
            painter.setPen(QColor(theme.bad if faulty else theme.muted))
            place = QRect(0, round(area.top()), self.width() - 3, box.fontMetrics().height())
            painter.drawText(
                place, Qt.AlignmentFlag.AlignRight, "⚠" if faulty else str(block.blockNumber() + 1)
            )
            block = block.next()


class NetlistBox(TextBox):
    def __init__(self) -> None:
        super().__init__(_read, lambda text: text or "", lines=True, tallest=12)
        self.faulty_line: int | None = None
        self.keep_columns()
        self._gutter = _Gutter(self)
        self._highlighter = _Highlighter(self.document())
        self.updateRequest.connect(self._redraw_gutter)
        self.blockCountChanged.connect(self._place_gutter)
        themes().changed.connect(self._recolour)
        self._place_gutter()

    def blame(self, line: int | None) -> None:
        if line != self.faulty_line:
            self.faulty_line = line
            self._shade_fault()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_gutter()

    def _shade_fault(self) -> None:
        shaded = []
        if self.faulty_line and (block := self.document().findBlockByNumber(self.faulty_line - 1)).isValid():
            selection: Any = QTextEdit.ExtraSelection()
            selection.cursor = QTextCursor(block)
            selection.format.setBackground(QColor(blend(colours().background, colours().bad, 0.22)))
            selection.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
            shaded.append(selection)
            bar = self.verticalScrollBar()
            if not bar.value() <= block.blockNumber() < bar.value() + bar.pageStep():
                bar.setValue(block.blockNumber() - bar.pageStep() // 2)
        self.setExtraSelections(shaded)
        self._redraw_gutter()

    def _recolour(self) -> None:
        self._highlighter.rehighlight()
        self._shade_fault()

    def _redraw_gutter(self) -> None:
        self._gutter.update()

    def _place_gutter(self) -> None:
        width = self.fontMetrics().horizontalAdvance("9" * max(2, len(str(self.blockCount())))) + 6
        if width != self.viewportMargins().left():
            self.setViewportMargins(width, 0, 0, 0)
        area = self.contentsRect()
        self._gutter.setGeometry(area.left(), area.top(), width, area.height())


def _read(text: str) -> str | None:
    return text if text.strip() else None


class NetlistEditor(TypedEditor):
    def __init__(self) -> None:
        self.box = NetlistBox()
        super().__init__(self.box, "Paste a SPICE netlist. Its first line is the title.")

    def mark(self, tone: str, error: InputError | None = None) -> None:
        super().mark(tone, error)
        self.box.blame(error.line if error and not error.file else None)

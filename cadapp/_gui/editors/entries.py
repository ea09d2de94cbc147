"""Boxes to type in. They commit on Enter or on losing the focus, and a refresh never overwrites typing."""

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QFontDatabase,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTextOption,
)
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QSizePolicy, QWidget

from cadapp._gui.editors.notation import brief, read_value
from cadapp._gui.theme import colours

_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


def _finish_on_leaving(entry: "Entry | TextBox", event: QFocusEvent) -> None:
    """Opening a context menu, or fetching something from another window, does not end the typing."""
    if event.reason() not in (Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason):
        entry.finish_typing()


def _is_marked(entry: QWidget) -> bool:
    """Whether its editor holds refused text. If not, Escape is left for a dialog."""
    return bool(getattr(entry.parent(), "tone", ""))


class Entry(QLineEdit):
    """One line. It keeps the value given, so a number shown rounded loses no digits."""

    finished = Signal()
    abandoned = Signal()

    def __init__(self, read: Callable[[str], Any] = read_value, write: Callable[[Any], str] = brief) -> None:
        super().__init__()
        self.read, self.write = read, write
        self.value: Any = None
        self._flat = False
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setMaxLength(10**6)
        self.setMinimumWidth(36)

    def flat(self) -> "Entry":
        """Make it look like a label until it is pointed at or has the focus."""
        self._flat = True
        return self

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._flat or self.hasFocus() or self.underMouse():
            super().paintEvent(event)
            return
        painter, area = QPainter(self), self.rect().adjusted(3, 0, -3, 0)
        painter.setPen(QColor(colours().text if self.text() and self.font().bold() else colours().muted))
        text = self.fontMetrics().elidedText(
            self.text() or self.placeholderText(), Qt.TextElideMode.ElideRight, area.width()
        )
        painter.drawText(area, self.alignment() | Qt.AlignmentFlag.AlignVCenter, text)

    def sizeHint(self) -> QSize:
        return QSize(64, super().sizeHint().height())

    def begin(self) -> None:
        """Take the focus, ready to be typed over."""
        self.setFocus()
        self.selectAll()

    def show_value(self, value: Any) -> None:
        self.value = value
        if not self.isModified() and (text := self.write(value)) != self.text():
            selected = self.hasSelectedText()
            self.setText(text)
            self.setCursorPosition(0)
            if selected:  # So that a value that moves in a run can still be typed over.
                self.selectAll()

    def finish_typing(self, anyway: bool = False) -> None:
        if typed := self.isModified():
            self.value = self.read(self.text())
            self.setModified(False)
        if typed or anyway:
            self.finished.emit()

    def abandon(self) -> None:
        self.setModified(False)
        self.abandoned.emit()

    def event(self, event: QEvent) -> bool:
        if _is_undo(event) and not self.isModified():
            return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ENTER:
            self.finish_typing(anyway=True)
        elif event.key() == Qt.Key.Key_Escape and (self.isModified() or _is_marked(self)):
            self.abandon()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        _finish_on_leaving(self, event)


def _is_undo(event: QEvent) -> bool:
    """With nothing typed, undo and redo belong to the window."""
    if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
        return False
    return event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo)


class TextBox(QPlainTextEdit):
    """Grows with its text. Where lines have a meaning, Enter starts one and Ctrl+Enter commits."""

    finished = Signal()
    abandoned = Signal()

    def __init__(
        self, read: Callable[[str], Any], write: Callable[[Any], str], lines: bool = False, tallest: int = 6
    ) -> None:
        super().__init__()
        self.read, self.write = read, write
        self.value: Any = None
        self._lines = lines
        self._tallest = tallest
        self.setTabChangesFocus(True)
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(60)
        self.document().setDocumentMargin(3)
        self.document().setModified(False)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)
        self.textChanged.connect(self._fit)
        self.modificationChanged.connect(self._redraw)
        self.verticalScrollBar().valueChanged.connect(self._redraw)
        self._fit()

    def keep_columns(self) -> None:
        """Use a font of fixed pitch, and do not wrap lines."""
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.setFont(font)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.horizontalScrollBar().rangeChanged.connect(self._fit)

    def sizeHint(self) -> QSize:
        return QSize(100, self.minimumHeight())

    def show_value(self, value: Any) -> None:
        self.value = value
        if not self.document().isModified() and (text := self.write(value)) != self.toPlainText():
            scrolled = self.verticalScrollBar().value()
            self.setPlainText(text)
            self.document().setModified(False)
            self.verticalScrollBar().setValue(scrolled)

    def finish_typing(self, anyway: bool = False) -> None:
        if typed := self.document().isModified():
            self.value = self.read(self.toPlainText())
            self.document().setModified(False)
        if typed or anyway:
            self.finished.emit()

    def abandon(self) -> None:
        self.document().setModified(False)
        self.abandoned.emit()

    def event(self, event: QEvent) -> bool:
        if _is_undo(event) and not self.document().isModified():
            return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        forced = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if event.key() in _ENTER and (forced or not self._lines):
            self.finish_typing(anyway=True)
        elif event.key() == Qt.Key.Key_Escape and (self.document().isModified() or _is_marked(self)):
            self.abandon()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        _finish_on_leaving(self, event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._lines and self.document().isModified() and self.blockCount() > 2:
            painter = QPainter(self.viewport())
            painter.setPen(QColor(colours().accent))
            corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
            painter.drawText(self.viewport().rect().adjusted(0, 0, -3, -1), corner, "Ctrl+↵")

    def _redraw(self) -> None:
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        wanted = math.ceil(self.document().size().height())
        lines = max(1, min(wanted, self._tallest))
        bar = self.horizontalScrollBar()
        extra = 2 * self.frameWidth() + 7 + (bar.sizeHint().height() if bar.maximum() else 0)
        policy = Qt.ScrollBarPolicy
        self.setVerticalScrollBarPolicy(
            policy.ScrollBarAlwaysOn if wanted > lines else policy.ScrollBarAlwaysOff
        )
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + extra)

"""Small parts that all the editors share. Whatever a user named is shown as plain text."""

import html
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette, QPen, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QSizePolicy,
    QStyle,
    QStyleOptionButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from cadapp._errors import InputError
from cadapp._gui.theme import colours, themes

Layout = TypeVar("Layout", bound=QBoxLayout)

# Each glyph is some strokes through points about its centre.
GLYPHS: dict[str, list[list[tuple[float, float]]]] = {
    "add": [[(-4.5, 0), (4.5, 0)], [(0, -4.5), (0, 4.5)]],
    "subtract": [[(-4.5, 0), (4.5, 0)]],
    "cross": [[(-3.5, -3.5), (3.5, 3.5)], [(-3.5, 3.5), (3.5, -3.5)]],
    "tick": [[(-4, 0), (-1.5, 3), (4, -3.5)]],
    "up": [[(0, 4.5), (0, -4.5)], [(-3.5, -1), (0, -4.5), (3.5, -1)]],
    "down": [[(0, -4.5), (0, 4.5)], [(-3.5, 1), (0, 4.5), (3.5, 1)]],
    "folded": [[(-2, -4), (2, 0), (-2, 4)]],
    "unfolded": [[(-4, -2), (0, 2), (4, -2)]],
    "tune": [[(-5, -3), (5, -3)], [(-5, 3), (5, 3)], [(-2, -5), (-2, -1)], [(2, 1), (2, 5)]],
    "grid": [[(-5, -5), (5, -5), (5, 5), (-5, 5), (-5, -5)], [(-5, 0), (5, 0)], [(0, -5), (0, 5)]],
    "breakpoints": [[(-5.5, -4), (-1, -4), (2, 4), (5.5, 4)]],
    "more": [[(x - 0.2, 0), (x + 0.2, 0)] for x in (-4, 0, 4)],
}


def draw_glyph(painter: QPainter, glyph: str, centre: QPointF, colour: str, width: float = 1.5) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    style = (Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)
    painter.setPen(QPen(QColor(colour), width, *style))
    for stroke in GLYPHS[glyph]:
        painter.drawPolyline([centre + QPointF(*point) for point in stroke])


def tip(*lines: str) -> str:
    """A tooltip that wraps, and in which no text is taken for markup."""
    text = html.escape("\n".join(line for line in lines if line)).replace("\n", "<br>")
    return text and f"<qt>{text}</qt>"


def describe(widget: QWidget, name: str, *lines: str) -> None:
    """Name a widget for screen readers, and give it a tooltip."""
    widget.setAccessibleName(name)
    widget.setToolTip(tip(*(lines or (name,))))


def _filled(layout: Layout, items: Iterable[Any], spacing: int) -> Layout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(item)
        else:
            layout.addLayout(item)
    return layout


def row(*items: Any, spacing: int = 3) -> QHBoxLayout:
    """Widgets and layouts side by side; None is a stretch."""
    return _filled(QHBoxLayout(), items, spacing)


def column(*items: Any, spacing: int = 3) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing)


def dispose(widget: QWidget) -> None:
    """Remove a widget, even from within one of its own signals. It neither edits nor refreshes again."""
    for child in (widget, *widget.findChildren(QWidget)):
        child.blockSignals(True)
        if retire := getattr(child, "retire", None):
            retire()
    widget.hide()
    widget.deleteLater()


class Text(QLabel):
    """Plain text in one of the theme's colours."""

    def __init__(self, text: str = "", tone: str = "text", wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        if wrap:
            self.setMinimumWidth(40)
        self.tone = tone
        self._tint()
        themes().changed.connect(self._tint)

    def set_tone(self, tone: str) -> None:
        if tone != self.tone:
            self.tone = tone
            self._tint()

    def _tint(self) -> None:
        palette = QPalette()
        for group in (QPalette.ColorGroup.Active, QPalette.ColorGroup.Inactive):
            palette.setColor(group, QPalette.ColorRole.WindowText, QColor(getattr(colours(), self.tone)))
        self.setPalette(palette)


class Note(Text):
    """A wrapped remark, which takes no room while it is empty."""

    def __init__(self, tone: str = "muted") -> None:
        super().__init__("", tone, wrap=True)
        self.hide()

    def say(self, text: str, tone: str | None = None) -> None:
        self.set_tone(tone or self.tone)
        if text != self.text():
            self.setText(text)
            self.setVisible(bool(text))

    def complain(self, error: InputError | None) -> None:
        self.say("" if error is None else f"⚠ {InputError(error.cause, key=error.key)}", "bad")


class Reading(QWidget):
    """Text that may change many times a second, and so keeps its height whatever it says."""

    def __init__(self, alignment: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignRight) -> None:
        super().__init__()
        self.text, self.tone = "", "text"
        self._alignment = alignment
        self.setSizePolicy(QSizePolicy.Policy.MinimumExpanding, QSizePolicy.Policy.Fixed)
        self.set_lines(1)

    def sizeHint(self) -> QSize:
        return QSize(60, self.minimumHeight())

    def set_lines(self, lines: int) -> None:
        self._lines = lines
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 1)

    def say(self, text: str, tone: str = "text") -> None:
        if (text, tone) != (self.text, self.tone):
            self.text, self.tone = text, tone
            self.setAccessibleDescription(text)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Lines break after commas."""
        painter, metrics, width = QPainter(self), self.fontMetrics(), self.width() - 3
        first, *rest = self.text.split(", ")
        lines = [first]
        for part in rest:
            if len(lines) < self._lines and metrics.horizontalAdvance(f"{lines[-1]}, {part},") > width:
                lines[-1:] = [f"{lines[-1]},", part]
            else:
                lines[-1] += f", {part}"
        shown = "\n".join(metrics.elidedText(line, Qt.TextElideMode.ElideRight, width) for line in lines)
        painter.setPen(QColor(getattr(colours(), self.tone)))
        painter.drawText(self.rect().adjusted(0, 0, -3, 0), self._alignment, shown)


class GlyphButton(QToolButton):
    def __init__(self, glyph: str, name: str, act: Callable[[], Any] | None = None) -> None:
        super().__init__()
        self.glyph = glyph
        self._act = act
        self.setAutoRaise(True)
        self.setFixedSize(20, 20)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        describe(self, name)
        self.clicked.connect(self._run)

    def _run(self) -> None:
        if self._act:
            self._act()

    def offer(self, fill: Callable[[QMenu], None]) -> QMenu:
        """Open a menu when pressed, filled afresh each time."""
        menu = QMenu(self)
        menu.setToolTipsVisible(True)

        def refill() -> None:
            menu.clear()
            fill(menu)

        menu.aboutToShow.connect(refill)
        self.setMenu(menu)
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return menu

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, painter = colours(), QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.accent) if self.hasFocus() else Qt.GlobalColor.transparent)
        if self.isChecked() or (self.underMouse() and self.isEnabled()):
            painter.setBrush(QColor(theme.accent if self.isChecked() else theme.grid))
        area = self.rect().toRectF()
        painter.drawRoundedRect(area.adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
        if self.isChecked() and self.hasFocus():
            painter.setPen(QColor(theme.background))
            painter.drawRoundedRect(area.adjusted(1.5, 1.5, -1.5, -1.5), 3, 3)
        ink = theme.background if self.isChecked() else theme.muted if self.isEnabled() else theme.border
        draw_glyph(painter, self.glyph, area.center(), ink)


def add_action(menu: QMenu, text: str, help: str, act: Callable[[], Any]) -> None:
    action = menu.addAction(text.replace("&", "&&"))
    action.setToolTip(tip(help))
    action.triggered.connect(lambda: act())


class Tick(QCheckBox):
    """A check box whose outline can be seen in either theme."""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        option, painter = QStyleOptionButton(), QPainter(self)
        self.initStyleOption(option)
        box = self.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
        painter.setPen(QColor(colours().accent if self.hasFocus() else colours().muted))
        painter.drawRect(box.adjusted(0, 0, -1, -1))


class Picker(QComboBox):
    """A drop-down list that may be narrow, and that a scroll of the panel does not change."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def minimumSizeHint(self) -> QSize:
        return QSize(48, super().minimumSizeHint().height())

    def add(self, text: str, value: Any, help: str = "") -> None:
        self.addItem(text, value)
        self.setItemData(self.count() - 1, tip(help), Qt.ItemDataRole.ToolTipRole)

    def select(self, value: Any) -> None:
        self.setCurrentIndex(next((i for i in range(self.count()) if self.itemData(i) == value), -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

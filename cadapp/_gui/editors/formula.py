"""Shows an equation, as large as the panel allows."""

import math
from collections.abc import Callable

from PySide6.QtCore import QSize
from PySide6.QtGui import QColor, QFontInfo, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from cadapp._expressions import Node
from cadapp._gui.editors.conversion import Rows
from cadapp._gui.editors.typeset import Box, Setter, beside, is_short
from cadapp._gui.theme import colours

_SMALLEST = 8  # Pixels; smaller type cannot be read.
_MARGIN = 3

Equation = Callable[[Setter], Box]


class Formula(QWidget):
    """Takes no room if there is no equation, or if none of its versions fits."""

    def __init__(self) -> None:
        super().__init__()
        self.box: Box | None = None
        self._versions: tuple[Equation, ...] = ()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(0)

    def sizeHint(self) -> QSize:
        return QSize(100, self.minimumHeight())

    def show_equation(self, *versions: Equation) -> None:
        """The fullest version comes first."""
        self._versions = versions
        self._set()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._set()

    def _set(self) -> None:
        self.box = next((box for version in self._versions if (box := self._fitted(version))), None)
        self.setFixedHeight(math.ceil(self.box.ascent + self.box.descent) + 2 * _MARGIN if self.box else 0)
        self.update()

    def _fitted(self, equation: Equation) -> Box | None:
        size = round(1.2 * QFontInfo(self.font()).pixelSize())
        while size >= _SMALLEST:
            box = equation(Setter(size))
            if box.width <= self.width():
                return box
            size = min(size - 1, round(size * self.width() / box.width))
        return None

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.box:
            painter = QPainter(self)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(round((self.width() - self.box.width) / 2), round(self.box.ascent) + _MARGIN)
            painter.setPen(QPen(QColor(colours().text), 1))
            painter.drawPath(self.box.strokes)
            for point, text, font in self.box.texts:
                painter.setFont(font)
                painter.drawText(point, text)


def transfer_equations(
    entries: Node | Rows, delay: Node | None = None, name: Equation | None = None
) -> list[Equation]:
    """The ways to show a transfer function times its delay, the fullest first; none if it is too long."""

    def transfer(setter: Setter) -> Box:
        if isinstance(entries, Node):
            return setter.expression(entries if delay is None else entries * delay)
        return beside(setter.matrix(entries), Box() if delay is None else setter.expression(delay))

    if not is_short([entries] if isinstance(entries, Node) else [node for row in entries for node in row]):
        return []
    return [lambda setter: beside(name(setter), transfer(setter)), transfer] if name else [transfer]

"""An axis that takes its ticks from a Scale, and takes little room."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFont, QFontMetrics, QPainter
from PySide6.QtWidgets import QApplication

from cadapp._gui.plots.painting import ink
from cadapp._studies.curves.scales import Scale


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(max(7.5, 0.88 * font.pointSizeF()))
    return font


class Axis(pg.AxisItem):
    def __init__(self, orientation: str) -> None:
        self._scale = Scale()
        self._texts: dict[float, str] = {}
        self._bare = False
        self._line = QFontMetrics(small_font()).height()
        super().__init__(orientation)
        self.setStyle(
            tickFont=small_font(),
            tickTextOffset=3,
            tickAlpha=255,
            maxTextLevel=0,
            hideOverlappingLabels=False,
        )
        self.enableAutoSIPrefix(False)
        self.setGrid(255)
        self._dress()

    @property
    def title(self) -> str:
        """The plot writes it: as the axis's own label it would be laid out as HTML at every change."""
        return "" if self._bare else self._scale.title

    def _updateLabel(self) -> None:
        self.picture = None

    def use(self, scale: Scale, bare: bool = False) -> None:
        """A bare axis has a grid but no text, as between stacked plots."""
        if (scale, bare) != (self._scale, self._bare):
            self._scale, self._bare = scale, bare
            self._dress()
            self.picture = None

    def apply_theme(self) -> None:
        self.setPen(ink("border"))
        self.setTickPen(ink("grid"))
        self.setTextPen(ink("muted"))

    def _dress(self) -> None:
        self.setStyle(showValues=not self._bare)
        if self.orientation == "left":
            self.setWidth(self._line + QFontMetrics(small_font()).horizontalAdvance("−0.005") + 5)
        else:
            self.setHeight(3 if self._bare else 2 * self._line + 4)

    def boundingRect(self) -> QRectF:
        """With room for the labels of ticks at the very ends."""
        across, up = (0, self._line / 2) if self.orientation == "left" else (2 * self._line, 0)
        return super().boundingRect().adjusted(-across, -up, across, up)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        room = size / (self._line * (1.2 if self.orientation == "left" else 3.4))
        ticks = self._scale.ticks(low, high, int(min(room, 4 + room / 3, 12)))
        self._texts = dict(ticks.labelled)
        return [(1.0, list(self._texts)), (0.1, [each for each in ticks.minor if each not in self._texts])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self._texts.get(value, "") for value in values]

    def drawPicture(self, painter: QPainter, axis: Any, ticks: Any, texts: Any) -> None:
        major, minor = pg.mkPen(ink("grid")), pg.mkPen(ink("grid", 0.4))
        pens = [major if index < len(self._texts) else minor for index in range(len(ticks))]
        lines = [
            (pen, QPointF(start), QPointF(end)) for pen, (_, start, end) in zip(pens, ticks, strict=True)
        ]
        super().drawPicture(painter, axis, lines, texts)

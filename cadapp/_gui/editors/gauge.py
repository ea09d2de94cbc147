"""A spec's state at a glance: a mark whose shape says whether it is met, and a bar for its margin."""

import math

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from cadapp._gui.editors.widgets import draw_glyph
from cadapp._gui.theme import colours

_MARK = 18
_ZERO = 0.35  # Where the bound lies along the bar.


class Gauge(QWidget):
    """From the bound, the bar runs right if there is room to spare, and left, hatched, if not."""

    def __init__(self) -> None:
        super().__init__()
        self.met: bool | None = None  # None while there is no verdict.
        self.provisional = False  # Whether the worst case is still unknown.
        self.margin = math.nan  # Relative to the bound.
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(_MARK + 50, 16)

    def show_verdict(self, met: bool | None, margin: float | None = None, provisional: bool = False) -> None:
        margin = math.nan if margin is None else margin
        if (met, margin, provisional) != (self.met, self.margin, self.provisional):
            self.met, self.margin, self.provisional = met, margin, provisional
            passed = "Met at the nominal point" if provisional else "Met"
            self.setAccessibleName("" if met is None else passed if met else "Not met")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, painter = colours(), QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        middle = self.height() / 2
        track = QRectF(0, middle - 3, self.width() - _MARK - 2, 6)
        zero = round(_ZERO * track.width())
        ink = QColor(theme.bad if not self.met else theme.muted if self.provisional else theme.good)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.grid))
        painter.drawRoundedRect(track, 2, 2)
        if self.met is not None:
            # The square root keeps a small margin visible.
            share = 1.0 if math.isnan(self.margin) else math.sqrt(min(abs(self.margin), 1.0))
            length = share * (track.width() - zero) if self.met else -max(share * zero, 3)
            bar = QRectF(zero, track.top(), length, track.height()).normalized()
            painter.fillRect(bar, ink)
            if not self.met:
                painter.fillRect(bar, QBrush(QColor(theme.background), Qt.BrushStyle.BDiagPattern))
            self._draw_mark(painter, QPointF(self.width() - _MARK / 2, middle), ink)
        painter.fillRect(QRectF(zero - 1, middle - 6, 1, 12), QColor(theme.muted))

    def _draw_mark(self, painter: QPainter, centre: QPointF, ink: QColor) -> None:
        """A tick in a disc, three dots in a disc, or a cross in a square."""
        painter.setBrush(ink)
        radius = 7.5 if self.met else 2
        painter.drawRoundedRect(QRectF(centre.x() - 7.5, centre.y() - 7.5, 15, 15), radius, radius)
        glyph = "cross" if not self.met else "more" if self.provisional else "tick"
        draw_glyph(painter, glyph, centre, colours().background, 1.8)

"""A plot's axes: the room that they take, their grid, and the labels of their ticks."""

from PySide6.QtCore import QLineF, QMarginsF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QApplication

from cadapp._gui.plots.fitting import View
from cadapp._gui.plots.painting import ink
from cadapp._gui.plots.viewing import to_pixels
from cadapp._studies.curves.chart import Chart
from cadapp._studies.curves.scales import Ticks

_GAP = 3  # Pixels between the frame and a label.
_RIGHT = 16  # Room for half of the last label.


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(max(7.5, 0.88 * font.pointSizeF()))
    return font


def margins(font: QFont, has_legend: bool, bare: bool) -> QMarginsF:
    """Around the frame. They do not depend on the labels, so stacked plots line up and none jumps."""
    metrics = QFontMetrics(font)
    line = metrics.height()
    left = line + metrics.horizontalAdvance("−0.005") + 7
    return QMarginsF(left, line + 4 if has_legend else 6, _RIGHT, 4 if bare else 2 * line + 5)


def draw_axes(painter: QPainter, frame: QRectF, chart: Chart, view: View, bare: bool) -> None:
    """A bare x axis has a grid but no labels, as between stacked plots."""
    line, to = painter.fontMetrics().height(), to_pixels(view, frame)
    across = _placed(chart.x.ticks(*view[0], _labels_in(frame.width() / (3.4 * line))), to.m11(), to.dx())
    up = _placed(chart.y.ticks(*view[1], _labels_in(frame.height() / (1.2 * line))), to.m22(), to.dy())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for colour, xs, ys in (
        (ink("grid", 0.4), across.minor, up.minor),
        (ink("grid"), dict(across.labelled), dict(up.labelled)),
        (ink("border"), [frame.left()], [frame.bottom()]),
    ):
        painter.setPen(QPen(colour, 0))
        painter.drawLines([QLineF(x, frame.top(), x, frame.bottom()) for x in xs])
        painter.drawLines([QLineF(frame.left(), y, frame.right(), y) for y in ys])
    painter.setPen(ink("muted"))
    for x, text in () if bare else across.labelled:
        _write(painter, QRectF(x, frame.bottom() + _GAP, 0, line), Qt.AlignmentFlag.AlignHCenter, text)
    for y, text in up.labelled:
        _write(painter, QRectF(frame.left() - _GAP, y - line / 2, 0, line), Qt.AlignmentFlag.AlignRight, text)


def _labels_in(room: float) -> int:
    """A long axis is labelled more sparsely than it could be."""
    return int(min(room, 4 + room / 3, 12))


def _placed(ticks: Ticks, scale: float, shift: float) -> Ticks:
    """The ticks in pixels."""
    return Ticks(
        [(scale * place + shift, text) for place, text in ticks.labelled],
        [scale * place + shift for place in ticks.minor],
    )


def _write(painter: QPainter, anchor: QRectF, side: Qt.AlignmentFlag, text: str) -> None:
    painter.drawText(anchor, side | Qt.TextFlag.TextDontClip, text)

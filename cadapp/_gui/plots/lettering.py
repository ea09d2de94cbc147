"""The text drawn over a plot: legend, notes, notice and read-out. All of it is plain text."""

import html
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QPainter, QPen

from cadapp._gui.plots.painting import Placed, ink, line_pen, paint_dots
from cadapp._studies.curves.chart import Dots, Layer, Line, Note

_CENTRED = Qt.AlignmentFlag.AlignCenter
_WRAPPED = _CENTRED | Qt.TextFlag.TextWordWrap
_SAMPLE = 16  # The width of a legend's sample of a line.


def draw_legend(painter: QPainter, row: QRectF, layers: Sequence[Layer]) -> None:
    """One row above the plot; what does not fit is counted."""
    metrics = painter.fontMetrics()
    entries = list({layer.name: layer for layer in layers}.values())
    left = row.left()
    for index, layer in enumerate(entries):
        text = metrics.elidedText(" ".join(layer.name.split()), Qt.TextElideMode.ElideRight, 190)
        sample = 10 if isinstance(layer, Dots) else _SAMPLE
        width = sample + 4 + metrics.horizontalAdvance(text)
        if left + width > row.right() - (0 if layer is entries[-1] else 24):
            painter.setPen(ink("muted"))
            painter.drawText(QRectF(left, row.top(), 24, row.height()), _CENTRED, f"+{len(entries) - index}")
            return
        _draw_sample(painter, QPointF(left + sample / 2, row.center().y()), layer)
        painter.setPen(ink("text"))
        painter.drawText(QRectF(left + sample + 2, row.top(), width - sample, row.height()), _CENTRED, text)
        left += width + 10


def whole_legend(layers: Sequence[Layer]) -> str:
    """For a tooltip, with the entries that the row has no room for."""
    rows = []
    for name, layer in {layer.name: layer for layer in layers}.items():
        sample = (
            "●" if isinstance(layer, Dots) else "╍╍" if isinstance(layer, Line) and layer.dashed else "━━"
        )
        rows.append(
            f'<nobr><font color="{ink(layer.colour).name()}">{sample}</font> {html.escape(name)}</nobr>'
        )
    return "<br>".join(rows)


def draw_titles(painter: QPainter, whole: QRectF, frame: QRectF, bottom: str, left: str) -> None:
    """Each in the middle of its axis, at the edge of the picture."""
    metrics = painter.fontMetrics()
    line = metrics.height()
    painter.setPen(ink("muted"))
    for title, turn, middle, room in (
        (bottom, 0, QPointF(frame.center().x(), whole.bottom() - 2 - line / 2), whole.width()),
        (left, -90, QPointF(2 + line / 2, frame.center().y()), whole.height()),
    ):
        painter.save()
        painter.translate(middle)
        painter.rotate(turn)
        text = metrics.elidedText(title, Qt.TextElideMode.ElideMiddle, int(room))
        painter.drawText(QRectF(-room / 2, -line / 2, room, line), _CENTRED, text)
        painter.restore()


def _draw_sample(painter: QPainter, centre: QPointF, layer: Layer) -> None:
    half = QPointF(_SAMPLE / 2 - 1, 0)
    if isinstance(layer, Line):
        painter.setPen(line_pen(layer))
        painter.drawLine(centre - half, centre + half)
    elif isinstance(layer, Dots):
        paint_dots(painter, replace(layer, size=min(layer.size, 9)), [(centre.x(), centre.y())], True)
    else:
        painter.fillRect(
            QRectF(centre - half - QPointF(0, 4), centre + half + QPointF(0, 4)), ink(layer.colour, 0.45)
        )


def draw_notes(painter: QPainter, frame: QRectF, placed: Sequence[Placed]) -> None:
    """Each beside its point; on the other side if need be, and left out if it would hide an earlier one."""
    taken: list[QRectF] = []
    for note, x, y in placed:
        if not isinstance(note, Note):
            continue
        point, centre = QPointF(x[0], y[0]), frame.center()
        finite = QPointF(
            centre.x() if np.isinf(note.x[0]) else x[0], centre.y() if np.isinf(note.y[0]) else y[0]
        )
        if np.isnan(x[0] + y[0]) or not frame.contains(finite):
            continue
        size = QSizeF(painter.fontMetrics().size(0, note.name)) + QSizeF(4, 0)
        across, up = note.side
        sides = ((across, up), (across, -up), (-across, up), (-across, -up))
        boxes = [_beside(point, size, side, frame) for side in sides]
        inwards = size.height() * (1 if point.y() < centre.y() else -1)
        for box in (*boxes, boxes[0].translated(0, inwards)):
            if not any(box.intersects(other) for other in taken):
                taken.append(box)
                painter.fillRect(box, ink("background", 0.75))
                painter.setPen(ink(note.colour))
                painter.drawText(box, _CENTRED, note.name)
                break


def _beside(point: QPointF, size: QSizeF, side: tuple[int, int], frame: QRectF, gap: float = 4) -> QRectF:
    left = point.x() + side[0] * gap + (side[0] - 1) * size.width() / 2
    top = point.y() - side[1] * gap - (side[1] + 1) * size.height() / 2
    left = max(frame.left() + 1, min(left, frame.right() - size.width() - 1))
    top = max(frame.top() + 1, min(top, frame.bottom() - size.height() - 1))
    return QRectF(QPointF(left, top), size)


def draw_notice(painter: QPainter, frame: QRectF, text: str, alone: bool) -> None:
    """In the middle of an empty plot, and otherwise along the bottom."""
    room = frame.adjusted(12, 6, -12, -6)
    box = painter.boundingRect(room, _WRAPPED, text).adjusted(-6, -2, 6, 2)
    if not alone:
        box.moveBottom(room.bottom())
    _draw_card(painter, box, text, "border" if alone else "warning")


def draw_readout(painter: QPainter, frame: QRectF, point: QPointF, text: str, on_curve: bool) -> None:
    painter.setPen(QPen(ink("muted", 0.6), 1, Qt.PenStyle.DotLine))
    painter.drawLine(QPointF(point.x(), frame.top()), QPointF(point.x(), frame.bottom()))
    painter.drawLine(QPointF(frame.left(), point.y()), QPointF(frame.right(), point.y()))
    if on_curve:
        painter.setPen(QPen(ink("text"), 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(point, 4, 4)
    draw_hint(painter, frame, point, text)


def draw_hint(painter: QPainter, frame: QRectF, point: QPointF, text: str) -> None:
    size = painter.boundingRect(frame.adjusted(8, 0, -8, 0), _WRAPPED, text).size() + QSizeF(12, 4)
    side = (1 if point.x() < frame.center().x() else -1, 1 if point.y() > frame.center().y() else -1)
    _draw_card(painter, _beside(point, size, side, frame, 12), text, "border")


def _draw_card(painter: QPainter, box: QRectF, text: str, border: str) -> None:
    painter.setPen(QPen(ink(border), 1))
    painter.setBrush(ink("panel", 0.94))
    painter.drawRoundedRect(box, 3, 3)
    painter.setPen(ink("text"))
    painter.drawText(box.adjusted(5, 0, -5, 0), _WRAPPED, text)

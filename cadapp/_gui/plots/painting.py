"""Painting a chart's layers straight in pixels, which takes half the time of a graphics item for each."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QTransform

from cadapp._arrays import Array
from cadapp._gui.theme import Colours, blend, colours
from cadapp._studies.curves.chart import Area, Colour, Dots, Layer, Line

_SYMBOLS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "t1", "cross": "x", "plus": "+"}
_REACH = 1e5  # Pixels. Qt draws slowly, and then wrongly, as coordinates grow.
_BEYOND = 30  # How far past the edge an infinite coordinate is put.
_FEW = 16  # Lines with no more points are not worth thinning.


class Placed(NamedTuple):
    layer: Layer
    x: Array  # In pixels.
    y: Array


def ink(colour: Colour, opacity: float = 1.0) -> QColor:
    theme = colours()
    written = theme.series[colour % len(theme.series)] if isinstance(colour, int) else getattr(theme, colour)
    found = QColor(written)
    found.setAlphaF(opacity)
    return found


def line_pen(line: Line) -> QPen:
    pen = QPen(ink(line.colour, line.opacity), line.width, c=Qt.PenCapStyle.FlatCap)
    if line.dashed:
        pen.setDashPattern([4, 3])
    return pen


def within_reach(pixels: Array, low: float, high: float) -> Array:
    near = np.minimum(np.maximum(pixels, -_REACH), _REACH)
    if np.isinf(pixels).any():
        near[pixels == -math.inf], near[pixels == math.inf] = low - _BEYOND, high + _BEYOND
    return near


def paint_layers(painter: QPainter, frame: QRectF, placed: list[Placed], as_outlines: bool) -> None:
    """Symbols are stamped from small pictures, unless the painter is to keep them `as_outlines`."""
    painter.save()
    painter.setClipRect(frame)
    for layer, x, y in placed:
        if isinstance(layer, Area):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            painter.fillPath(_path(x, y), ink(layer.colour, layer.opacity))
        elif isinstance(layer, Line):
            _paint_line(painter, layer, *(_in_sight(x, y, frame) if len(x) > _FEW else (x, y)))
    painter.restore()
    for layer, x, y in placed:
        if isinstance(layer, Dots):
            left, top, right, bottom = frame.left(), frame.top(), frame.right(), frame.bottom()
            places = zip(x.round(1).tolist(), y.round(1).tolist(), strict=True)
            seen = {
                (int(a), int(b)): (a, b)
                for a, b in places
                if left - 2 < a < right + 2 and top - 2 < b < bottom + 2
            }
            paint_dots(painter, layer, list(seen.values()), as_outlines)


def _path(x: Array, y: Array) -> QPainterPath:
    broken = math.isnan(x.sum() + y.sum())
    return pg.arrayToQPath(x, y, connect="finite" if broken else "all", finiteCheck=broken)


def _paint_line(painter: QPainter, line: Line, x: Array, y: Array) -> None:
    pen = line_pen(line)
    is_rule = len(x) == 2 and (x[0] == x[1] or y[0] == y[1])
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, not is_rule)
    if line.width > 1 and line.opacity == 1 and not line.dashed and len(x) > _FEW:
        # One wide smooth path is stroked many times more slowly than its segments.
        pen.setCapStyle(Qt.PenCapStyle.SquareCap)
        painter.setPen(pen)
        segments = pg.graphicsItems.PlotCurveItem.arrayToLineSegments(x, y, "finite", True)
        if len(segments):
            painter.drawLines(*segments.drawargs())
    else:
        painter.setPen(pen)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawPath(_path(x, y))


def _in_sight(x: Array, y: Array, frame: QRectF) -> tuple[Array, Array]:
    """A curve without the points that lie, with both their neighbours, past one edge or in one pixel."""
    sides = (x < frame.left()) + 2 * (x > frame.right()) + 4 * (y < frame.top()) + 8 * (y > frame.bottom())
    across, up = np.rint(x), np.rint(y)
    hidden = sides[:-2] & sides[1:-1] & sides[2:]
    still = (across[1:] == across[:-1]) & (up[1:] == up[:-1])
    kept = np.ones(len(x), dtype=bool)
    kept[1:-1] = (hidden == 0) & ~(still[1:] & still[:-1])
    kept[1:-1] |= (hidden != 0) & (sides[1:-1] != sides[:-2])
    return x[kept], y[kept]


def paint_dots(painter: QPainter, dots: Dots, places: list[tuple[float, float]], as_outlines: bool) -> None:
    look = _Look(
        dots.symbol, dots.size, dots.hollow, dots.grip is not None, dots.colour, dots.opacity, colours()
    )
    if as_outlines:
        for x, y in places:
            _paint_symbol(painter, look, x, y)
    else:
        ratio = painter.device().devicePixelRatioF()
        stamp = _stamp(look, ratio)
        half = stamp.width() / ratio / 2
        for x, y in places:
            painter.drawImage(QPointF(x - half, y - half), stamp)


class _Look(NamedTuple):
    symbol: str
    size: float
    hollow: bool
    solid: bool  # Whether a hollow symbol hides what is behind it, as a handle does.
    colour: Colour
    opacity: float
    theme: Colours


@lru_cache(256)
def _stamp(look: _Look, ratio: float) -> QImage:
    side = math.ceil((look.size + 4) * ratio) | 1
    stamp = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    stamp.setDevicePixelRatio(ratio)
    stamp.fill(Qt.GlobalColor.transparent)
    with QPainter(stamp) as painter:
        _paint_symbol(painter, look, side / ratio / 2, side / ratio / 2)
    return stamp


def _paint_symbol(painter: QPainter, look: _Look, x: float, y: float) -> None:
    if look.symbol in _SYMBOLS:
        shape = pg.graphicsItems.ScatterPlotItem.Symbols[_SYMBOLS[look.symbol]]
    else:
        shape = QPainterPath()
        shape.addRect(QRectF(-0.07, -0.5, 0.14, 1))
    colour = ink(look.colour, look.opacity)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(colour, 1.5) if look.hollow else QPen(Qt.PenStyle.NoPen))
    painter.setBrush(ink("background", look.solid) if look.hollow else colour)
    painter.drawPath(QTransform(look.size, 0, 0, look.size, x, y).map(shape))


def paint_heat(painter: QPainter, frame: QRectF, corners: QRectF, values: Array) -> None:
    picture = _heat_picture(values)
    painter.save()
    painter.setClipRect(frame)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(corners, picture, QRectF(picture.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
    painter.restore()


def _heat_picture(values: Array) -> QImage:
    """Blue below zero and orange above, each deepening away from it, so that zero is a clear edge."""
    theme, values = colours(), values.T[::-1, :, None]
    known = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
    depth = np.sqrt(np.abs(known) / (np.abs(known).max() or 1))
    met, unmet, paper, blank = (
        np.frombuffer(bytes.fromhex(each[1:]), np.uint8).astype(float)
        for each in (theme.accent, theme.bad, theme.background, blend(theme.background, theme.muted, 0.5))
    )
    shades = paper + np.where(
        values > 0, (0.35 + 0.55 * depth) * (unmet - paper), 0.8 * depth * (met - paper)
    )
    data = np.where(np.isnan(values), blank, shades).astype(np.uint8).tobytes()
    rows, columns = values.shape[:2]
    return QImage(data, columns, rows, 3 * columns, QImage.Format.Format_RGB888).copy()

"""A chart's layers as graphics items, each made once and then given new data."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from cadapp._arrays import Array
from cadapp._gui.theme import Colours, blend, colours
from cadapp._studies.curves.chart import Area, Chart, Colour, Dots, Heat, Layer, Line

_SYMBOLS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "t1", "cross": "x", "plus": "+"}
_REACH = 100  # In views: Qt draws slowly, and then wrongly, as coordinates grow.


def ink(colour: Colour, opacity: float = 1.0) -> QColor:
    theme = colours()
    found = QColor(
        theme.series[colour % len(theme.series)] if isinstance(colour, int) else getattr(theme, colour)
    )
    found.setAlphaF(opacity)
    return found


def line_pen(line: Line) -> QPen:
    pen = pg.mkPen(ink(line.colour, line.opacity), width=line.width)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap if line.dashed else Qt.PenCapStyle.SquareCap)
    if line.dashed:
        pen.setDashPattern([4, 3])
    return pen


def dots_style(dots: Dots) -> dict[str, Any]:
    colour = ink(dots.colour, dots.opacity)
    solid = ink("background") if dots.grip else Qt.GlobalColor.transparent
    return {
        "symbol": symbol_path(dots.symbol),
        "pen": pg.mkPen(colour, width=1.5) if dots.hollow else pg.mkPen(None),
        "brush": pg.mkBrush(QColor(solid) if dots.hollow else colour),
        "size": dots.size,
    }


@cache
def symbol_path(name: str) -> QPainterPath:
    if name in _SYMBOLS:
        return QPainterPath(pg.graphicsItems.ScatterPlotItem.Symbols[_SYMBOLS[name]])
    path = QPainterPath()
    path.addRect(QRectF(-0.07, -0.5, 0.14, 1))
    return path


def within_reach(positions: Array, view: Sequence[float]) -> Array:
    low, high = view
    span = high - low
    edged = np.nan_to_num(positions, nan=np.nan, neginf=low - span / 8, posinf=high + span / 8)
    return edged.clip(low - _REACH * span, high + _REACH * span)


def _in_sight(x: Array, y: Array, view: Sequence[Sequence[float]]) -> tuple[Array, Array]:
    """A curve without those stretches that lie wholly past one edge."""
    (left, right), (bottom, top) = view
    sides = (x < left) + 2 * (x > right) + 4 * (y < bottom) + 8 * (y > top)
    hidden = np.ones(len(x) + 1, dtype=bool)
    hidden[1:-1] = sides[1:] & sides[:-1]
    dropped = hidden[1:] & hidden[:-1]
    kept = ~dropped
    kept[1:] |= ~dropped[:-1]
    return x[kept], np.where(dropped, np.nan, y)[kept]


class _Shade(QGraphicsPathItem):
    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillPath(self.path(), self.brush())


class Stage:
    """The items in one view box."""

    def __init__(self, box: pg.ViewBox) -> None:
        self._box = box
        self._items: dict[type[Layer], list[Any]] = {Line: [], Dots: [], Area: []}
        self._held: dict[int, tuple[Any, ...]] = {}  # What each item shows, so that it is not set again.
        self._image: pg.ImageItem | None = None
        self._heat: tuple[Heat | None, Colours] | None = None
        self.placed: list[tuple[Layer, Array, Array]] = []  # Each layer, with its positions.

    def draw(self, chart: Chart) -> None:
        view = self._box.viewRange()
        self.placed = [
            (
                each,
                within_reach(chart.x.forward(each.x), view[0]),
                within_reach(chart.y.forward(each.y), view[1]),
            )
            for each in chart.layers
            if len(each.x)
        ]
        used = dict.fromkeys(self._items, 0)
        for depth, (layer, x, y) in enumerate(self.placed):
            if (kind := type(layer)) in used:
                item = self._item(kind, used[kind])
                used[kind] += 1
                item.setZValue(depth)
                self._fill(item, layer, *(_in_sight(x, y, view) if kind is Line else (x, y)))
        for kind, items in self._items.items():
            for index, item in enumerate(items):
                item.setVisible(index < used[kind])
        self._draw_heat(chart)

    def use_outlines(self, wanted: bool) -> None:
        """Draw symbols as outlines, as a vector file needs, and not from cached pictures."""
        for item in self._items[Dots]:
            item.setExportMode(wanted, {"antialias": True})

    def _item(self, kind: type[Layer], index: int) -> Any:
        items = self._items[kind]
        if index == len(items):
            item = pg.PlotCurveItem(antialias=True) if kind is Line else _Shade() if kind is Area else None
            items.append(pg.ScatterPlotItem(antialias=True) if item is None else item)
            self._box.addItem(items[-1], ignoreBounds=True)
        return items[index]

    def _fill(self, item: Any, layer: Layer, x: Array, y: Array) -> None:
        look = (
            colours(),
            layer.grip is None,
            *(v for v in vars(layer).values() if isinstance(v, (str, int, float))),
        )
        data = (x.tobytes(), y.tobytes())
        old_look, old_data = self._held.get(id(item), (None, None))
        self._held[id(item)] = (look, data)
        if (look, data) == (old_look, old_data):
            return
        if isinstance(layer, Line):
            if look != old_look:
                item.setPen(line_pen(layer))
                # One wide smooth path is stroked many times more slowly than its segments.
                item.setSegmentedLineMode("on" if layer.width > 1 and not layer.dashed else "off")
            item.setData(x, y, connect="finite", name=layer.name)
        elif isinstance(layer, Dots):
            if look != old_look:
                item.opts.update(dots_style(layer), name=layer.name)
            known = ~(np.isnan(x) | np.isnan(y))
            item.setData(x=x[known], y=y[known])
        else:
            item.setBrush(ink(layer.colour, layer.opacity))
            item.setPath(pg.arrayToQPath(x, y, connect="finite"))

    def _draw_heat(self, chart: Chart) -> None:
        heat = chart.heat
        if heat and self._image is None:
            self._image = pg.ImageItem(axisOrder="col-major")
            self._image.setZValue(-1)
            self._box.addItem(self._image, ignoreBounds=True)
        if self._image is None or (self._heat and self._heat[0] is heat and self._heat[1] is colours()):
            return
        self._heat = (heat, colours())
        self._image.setVisible(heat is not None)
        if heat:
            self._image.setImage(_shaded(heat.values), levels=None, autoLevels=False)
            (left, right), (bottom, top) = chart.x.forward(heat.x[[0, -1]]), chart.y.forward(heat.y[[0, -1]])
            dx, dy = (right - left) / (len(heat.x) - 1), (top - bottom) / (len(heat.y) - 1)
            self._image.setRect(left - dx / 2, bottom - dy / 2, right - left + dx, top - bottom + dy)


def _shaded(values: Array) -> Array:
    """Blue below zero and orange above, each deepening away from it, so that zero is a clear edge."""
    theme = colours()
    known = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
    depth = np.sqrt(np.abs(known) / (np.abs(known).max() or 1))[..., None]
    met, unmet, paper, blank = (
        np.frombuffer(bytes.fromhex(each[1:]), np.uint8).astype(float)
        for each in (theme.accent, theme.bad, theme.background, blend(theme.background, theme.muted, 0.5))
    )
    shades = np.where(
        values[..., None] > 0,
        paper + (0.35 + 0.55 * depth) * (unmet - paper),
        paper + 0.8 * depth * (met - paper),
    )
    return np.where(np.isnan(values)[..., None], blank, shades).astype(np.uint8)

"""A themed plot of one Chart, with a legend, a cursor read-out, zoom and saving."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QTransform,
)
from PySide6.QtWidgets import QApplication, QMenu, QToolTip, QWidget

from cadapp._gui.plots import lettering, saving
from cadapp._gui.plots.axes import Axis, small_font
from cadapp._gui.plots.fitting import Fit
from cadapp._gui.plots.painting import Placed, ink, paint_heat, paint_layers, within_reach
from cadapp._gui.plots.picking import Hit, closest
from cadapp._gui.theme import colours, themes
from cadapp._studies.curves.chart import Chart, Dots, Extent, Layer, Line, Pointer
from cadapp._studies.curves.scales import Scale, number

_SNAP = 14  # Pixels within which the read-out follows a curve.
_PANS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


class Plot(pg.GraphicsView):
    clicked = Signal(float, float)  # In the user's units.
    zoomed = Signal()  # The user has moved the view, or asked for it to be fitted again.

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, background=None)
        self.chart = Chart(Scale(), Scale())
        self.group: list[Plot] = []  # The stacked plots that are saved together, if it is one of them.
        self.manual = False  # Whether the view is the user's own.
        self.legend_room = False  # Whether to keep the legend's row even when it is empty.
        self.dots_on_top = True  # If not, the layers are painted in order, as a fit is over its data.
        self.box = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.box.disableAutoRange()
        self._axes = {side: Axis(side) for side in ("bottom", "left")}
        self._lay_out()
        self._placed: tuple[QTransform, list[Placed]] | None = None
        self._shape: tuple[bool, bool] | None = None
        self._font = small_font()
        self._fitted: tuple[Extent, Extent] | None = None
        self._mouse: QPointF | None = None
        self._pressed: QPointF | None = None
        self._backdrop: tuple[object, QPixmap] | None = None
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.scene().setItemIndexMethod(self.scene().ItemIndexMethod.NoIndex)
        self.setMinimumSize(120, 48)
        self.box.sigRangeChangedManually.connect(self._take_over)
        themes().changed.connect(self._apply_theme)
        self._apply_theme()

    def _lay_out(self) -> None:
        """By hand, as a PlotItem builds two more axes and a large menu, which slows the launch."""
        grid = self.centralLayout
        grid.setSpacing(0)
        grid.addItem(self.box, 0, 1)
        for axis, place in zip(self._axes.values(), ((1, 1), (0, 0)), strict=True):
            grid.addItem(axis, *place)
            axis.linkToView(self.box)

    def sizeHint(self) -> QSize:
        return QSize(420, 260)

    def show_chart(self, chart: Chart, fit: Fit = Fit.EXACT, bare: bool = False) -> None:
        """A bare plot leaves the lettering of its x axis to the one below."""
        if (chart.x, chart.y, chart.square) != (self.chart.x, self.chart.y, self.chart.square):
            self.forget_view()
        self.chart, self._placed = chart, None
        self._axes["bottom"].use(chart.x, bare)
        self._axes["left"].use(chart.y)
        listed = self.legend_room or any(layer.listed for layer in chart.layers)
        if self._shape != (listed, chart.square):
            self._shape = (listed, chart.square)
            self.centralLayout.setContentsMargins(2, self.fontMetrics().height() + 3 if listed else 6, 16, 1)
            self.box.setAspectLocked(chart.square)
        if not self.manual:
            self._follow(fit)
        self.viewport().update()
        self.setAccessibleName(f"{chart.y.title} against {chart.x.title}")
        self.setAccessibleDescription(chart.notice)

    def forget_view(self) -> None:
        self._fitted, self.manual = None, False

    def fit(self) -> None:
        for plot in self.group or [self]:
            plot.forget_view()
            plot._follow(Fit.EXACT)
        self.zoomed.emit()

    def _follow(self, fit: Fit) -> None:
        if self._fitted and (fit is Fit.HOLD or not self._has_data()):
            return
        wanted = self.chart.view()
        if self._fitted:
            wanted = fit.choose(self._fitted, wanted)
        if wanted != self._fitted:
            self.box.setRange(xRange=wanted[0], yRange=wanted[1], padding=0)
        self._fitted = wanted if self._has_data() else None

    def _has_data(self) -> bool:
        return bool(self.chart.heat) or any(layer.name and len(layer.x) for layer in self.chart.layers)

    def _take_over(self) -> None:
        self.manual = True
        self.zoomed.emit()

    def _apply_theme(self) -> None:
        self.setBackground(ink("background"))
        for axis in self._axes.values():
            axis.apply_theme()
        self.viewport().update()

    def frame(self) -> QRectF:
        """The plotting area, in pixels."""
        self.centralLayout.activate()
        return self.box.mapRectToScene(self.box.rect())

    def _to_pixels(self) -> QTransform:
        self.centralLayout.activate()
        self.box.updateMatrix()
        return self.box.childGroup.sceneTransform()

    def pixel(self, x: float, y: float) -> QPointF:
        return self._to_pixels().map(QPointF(float(self.chart.x.forward(x)), float(self.chart.y.forward(y))))

    def pointer(self, pixel: QPointF) -> Pointer:
        # Qt will not invert the transform of an axis that spans more than about 10¹⁴.
        to, here_and_beside = self._to_pixels(), np.arange(2.0)
        x = self.chart.x.inverse((pixel.x() - to.dx() + here_and_beside) / (to.m11() or 1.0))
        y = self.chart.y.inverse((pixel.y() - to.dy() + here_and_beside) / (to.m22() or 1.0))
        return Pointer(float(x[0]), float(y[0]), float(abs(x[1] - x[0])), float(abs(y[1] - y[0])))

    def placed(self) -> list[Placed]:
        """The layers, in pixels."""
        to, frame, chart = self._to_pixels(), self.frame(), self.chart
        if self._placed is None or self._placed[0] != to:
            found = []
            for layer in (layer for layer in chart.layers if len(layer.x)):
                x = within_reach(to.m11() * chart.x.forward(layer.x) + to.dx(), frame.left(), frame.right())
                y = within_reach(to.m22() * chart.y.forward(layer.y) + to.dy(), frame.top(), frame.bottom())
                found.append(Placed(layer, x, y))
            self._placed = (to, found)
        return self._placed[1]

    def hit(self, pixel: QPointF, reach: float, wanted: Callable[[Layer], bool]) -> Hit | None:
        """The nearest wanted layer within reach. Dots win over the lines that pass through them."""
        hits = [closest(*found, pixel) for found in self.placed() if wanted(found.layer)]
        near = [hit for hit in reversed(hits) if hit.distance <= reach]
        return min(near, key=lambda hit: hit.distance - 6 * isinstance(hit.layer, Dots), default=None)

    def nearest(self, x: float, y: float) -> tuple[Layer, int] | None:
        """The named layer at a place that was clicked, and the index of its nearest point."""
        hit = self.hit(self.pixel(x, y), _SNAP, _is_data)
        return (hit.layer, hit.part + round(hit.share)) if hit else None

    def readout(self, pixel: QPointF) -> tuple[QPointF, str, bool]:
        """Where the cursor settles, what it reads there, and whether that is on a curve."""
        chart, hit = self.chart, self.hit(pixel, _SNAP, _is_data)
        point = hit.point if hit else pixel
        x, y, *_ = self.pointer(point)
        if hit and isinstance(hit.layer, Dots):
            x, y = np.where(
                np.isfinite(exact := [hit.layer.x[hit.part], hit.layer.y[hit.part]]), exact, [x, y]
            )
        parts = [_reading(scale, value) for scale, value in ((chart.x, x), (chart.y, y)) if not scale.hidden]
        if hit and isinstance(hit.layer, Line) and hit.layer.along:
            scale, values = hit.layer.along
            parts.append(_reading(scale, np.interp(hit.part + hit.share, range(len(values)), values)))
        if heat := chart.heat:
            value = heat.values[np.abs(heat.x - x).argmin(), np.abs(heat.y - y).argmin()]
            parts.append(f"φ {number(value, 4)}")
        return point, (f"{hit.layer.name}\n" if hit else "") + ",  ".join(parts), hit is not None

    def paintEvent(self, event: QPaintEvent) -> None:
        """The axes, grid and legend seldom change, so they are painted from a picture."""
        chart, ratio = self.chart, self.devicePixelRatioF()
        legend = [(each.name, each.colour, type(each)) for each in chart.layers if each.listed]
        shape = (self.size(), ratio, self.frame(), self._to_pixels(), chart.x, chart.y, legend, colours())
        if self._backdrop is None or self._backdrop[0] != shape:
            picture = QPixmap(self.viewport().size() * ratio)
            picture.setDevicePixelRatio(ratio)
            with QPainter(picture) as painter:
                self._paint_backdrop(painter)
            self._backdrop = (shape, picture)
        with QPainter(self.viewport()) as painter:
            painter.drawPixmap(0, 0, self._backdrop[1])
            self._paint_chart(painter, as_outlines=False)
            if self._mouse is not None:
                self.draw_cursor(painter, self._mouse)

    def print_on(self, painter: QPainter) -> None:
        self._paint_backdrop(painter)
        self._paint_chart(painter, as_outlines=True)

    def _paint_backdrop(self, painter: QPainter) -> None:
        whole, frame = QRectF(self.viewport().rect()), self.frame()
        painter.fillRect(whole, ink("background"))
        self.scene().prepareForPaint()
        self.scene().render(painter, whole, whole)
        painter.setFont(self._font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        titles = (axis.title for axis in self._axes.values())
        lettering.draw_titles(painter, whole, frame, *titles)
        row = QRectF(frame.left(), 0, self.width() - frame.left(), frame.top())
        lettering.draw_legend(painter, row, [layer for layer in self.chart.layers if layer.listed])

    def _paint_chart(self, painter: QPainter, as_outlines: bool) -> None:
        frame, placed = self.frame(), self.placed()
        if heat := self.chart.heat:
            corners = QRectF(self.pixel(heat.x[0], heat.y[-1]), self.pixel(heat.x[-1], heat.y[0]))
            paint_heat(painter, frame, corners, heat.values)
        for layers in [placed] if self.dots_on_top else [[each] for each in placed]:
            paint_layers(painter, frame, layers, as_outlines)
        painter.setFont(self._font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        lettering.draw_notes(painter, frame, placed)
        if self.chart.notice:
            lettering.draw_notice(painter, frame, self.chart.notice, not self._has_data())

    def draw_cursor(self, painter: QPainter, pixel: QPointF) -> None:
        if self._has_data() and self.frame().contains(pixel):
            lettering.draw_readout(painter, self.frame(), *self.readout(pixel))

    def track(self, pixel: QPointF | None) -> None:
        self._mouse = pixel
        self.viewport().update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if not self._is_click(event):
            self._pressed = None
        self.track(None if event.buttons() else event.position())

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            over_legend = event.pos().y() < self.frame().top()
            listed = [layer for layer in self.chart.layers if layer.listed and over_legend]
            QToolTip.showText(event.globalPos(), lettering.whole_legend(listed), self)
            return True
        return super().viewportEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.track(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed = event.position() if event.button() == Qt.MouseButton.LeftButton else None

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        pressed, self._pressed = self._pressed if self._is_click(event) else None, None
        if pressed is not None:
            self.clicked.emit(*self.pointer(pressed)[:2])

    def _is_click(self, event: QMouseEvent) -> bool:
        return self._pressed is not None and (event.position() - self._pressed).manhattanLength() < 5

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in (Qt.Key.Key_Home, Qt.Key.Key_0):
            self.fit()
        elif key in _ZOOMS:
            self.box.scaleBy((_ZOOMS[key], _ZOOMS[key]))
            self._take_over()
        elif key in _PANS:
            self.box.translateBy(np.diff(self.box.viewRange()).ravel() * _PANS[key] / 10)
            self._take_over()
        else:
            event.ignore()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.fill_menu(menu)
        menu.popup(event.globalPos())

    def fill_menu(self, menu: QMenu) -> None:
        menu.addAction("&Fit the view\tHome", self.fit)
        menu.addSeparator()
        self.add_saving(menu)

    def add_saving(self, menu: QMenu) -> None:
        plots = self.group or [self]
        menu.addAction("&Copy as a picture", lambda: QApplication.clipboard().setImage(saving.picture(plots)))
        for suffix, title in saving.FORMATS.items():
            menu.addAction(f"Save as {title}…", partial(saving.ask_and_save, plots, suffix))


def _is_data(layer: Layer) -> bool:
    return bool(layer.name) and isinstance(layer, (Line, Dots))


def _reading(scale: Scale, value: float) -> str:
    text = number(round(value) if scale.whole else float(value), 4, scale.unit)
    return text if scale.unit and not scale.label.startswith(("Re", "Im")) else f"{scale.label} {text}"

"""A themed plot of one Chart, with a legend, a cursor read-out, zoom and saving."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, QSizeF, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QApplication, QMenu, QToolTip, QWidget

from cadapp._gui.plots import axes, lettering, saving, viewing
from cadapp._gui.plots.fitting import Fit, View
from cadapp._gui.plots.painting import Placed, ink, paint_heat, paint_layers, within_reach
from cadapp._gui.plots.picking import Hit, closest
from cadapp._gui.theme import colours, themes
from cadapp._studies.curves.chart import Chart, Dots, Layer, Line, Pointer
from cadapp._studies.curves.scales import Scale, number

_SNAP = 14  # Pixels within which the read-out follows a curve.
_PANS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}
_WHEEL_ZOOM = 0.75  # For one notch,
_NOTCH = 120  # which Qt reports as this angle.
_PANNING = Qt.MouseButton.LeftButton | Qt.MouseButton.MiddleButton


class Plot(QAbstractScrollArea):
    clicked = Signal(float, float)  # In the user's units.
    zoomed = Signal()  # The user has moved the view, or asked for it to be fitted again.

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.chart = Chart(Scale(), Scale())
        self.group: Sequence[Plot] = ()  # The stacked plots that are saved together, if it is one of them.
        self.manual = False  # Whether the view is the user's own.
        self.legend_room = False  # Whether to keep the legend's row even when it is empty.
        self.dots_on_top = True  # If not, the layers are painted in order, as a fit is over its data.
        self._view: View = ((0.0, 1.0), (0.0, 1.0))  # As asked for; a square chart shows more.
        self._bare = False
        self._font = axes.small_font()
        self._margins = axes.margins(self._font, has_legend=False, bare=False)
        self._placed: tuple[object, list[Placed]] | None = None
        self._fitted: View | None = None
        self._mouse: QPointF | None = None
        self._pressed: QPointF | None = None  # Where the button went down,
        self._panned: QPointF | None = None  # and how far the chart has since followed the mouse.
        self._backdrop: tuple[object, QPixmap] | None = None
        self.setFrameShape(self.Shape.NoFrame)
        self.setMinimumSize(120, 48)
        self.viewport().setMouseTracking(True)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        themes().changed.connect(self.viewport().update)

    def sizeHint(self) -> QSize:
        return QSize(420, 260)

    def show_chart(self, chart: Chart, fit: Fit = Fit.EXACT, bare: bool = False) -> None:
        """A bare plot leaves the lettering of its x axis to the one below."""
        if (chart.x, chart.y, chart.square) != (self.chart.x, self.chart.y, self.chart.square):
            self.forget_view()
        self.chart, self._placed, self._bare = chart, None, bare
        has_legend = self.legend_room or any(layer.listed for layer in chart.layers)
        self._margins = axes.margins(self._font, has_legend, bare)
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
            self._view = wanted
            self.viewport().update()
        self._fitted = wanted if self._has_data() else None

    def _has_data(self) -> bool:
        return bool(self.chart.heat) or any(layer.name and len(layer.x) for layer in self.chart.layers)

    @property
    def view(self) -> View:
        """The positions at the edges of the frame."""
        return viewing.squared(self._view, self.frame()) if self.chart.square else self._view

    def look_at(self, view: View) -> None:
        """Keep to this view until the plot is fitted again."""
        self._view, self.manual = view, True
        self.viewport().update()

    def _zoom(self, factor: float, pixel: QPointF) -> None:
        moves = (True, True) if self.chart.square else self._axes_at(pixel)
        factors = (factor if each else 1.0 for each in moves)
        self.look_at(viewing.zoomed(self.view, self.frame(), pixel, *factors))
        self.zoomed.emit()

    def _pan(self, across: float, down: float) -> None:
        self.look_at(viewing.panned(self.view, self.frame(), QPointF(across, down)))
        self.zoomed.emit()

    def _axes_at(self, pixel: QPointF) -> tuple[bool, bool]:
        """Whether the mouse moves x, and y: over the labels of one axis, it leaves the other alone."""
        frame = self.frame()
        return pixel.x() >= frame.left(), pixel.y() <= frame.bottom() or pixel.x() < frame.left()

    def frame(self) -> QRectF:
        """The plotting area, in pixels."""
        frame = QRectF(self.rect()).marginsRemoved(self._margins)
        return QRectF(frame.topLeft(), frame.size().expandedTo(QSizeF(1, 1)))

    def _to_pixels(self) -> QTransform:
        return viewing.to_pixels(self.view, self.frame())

    def pixel(self, x: float, y: float) -> QPointF:
        return self._to_pixels().map(QPointF(float(self.chart.x.forward(x)), float(self.chart.y.forward(y))))

    def pointer(self, pixel: QPointF) -> Pointer:
        view, frame = self.view, self.frame()
        here, beside = (viewing.position(view, frame, each) for each in (pixel, pixel + QPointF(1, 1)))
        x, y = self.chart.x.inverse([here[0], beside[0]]), self.chart.y.inverse([here[1], beside[1]])
        return Pointer(float(x[0]), float(y[0]), float(abs(x[1] - x[0])), float(abs(y[1] - y[0])))

    def placed(self) -> list[Placed]:
        """The layers, in pixels."""
        to, frame, chart = self._to_pixels(), self.frame(), self.chart
        if self._placed is None or self._placed[0] != (self.view, frame):
            found = []
            for layer in (layer for layer in chart.layers if len(layer.x)):
                x = within_reach(to.m11() * chart.x.forward(layer.x) + to.dx(), frame.left(), frame.right())
                y = within_reach(to.m22() * chart.y.forward(layer.y) + to.dy(), frame.top(), frame.bottom())
                found.append(Placed(layer, x, y))
            self._placed = ((self.view, frame), found)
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
        shape = (self.size(), ratio, self.frame(), self.view, chart.x, chart.y, legend, colours())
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
        painter.setFont(self._font)
        axes.draw_axes(painter, frame, self.chart, self.view, self._bare)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        lettering.draw_titles(
            painter, whole, frame, "" if self._bare else self.chart.x.title, self.chart.y.title
        )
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
        pixel, pressed = event.position(), self._pressed
        if pressed is not None and event.buttons() & _PANNING and not self._is_click(pressed, pixel):
            by = pixel - (pressed if self._panned is None else self._panned)
            across, up = self._axes_at(pressed)
            self._panned = pixel
            self._pan(across * by.x(), up * by.y())
        self.track(None if event.buttons() else pixel)

    def _is_click(self, pressed: QPointF, pixel: QPointF) -> bool:
        return self._panned is None and (pixel - pressed).manhattanLength() < 5

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            over_legend = event.pos().y() < self.frame().top()
            listed = [layer for layer in self.chart.layers if layer.listed and over_legend]
            QToolTip.showText(event.globalPos(), lettering.whole_legend(listed), self)
            return True
        return super().viewportEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.track(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._panned = event.position() if event.button() & _PANNING else None, None

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        is_left = event.button() == Qt.MouseButton.LeftButton
        if pressed is not None and is_left and self._is_click(pressed, event.position()):
            self.clicked.emit(*self.pointer(pressed)[:2])

    def wheelEvent(self, event: QWheelEvent) -> None:
        if notches := event.angleDelta().y() / _NOTCH:
            self._zoom(_WHEEL_ZOOM**notches, event.position())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in (Qt.Key.Key_Home, Qt.Key.Key_0):
            self.fit()
        elif key in _ZOOMS:
            self._zoom(_ZOOMS[key], self.frame().center())
        elif key in _PANS:
            right, up = _PANS[key]
            self._pan(-right * self.frame().width() / 10, up * self.frame().height() / 10)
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

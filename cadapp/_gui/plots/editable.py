"""A plot on which specs and the compensator are dragged, and new bands are drawn."""

from typing import NamedTuple

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QMenu, QWidget

from cadapp._errors import InputError
from cadapp._gui.document import Document
from cadapp._gui.plots import lettering
from cadapp._gui.plots.base import Plot
from cadapp._gui.plots.painting import ink
from cadapp._gui.plots.picking import Hit
from cadapp._project.model import Project
from cadapp._studies.curves.chart import Changes, Drag, Grip, Pointer

_REACH = 7  # Pixels within which a grip can be taken.
_SLACK = 3  # A press that moves less far is a click.
_CURSORS = {
    "x": Qt.CursorShape.SizeHorCursor,
    "y": Qt.CursorShape.SizeVerCursor,
    "xy": Qt.CursorShape.SizeAllCursor,
}


class _Hold(NamedTuple):
    grip: Grip
    part: int
    pixel: QPointF
    start: Pointer
    project: Project


class EditablePlot(Plot):
    disarmed = Signal()  # The band that was asked for has been drawn, or given up.

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        self._document = document
        self._hold: _Hold | None = None
        self._moved = False
        self._stroke: QPointF | None = None  # Where a new band starts.
        self._refusal = ""
        self.armed: str | None = None  # "min" or "max" while the next stroke is to be such a band.
        super().__init__(parent)

    @property
    def busy(self) -> bool:
        return self._hold is not None or self._stroke is not None

    def arm(self, side: str | None) -> None:
        self.armed = side if self.chart.sketch else None
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if self.armed else Qt.CursorShape.ArrowCursor)

    def _grip_at(self, pixel: QPointF) -> Hit | None:
        if self.armed or not self.frame().adjusted(-4, -4, 4, 4).contains(pixel):
            return None
        return self.hit(pixel, _REACH, lambda layer: layer.grip is not None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        pixel, self._refusal = event.position(), ""
        sketching = self.armed or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if self.busy:
            return
        if event.button() != Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)
        elif sketching and self.chart.sketch and self.frame().contains(pixel):
            self._stroke = pixel
        elif (hit := self._grip_at(pixel)) and (grip := hit.layer.grip):
            self._hold, self._moved = (
                _Hold(grip, hit.part, pixel, self.pointer(pixel), self._document.shown),
                False,
            )
            if grip.spec is not None:
                self._document.select_spec(grip.spec)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = event.position()
        if self._hold:
            self._moved |= (pixel - self._hold.pixel).manhattanLength() >= _SLACK
            if self._moved:
                self._drag(self._hold, pixel)
        if self.busy:
            self.track(pixel)
            return
        super().mouseMoveEvent(event)
        self._refusal = ""
        if not self.armed:
            grip = hit.layer.grip if (hit := self._grip_at(pixel)) else None
            self.viewport().setCursor(_CURSORS[grip.direction] if grip else Qt.CursorShape.ArrowCursor)

    def _drag(self, hold: _Hold, pixel: QPointF) -> None:
        drag = Drag(hold.part, hold.start, self.pointer(pixel))
        error = self._document.transform(
            lambda project: project.edited(hold.grip.move(drag)), hold.grip.label, merge=id(self)
        )
        self._report(error)

    def _report(self, error: InputError | None) -> None:
        self._refusal = error.cause if error else ""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self.busy:
            super().mouseReleaseEvent(event)
        elif event.button() == Qt.MouseButton.LeftButton:
            start, end = self._stroke, event.position()
            if start is not None and self.chart.sketch and abs(end.x() - start.x()) > 2 * _SLACK:
                self._add_band(self.chart.sketch(self.pointer(start), self.pointer(end), self.armed))
            self._let_go()

    def _add_band(self, changes: Changes) -> None:
        self._report(self._document.edit(changes, "Draw a band"))
        if not self._refusal:
            self._document.select_spec(len(self._document.project.specs) - 1)

    def _let_go(self) -> None:
        if self._hold:
            self._document.end_merge()
        self._hold = self._stroke = None
        self.disarmed.emit()
        self.viewport().update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        hit = self._grip_at(event.position())
        if not (hit and (grip := hit.layer.grip)):
            super().mouseDoubleClickEvent(event)
        elif grip.double_click and (changes := grip.double_click(hit.part, self.pointer(hit.point))):
            self._report(self._document.edit(changes, "Change the breakpoints"))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and (self.busy or self.armed):
            if hold := self._hold:
                self._document.transform(lambda _: hold.project, hold.grip.label, merge=id(self))
            self._let_go()
        elif not self.busy:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """A dialog that opens in mid-drag takes the release with it."""
        if self.busy:
            self._let_go()
        super().focusOutEvent(event)

    def fill_menu(self, menu: QMenu) -> None:
        if self.chart.sketch:
            menu.addAction("Draw an &upper bound", lambda: self.arm("max"))
            menu.addAction("Draw a &lower bound", lambda: self.arm("min"))
            menu.addSeparator()
        super().fill_menu(menu)

    def draw_cursor(self, painter: QPainter, pixel: QPointF) -> None:
        frame = self.frame()
        if self._stroke is not None:
            painter.setPen(QPen(ink("text"), 2, Qt.PenStyle.DashLine))
            painter.drawLine(self._stroke, pixel)
        if self._refusal:
            lettering.draw_hint(painter, frame, pixel, self._refusal)
        elif self._hold:
            # The layer that is held has been rebuilt, and its tip has the present value.
            held = self._hold.grip.label
            hit = self.hit(pixel, 1e6, lambda layer: layer.grip is not None and layer.grip.label == held)
            if hit and hit.layer.grip:
                lettering.draw_hint(painter, frame, pixel, hit.layer.grip.tip(hit.part).partition("\n")[0])
        elif not self.busy and (hit := self._grip_at(pixel)) and hit.layer.grip:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(ink(hit.layer.colour, 0.35))
            painter.drawEllipse(hit.point, 9, 9)
            lettering.draw_hint(painter, frame, hit.point, hit.layer.grip.tip(hit.part))
        else:
            super().draw_cursor(painter, pixel)

"""The cost and ψ of a run, step by step. A click shows that iterate."""

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from cadapp._gui.document import Document
from cadapp._gui.plots.base import Plot
from cadapp._gui.plots.fitting import Fit
from cadapp._studies.curves import progress
from cadapp._studies.curves.scales import Scale

_STRIDES = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}


class _Pane(Plot):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _STRIDES:
            event.ignore()  # They step through the iterates.
        else:
            super().keyPressEvent(event)


class HistoryPlot(QWidget):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._document = document
        self._drawn: tuple[object, int | None] | None = None
        self.cost, self.violation = _Pane(), _Pane()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for plot in (self.cost, self.violation):
            plot.clicked.connect(self._show_nearest)
            plot.setWhatsThis("Click an iterate to see it; the arrow keys step through them.")
            layout.addWidget(plot, 1)
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._draw)
        document.history_changed.connect(self._request)
        document.shown_changed.connect(self._request)

    def sizeHint(self) -> QSize:
        return QSize(420, 130)

    def showEvent(self, event: QShowEvent) -> None:
        self._request()

    def _request(self) -> None:
        if not self._soon.isActive():
            self._soon.start()

    def _draw(self) -> None:
        history, iterate = self._document.history, self._document.iterate
        shown = iterate.number if iterate else None
        if not self.isVisible() or (self._drawn and self._drawn[0] is history and self._drawn[1] == shown):
            return
        self._drawn = (history, shown)
        goal = self._document.project.objective
        cost, violation = progress.history(history, shown, "Objective" if goal and goal.maximize else "Cost")
        has_cost, has_violation = (any(layer.name for layer in each.layers) for each in (cost, violation))
        if not (has_cost or has_violation):
            violation.layers, violation.x, violation.y = [], Scale(hidden=True), Scale(hidden=True)
            violation.notice = (
                "Nothing is defined yet." if history else "Run to see the cost and ψ of each step."
            )
        self.cost.setVisible(has_cost)
        self.violation.setVisible(has_violation or not has_cost)
        if has_cost and has_violation:
            # The two share one legend, as far as each has room for it.
            names = [layer.name for layer in violation.layers if layer.listed]
            ours = [layer.name for layer in cost.layers if layer.name in names][: (len(names) + 1) // 2]
            for chart, wanted in ((cost, True), (violation, False)):
                for layer in chart.layers:
                    layer.listed &= (layer.name in ours) == wanted
        for plot, chart in ((self.cost, cost), (self.violation, violation)):
            if len(history) < 2:
                plot.forget_view()
            plot.legend_room = bool(history)
            plot.show_chart(chart, Fit.SNUG)

    def _show_nearest(self, x: float, _: float) -> None:
        if history := self._document.history:
            self._document.show_iterate(
                min((each.number for each in history), key=lambda number: abs(number - x))
            )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        history, iterate = self._document.history, self._document.iterate
        if history and (stride := _STRIDES.get(Qt.Key(event.key()))):
            place = history.index(iterate) if iterate in history else len(history) - 1
            self._document.show_iterate(history[min(max(place + stride, 0), len(history) - 1)].number)
        else:
            super().keyPressEvent(event)

"""Keeping cells up to date: one frame for any burst of changes, and slow plots off the window's thread."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QGuiApplication

from cadapp._errors import InputError
from cadapp._gui import frames
from cadapp._gui.document import Document
from cadapp._gui.plots.cell import Cell
from cadapp._gui.plots.fitting import Fit
from cadapp._gui.worker import Ticket, Twin, Worker
from cadapp._optimize.iterate import Iterate
from cadapp._project.model import Project
from cadapp._studies.curves.catalogue import View
from cadapp._studies.curves.chart import Chart, Extent
from cadapp._studies.curves.scales import Scale
from cadapp._studies.curves.scene import Scene

REST_MILLISECONDS = 250  # After this long without a change, envelopes are completed and axes fitted.
BUDGET = 0.012  # Seconds of computing, beyond which a plot is left to the worker.
STALL = 0.04  # Seconds of computing that would be felt in the mouse.


class _Order(NamedTuple):
    place: int
    view: View
    span: Extent | None
    frame: int


def scene_of(document: Document) -> Scene:
    iterate, history = document.iterate, document.history
    if iterate is None and document.outcome:  # A finished run keeps the marks of its best iterate.
        iterate = next((each for each in reversed(history) if _is_at(each, document.shown)), None)
    past = [each for each in history if each.number < iterate.number] if iterate else []
    return Scene(document.shown, document.result, iterate, past, document.overlays, document.selected_spec)


def _is_at(iterate: Iterate, design: Project) -> bool:
    """A result may be a last, tiny correction away from the iterate that it came from."""
    values, sizes = design.values, design.scope.sizes
    return all(
        name in values and math.isclose(value, values[name], rel_tol=1e-6, abs_tol=1e-9 * sizes[name])
        for name, value in iterate.variables.items()
    )


class Refresher(QObject):
    def __init__(
        self, document: Document, cells: Sequence[Cell], prepare: Callable[[], None], parent: QObject
    ) -> None:
        """`prepare` gives each cell its view, just before a frame."""
        super().__init__(parent)
        self._document, self._cells, self._prepare = document, cells, prepare
        self._costs: dict[tuple[str, bool], float] = {}
        self._stalls: Counter[tuple[str, bool]] = Counter()
        self._frame = 0
        self._drawn = [0] * len(cells)  # The frame that each cell shows.
        self._fit = Fit.SNUG
        self._twin = Twin()
        self._worker = Worker(self)
        self._worker.produced.connect(self._receive)
        self._worker.failed.connect(self._fail)
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.draw)
        self._rest = QTimer(self, singleShot=True, interval=REST_MILLISECONDS)
        self._rest.timeout.connect(self._settle)

    @property
    def idle(self) -> bool:
        """Whether every plot is complete and up to date."""
        return not (self._soon.isActive() or self._rest.isActive() or self._worker.busy)

    def request(self) -> None:
        if not self._soon.isActive():
            self._soon.start()

    def forget(self) -> None:
        """Another project has been opened."""
        self._worker.cancel()
        self._rest.stop()
        self._costs.clear()
        self._stalls.clear()
        for cell in self._cells:
            cell.blank = True
        self._twin = Twin()

    def close(self) -> None:
        self._soon.stop()
        self._rest.stop()
        self._worker.close()

    def draw(self) -> None:
        self._soon.stop()
        moving = self._rest.isActive() or self._document.iterate is not None
        self._fit = Fit.LOOSE if moving else Fit.SNUG
        self._rest.start()
        self._draw(hurried=True)

    def _settle(self) -> None:
        if _dragging():
            self._rest.start()
        else:
            in_run = self._document.iterate is not None and self._document.outcome is None
            self._fit = Fit.LOOSE if in_run else Fit.SNUG
            self._draw(hurried=False)

    def _draw(self, hurried: bool) -> None:
        frames.hold()
        self._prepare()
        self._frame += 1
        scene, slow = scene_of(self._document), []
        scene = replace(scene, hurried=hurried and scene.varies)
        for place, cell in enumerate(self._cells):
            if cell.view and cell.isVisible():
                order = _Order(place, cell.view, cell.span, self._frame)
                if self._is_slow(cell.view, scene):
                    slow.append(order)
                    if cell.blank:
                        cell.show_charts([Chart(Scale(), Scale(), notice="Computing…")], Fit.EXACT)
                else:
                    self._receive(_build(scene, order))
        if slow:
            self._worker.start(partial(_build_apart, self._twin, scene, slow))

    def _is_slow(self, view: View, scene: Scene) -> bool:
        """A plot that has stalled before will do so again, however quick it is while its design is cached."""
        key = (view.key, scene.hurried)
        untried = math.inf if scene.varies and not scene.hurried else 0.0
        return view.costly or self._costs.get(key, untried) > BUDGET or self._stalls[key] > 1

    def _receive(self, built: tuple[_Order, bool, list[Chart], float]) -> None:
        order, hurried, charts, seconds = built
        cell, key = self._cells[order.place], (order.view.key, hurried)
        # One slow frame, as when a library is first loaded, does not send a plot to the worker.
        self._costs[key] = min(seconds, (seconds + self._costs.get(key, 0.0)) / 2)
        self._stalls[key] += seconds > STALL
        if cell.view and cell.view.key == order.view.key and order.frame >= self._drawn[order.place]:
            self._drawn[order.place] = order.frame
            cell.blank = False
            cell.show_charts(charts, Fit.TALLER if _dragging() else self._fit)

    def _fail(self, error: Exception) -> None:
        raise error


def _dragging() -> bool:
    return QGuiApplication.mouseButtons() != Qt.MouseButton.NoButton


def _build(scene: Scene, order: _Order) -> tuple[_Order, bool, list[Chart], float]:
    started = time.thread_time()
    try:
        charts = order.view.build(replace(scene, span=order.span) if order.span else scene)
    except InputError as error:
        charts = [Chart(Scale(), Scale(), notice=f"This cannot be plotted: {error.cause}")]
    except (ArithmeticError, ValueError) as error:  # Values so wild that the arithmetic fails.
        charts = [Chart(Scale(), Scale(), notice=f"This cannot be computed at these values: {error}")]
    return order, scene.hurried, charts, time.thread_time() - started


def _build_apart(
    twin: Twin, scene: Scene, orders: list[_Order], ticket: Ticket
) -> Iterator[tuple[_Order, bool, list[Chart], float]]:
    if not scene.hurried and scene.varies:
        ticket.give_way()
    own = replace(scene, project=twin.of(scene.project))
    for order in orders:
        yield _build(own, order)

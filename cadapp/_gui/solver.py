"""Run, Pause, Step and Stop, and what becomes of a run when the project changes under it."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from cadapp._fields import Field
from cadapp._gui.document import Document
from cadapp._gui.pacing import PacedRun
from cadapp._gui.proposing import Proposer
from cadapp._gui.worker import Twin, Worker
from cadapp._optimize.iterate import Iterate
from cadapp._optimize.methods import COMMON_OPTIONS, METHODS
from cadapp._studies.result import Result

WATCHING_PACE = 10.0  # Iterations a second at which a run can be followed and steered.
HURRIED_FRAME_MILLISECONDS = 80  # At full pace, more frames would only take time from the run.
RESTART_MILLISECONDS = 200  # A run waits this long after an edit, for the next one of a drag.


class State(Enum):
    IDLE = auto()
    RUNNING = auto()
    PAUSED = auto()
    STOPPING = auto()


class Solver(QObject):
    state_changed = Signal()
    failed = Signal(object)  # The exception that ended a run.

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.state = State.IDLE
        self._paces = {"auto": math.inf}
        self._put_aside: dict[str, dict[str, Any]] = {}
        self._run: PacedRun | None = None
        self._fixed: dict[str, Any] = {}  # The run's settings that it cannot change as it goes.
        self._earlier: Iterate | None = None  # Where the history stood when the run began.
        self._arrived: list[Iterate] = []
        self._holding = False  # An iterate that was under way at Pause waits for Run or Step.
        self._twin = Twin()
        self._worker = Worker(self)
        self._worker.produced.connect(self._receive)
        self._worker.failed.connect(self._fail)
        self._proposer = Proposer(document, self)
        self._proposer.done.connect(self._start_if_active)
        self._proposer.failed.connect(self._fail)
        self._show_soon = QTimer(self, singleShot=True, interval=0)
        self._show_soon.timeout.connect(self._show_arrivals)
        self._restart_soon = QTimer(self, singleShot=True, interval=RESTART_MILLISECONDS)
        self._restart_soon.timeout.connect(self._begin)
        document.replaced.connect(self._forget)
        document.problem_changed.connect(self._interrupt)
        document.changed.connect(self._pass_on_options)

    @property
    def active(self) -> bool:
        return self.state is not State.IDLE

    @property
    def algorithm(self) -> str:
        return self._document.project.get("solver", "algorithm", default="auto")

    @property
    def fields(self) -> tuple[Field, ...]:
        return option_fields(self.algorithm)

    @property
    def options(self) -> dict[str, Any]:
        written = self._document.project.get("solver", default={})
        return {field.name: written.get(field.name, field.default) for field in self.fields}

    @property
    def pace(self) -> float:
        """Iterations a second. Each algorithm keeps its own."""
        return self._paces.get(self.algorithm, WATCHING_PACE)

    def set_pace(self, pace: float) -> None:
        self._paces[self.algorithm] = pace
        if self._run:
            self._run.set_pace(pace)

    def choose_algorithm(self, algorithm: str) -> None:
        """Each algorithm's own options are put aside until it is chosen again."""
        written = self._document.project.get("solver", default={})
        if algorithm == self.algorithm:
            return
        common = {field.name: written[field.name] for field in COMMON_OPTIONS if field.name in written}
        own = [field.name for field in METHODS[self.algorithm].options if field.name in written]
        self._put_aside[self.algorithm] = {name: written[name] for name in own}
        table = {"algorithm": algorithm, **common, **self._put_aside.get(algorithm, {})}
        self._document.edit({("solver",): table}, "Change the algorithm")

    def run(self) -> None:
        if self.state in (State.IDLE, State.PAUSED):
            self._go(State.RUNNING)

    def step(self) -> None:
        if self.state is not State.STOPPING:
            self._go(State.PAUSED)

    def pause(self) -> None:
        if self.state is State.RUNNING:
            self._restart_soon.stop()
            if self._run:
                self._run.allow(0)
            self._show_soon.stop()
            self._show_arrivals()
            self._holding = True
            self._enter(State.PAUSED)

    def stop(self) -> None:
        """End the run with its best design, verified. Asked again, it does not wait for that."""
        if self._run and self.state is not State.STOPPING:
            self._run.stop()
            self._enter(State.STOPPING)
        else:
            self.abandon()

    def abandon(self) -> None:
        """End any run at once, keeping the design on show."""
        if self.active:
            self._drop_run()
            self._enter(State.IDLE)
            self._document.keep_shown()

    def propose(self) -> None:
        """Replace the compensator with a first PID, found from the plant."""
        self.abandon()
        self._proposer.start(self._document.shown)

    def close(self) -> None:
        self._drop_run()
        self._proposer.close()
        self._worker.close()

    def _go(self, state: State) -> None:
        document = self._document
        stepped = self._holding and bool(self._arrived)
        self._holding = False
        if self._has_gone_back():
            self._drop_run()
            assert document.iterate is not None
            document.set_history(
                [each for each in document.history if each.number <= document.iterate.number]
            )
        elif not self.active:
            document.set_history([])
        self._show_arrivals()
        self._enter(state)
        if self._run is None:
            self._begin()
        elif state is State.RUNNING:
            self._run.allow(math.inf)
        elif not stepped:
            self._run.allow_one_more()

    def _has_gone_back(self) -> bool:
        """Whether the user has picked an earlier iterate to go on from."""
        document = self._document
        if document.iterate is None or not document.history or self.state is State.RUNNING:
            return False
        return document.iterate is not document.history[-1] and (
            self.active or document.shown != document.project
        )

    def _begin(self) -> None:
        self._restart_soon.stop()
        if not self._proposer.start_if_wanted():
            self._start()

    def _start_if_active(self) -> None:
        if self.active:
            self._start()

    def _start(self) -> None:
        self._drop_run()
        history = self._document.history
        self._earlier = history[-1] if history else None
        self._fixed = self._fixed_settings()
        self._run = PacedRun(self._twin, self._document.shown, self.pace)
        self._run.allow(math.inf if self.state is State.RUNNING else 1)
        self._worker.start(self._run.job)

    def _fixed_settings(self) -> dict[str, Any]:
        options = self.options
        return {"algorithm": self.algorithm} | {
            each.name: options[each.name] for each in self.fields if not each.live
        }

    def _pass_on_options(self) -> None:
        if self._run is None:
            return
        if self._fixed_settings() != self._fixed:
            self._interrupt()
        else:
            options = self.options
            self._run.set_options({field.name: options[field.name] for field in self.fields if field.live})

    def _interrupt(self) -> None:
        """The run's problem is out of date. A new run will take over from the design on show."""
        self._drop_run()
        if self.state is State.RUNNING:
            self._restart_soon.start()
        elif self.state is State.STOPPING:
            self._enter(State.IDLE)

    def _drop_run(self) -> None:
        self._worker.cancel()
        self._proposer.cancel()
        if self._run:
            self._run.stop()  # This wakes it, if it is paused.
        self._run, self._arrived = None, []
        self._restart_soon.stop()

    def _forget(self) -> None:
        self._drop_run()
        self._twin, self._put_aside = Twin(), {}
        self._enter(State.IDLE)

    def _receive(self, item: Iterate | Result) -> None:
        if isinstance(item, Iterate):
            self._arrived.append(_following(self._earlier, item))
            if not (self._holding or self._show_soon.isActive()):
                hurrying = self.state is State.RUNNING and self.pace == math.inf
                self._show_soon.start(HURRIED_FRAME_MILLISECONDS if hurrying else 0)
            return
        self._show_arrivals()
        self._run = None
        self._enter(State.IDLE)
        self._document.accept(item, f"Tune with {self.algorithm}")

    def _show_arrivals(self) -> None:
        arrived, self._arrived = self._arrived, []
        if arrived:
            self._document.set_history([*self._document.history, *arrived])
            self._document.show_iterate(arrived[-1].number)

    def _fail(self, error: Exception) -> None:
        self._show_arrivals()
        self.abandon()
        self.failed.emit(error)

    def _enter(self, state: State) -> None:
        self.state = state
        self.state_changed.emit()


def option_fields(algorithm: str) -> tuple[Field, ...]:
    return tuple({field.name: field for field in (*METHODS[algorithm].options, *COMMON_OPTIONS)}.values())


def _following(earlier: Iterate | None, iterate: Iterate) -> Iterate:
    """The iterate, counted on from the runs before its own."""
    if earlier is None:
        return iterate
    return replace(
        iterate,
        number=earlier.number + 1 + iterate.number,
        evaluations=earlier.evaluations + iterate.evaluations,
        seconds=earlier.seconds + iterate.seconds,
    )

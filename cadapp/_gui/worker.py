"""Work done off the window's thread. Results come back through a polled queue."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from cadapp._gui import frames
from cadapp._optimize.checkpoint import checkpoint
from cadapp._project.model import Project

POLL_MILLISECONDS = 8


class Cancelled(BaseException):
    """Unwinds a job that is no longer wanted."""


class Ticket:
    """A job's view of its worker."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.cancelled = False
        self.superseded = threading.Event()  # Set once a newer job waits, or this one is cancelled.
        self.answered = threading.Event()
        self._protected_until = math.inf
        self._courtesy = frames.Courtesy()

    def give_way(self, after: float = 0.0) -> None:
        """Let a newer job end this one, once it has computed for this many more seconds."""
        self._protected_until = time.thread_time() + after

    def checkpoint(self) -> None:
        if self.cancelled or (self.superseded.is_set() and time.thread_time() >= self._protected_until):
            raise Cancelled
        self._courtesy.wait()


Job: TypeAlias = Callable[[Ticket], Iterable[Any]]


class _Runner:
    """The half of a worker that its thread may touch. It holds nothing of Qt."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.waiting: Ticket | None = None
        self.running: Ticket | None = None
        self.thread: threading.Thread | None = None
        self.outbox: deque[tuple[Ticket, Any, Exception | None]] = deque()

    def submit(self, ticket: Ticket) -> None:
        with self.lock:
            self.waiting = ticket
            if self.running:
                self.running.superseded.set()
            if self.thread is None:
                self.thread = threading.Thread(target=self._serve, name="cadapp worker", daemon=True)
                self.thread.start()

    def cancel(self) -> None:
        with self.lock:
            self.waiting = None
            if self.running:
                self.running.cancelled = True
                self.running.superseded.set()
            self.outbox.clear()

    def _serve(self) -> None:
        while ticket := self._take():
            checkpoint.set(ticket.checkpoint)
            try:
                for item in ticket.job(ticket):
                    self._post(ticket, item, None)
                    ticket.checkpoint()
            except Cancelled:
                pass
            except Exception as error:
                self._post(ticket, None, error)

    def _take(self) -> Ticket | None:
        with self.lock:
            self.running, self.waiting = self.waiting, None
            if self.running is None:
                self.thread = None
            return self.running

    def _post(self, ticket: Ticket, item: Any, error: Exception | None) -> None:
        self.outbox.append((ticket, item, error))
        ticket.answered.set()


class Worker(QObject):
    """Runs one job at a time, and of those waiting only the newest. Its signals fire on the window's thread.

    A job is a generator function of a Ticket. It must not touch Qt.
    """

    produced = Signal(object)  # Each thing that a job yields.
    failed = Signal(object)  # The exception that ended a job.
    finished = Signal()  # No job is left.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        runner = self._runner = _Runner()
        self._timer = QTimer(self, interval=POLL_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._deliver)
        self.destroyed.connect(lambda: runner.cancel())

    @property
    def busy(self) -> bool:
        return self._timer.isActive()

    def start(self, job: Job, wait: float = 0.0) -> None:
        """Queue the job. An answer that comes within `wait` seconds is delivered before this returns."""
        ticket = Ticket(job)
        self._runner.submit(ticket)
        self._timer.start()
        if wait:
            with frames.suspended():
                ticket.answered.wait(wait)
            self._deliver()

    def cancel(self) -> None:
        """Drop every job, and whatever they have not yet delivered."""
        self._runner.cancel()
        self._timer.stop()

    def close(self, patience: float = 2.0) -> None:
        self.cancel()
        if thread := self._runner.thread:
            thread.join(patience)

    def _deliver(self) -> None:
        runner = self._runner
        for _ in range(len(runner.outbox)):
            if not runner.outbox:  # A receiver has cancelled.
                break
            ticket, item, error = runner.outbox.popleft()
            if ticket.cancelled:
                continue
            if error is None:
                self.produced.emit(item)
            else:
                self.failed.emit(error)
        if self.busy and runner.thread is None and not runner.outbox:
            self._timer.stop()
            self.finished.emit()


class Twin:
    """Makes one worker's own copies of projects, keeping its caches while the system stays the same."""

    def __init__(self) -> None:
        self._last: Project | None = None

    def of(self, project: Project) -> Project:
        self._last = Project(project.get(), project.path, project.text, self._last, project.callables)
        return self._last

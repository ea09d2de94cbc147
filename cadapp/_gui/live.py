"""Live re-tune: each edit is followed by a solve from the last optimum, and undone together with it."""

import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from cadapp._errors import InputError
from cadapp._gui.document import Document
from cadapp._gui.solver import Solver
from cadapp._gui.worker import Ticket, Twin, Worker
from cadapp._project.model import Project
from cadapp._studies.result import Result

QUICK = 0.05  # Seconds. While solves take less, a frame waits so as to draw each with its edit,
SOLVE_WAIT = 0.1  # but never for longer than this.
SHARE = 0.02  # What a slower solve gets of each frame, so that a drag cannot starve it.
PATIENCE = 0.25  # A solve that is out of date may take this long, to keep a drag moving; then it is dropped.


class _Answer(NamedTuple):
    request: int
    label: str | None
    result: Result
    seconds: float  # Of computing, without the waits for frames.


class LiveTuner(QObject):
    busy_changed = Signal(bool)
    failed = Signal(object)

    def __init__(self, document: Document, solver: Solver, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._solver = document, solver
        self.enabled = False
        self._request = 0  # The newest.
        self._quick = True  # Whether the last solve was worth waiting for.
        self._twin = Twin()
        self._worker = Worker(self)
        self._worker.produced.connect(self._receive)
        self._worker.failed.connect(self.failed)
        self._worker.finished.connect(self._announce)
        document.edited.connect(self._follow)
        document.undone.connect(self.cancel)
        document.replaced.connect(self._forget)
        solver.state_changed.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def set_enabled(self, enabled: bool) -> None:
        self.enabled = enabled
        if not enabled:
            self.cancel()
        elif self._document.outcome is None:
            self._document.keep_shown()
            self._solve("Re-tune")

    def cancel(self) -> None:
        self._worker.cancel()
        self._announce()

    def close(self) -> None:
        self._worker.close()

    def _follow(self, before: Project) -> None:
        if self.enabled and not _only_tuned_values_differ(before, self._document.project):
            self._solve(None)
        else:  # Re-tuning would only pull the user's slider back.
            self.cancel()

    def _solve(self, label: str | None) -> None:
        project = self._document.project
        if self._solver.active or not any(variable.tuned for variable in project.variables):
            self.cancel()
            return
        self._request += 1
        job = partial(_retune, self._twin, project, self._request, label)
        wait, self._quick = SOLVE_WAIT if self._quick else SHARE, False
        self._worker.start(job, wait)
        self._announce()

    def _receive(self, answer: _Answer) -> None:
        request, label, result, seconds = answer
        self._quick = seconds < QUICK or label is not None  # The first, from afar, says nothing of the rest.
        if request == self._request:
            self._document.accept(result, label)
        elif result.met:
            self._document.amend(result.variables)

    def _announce(self) -> None:
        self.busy_changed.emit(self.busy)

    def _forget(self) -> None:
        self.cancel()
        self._twin = Twin()


def _retune(
    twin: Twin, project: Project, request: int, label: str | None, ticket: Ticket
) -> Iterator[_Answer]:
    from cadapp._studies.tuning import solve

    ticket.give_way(after=PATIENCE)
    began = time.thread_time()
    own = twin.of(project)
    if own.get("solver", "algorithm", default="auto") != "auto":
        own = own.edited({("solver",): None})
    yield _Answer(request, label, solve(own), time.thread_time() - began)


def _only_tuned_values_differ(before: Project, after: Project) -> bool:
    if before.values == after.values or before.values.keys() != after.values.keys():
        return False
    tuned = {variable.name: variable.value for variable in after.variables if variable.tuned}
    try:
        return before.with_values(tuned) == after
    except InputError:
        return False

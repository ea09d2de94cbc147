"""Gives a bare plant its PID, bounds, objective and specs, and does so again when only the plant changes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from cadapp._errors import Key
from cadapp._gui.document import Document
from cadapp._gui.worker import Ticket, Worker
from cadapp._project.model import Project

_DESIGN_SECTIONS = ("variables", "compensator", "objective", "spec")


class Proposer(QObject):
    done = Signal()
    failed = Signal(object)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._bare: Project | None = None  # What the last proposal was made for,
        self._proposed: Project | None = None  # and what came of it.
        self._worker = Worker(self)
        self._worker.produced.connect(self._receive)
        self._worker.failed.connect(self.failed)
        document.replaced.connect(self._forget)

    def start_if_wanted(self) -> bool:
        project = self._document.shown
        if self._is_outdated_proposal(project):
            assert self._bare is not None
            project = project.edited({(section,): self._bare.get(section) for section in _DESIGN_SECTIONS})
        elif not is_bare(project):
            return False
        self.start(project)
        return True

    def start(self, project: Project) -> None:
        self._worker.start(partial(_propose, project))

    def cancel(self) -> None:
        self._worker.cancel()

    def close(self) -> None:
        self._worker.close()

    def _is_outdated_proposal(self, project: Project) -> bool:
        """Whether the plant has changed, while all that was proposed for the old one is untouched."""
        proposed = self._proposed
        if proposed is None or project.get("plant") == proposed.get("plant"):
            return False
        return _design(project) == _design(proposed)

    def _receive(self, answer: tuple[Project, dict[str, Any]]) -> None:
        self._bare, table = answer
        changes: dict[Key, Any] = {(section,): table.get(section) for section in _DESIGN_SECTIONS}
        if error := self._document.edit(changes, "Propose a PID"):
            self.failed.emit(error)
        else:
            self._proposed = self._document.project
            self.done.emit()

    def _forget(self) -> None:
        self._bare = self._proposed = None


def is_bare(project: Project) -> bool:
    return project.subject == "loop" and not project.get("compensator") and not project.variables


def _propose(project: Project, _ticket: Ticket) -> Iterator[tuple[Project, dict[str, Any]]]:
    from cadapp._studies.proposal import propose_pid

    yield project, propose_pid(project.detached()).get()


def _design(project: Project) -> list[Any]:
    ranges = [(each.name, each.low, each.high, each.fixed) for each in project.variables]
    return [ranges, *(project.get(section) for section in _DESIGN_SECTIONS[1:])]

"""The open project, with its undo stack and everything that the views show of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoStack

from cadapp._errors import InputError, Key
from cadapp._gui.versions import ANNOTATIONS, Swap, Version, problem_of, rehomed, spec_list
from cadapp._gui.worker import Ticket, Twin, Worker
from cadapp._project.model import Design, Project

if TYPE_CHECKING:
    from cadapp._optimize.iterate import Iterate
    from cadapp._studies.result import Result

CHECK_WAIT = 0.01  # Seconds for which a frame is held back, so that it may show its own figures.
QUIET_SECONDS = 0.15  # A design is verified in full once it has stood for this long.


class Document(QObject):
    changed = Signal()  # `project`; `shown_changed` always follows.
    shown_changed = Signal()  # `shown`, `iterate` or `overlays`.
    result_changed = Signal()  # `result` or `outcome`.
    history_changed = Signal()
    selection_changed = Signal()
    problem_changed = Signal()  # Before `changed`, unless only annotations differ.
    edited = Signal(object)  # After the user's own edit, with the project as it was before.
    undone = Signal()
    replaced = Signal()  # Another project has been opened; the other signals follow.

    def __init__(self, project: Project, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = project  # As committed: what is saved and undone.
        self.shown = project  # The project, or it at `iterate`.
        self.result: Result | None = None  # Of `shown`; it may lag. Its own `project` is a worker's.
        self.result_is_current = False
        self.result_is_verified = False  # Whether it comes of the full search, not of the quick one.
        self.check_error: Exception | None = None  # Why there is no result.
        self.outcome: Result | None = None  # Of the solve that made `project`.
        self.iterate: Iterate | None = None
        self.history: list[Iterate] = []
        self.undo_stack = QUndoStack(self)
        self._selected_spec: int | None = None
        self._overlaid: set[str] = set()
        self._step: Hashable = None  # Commands with equal steps are undone together.
        self._merges = 0
        self._gathering = False
        self._twin = Twin()
        self._checker = Worker(self)
        self._checker.produced.connect(self._take_result)
        self._checker.failed.connect(self._take_failure)
        self._check_soon = QTimer(self, singleShot=True, interval=0)
        self._check_soon.timeout.connect(self._check)
        self._check_soon.start()

    @property
    def modified(self) -> bool:
        return not self.undo_stack.isClean()

    @property
    def title(self) -> str:
        return self.project.name or (self.project.path.stem if self.project.path else "Untitled")

    @property
    def selected_spec(self) -> int | None:
        """An index into `project.specs`."""
        return self._selected_spec

    @selected_spec.setter
    def selected_spec(self, index: int | None) -> None:
        self.select_spec(index)

    def select_spec(self, index: int | None) -> None:
        if index != self._selected_spec:
            self._selected_spec = index
            self.selection_changed.emit()

    @property
    def overlays(self) -> tuple[Design, ...]:
        """The pinned designs to draw, with the values of those variables that the project still has."""
        pinned = (design for design in self.project.designs if design.name in self._overlaid)
        return tuple(Design(design.name, self.known(design.values)) for design in pinned)

    def set_overlaid(self, name: str, overlaid: bool) -> None:
        self._overlaid = self._overlaid | {name} if overlaid else self._overlaid - {name}
        self.shown_changed.emit()

    def known(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if name in self.project.values}

    def edit(self, changes: Mapping[Key, Any], label: str, merge: Hashable = None) -> InputError | None:
        """Change what is shown, or return why not. Edits with one `merge` token are one undo step."""
        if not all(key[0] in ANNOTATIONS for key in changes):
            return self.transform(lambda project: project.edited(changes), label, merge)
        try:
            annotated = self.project.edited(changes)
        except InputError as error:
            return error
        if annotated != self.project:
            self._push(annotated, self.outcome, label, self._step_for(merge))
        return None

    def set_values(
        self, values: Mapping[str, float], label: str, merge: Hashable = None
    ) -> InputError | None:
        return self.transform(lambda project: project.with_values(values), label, merge)

    def transform(
        self, change: Callable[[Project], Project], label: str, merge: Hashable = None
    ) -> InputError | None:
        before = self.shown
        try:
            after = change(before)
        except InputError as error:
            return error
        if after != before:
            with self._one_announcement():
                self.keep_shown()
                self._push(after, None, label, self._step_for(merge))
                self.edited.emit(before)
        return None

    def end_merge(self) -> None:
        self._merges += 1

    def keep_shown(self) -> None:
        """Commit the iterate on show, as a step of its own."""
        if self.iterate is not None and self.shown != self.project:
            self._push(self.shown, None, f"Tune to iterate {self.iterate.number}", object())

    def accept(self, outcome: Result, label: str | None) -> None:
        """Commit a solve of the present project. With no label it joins the edit that asked for it."""
        tuned = self.project.with_values(self.known(outcome.variables))
        if tuned == self.project:
            self._become(tuned, outcome)
        else:
            self._push(tuned, outcome, label or "Re-tune", object() if label else self._step)

    def amend(self, values: Mapping[str, float]) -> None:
        """Add to the last edit the values that were tuned for a slightly older one."""
        tuned = {
            each.name: values[each.name]
            for each in self.project.variables
            if each.tuned and each.name in values
        }
        with suppress(InputError):
            if (amended := self.project.with_values(tuned)) != self.project:
                self._push(amended, None, "Re-tune", self._step)

    def show_iterate(self, number: int | None) -> None:
        """Show one iterate of the history; with None, the project again."""
        iterate = next((each for each in reversed(self.history) if each.number == number), None)
        try:
            shown = self.project.with_values(self.known(iterate.variables)) if iterate else self.project
        except InputError:  # The project has since been edited so that these values make no sense.
            return
        self.iterate = iterate
        self._show(shown)
        self._announce_shown()

    def set_history(self, history: Sequence[Iterate]) -> None:
        self.history = list(history)
        self.history_changed.emit()

    def reset(self, project: Project) -> None:
        """Open another project, forgetting all about this one."""
        self._checker.cancel()
        self._twin, self._selected_spec, self._overlaid, self._step = Twin(), None, set(), object()
        self.project = self.shown = project
        self.result = self.outcome = self.iterate = None
        self.history = []
        self.undo_stack.clear()
        self.replaced.emit()
        self._become(project, None)
        self.history_changed.emit()
        self.selection_changed.emit()

    def mark_saved(self, saved: Project) -> None:
        """Go on with the project as it stands in its file."""
        self.project = saved
        self.shown = saved.with_values(self.shown.values)
        self.undo_stack.setClean()
        self.changed.emit()
        self.shown_changed.emit()

    def close(self) -> None:
        self.undo_stack.blockSignals(True)  # It announces its own end, when nobody can answer.
        self._check_soon.stop()
        self._checker.close()

    def _step_for(self, merge: Hashable) -> Hashable:
        return object() if merge is None else (merge, self._merges)

    def _push(self, project: Project, outcome: Result | None, label: str, step: Hashable) -> None:
        self._step = step
        self.undo_stack.push(
            Swap(self._restore, (self.project, self.outcome), (project, outcome), label, step)
        )

    def _restore(self, version: Version, undoing: bool) -> None:
        if undoing:
            self.undone.emit()
        self._become(*version)

    def _become(self, project: Project, outcome: Result | None) -> None:
        project = rehomed(project, self.project)
        annotated = project != self.project and problem_of(project) == problem_of(self.project)
        self.project, self.outcome = project, outcome
        if annotated:
            self.shown = project.with_values(self.shown.values)
        else:
            self.iterate = self._iterate_at(project) if outcome else None
            self._show(project)
            self.problem_changed.emit()
        if not self._gathering:
            self._announce_project()

    @contextmanager
    def _one_announcement(self) -> Iterator[None]:
        """The views hear of an edit and its live re-tune together, and refresh once."""
        was_gathering, self._gathering = self._gathering, True
        try:
            yield
        finally:
            self._gathering = was_gathering
            if not was_gathering:
                self._announce_project()

    def _announce_project(self) -> None:
        lost = self._selected_spec is not None and self._selected_spec >= len(self.project.specs)
        if lost:
            self._selected_spec = None
        self.changed.emit()
        self._announce_shown()
        if lost:
            self.selection_changed.emit()

    def _iterate_at(self, project: Project) -> Iterate | None:
        """The iterate on show, if it is this very design: its marks then still apply."""
        same = (
            self.iterate is not None and self.known(self.iterate.variables).items() <= project.values.items()
        )
        return self.iterate if same else None

    def _show(self, shown: Project) -> None:
        if spec_list(shown) != spec_list(self.shown):
            self.result = None
        self.shown = shown
        solved = self.outcome is not None and shown == self.project
        self.result_is_current = self.result_is_verified = solved
        if solved:
            self.result, self.check_error = self.outcome, None
            self._checker.cancel()
            self._check_soon.stop()
        else:
            self._check_soon.start()

    def _announce_shown(self) -> None:
        self.shown_changed.emit()
        self.result_changed.emit()

    def _check(self) -> None:
        wait = CHECK_WAIT if self.iterate is None else 0  # In a run, the figures may trail by a frame.
        self._checker.start(partial(_checks, self._twin, self.shown), wait)

    def _take_result(self, answer: tuple[Project, Result, bool]) -> None:
        project, result, verified = answer
        if spec_list(project) == spec_list(self.shown):
            self.result, self.check_error = result, None
            self.result_is_current = problem_of(project) == problem_of(self.shown)
            self.result_is_verified = verified and self.result_is_current
            self.result_changed.emit()

    def _take_failure(self, error: Exception) -> None:
        self.result, self.check_error = None, error
        self.result_is_current = self.result_is_verified = False
        self.result_changed.emit()


def _checks(twin: Twin, project: Project, ticket: Ticket) -> Iterator[tuple[Project, Result, bool]]:
    from cadapp._studies.tuning import check

    own = twin.of(project)
    yield project, check(own, quick=True), False
    ticket.give_way()
    if not ticket.superseded.wait(QUIET_SECONDS):
        yield project, check(own), True

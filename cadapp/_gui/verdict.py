"""What the last solve found: which specs bind and what each costs, or why they cannot all be met."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors.notation import significant
from cadapp._gui.editors.verdict import unbroken
from cadapp._gui.proposing import is_bare
from cadapp._gui.solver import Solver, State
from cadapp._gui.widgets import Label, counted, figure, push_button
from cadapp._studies.curves.progress import step_name

if TYPE_CHECKING:
    from cadapp._project.model import Project
    from cadapp._studies.result import Conflict, Result

_ON_BOUND = 1e-6
_MOST_NAMED = 4
_STATUSES = {
    "optimal": ("✓ Optimal: every spec is met", "good"),
    "feasible": ("✓ Every spec is met", "good"),
    "infeasible": ("✗ No design found meets every spec", "bad"),
    "unbounded": ("! The objective improves without limit", "warning"),
    "failed": ("✗ The run failed", "bad"),
}


class Line(NamedTuple):
    text: str
    tone: str = "text"
    conflict: Conflict | None = None  # One that a button beside the line can resolve.


def judgement(document: Document) -> Line:
    """How the design on show stands, in a few words."""
    result = document.result
    if result is None:
        return Line("✗ Cannot be checked", "bad") if document.check_error else Line("Checking…", "muted")
    unmet = sum(not spec.met for spec in result.specs)
    if result.stable is False:
        return Line("✗ Unstable", "bad")
    if unmet:
        return Line(f"✗ {unmet} of {counted(len(result.specs), 'spec')} not met", "bad")
    if not result.met:
        return Line("✗ Not met", "bad")
    if not document.result_is_verified:
        return Line("Verifying…", "muted")
    return Line("✓ Every spec is met" if result.specs else "✓ No specs to meet", "good")


def next_move(project: Project) -> str:
    """What the project still lacks, or else what Run will do."""
    if is_bare(project):
        return "Press Run (F5) to propose and tune a PID."
    if not any(variable.tuned for variable in project.variables):
        return f"Tick a {'part' if project.subject == 'circuit' else 'variable'} in Model, to have it tuned."
    if not (project.objective or project.specs):
        return "Add a spec or an objective, or draw a band on a plot with Shift+drag."
    return "Press Run (F5) to tune from these values."


def at_bounds(project: Project) -> str:
    """The tuned variables that rest on a bound, which may be what holds the design back."""
    found = [
        f"{variable.name} is at its {side}, {significant(end, 6)}"
        for variable in project.variables
        for side, end in (("min", variable.low), ("max", variable.high))
        if variable.tuned
        and abs(variable.value - end) <= _ON_BOUND * (abs(end) if end else variable.size) < math.inf
    ]
    more = f"; and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    return f"{'; '.join(found[:_MOST_NAMED])}{more}." if found else ""


def explanation(outcome: Result, project: Project) -> list[Line]:
    stopped = ("Stopped: every spec is met", "good") if outcome.met else ("Stopped: specs not met", "warning")
    lines = [Line(*_STATUSES.get(outcome.status, stopped))]
    lines += [
        Line(unbroken(each.text), conflict=each if each.changes else None) for each in outcome.conflict or ()
    ]
    lines += [Line(unbroken(spec.price_text)) for spec in outcome.specs if spec.price and spec.price_text]
    lines += [Line(at_bounds(project))] if outcome.status == "optimal" else []
    lines += [Line(note, "warning") for note in outcome.notes]
    effort = ", ".join((counted(outcome.iterations, "iteration"), counted(outcome.evaluations, "evaluation")))
    effort += f", {figure(outcome.seconds, 2)} s"
    return [*lines, Line(outcome.message, "muted"), Line(f"{outcome.algorithm}: {effort}", "muted")]


class VerdictPanel(QScrollArea):
    relaxed = Signal()

    def __init__(self, document: Document, solver: Solver) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._document, self._solver = document, solver
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows: list[_Row] = []
        body = QWidget()
        self._column = QVBoxLayout(body)
        self._column.setContentsMargins(8, 4, 8, 4)
        self._column.setSpacing(4)
        self._column.addStretch()
        self.setWidget(body)
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._refresh)
        for signal in (document.result_changed, solver.state_changed):
            signal.connect(self._soon.start)
        self._refresh()

    def _lines(self) -> list[Line]:
        document, state = self._document, self._solver.state
        iterate = document.iterate
        if state is not State.IDLE:
            doing = {State.RUNNING: "Tuning", State.PAUSED: "Paused", State.STOPPING: "Verifying"}[state]
            lines = [Line(f"{doing}: iterate {iterate.number}" if iterate else f"{doing}…", "accent")]
            if iterate:
                step = step_name(iterate.step)
                lines.append(
                    Line(f"{step[:1].upper()}{step[1:]}, {counted(iterate.evaluations, 'evaluation')}")
                )
            if state is State.PAUSED:
                lines.append(Line("Change any spec or variable: Run and Step take it up.", "muted"))
            return lines
        if iterate and document.shown != document.project:
            advice = "Run goes on from here, with any algorithm. Esc returns to the project's own values."
            return [Line(f"Showing iterate {iterate.number}", "accent"), Line(advice, "muted")]
        if document.outcome:
            return explanation(document.outcome, document.project)
        notes = (
            [str(document.check_error)] if document.check_error else document.result and document.result.notes
        )
        warnings = [Line(note, "warning") for note in notes or ()]
        return [judgement(document), *warnings, Line(next_move(document.project), "muted")]

    def _refresh(self) -> None:
        lines = [line for line in self._lines() if line.text]
        while len(self.rows) < len(lines):
            row = _Row(bold=not self.rows)
            row.button.clicked.connect(partial(self._relax, row))
            self._column.insertWidget(len(self.rows), row)
            self.rows.append(row)
        for index, row in enumerate(self.rows):
            row.present(lines[index] if index < len(lines) else None)

    def _relax(self, row: _Row, _checked: bool = False) -> None:
        outcome = self._document.outcome
        if outcome and row.conflict and any(each is row.conflict for each in outcome.conflict or ()):
            self._document.edit(row.conflict.changes, f"Relax {row.conflict.name}")
            self.relaxed.emit()


class _Row(QWidget):
    def __init__(self, bold: bool) -> None:
        super().__init__()
        self.conflict: Conflict | None = None
        self.label = Label(bold=bold, wrap=True)
        self.label.setMinimumWidth(60)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = push_button("Apply", "Relax this one by that much, and tune again.")
        self.button.setFixedWidth(self.fontMetrics().horizontalAdvance("Apply") + 22)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.label, 1)
        row.addWidget(self.button)

    def present(self, line: Line | None) -> None:
        self.conflict = line.conflict if line else None
        self.setVisible(line is not None)
        self.button.setVisible(self.conflict is not None)
        if line:
            self.label.say(line.text, line.tone)

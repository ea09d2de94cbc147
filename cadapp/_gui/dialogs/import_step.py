"""Fits a process model to a logged step test, and offers its uncertainty as the project's box."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QWidget

from cadapp._fields import Field, Kind
from cadapp._gui.dialogs.import_frame import ImportDialog
from cadapp._gui.document import Document
from cadapp._gui.editors.widgets import Tick
from cadapp._gui.widgets import Table, described, figure
from cadapp._gui.worker import Job, Ticket
from cadapp._imports.logs import Log, read_log
from cadapp._imports.settings import LOG_FIELDS, STEP_MODELS
from cadapp._imports.step_tests import StepTest, step_test
from cadapp._project.data_files import Tables, plant_parameters
from cadapp._studies.curves.fits import step_charts

if TYPE_CHECKING:
    from cadapp._imports.step_fit import StepFit

_INPUT, _OUTPUT, _TIME, _TIME_UNIT, _INTERVAL, _BEFORE, _DECIMAL = LOG_FIELDS
_MODEL = Field(
    "model", Kind.CHOICE, "The form of the model; each has a dead time.", choices=tuple(STEP_MODELS)
)
_BOX_HELP = "Write the 95 % intervals as uncertain parameters, so that every spec must hold over all of them."
_TITLES = {
    "K": "Gain",
    "tau": "Lag (s)",
    "tau1": "Lag 1 (s)",
    "tau2": "Lag 2 (s)",
    "zeta": "Damping",
    "theta": "Dead time (s)",
}


class StepTestDialog(ImportDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        hint = (
            "Reads logs with a column for each signal, or a row for each tag. The input may move in any way."
        )
        super().__init__(document, parent, "Fit a step test", hint)
        self.test: StepTest | None = None
        self.fit: StepFit | None = None
        self.add_answer(_INPUT, "Input", "choose…")
        self.add_answer(_OUTPUT, "Output", "choose…")
        self.add_answer(_TIME, "Time column", "choose…")
        self.add_answer(_TIME_UNIT, "Time unit", "as in the file")
        self.add_answer(
            _INTERVAL,
            "Interval",
            "seconds between rows",
            typed=True,
            usual=(0.001, 0.01, 0.1, 0.5, 1, 5, 10, 60),
        )
        self.add_answer(_BEFORE, "Earlier input", "as in the first row", typed=True, usual=(0,))
        self.add_answer(_DECIMAL, "Decimal mark", "choose…")
        self.add_answer(_MODEL, "Model", "the best")
        self.table = Table("Parameters")
        self.table.set_columns(("", "Fit", "95 % from", "to"))
        self.uncertain = described(Tick("Use the intervals as the uncertainty"), "Uncertainty", _BOX_HELP)
        self.side.addWidget(self.table)
        self.side.addWidget(self.uncertain)
        for field in (_INTERVAL, _BEFORE, _DECIMAL):
            self.reveal(field.name, False)
        self._show_fit(None)

    def open_file(self, path: Path, settings: Mapping[str, Any] | None = None) -> None:
        super().open_file(path, settings)
        for field in (_INTERVAL, _BEFORE):
            self.reveal(field.name, False)

    def job(self, path: Path, settings: dict[str, Any]) -> Job:
        return partial(_fitted, path, settings)

    def show_outcome(self, outcome: Log | StepTest | StepFit) -> None:
        if isinstance(outcome, Log):
            for field in (_INPUT, _OUTPUT):
                self.answers[field.name].offer(dict.fromkeys(outcome.signals, ""))
            self.answers[_TIME.name].offer(dict.fromkeys(outcome.columns, ""), outcome.time or "none")
        elif isinstance(outcome, StepTest):
            self.test = outcome
            for answer, found in (
                (self.answers[_INPUT.name], outcome.input),
                (self.answers[_OUTPUT.name], outcome.output),
            ):
                answer.offer(answer.choices, found)
            self._show_fit(None)
        else:
            self.answers[_MODEL.name].offer(dict.fromkeys(STEP_MODELS, ""), outcome.form.model)
            self._show_fit(outcome)

    def complain(self, error: Exception) -> None:
        self.test = None
        self._show_fit(None)
        super().complain(error)

    def _show_fit(self, fit: StepFit | None) -> None:
        self.fit = fit
        self.table.setRowCount(0)
        for name, estimate in fit.estimates.items() if fit else ():
            self.table.add_row((_TITLES[name], *(figure(each, 4) for each in estimate)))
        rows = self.table.rowCount() * self.table.verticalHeader().defaultSectionSize()
        self.table.setFixedHeight(rows + self.table.horizontalHeader().sizeHint().height() + 4)
        for widget in (self.table, self.uncertain):
            widget.setVisible(fit is not None)
        self.set_ready(fit is not None)
        if self.test:
            self.show_charts(step_charts(self.test, fit), (5, 2, 2))
            self.summary.say(fit.summary if fit else "")
            warnings = fit.warnings if fit else ()
            self.remarks.say("\n".join([*warnings, *self.test.notes]), "warning" if warnings else "muted")

    def tables(self, path: Path) -> Tables:
        assert self.fit is not None
        project = self.document.shown
        return self.fit.tables(self.uncertain.isChecked(), project.scope.names - plant_parameters(project))


def _fitted(path: Path, settings: dict[str, Any], _: Ticket) -> Iterator[Log | StepTest | StepFit]:
    yield (log := read_log(path, settings))
    yield (test := step_test(log, settings))
    from cadapp._imports.step_fit import fit_step

    yield fit_step(test, settings.get(_MODEL.name))

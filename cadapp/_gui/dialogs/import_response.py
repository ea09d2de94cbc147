"""Imports a frequency response, as it is or as a fitted model, or a saved model."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtWidgets import QWidget

from cadapp._fields import Field, Kind
from cadapp._gui.dialogs.import_frame import ImportDialog
from cadapp._gui.document import Document
from cadapp._gui.editors.widgets import Tick
from cadapp._gui.widgets import described, figure
from cadapp._gui.worker import Job, Ticket
from cadapp._imports.responses import Response, read_response
from cadapp._imports.settings import (
    FIT_FIELDS,
    FREQUENCY_UNITS,
    RESPONSE_FIELDS,
    UNSTABLE_POLES,
    is_saved_model,
)
from cadapp._project.data_files import Tables, new_project, path_from, stored_delay, with_added_delay
from cadapp._studies.curves.fits import response_charts

_UNIT, _COLUMNS, _TRACE, _RUN, _DECIMAL, _INVERT = RESPONSE_FIELDS
_ORDER = FIT_FIELDS[0]
_LOWEST, _HIGHEST = (
    Field(name, Kind.NUMBER, f"The {name} frequency to fit, in the plot's unit.", minimum=0)
    for name in ("lowest", "highest")
)
_OF_FIT = (_ORDER.name, _LOWEST.name, _HIGHEST.name)
_FIT_HELP = "Time specs and closed-loop poles need a model. Frequency specs work on the data themselves."


class _Outcome(NamedTuple):
    response: Response
    settings: dict[str, Any]  # As [plant] takes them.
    summary: str
    fit: Any = None  # A ResponseFit, whose module is slow to import.
    is_final: bool = True


class ResponseDialog(ImportDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        hint = (
            "Reads tables from analysers, scopes and simulators, Touchstone files, and .mat and .npz models."
        )
        super().__init__(document, parent, "Import a frequency response", hint)
        self.outcome: _Outcome | None = None
        self._added: dict[str, Any] = {}  # What the project has written beside this same file.
        self.add_heading("Reading")
        self.add_answer(_UNIT, "Frequency unit", "as in the file")
        self.add_answer(_COLUMNS, "Columns", "as in the header", typed=True)
        self.add_answer(_TRACE, "Trace", "choose…")
        self.add_answer(_RUN, "Run", "choose…")
        self.add_answer(_DECIMAL, "Decimal mark", "choose…")
        self.add_answer(UNSTABLE_POLES, "Unstable poles", "0", typed=True, usual=range(4))
        self.invert = self._add_tick("Change the sign", _INVERT.help)
        self.add_heading("Model")
        self.fitting = self._add_tick("Fit a rational model, for time specs", _FIT_HELP)
        self.add_answer(_ORDER, "Highest order", "automatic", typed=True, usual=range(1, 13))
        self.add_answer(_LOWEST, "From", "the lowest frequency", typed=True)
        self.add_answer(_HIGHEST, "To", "the highest frequency", typed=True)
        self.delayed = self._add_tick("Allow a dead time", "Fit a dead time too, if the data show one.")
        self.delayed.setChecked(True)
        for name in (_TRACE.name, _RUN.name, _DECIMAL.name):
            self.reveal(name, False)
        self.refresh()
        if written := document.project.get("plant", "file"):
            self.open_file(
                document.project.folder / written.replace("\\", "/"), document.project.get("plant")
            )

    def _add_tick(self, text: str, help: str) -> Tick:
        tick = described(Tick(text), text, help)
        tick.clicked.connect(self.refresh)
        self.form.addRow(tick)
        return tick

    def open_file(self, path: Path, settings: Mapping[str, Any] | None = None) -> None:
        self.invert.setChecked(bool(settings and settings.get(_INVERT.name)))
        self._added = {
            key: value for key, value in (settings or {}).items() if key in ("delay", "sample_time")
        }
        super().open_file(path, settings)
        for name in (_TRACE.name, _RUN.name):
            self.reveal(name, False)

    def refresh(self) -> None:
        is_data = not (self.path and is_saved_model(self.path))
        self.fitting.setEnabled(is_data)
        for name, answer in self.answers.items():
            answer.setEnabled(is_data and (name not in _OF_FIT or self.fitting.isChecked()))
        self.delayed.setEnabled(is_data and self.fitting.isChecked())
        super().refresh()

    def job(self, path: Path, settings: dict[str, Any]) -> Job:
        order, low, high = (settings.pop(name, None) for name in _OF_FIT)
        settings |= {_INVERT.name: True} if self.invert.isChecked() else {}
        if is_saved_model(path):
            return partial(_saved, path, settings | self._added)
        band = None if low is None and high is None else (low or 0.0, high or np.inf)
        wanted = {"order": order, "band": band, "with_delay": self.delayed.isChecked()}
        return partial(_measured, path, settings, wanted if self.fitting.isChecked() else None)

    def show_outcome(self, outcome: _Outcome) -> None:
        self.outcome, response, fit = outcome, outcome.response, outcome.fit
        for name, found in ((_TRACE.name, response.trace), (_RUN.name, "")):
            self.answers[name].offer(choices := response.choices.get(name, {}), found)
            self.reveal(name, len(choices) > 1)
        decades = np.unique(np.round(np.log10(response.omega[1:-1] / FREQUENCY_UNITS[response.unit])))
        for field in (_LOWEST, _HIGHEST):
            self.answers[field.name].offer({f"{10**each:g}": "" for each in decades})
        self.show_charts(response_charts(response, fit), (5, 4, 3) if fit else (1, 1, 0))
        self.summary.say(outcome.summary)
        warnings = fit.warnings if fit else []
        self.remarks.say("\n".join([*warnings, *response.notes]), "warning" if warnings else "muted")
        self.set_ready(outcome.is_final)

    def frequency_unit(self) -> str | None:
        is_data = self.path and not is_saved_model(self.path)
        return self.outcome.response.unit if self.outcome and is_data else None

    def tables(self, path: Path) -> Tables:
        assert self.outcome is not None
        if self.outcome.fit:
            return {"plant": with_added_delay(self.outcome.fit.plant, self._added.get("delay"))}
        file = path_from(self.document.project, path)
        return {"plant": {"file": file, **self.outcome.settings, **self._added}}


def _measured(
    path: Path, settings: dict[str, Any], wanted: dict[str, Any] | None, _: Ticket
) -> Iterator[_Outcome]:
    response = read_response(path, settings)
    low, high = (
        figure(end / FREQUENCY_UNITS[response.unit], 4, response.unit) for end in response.omega[[0, -1]]
    )
    summary = f"{len(response.omega)} frequencies from {low} to {high}. Specs are judged only in that range."
    yield _Outcome(response, settings, summary, is_final=wanted is None)
    if wanted:
        from cadapp._imports.response_fit import fit_response

        fit = fit_response(response, unstable_poles=settings.get(UNSTABLE_POLES.name, 0), **wanted)
        delay = f" The dead time is {figure(fit.model.delay, 4, 's')}." if fit.model.delay else ""
        yield _Outcome(response, settings, fit.summary + delay, fit)


def _saved(path: Path, settings: dict[str, Any], _: Ticket) -> Iterator[_Outcome]:
    settings = stored_delay(path) | settings
    project = new_project(path, {"plant": {"file": path.absolute().as_posix(), **settings}})
    loop, nominal = project.scope.dynamics, project.scope.nominal
    omega = loop.at(nominal).frequencies(False)
    values = loop.signal("P").response(omega, nominal)[0]
    shape = (
        "{} outputs and {} inputs; the first of each is drawn".format(*values.shape[1:])
        if values.ndim > 1
        else ""
    )
    period = project.scope.sample_time
    summary = ", ".join(
        filter(None, ["A saved model", f"sampled every {figure(period, 4, 's')}" if period else "", shape])
    )
    first = values.reshape(len(omega), -1)[:, 0]
    drawn = (omega > 0) & np.isfinite(omega) & np.isfinite(first)
    yield _Outcome(
        Response(omega[drawn], np.where(first == 0, 1e-300, first)[drawn]), settings, f"{summary}."
    )

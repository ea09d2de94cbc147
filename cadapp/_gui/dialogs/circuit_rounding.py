"""Rounds the design to standard values, with a series chosen for each part."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from cadapp._errors import InputError, Key
from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.document import Document
from cadapp._gui.editors.notation import engineering
from cadapp._gui.theme import colours
from cadapp._gui.widgets import Label, Table, described, figure, goal_title, push_button
from cadapp._gui.worker import Ticket
from cadapp._project.model import Project
from cadapp._studies.result import Result
from cadapp._studies.rounding import Rounding, round_to_series
from cadapp._studies.series import SERIES, with_series, with_usual_series

_FREE = "any value"


class RoundingDialog(StudyDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, "Round to standard values", "")
        self.outcome: Rounding | None = None
        self._project = with_usual_series(document.shown)
        self._variables = [variable for variable in self._project.variables if variable.tuned]
        self.verdict = Label("", bold=True, wrap=True)
        self.search_button = push_button("Search", "Look for standard values that meet every spec.")
        self.search_button.clicked.connect(self.search)
        self.parts, self.specs = Table("Parts"), Table("Specs")
        self.parts.set_columns(("Part", "Series", "Present", "Tuned again", "Rounded", "Change"))
        self.specs.set_columns(("Spec", "Tuned again", "Rounded"))
        self.choosers = {
            variable.name: self._add_part(variable.name, variable.series) for variable in self._variables
        }
        header = QHBoxLayout()
        header.addWidget(self.verdict, 1)
        header.addWidget(self.search_button)
        self.body.addLayout(header)
        self.body.addWidget(self.parts, 3)
        self.body.addWidget(self.specs, 2)
        self.resize(640, 540)
        self._forget()

    def _add_part(self, name: str, series: str | None) -> QComboBox:
        chooser = described(QComboBox(), f"Series of {name}", "The values that this part is sold in.")
        chooser.addItems([_FREE, *SERIES])
        chooser.setCurrentText(series or _FREE)
        chooser.currentTextChanged.connect(self._forget)
        self.parts.setCellWidget(self.parts.add_row((name,)), 1, chooser)
        return chooser

    def _forget(self) -> None:
        self.cancel()
        self.outcome = None
        self.take_button.setEnabled(False)
        self.specs.setRowCount(0)
        self.verdict.say(
            "Choose each part's series, then search. The design is tuned again, and then rounded.", "text"
        )
        for row, variable in enumerate(self._variables):
            for column, text in enumerate((engineering(variable.value), "", "", ""), 2):
                self.parts.put(row, column, text)

    def search(self) -> None:
        self._forget()
        choices = {
            name: None if box.currentText() == _FREE else box.currentText()
            for name, box in self.choosers.items()
        }
        if not any(choices.values()):
            self.complain(InputError("Choose a series for at least one part."))
            return
        self.begin(partial(_search, with_series(self._project, choices)), 0)

    def receive(self, item: object) -> None:
        assert isinstance(item, Rounding)
        self.outcome, after, before = item, item.result, item.unrounded
        self.verdict.say(f"{'✓' if after.met else '✗'} {after.message}", "good" if after.met else "bad")
        self.take_button.setEnabled(True)
        for row, variable in enumerate(self._variables):
            old, tuned, new = variable.value, before.variables[variable.name], after.variables[variable.name]
            change = f"{100 * (new / old - 1):+.2f} %".replace("-", "−") if old else ""
            for column, text in enumerate((engineering(tuned), engineering(new), change), 3):
                self.parts.put(row, column, text)
        for number, spec in enumerate(after.specs):
            row = self.specs.add_row((goal_title(self._project, self._project.specs[spec.index]),))
            self._put_spec(row, 1, before, number)
            self._put_spec(row, 2, after, number)
        if goal := self._project.objective:
            figures = (figure(each.objective, 5, goal.unit) for each in (before, after))
            self.specs.add_row((f"Objective: {goal_title(self._project, goal)}", *figures))

    def _put_spec(self, row: int, column: int, result: Result, number: int) -> None:
        spec = result.specs[number]
        room = f"{figure(abs(spec.excess), 3, spec.unit)} {'inside' if spec.met else 'outside'}"
        text = "on the bound" if abs(spec.margin) < 1e-6 and spec.met else room
        self.specs.put(row, column, f"{'✓' if spec.met else '✗'} {text}", None if spec.met else colours().bad)

    def take(self) -> None:
        if self.outcome and (rounded := self.outcome.result.project):
            changes: dict[Key, Any] = {
                ("variables", each.name): rounded.get("variables", each.name) for each in self._variables
            }
            error = self.document.edit(changes, "Round to standard values")
            self.complain(error) if error else self.accept()


def _search(project: Project, _ticket: Ticket) -> Iterator[Rounding]:
    yield round_to_series(project.detached())

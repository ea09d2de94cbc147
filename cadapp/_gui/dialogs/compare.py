"""Runs every method from the same values, and sets their progress side by side."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QWidget

from cadapp._errors import InputError
from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.document import Document
from cadapp._gui.plots.base import Plot
from cadapp._gui.plots.painting import ink
from cadapp._gui.widgets import Table, figure, goal_title
from cadapp._gui.worker import Ticket
from cadapp._optimize.methods import METHODS
from cadapp._project.model import Project
from cadapp._studies.comparison import Entry, compare
from cadapp._studies.curves.chart import Chart, Dots, Layer, Line, level
from cadapp._studies.curves.scales import Scale

_COLUMNS = ("Method", "Status", "Objective", "Iterations", "Evaluations", "Seconds", "Remarks")
_EVALUATIONS = Scale("evaluations", logarithmic=True)


class CompareDialog(StudyDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        start, words = _start(document)
        hint = f"Every method starts from {words}. Select a row to pick out its curves."
        super().__init__(document, parent, "Compare methods", hint)
        self.entries: list[Entry] = []
        self.cost_plot, self.violation_plot = Plot(), Plot()
        self.table = Table("Methods")
        self.table.set_columns(_COLUMNS)
        self.table.setFixedHeight((len(METHODS) + 2) * self.table.verticalHeader().defaultSectionSize())
        self.table.itemSelectionChanged.connect(self._draw)
        plots = QHBoxLayout()
        plots.addWidget(self.cost_plot)
        plots.addWidget(self.violation_plot)
        self.cost_plot.setVisible(document.project.objective is not None)
        self.body.addLayout(plots, 1)
        self.body.addWidget(self.table)
        self.resize(980, 600)
        self._draw()
        self.begin(partial(_compare, start), len(METHODS))

    def receive(self, item: object) -> None:
        assert isinstance(item, Entry)
        self.entries.append(item)
        if result := item.result:
            status = f"{'✓' if result.met else '✗'} {result.status}"
            effort = (str(result.iterations), str(result.evaluations), figure(result.seconds, 2))
            cells = (status, figure(result.objective, 7), *effort, result.message)
        else:
            cells = ("not run", "", "", "", "", item.refusal or "")
        row = self.table.add_row(("", *cells))
        self.table.put(row, 0, item.algorithm).setData(Qt.ItemDataRole.DecorationRole, ink(row))
        self._draw()

    def take(self) -> None:
        if (entry := self._selected()) and entry.result:
            error = self.document.set_values(entry.result.variables, f"Take the design of {entry.algorithm}")
            self.complain(error) if error else self.accept()

    def _selected(self) -> Entry | None:
        return next((self.entries[index.row()] for index in self.table.selectedIndexes()), None)

    def _draw(self) -> None:
        selected, objective = self._selected(), self.document.project.objective
        self.take_button.setEnabled(bool(selected and selected.result))
        costs = self._curves("cost")
        seen = np.concatenate([np.zeros(0), *(layer.y for layer in costs)])
        seen = seen[np.isfinite(seen)]
        wide = bool(len(seen) and seen.min() > 0 and seen.max() > 10 * seen.min())
        cost = (
            Scale(goal_title(self.document.project, objective), objective.unit, wide)
            if objective
            else Scale("cost")
        )
        self.cost_plot.show_chart(Chart(_EVALUATIONS, cost, costs))
        violation = Scale("ψ, the worst violation", knee=1e-3)
        self.violation_plot.show_chart(Chart(_EVALUATIONS, violation, [level(0), *self._curves("violation")]))

    def _curves(self, quantity: str) -> list[Layer]:
        layers: list[Layer] = []
        selected = self._selected()
        for colour, entry in enumerate(self.entries):
            if entry.history:
                x = [max(iterate.evaluations, 1) for iterate in entry.history]
                y = np.array([getattr(iterate, quantity) for iterate in entry.history], dtype=float)
                opacity = 1.0 if selected is None or selected is entry else 0.2
                layers.append(Line(entry.algorithm, x, y, colour, opacity=opacity))
                layers.append(Dots(entry.algorithm, x[-1], y[-1], colour, opacity=opacity))
        return layers


def _start(document: Document) -> tuple[Project, str]:
    """A design that is already tuned would leave the methods nothing to do."""
    if document.outcome and document.history:
        with suppress(InputError):
            first = document.history[0].variables
            tuned = {
                each.name: first.get(each.name, each.value) for each in document.shown.variables if each.tuned
            }
            return document.shown.with_values(tuned), "the values at which the last run began"
    return document.shown, "the present values"


def _compare(project: Project, _ticket: Ticket) -> Iterator[Entry]:
    yield from compare(project)

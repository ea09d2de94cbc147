"""The trade-off curve: the best objective against one spec's bound."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QPushButton, QSpinBox, QWidget

from cadapp._errors import InputError
from cadapp._expressions import parse_number
from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.document import Document
from cadapp._gui.plots.base import Plot
from cadapp._gui.widgets import Label, Table, described, figure, goal_title
from cadapp._gui.worker import Ticket
from cadapp._project.model import Project
from cadapp._studies.curves.chart import EVERYWHERE, Chart, Dots, Layer, Line, extent
from cadapp._studies.curves.scales import Scale
from cadapp._studies.result import Result
from cadapp._studies.tradeoff import default_bounds, sweep, with_bound

POINTS = 11
PRESENT = "present bound"
_FOOT = 0.15  # How far below the curve, as a share of its height, a bound with no design is marked.


class TradeOffDialog(StudyDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, "Trade-off", "Click a point to take that design, with its bound.")
        self._project = document.shown
        self._choices = [
            (index, "max" if bound.sign > 0 else "min")
            for index, spec in enumerate(self._project.specs)
            for bound in spec.bounds
            if spec.enabled
        ]
        self.points: list[tuple[float, Result]] = []
        self._taken: int | None = None
        self._lay_out()
        self.bound.setCurrentIndex(self._likeliest_choice())
        self.bound.currentIndexChanged.connect(self._propose_range)
        self._propose_range()

    def _lay_out(self) -> None:
        self.bound = described(QComboBox(), "Bound", "The bound to sweep.")
        self.bound.addItems(
            [
                f"{goal_title(self._project, self._project.specs[index])[:40]}: {side}"
                for index, side in self._choices
            ]
        )
        self.first = described(QLineEdit(), "From", "The first bound, in the spec's unit.")
        self.last = described(QLineEdit(), "To", "The last bound, in the spec's unit.")
        self.count = described(
            QSpinBox(minimum=2, maximum=200, value=POINTS, suffix=" points"), "How many solves"
        )
        self.sweep_button = QPushButton("Sweep", default=True)
        self.sweep_button.clicked.connect(self._sweep)
        controls = QHBoxLayout()
        for widget in (
            self.bound,
            Label("from"),
            self.first,
            Label("to"),
            self.last,
            self.count,
            self.sweep_button,
        ):
            controls.addWidget(widget)
        self.plot, self.table = Plot(), Table("Designs along the curve")
        self.plot.clicked.connect(self._pick)
        self.table.itemSelectionChanged.connect(
            lambda: self.take_button.setEnabled(bool(self.table.selectedIndexes()))
        )
        self.table.itemActivated.connect(self.take)
        views = QHBoxLayout()
        views.addWidget(self.plot, 1)
        views.addWidget(self.table, 1)
        self.body.addLayout(controls)
        self.body.addLayout(views, 1)
        self.resize(960, 460)

    def _likeliest_choice(self) -> int:
        """The selected spec, or else the first that has a price."""
        outcome = self.document.outcome
        priced = [spec.index for spec in outcome.specs if spec.price] if outcome else []
        indices = [index for index, _ in self._choices]
        return next(
            (indices.index(each) for each in (self.document.selected_spec, *priced) if each in indices), 0
        )

    def _propose_range(self) -> None:
        bounds = default_bounds(self._project, *self._choices[self.bound.currentIndex()], POINTS)
        self.first.setText(f"{bounds[0]:.6g}")
        self.last.setText(f"{bounds[-1]:.6g}")
        self._sweep()

    def _sweep(self) -> None:
        first, last = (parse_number(entry.text().strip()) for entry in (self.first, self.last))
        if first is None or last is None or not 0 < abs(last - first) < math.inf:
            self.complain(InputError("Type two different numbers for the ends of the sweep."))
            return
        bounds = [float(f"{bound:.12g}") for bound in np.linspace(first, last, self.count.value())]
        self.points, self._taken = [], None
        self._span = (min(first, last), max(first, last))
        self.table.setRowCount(0)
        objective = self._project.objective
        tuned = [variable.name for variable in self._project.variables if variable.tuned]
        self.table.set_columns(
            ["Bound", "Status", goal_title(self._project, objective) if objective else "", *tuned]
        )
        self._draw()
        self.begin(
            partial(_sweep, self._project, *self._choices[self.bound.currentIndex()], bounds), len(bounds)
        )

    def receive(self, item: Any) -> None:
        bound, result = item
        self.points.append((bound, result))
        tuned = (figure(result.variables[each.name], 4) for each in self._project.variables if each.tuned)
        status = f"{'✓' if result.met else '✗'} {result.status}"
        self.table.add_row([figure(bound), status, figure(result.objective if result.met else None), *tuned])
        self._draw()

    def _draw(self) -> None:
        index, side = self._choices[self.bound.currentIndex()]
        spec, objective = self._project.specs[index], self._project.objective
        assert objective is not None
        x = np.array([bound for bound, _ in self.points])
        y = np.array([result.objective for _, result in self.points], dtype=float)
        met = np.array([result.met for _, result in self.points], dtype=bool)
        layers: list[Layer] = [Line("best found", x, np.where(met, y, np.nan), listed=True)]
        layers.append(Dots("best found", x[met], y[met], size=9))
        if not met.all():  # A compromise has no honest place on the curve, so it is marked at the foot.
            low, high = extent([y[met]]) or (0.0, 0.0)
            foot = low - _FOOT * (high - low or abs(low))
            layers.append(Dots("no design found", x[~met], foot, "bad", symbol="cross", size=10, listed=True))
        if self._taken is not None and met[self._taken]:
            layers.append(
                Dots("taken", x[self._taken], y[self._taken], "text", size=17, hollow=True, listed=True)
            )
        shifted = isinstance(self._project.get("spec", index, side), list)
        present = next(each for each in spec.bounds if (each.sign > 0) == (side == "max"))
        now = 0.0 if shifted else float(present.levels[0])
        layers.insert(0, Line(PRESENT, now, EVERYWHERE, "muted", width=1, dashed=True, listed=True))
        margin = 0.04 * (self._span[1] - self._span[0])
        scales = (
            Scale(f"{goal_title(self._project, spec)}: {'shift of the ' * shifted}{side}", spec.unit),
            Scale(goal_title(self._project, objective), objective.unit),
        )
        self.plot.show_chart(Chart(*scales, layers, x_view=(self._span[0] - margin, self._span[1] + margin)))

    def _pick(self, x: float, y: float) -> None:
        if (hit := self.plot.nearest(x, y)) and hit[0].name != PRESENT:
            self.table.selectRow(int(np.argmin([abs(bound - x) for bound, _ in self.points])))
            self.take()

    def take(self) -> None:
        row = self.table.currentRow()
        bound, result = self.points[row]
        index, side = self._choices[self.bound.currentIndex()]
        taken = with_bound(self._project, index, side, bound).with_values(result.variables)
        self.document.transform(lambda _: taken, "Take a design from the trade-off", merge=id(self))
        self._taken = row
        self._draw()
        verdict = "" if result.met else " It does not meet every spec."
        self.status.say(
            f"Took the design for {side} = {figure(bound)}.{verdict} Undo puts the old one back.", "text"
        )

    def done(self, code: int) -> None:
        self.document.end_merge()
        super().done(code)


def _sweep(
    project: Project, index: int, side: str, bounds: Sequence[float], _ticket: Ticket
) -> Iterator[tuple[float, Result]]:
    yield from sweep(project, index, side, bounds)

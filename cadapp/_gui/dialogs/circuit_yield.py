"""Builds units at random within the tolerances, and shows how each spec fares."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSpinBox, QWidget

from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.document import Document
from cadapp._gui.plots.base import Plot
from cadapp._gui.widgets import Label, Table, described, figure, goal_title
from cadapp._gui.worker import Ticket
from cadapp._project.model import Project
from cadapp._studies.curves.histogram import yield_histogram
from cadapp._studies.yields import BATCH, YIELD_OPTIONS, SpecYield, Yield, building

_SAMPLES, _SEED, _DISTRIBUTION = YIELD_OPTIONS
_MOST_UPDATES = 20


class YieldDialog(StudyDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, "Yield", "Select a spec to see its spread.")
        self.estimate: Yield | None = None
        self._project = document.shown
        self.take_button.hide()
        self.samples, self.seed = QSpinBox(), QSpinBox()
        self.distribution = QComboBox()
        self.distribution.addItems(_DISTRIBUTION.choices)
        self.distribution.currentTextChanged.connect(self.build)
        for box, field in ((self.samples, _SAMPLES), (self.seed, _SEED)):
            box.setRange(int(field.minimum), int(field.maximum))
            box.setKeyboardTracking(False)
            box.setValue(field.default)
            box.valueChanged.connect(self.build)
        self.samples.setSingleStep(1000)
        controls = QHBoxLayout()
        widgets = {"Units": self.samples, "Seed": self.seed, "Distribution": self.distribution}
        for (title, widget), field in zip(widgets.items(), YIELD_OPTIONS, strict=True):
            controls.addWidget(Label(title, "muted"))
            controls.addWidget(described(widget, title, field.help))
            controls.addSpacing(12)
        controls.addStretch()
        self.verdict, self.plot, self.table = Label("", bold=True, wrap=True), Plot(), Table("Specs")
        self.table.set_columns(("Spec", "Met by", "Median margin", "Least margin"))
        for spec in self._project.specs:
            if spec.enabled:
                self.table.add_row((goal_title(self._project, spec),))
        self.table.setFixedHeight(
            (min(self.table.rowCount(), 5) + 2) * self.table.verticalHeader().defaultSectionSize()
        )
        self.table.itemSelectionChanged.connect(self._draw)
        self.body.addLayout(controls)
        self.body.addWidget(self.verdict)
        self.body.addWidget(self.plot, 1)
        self.body.addWidget(self.table)
        self.resize(760, 560)
        self.build()

    def build(self) -> None:
        options = {"samples": self.samples.value(), "seed": self.seed.value()}
        batches = -(-self.samples.value() // BATCH)
        every = -(-batches // _MOST_UPDATES)
        job = partial(
            _build, self._project, {**options, "distribution": self.distribution.currentText()}, every
        )
        self.begin(job, -(-batches // every))

    def receive(self, item: object) -> None:
        assert isinstance(item, Yield)
        self.estimate = item
        self.verdict.say(item.summary, "good" if item.passed == item.built else "bad")
        for row, spec in enumerate(item.specs):
            margins = (
                figure(-float(each), 3, spec.unit) for each in (np.median(spec.excesses), spec.excesses.max())
            )
            for column, text in enumerate((figure(100 * spec.passes.mean(), 4, "%"), *margins), 1):
                self.table.put(row, column, text)
        self._draw()

    def _draw(self) -> None:
        if self.estimate and (specs := self.estimate.specs):
            weakest = min(range(len(specs)), key=lambda row: _safety(specs[row]))
            spec = specs[next((index.row() for index in self.table.selectedIndexes()), weakest)]
            self.plot.show_chart(
                yield_histogram(spec, goal_title(self._project, self._project.specs[spec.index]))
            )


@np.errstate(all="ignore")
def _safety(spec: SpecYield) -> tuple[int, float]:
    """The units that pass, and then the least margin as a share of the spread."""
    room = -spec.excesses.max() / np.ptp(spec.excesses)
    return int(spec.passes.sum()), float(np.nan_to_num(room, nan=np.inf))


def _build(project: Project, options: dict[str, Any], every: int, _ticket: Ticket) -> Iterator[Yield]:
    for number, estimate in enumerate(building(project.detached(), options), 1):
        if number % every == 0 or estimate.built == options["samples"]:
            _ = estimate.interval  # Its first use imports scipy, which must not hold up the window.
            yield estimate

"""The balance slider, between what each of its two kinds of step has done so far."""

import math
from collections.abc import Sequence
from itertools import dropwhile, pairwise
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QGridLayout, QSlider, QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors.widgets import tip
from cadapp._gui.solver import Solver
from cadapp._gui.widgets import Label, counted, described, figure
from cadapp._optimize.iterate import Iterate

NOTCHES = 100
_KINDS = {"local_variation": "Local variations", "feasible_direction": "Feasible directions"}


class Tally(NamedTuple):
    steps: int
    gain: float | None  # By how much they have improved the cost since the specs were first met.


def tally(history: Sequence[Iterate], kind: str, maximize: bool = False) -> Tally:
    """Until the specs are met a step buys feasibility, and what that costs is no loss of its own making."""
    met = list(dropwhile(lambda iterate: iterate.violation > 0, history))
    costs = ((before.cost, after.cost) for before, after in pairwise(met) if after.step == kind)
    falls = [before - after for before, after in costs if before is not None and after is not None]
    gain = (-1 if maximize else 1) * sum(filter(math.isfinite, falls))
    return Tally(sum(iterate.step == kind for iterate in history), gain if falls else None)


class Balance(QWidget):
    def __init__(self, document: Document, solver: Solver) -> None:
        super().__init__()
        self._document, self._solver = document, solver
        self.slider = described(QSlider(Qt.Orientation.Horizontal), "Balance")
        self.slider.setMaximum(NOTCHES)
        self.slider.setSingleStep(5)
        self.slider.setPageStep(25)
        self.slider.valueChanged.connect(self._move)
        self.slider.sliderReleased.connect(document.end_merge)
        self._caption = Label()
        self.counts = {kind: Label(tone="muted") for kind in _KINDS}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(0)
        grid.setVerticalSpacing(2)
        grid.addWidget(self._caption, 0, 0)
        grid.addWidget(self.slider, 0, 1, 1, 2)
        sides = ((0, 2, Qt.AlignmentFlag.AlignLeft), (2, 1, Qt.AlignmentFlag.AlignRight))
        for (kind, title), (column, span, side) in zip(_KINDS.items(), sides, strict=True):
            grid.addWidget(Label(title), 1, column, 1, span, side)
            grid.addWidget(self.counts[kind], 2, column, 1, span, side)
            self.counts[kind].setToolTip(
                "The steps of this kind so far, and the cost that they have saved since the specs were met."
            )
        self._caption.setMinimumWidth(self.fontMetrics().horizontalAdvance("Balance 0.00   "))
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(2, 1)
        document.changed.connect(self._show_balance)
        document.history_changed.connect(self._show_counts)
        self._show_balance()
        self._show_counts()

    def _move(self, notch: int) -> None:
        self._document.edit({("solver", "balance"): notch / NOTCHES}, "Move the balance", merge="balance")

    def _show_balance(self) -> None:
        field = next((field for field in self._solver.fields if field.name == "balance"), None)
        if field is None:
            return
        balance = self._solver.options["balance"]
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(balance * NOTCHES))
        self._caption.say(f"Balance {balance:.2f}")
        self.slider.setToolTip(tip(f"{field.help} It acts during a run."))

    def _show_counts(self) -> None:
        objective = self._document.project.objective
        for kind, label in self.counts.items():
            steps, gain = tally(self._document.history, kind, bool(objective and objective.maximize))
            bought = f", gain {figure(gain, 3)}" if gain is not None else ""
            label.say(counted(steps, "step") + bought)

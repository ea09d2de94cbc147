"""The balance slider, between what each of its two kinds of step has done so far."""

from collections.abc import Sequence
from itertools import pairwise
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
    gain: float  # By how much they improved the cost.


def tally(history: Sequence[Iterate], kind: str, maximize: bool = False) -> Tally:
    steps = [(before, after) for before, after in pairwise(history) if after.step == kind]
    falls = [a.cost - b.cost for a, b in steps if a.cost is not None and b.cost is not None]
    return Tally(
        len(steps), (-1 if maximize else 1) * sum(fall for fall in falls if abs(fall) < float("inf"))
    )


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
                "The steps of this kind so far, and by how much they improved the cost."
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
            bought = f", gain {figure(gain, 3)}" if objective and steps else ""
            label.say(counted(steps, "step") + bought)

"""The solver's dock: its controls, beside the history of the run."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSizePolicy, QSlider, QToolButton, QVBoxLayout, QWidget

from cadapp._gui.balance import Balance
from cadapp._gui.document import Document
from cadapp._gui.editors.widgets import tip
from cadapp._gui.plots.history import HistoryPlot
from cadapp._gui.solver import Solver
from cadapp._gui.widgets import Label, described
from cadapp._optimize.methods import METHODS

PACES = (1, 2, 3, 5, 10, 20, 50, 100, math.inf)
CONTROLS_WIDTH = 54  # In average characters.


class SolverPanel(QWidget):
    def __init__(
        self, document: Document, solver: Solver, transport: Sequence[QAction], options: QAction
    ) -> None:
        super().__init__()
        self._solver = solver
        self.algorithm = described(QComboBox(), "Algorithm")
        for name, method in METHODS.items():
            self.algorithm.addItem(name)
            hint = tip(f"{method.title}. {method.help}")
            self.algorithm.setItemData(self.algorithm.count() - 1, hint, Qt.ItemDataRole.ToolTipRole)
        self.algorithm.textActivated.connect(solver.choose_algorithm)
        self.buttons = {action.objectName(): _button(action) for action in (*transport, options)}
        self.pace = described(QSlider(Qt.Orientation.Horizontal), "Pace")
        self.pace.setMaximum(len(PACES) - 1)
        self.pace.setPageStep(1)
        self.pace.setToolTip("The most iterations a second. Slow a run down to watch it and steer it.")
        self.pace.valueChanged.connect(self._set_pace)
        self._pace_caption = Label()
        self._pace_caption.setMinimumWidth(self.fontMetrics().horizontalAdvance("Balance 0.00   "))
        self.balance = Balance(document, solver)
        self._help = Label(tone="muted", wrap=True)
        self._help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._help.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.history = HistoryPlot(document)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 4, 0, 0)
        row.setSpacing(10)
        row.addWidget(self._controls(transport, options))
        row.addWidget(self.history, 1)
        document.changed.connect(self._refresh)
        self._refresh()

    def _controls(self, transport: Sequence[QAction], options: QAction) -> QWidget:
        controls = QWidget()
        controls.setFixedWidth(max(290, CONTROLS_WIDTH * self.fontMetrics().horizontalAdvance("x") * 4 // 5))
        column = QVBoxLayout(controls)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addLayout(_row([self.buttons[action.objectName()] for action in transport], 3))
        column.addLayout(_row([self.algorithm, self.buttons[options.objectName()]], 3))
        column.addLayout(_row([self._pace_caption, self.pace], 0))
        column.addWidget(self.balance)
        column.addWidget(self._help, 1)
        self.algorithm.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.buttons[options.objectName()].setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        return controls

    def _set_pace(self, notch: int) -> None:
        self._solver.set_pace(PACES[notch])
        self._refresh()

    def _refresh(self) -> None:
        solver, method = self._solver, METHODS[self._solver.algorithm]
        self.algorithm.setCurrentText(solver.algorithm)
        self.algorithm.setToolTip(tip(f"{method.title}. {method.help}"))
        with QSignalBlocker(self.pace):
            self.pace.setValue(PACES.index(solver.pace))
        self._pace_caption.say("Pace: full" if solver.pace == math.inf else f"Pace {solver.pace:g}/s")
        balanced = "balance" in solver.options
        self.balance.setVisible(balanced)
        self._help.say("" if balanced else method.help)


def _button(action: QAction) -> QToolButton:
    button = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setDefaultAction(action)
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return button


def _row(widgets: Sequence[QWidget], spacing: int) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(spacing)
    for widget in widgets:
        row.addWidget(widget)
    return row

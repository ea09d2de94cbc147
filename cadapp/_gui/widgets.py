"""Small widgets that the window's panels and dialogs share."""

from collections.abc import Sequence
from typing import TypeVar

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor, QIcon
from PySide6.QtWidgets import (
    QAbstractItemView,
    QDialogButtonBox,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from cadapp._gui.editors.verdict import title_of
from cadapp._gui.editors.widgets import Text, describe, tip
from cadapp._project.goals import Goal
from cadapp._project.model import Project
from cadapp._studies.curves.scales import number

Widget = TypeVar("Widget", bound=QWidget)
_SHORT_FORMULA = 24  # Characters.


def described(widget: Widget, name: str, *help: str) -> Widget:
    """The widget, with a name for screen readers and a tooltip."""
    describe(widget, name, *help)
    return widget


def push_button(text: str, help: str) -> QPushButton:
    """One that Enter does not press from elsewhere in a dialog."""
    return described(QPushButton(text, autoDefault=False), text, help)


def strip_stock_icons(dialog: QWidget) -> None:
    """Qt's own button icons suit neither theme."""
    for box in dialog.findChildren(QDialogButtonBox):
        for button in box.buttons():
            button.setIcon(QIcon())


class Label(Text):
    def __init__(self, text: str = "", tone: str = "text", *, bold: bool = False, wrap: bool = False) -> None:
        super().__init__(text, tone, wrap)
        if bold:
            font = self.font()
            font.setBold(True)
            self.setFont(font)

    def say(self, text: str, tone: str | None = None) -> None:
        self.setText(text)
        self.set_tone(tone or self.tone)


class Table(QTableWidget):
    """Rows of text, to be read and selected."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self._fit_soon = QTimer(self, singleShot=True, interval=0)
        self._fit_soon.timeout.connect(self._fit_columns)

    def _fit_columns(self) -> None:
        header = self.horizontalHeader()
        header.setStretchLastSection(False)
        for column in range(self.columnCount()):
            title = 0 if header.isHidden() else header.sectionSizeHint(column)
            wanted = max(title, self.sizeHintForColumn(column)) + 8
            self.setColumnWidth(column, min(wanted, header.maximumSectionSize()))
        header.setStretchLastSection(True)

    def set_columns(self, titles: Sequence[str]) -> None:
        self.setColumnCount(len(titles))
        self.setHorizontalHeaderLabels(titles)
        self._fit_soon.start()

    def put(self, row: int, column: int, text: str, colour: str | None = None) -> QTableWidgetItem:
        item = QTableWidgetItem(text)
        item.setToolTip(tip(text))
        if colour:
            item.setForeground(QColor(colour))
        self.setItem(row, column, item)
        self._fit_soon.start()
        return item

    def add_row(self, texts: Sequence[str]) -> int:
        row = self.rowCount()
        self.insertRow(row)
        for column, text in enumerate(texts):
            self.put(row, column, text)
        return row


def goal_title(project: Project, goal: Goal) -> str:
    """As the spec panel has it, except that a short formula speaks for itself."""
    key = ("objective",) if goal is project.objective else ("spec", project.specs.index(goal))
    table = project.get(*key)
    if "name" not in table and len(formula := str(table.get("expr", ""))) in range(1, _SHORT_FORMULA):
        return formula
    return title_of(goal, "name" in table)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def figure(value: float | None, digits: int = 5, unit: str = "") -> str:
    return "—" if value is None else number(value, digits, unit)

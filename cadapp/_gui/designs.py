"""Pinned designs: kept in the project, drawn over the plots, and compared in a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QColor, QPalette, QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHBoxLayout,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidgetItem,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from cadapp._errors import InputError
from cadapp._gui.document import Document
from cadapp._gui.editors.verdict import value_text
from cadapp._gui.editors.widgets import tip
from cadapp._gui.theme import colours, themes
from cadapp._gui.versions import problem_of
from cadapp._gui.widgets import Label, Table, figure, goal_title, push_button
from cadapp._gui.worker import Ticket, Twin, Worker
from cadapp._project.model import Project

if TYPE_CHECKING:
    from cadapp._studies.result import Result

SETTLE_MILLISECONDS = 150


def pin(document: Document) -> None:
    """Keep the design on show under a new name, and draw it."""
    designs = document.project.designs
    taken = {design.name for design in designs}
    name = next(name for number in count(1) if (name := f"Design {number}") not in taken)
    entry = {"name": name, "values": dict(document.shown.values)}
    if not document.edit({("design", len(designs)): entry}, f"Pin {name}"):
        document.set_overlaid(name, True)


class DesignsPanel(QWidget):
    """A column for the present design, then one for each that is pinned. The first row holds their names."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._results: dict[int, Result] = {}  # By the design's place, for the project as it stands.
        self._judged: object = None
        self._twin = Twin()
        self._worker = Worker(self)
        self._worker.produced.connect(self._receive)
        self.table = Table("Pinned designs")
        self.table.horizontalHeader().hide()
        self.table.verticalHeader().show()  # The titles, which stay in sight as the designs scroll.
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.table.verticalHeader().setSectionsClickable(False)
        self.table.setItemDelegateForRow(0, _Heading(self))
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectColumns)
        trigger = QAbstractItemView.EditTrigger
        self.table.setEditTriggers(trigger.DoubleClicked | trigger.EditKeyPressed)
        self.table.itemChanged.connect(self._edit_heading)
        self.table.itemSelectionChanged.connect(self._enable_buttons)
        self.pin_button = push_button("Pin", "Keep the present design in the project.")
        self.take_button = push_button("Take", "Give the variables the selected design's values.")
        self.remove_button = push_button("Remove", "Forget the selected design.")
        self.pin_button.clicked.connect(lambda: pin(document))
        self.take_button.clicked.connect(self._take)
        self.remove_button.clicked.connect(self._remove)
        buttons = QHBoxLayout()
        for button in (self.pin_button, self.take_button, self.remove_button):
            buttons.addWidget(button)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 6, 4)
        column.addLayout(buttons)
        column.addWidget(self.table, 1)
        column.addWidget(
            Label("Tick a design to draw it. Double-click its name to change it.", "muted", wrap=True)
        )
        self._soon = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._soon.timeout.connect(self._refresh)
        for signal in (document.changed, document.result_changed, themes().changed):
            signal.connect(self._schedule)
        document.replaced.connect(self._forget)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _schedule(self) -> None:
        if len(self._document.project.designs) + 1 != self.table.columnCount():
            self._refresh()  # At once, so that no column stands for a design that has gone.
        elif not self._soon.isActive():
            self._soon.start()

    def _forget(self) -> None:
        self._twin, self._judged = Twin(), None

    def _refresh(self) -> None:
        if not self.isVisible() or self.table.state() == QAbstractItemView.State.EditingState:
            return
        self._judge_if_stale()
        document, project = self._document, self._document.project
        goals = [goal for goal in (project.objective, *project.specs) if goal and goal.enabled]
        with QSignalBlocker(self.table):
            self.table.setRowCount(1 + len(project.variables) + len(goals))
            self.table.setColumnCount(1 + len(project.designs))
            self._name_rows(["", *project.values, *(goal_title(project, goal) for goal in goals)])
            self._put(0, 0, "Present")
            self._fill(0, document.shown.values, document.result if document.result_is_current else None)
            overlaid = {design.name for design in document.overlays}
            for place, design in enumerate(project.designs):
                heading = self.table.put(0, place + 1, design.name)
                heading.setCheckState(
                    Qt.CheckState.Checked if design.name in overlaid else Qt.CheckState.Unchecked
                )
                self._fill(
                    place + 1, project.values | document.known(design.values), self._results.get(place)
                )
        self.table.horizontalHeader().setMaximumSectionSize(self._widest)
        self._enable_buttons()

    def _name_rows(self, titles: Sequence[str]) -> None:
        for row, title in enumerate(titles):
            shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, self._widest)
            self.table.setVerticalHeaderItem(row, item := QTableWidgetItem(shown))
            item.setToolTip(tip(title))

    @property
    def _widest(self) -> int:
        return max(100, self.width() // 3)

    def _fill(self, column: int, values: Mapping[str, float], result: Result | None) -> None:
        cells: list[tuple[str, str | None]] = [(figure(value, 4), None) for value in values.values()]
        if result and self._document.project.objective:
            cells.append((figure(result.objective), None))
        stable = result.stable if result else None
        for spec in result.specs if result else ():
            mark, colour = ("✓", colours().good) if spec.met else ("✗", colours().bad)
            goal = self._document.project.specs[spec.index]
            binds = spec.met and abs(spec.margin) < 1e-5
            text = "binds" if binds else value_text(goal, spec.value, stable, digits=3)
            cells.append((f"{mark} {text}", colour))
        for row in range(1, self.table.rowCount()):
            self._put(row, column, *(cells[row - 1] if row <= len(cells) else ("…", None)))

    def _put(self, row: int, column: int, text: str, colour: str | None = None) -> None:
        item = self.table.put(row, column, text, colour)
        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)

    def _judge_if_stale(self) -> None:
        project = self._document.project
        designs = [project.values | dict(design.values) for design in project.designs]
        question = (problem_of(project) | {"variables": None}, designs)
        if question != self._judged:
            self._judged, self._results = question, {}
            self._worker.cancel()
            if project.designs:
                self._worker.start(partial(_judge, self._twin, project))

    def _receive(self, answer: tuple[int, Result]) -> None:
        self._results[answer[0]] = answer[1]
        self._schedule()

    def _selected(self) -> int | None:
        place = next((index.column() - 1 for index in self.table.selectedIndexes()), -1)
        return place if 0 <= place < len(self._document.project.designs) else None

    def _enable_buttons(self) -> None:
        self.pin_button.setEnabled(bool(self._document.project.variables))
        for button in (self.take_button, self.remove_button):
            button.setEnabled(self._selected() is not None)

    def _edit_heading(self, item: QTableWidgetItem) -> None:
        document, place, name = self._document, item.column() - 1, item.text().strip()
        ticked, designs = item.checkState() == Qt.CheckState.Checked, document.project.designs
        if name and name not in {design.name for design in designs}:
            document.edit({("design", place, "name"): name}, "Rename a design")
        document.set_overlaid(document.project.designs[place].name, ticked)
        self._soon.start()

    def _take(self) -> None:
        if (place := self._selected()) is not None:
            design = self._document.project.designs[place]
            error = self._document.set_values(self._document.known(design.values), f"Take {design.name}")
            if error:
                QToolTip.showText(self.take_button.mapToGlobal(QPoint()), tip(str(error)), self)

    def _remove(self) -> None:
        if (place := self._selected()) is not None:
            designs = self._document.project.designs
            key = ("design", place) if len(designs) > 1 else ("design",)
            self._document.edit({key: None}, f"Remove {designs[place].name}")


class _Heading(QStyledItemDelegate):
    """Fusion outlines a check box in a shade of the window's colour, which a dark theme would hide."""

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        if colours().dark:
            palette = QPalette(option.palette)
            palette.setColor(QPalette.ColorRole.Window, QColor(colours().muted))
            option.palette = palette


def _judge(twin: Twin, project: Project, _ticket: Ticket) -> Iterator[tuple[int, Result]]:
    from cadapp._studies.tuning import check

    own = twin.of(project)
    for place, design in enumerate(own.designs):
        with suppress(InputError):  # Values that make no sense in the project as it now is.
            yield place, check(own.with_values({n: v for n, v in design.values.items() if n in own.values}))

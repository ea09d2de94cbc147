"""A small table of values that is edited in place."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QHeaderView,
    QLineEdit,
    QSizePolicy,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from cadapp._gui.editors.notation import brief, read_value
from cadapp._gui.editors.widgets import tip
from cadapp._gui.theme import blend, colours

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TOP = QModelIndex()
_TALLEST = 9  # Rows; a longer table scrolls.


class _Cells(QAbstractTableModel):
    typed = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[list[Any]] = []
        self.titles: Sequence[str] = ()
        self.faulty: tuple[Any, ...] = ()  # A row, or a row and a column.

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.titles)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return self.titles[section] if across and role == Role.DisplayRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        place = (index.row(), index.column())
        if role in (Role.DisplayRole, Role.EditRole, Role.ToolTipRole):
            text = brief(self.rows[place[0]][place[1]])
            return text if role != Role.ToolTipRole else tip(text) if len(text) > 10 else None
        if role == Role.BackgroundRole and self.faulty and place[: len(self.faulty)] == self.faulty:
            return QColor(blend(colours().background, colours().bad, 0.25))
        return None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if value != self.data(index):
            read = read_value(value)
            self.rows[index.row()][index.column()] = "" if read is None else read
            self.dataChanged.emit(index, index)
            self.typed.emit()
        return True


class _CellEntry(QLineEdit):
    finished = Signal()

    def finish_typing(self) -> None:
        self.finished.emit()


class _Delegate(QStyledItemDelegate):
    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        entry = _CellEntry(parent)
        entry.setFrame(False)
        entry.finished.connect(self._finish)
        return entry

    def updateEditorGeometry(self, editor: QWidget, option: QStyleOptionViewItem, index: Index) -> None:
        """A long entry gets the width of the whole table."""
        area, view = option.rect, editor.parentWidget()
        if view and editor.fontMetrics().horizontalAdvance(index.data()) > area.width() - 12:
            area = QRect(0, area.top(), view.width(), area.height())
        editor.setGeometry(area)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if not (isinstance(editor, QLineEdit) and editor.isModified()):
            super().setEditorData(editor, index)

    def _finish(self) -> None:
        entry = self.sender()
        self.commitData.emit(entry)
        self.closeEditor.emit(entry, QAbstractItemDelegate.EndEditHint.NoHint)


class Grid(QTableView):
    """As tall as its rows. Insert and Delete ask for a row more or less."""

    insert_asked = Signal()
    delete_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.cells = _Cells(self)
        self.typed = self.cells.typed
        self.setModel(self.cells)
        self.setItemDelegate(_Delegate(self))
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        trigger = QAbstractItemView.EditTrigger
        self.setEditTriggers(self.editTriggers() | trigger.SelectedClicked | trigger.AnyKeyPressed)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setMinimumSectionSize(3 * self.fontMetrics().height())
        self.horizontalHeader().setFixedHeight(self.fontMetrics().height() + 5)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalScrollBar().rangeChanged.connect(self._fit)

    def sizeHint(self) -> QSize:
        return QSize(120, self.minimumHeight())

    @property
    def rows(self) -> list[list[Any]]:
        """A copy of the values."""
        return [list(each) for each in self.cells.rows]

    @property
    def place(self) -> tuple[int, int]:
        """The current row and column; the last ones if no cell is current."""
        index = self.currentIndex()
        if index.isValid():
            return index.row(), index.column()
        return len(self.cells.rows) - 1, len(self.cells.titles) - 1

    def fill(self, rows: Sequence[Sequence[Any]], titles: Sequence[str]) -> None:
        cells = self.cells
        reshaped = (len(rows), len(titles)) != (len(cells.rows), len(cells.titles))
        if reshaped:
            cells.beginResetModel()
        cells.rows, cells.titles = [list(each) for each in rows], titles
        if reshaped:
            cells.endResetModel()
        self.horizontalHeader().viewport().update()
        self.viewport().update()
        self._fit()

    def go_to(self, row: int, column: int) -> None:
        self.setCurrentIndex(self.cells.index(min(row, len(self.cells.rows) - 1), column))

    def blame(self, place: tuple[Any, ...]) -> None:
        if place != self.cells.faulty:
            self.cells.faulty = place
            self.viewport().update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        editing = self.state() == QAbstractItemView.State.EditingState
        if event.key() == Qt.Key.Key_Insert:
            self.insert_asked.emit()
        elif event.key() == Qt.Key.Key_Delete:
            self.delete_asked.emit()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not editing:
            self.edit(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def _fit(self) -> None:
        bar = self.horizontalScrollBar()
        lines = min(len(self.cells.rows), _TALLEST) + 1
        extra = 2 * self.frameWidth() + (bar.sizeHint().height() if bar.maximum() else 0)
        self.setFixedHeight(lines * self.verticalHeader().defaultSectionSize() + extra)

"""A list of ready projects, each with a line on what it shows."""

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from cadapp._gui.editors.widgets import tip
from cadapp._gui.theme import blend, colours
from cadapp._gui.widgets import described
from cadapp._project.samples import Sample

_SUMMARY = Qt.ItemDataRole.UserRole
_PADDING = 7


class GalleryDialog(QDialog):
    chosen = Signal(object)  # Its path.

    def __init__(self, title: str, entries: Sequence[Sample], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self._entries = entries
        self.search = described(QLineEdit(placeholderText="Search", clearButtonEnabled=True), "Search")
        self.search.textChanged.connect(self._filter)
        self.list = described(QListWidget(), title)
        self.list.setItemDelegate(_Card(self))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for entry in entries:
            item = QListWidgetItem(entry.title, self.list)
            item.setData(_SUMMARY, entry.summary)
            item.setToolTip(tip(entry.summary))
        self.list.setCurrentRow(0)
        self.list.itemDoubleClicked.connect(self.accept)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (self.search, self.list, buttons):
            column.addWidget(widget)
        self.list.setFocus()
        self.resize(720, min(560, 100 + len(entries) * self.list.sizeHintForRow(0)))

    def accept(self) -> None:
        item = self.list.currentItem()
        if item and not item.isHidden():
            path = self._entries[self.list.currentRow()].path
            super().accept()
            self.chosen.emit(path)

    def _filter(self, text: str) -> None:
        words = text.lower().split()
        found = [
            all(word in f"{each.title} {each.summary}".lower() for word in words) for each in self._entries
        ]
        for row, matches in enumerate(found):
            self.list.setRowHidden(row, not matches)
        self.list.setCurrentRow(found.index(True) if any(found) else -1)


class _Card(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return QSize(100, 2 * (option.fontMetrics.height() + _PADDING) + 2)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        theme, area = colours(), option.rect
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(area, QColor(blend(theme.background, theme.accent, 0.16)))
            painter.fillRect(area.adjusted(0, 0, 3 - area.width(), 0), QColor(theme.accent))
        painter.setPen(QColor(theme.grid))
        painter.drawLine(area.bottomLeft(), area.bottomRight())
        inner = area.adjusted(12, _PADDING, -12, -_PADDING)
        summary = option.fontMetrics.elidedText(
            index.data(_SUMMARY), Qt.TextElideMode.ElideRight, inner.width()
        )
        painter.setPen(QColor(theme.muted))
        painter.drawText(inner, Qt.AlignmentFlag.AlignBottom, summary)
        font = painter.font()
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor(theme.text))
        painter.drawText(inner, Qt.AlignmentFlag.AlignTop, index.data())
        painter.restore()

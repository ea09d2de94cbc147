"""Makes Tab follow the order of reading, whatever the order in which widgets were made."""

from collections.abc import Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget


def chain_tabs(root: QWidget) -> None:
    for first, second in pairwise(list(_stops(root))):
        QWidget.setTabOrder(first, second)


def _stops(widget: QWidget) -> Iterator[QWidget]:
    if widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
        yield widget
        return
    for line in _lines(widget):
        for child in sorted(line, key=QWidget.x):
            yield from _stops(child)


def _lines(parent: QWidget) -> list[list[QWidget]]:
    """By position, as PySide's wrappers of a layout's items outlive the items and corrupt memory."""
    shown = (child for child in parent.children() if isinstance(child, QWidget) and not child.isHidden())
    lines: list[list[QWidget]] = []
    for child in sorted(shown, key=QWidget.y):
        if lines and child.geometry().center().y() <= lines[-1][0].geometry().bottom():
            lines[-1].append(child)
        else:
            lines.append([child])
    return lines

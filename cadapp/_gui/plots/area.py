"""The plots in the middle of the window: up to four cells, each showing what the user chooses."""

import json
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from cadapp._gui.document import Document
from cadapp._gui.plots.cell import Cell
from cadapp._gui.plots.refresh import Refresher
from cadapp._studies.curves.catalogue import View, standard_views, views

_CELLS = 4
_EVEN = [10_000, 10_000]


class PlotArea(QWidget):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._document = document
        self._chosen: dict[str, dict[int, str]] = {}  # The user's views, by kind of project and cell.
        self._borrowed: dict[int, str] = {}  # Views brought up to show the selected spec.
        self._maximised: int | None = None
        self._catalogued: object = None
        self._views: list[View] = []
        self._standard: list[View] = []
        self.cells = [Cell(document) for _ in range(_CELLS)]
        self.refresher = Refresher(document, self.cells, self._arrange, self)
        self._lay_out()
        for place, cell in enumerate(self.cells):
            cell.chosen.connect(partial(self.choose, place))
            cell.maximised.connect(partial(self._toggle, place))
            cell.zoomed.connect(self._request)
        document.shown_changed.connect(self._request)
        document.result_changed.connect(self._follow_result)
        document.selection_changed.connect(self._reveal_selected)
        document.replaced.connect(self._forget)
        self._had_conflict = False
        self.setFocusProxy(self.cells[0].chooser)
        self._arrange()

    def _lay_out(self) -> None:
        self._rows = [QSplitter(Qt.Orientation.Horizontal) for _ in range(2)]
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        for place, cell in enumerate(self.cells):
            self._rows[place // 2].addWidget(cell)
        for row in self._rows:
            self._splitter.addWidget(row)
        for splitter in self._splitters:
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(3)
            splitter.setSizes(_EVEN)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._splitter)

    @property
    def _splitters(self) -> list[QSplitter]:
        return [self._splitter, *self._rows]

    def sizeHint(self) -> QSize:
        return QSize(760, 480)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresher.request()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.refresher.close()

    def cell_of(self, family: str) -> Cell | None:
        """The visible cell that shows a plot of this family, such as "bode"."""
        return next((c for c in self.cells if c.view and c.view.family == family and not c.isHidden()), None)

    def choose(self, place: int, key: str) -> None:
        self._chosen.setdefault(self._document.shown.subject, {})[place] = key
        self._borrowed.pop(place, None)
        self._rearrange()

    def maximise(self, place: int | None) -> None:
        self._maximised = place
        self._rearrange()

    def _toggle(self, place: int, wanted: bool) -> None:
        self.maximise(place if wanted else None)

    def save_state(self) -> str:
        sizes = [each.sizes() if all(each.sizes()) else _EVEN for each in self._splitters]
        return json.dumps({"chosen": self._chosen, "maximised": self._maximised, "sizes": sizes})

    def restore_state(self, text: str) -> None:
        """A state that cannot be understood is passed over."""
        try:
            state = json.loads(text)
            chosen = {
                kind: {int(n): str(key) for n, key in keys.items()} for kind, keys in state["chosen"].items()
            }
            sizes = [[min(max(int(size), 1), 10**5) for size in pair] for pair in state["sizes"]]
            maximised = state["maximised"] if state["maximised"] in range(_CELLS) else None
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
            return
        self._chosen = chosen
        for splitter, pair in zip(self._splitters, sizes, strict=False):
            splitter.setSizes([100 * size for size in pair])
        self.maximise(maximised)

    def reset_layout(self) -> None:
        self._chosen, self._borrowed = {}, {}
        for splitter in self._splitters:
            splitter.setSizes(_EVEN)
        for cell in self.cells:
            cell.forget_view()
        self.maximise(None)

    def _request(self) -> None:
        self.refresher.request()

    def _rearrange(self) -> None:
        self._arrange()
        self.refresher.request()

    def _forget(self) -> None:
        self._borrowed.clear()
        self.refresher.forget()
        for cell in self.cells:
            cell.forget_view()

    def _follow_result(self) -> None:
        project, result = self._document.shown, self._document.result
        conflict, had_conflict = bool(result and result.conflict), self._had_conflict
        self._had_conflict = conflict
        needed = any(cell.view and cell.view.of_result for cell in self.cells)
        if needed or conflict or had_conflict or project.uncertain or project.tolerances:
            self.refresher.request()

    def _reveal_selected(self) -> None:
        """Bring up a plot of the selected spec, unless one is on show."""
        index = self._document.selected_spec
        self._arrange()

        def shows(view: View | None) -> bool:
            return view is not None and index in view.specs and view.family not in ("phi", "room")

        if not any(shows(cell.view) for cell in self.cells) and self._maximised is None:
            self._borrowed.clear()
            self._arrange()
            wanted = next((view for view in self._views if shows(view)), None)
            if wanted and not any(shows(cell.view) for cell in self.cells):
                families = [cell.view.family for cell in self.cells if cell.view]
                place = (
                    families.index(wanted.family) if wanted.family in families else min(1, len(families) - 1)
                )
                self._borrowed[place] = wanted.key
        self._rearrange()

    def _arrange(self) -> None:
        project = self._document.shown
        tuned = [variable.name for variable in project.variables if variable.tuned]
        outline = (project.system, tuned, project.get("spec"), project.get("objective"))
        if outline != self._catalogued:
            self._catalogued, self._views = outline, views(project)
            self._standard = standard_views(project, self._views)
        count = len(self._standard)
        if self._maximised is not None and self._maximised >= count:
            self._maximised = None
        by_key = {view.key: view for view in self._views}
        wishes = self._chosen.get(project.subject, {}) | self._borrowed
        for place, cell in enumerate(self.cells):
            if place < count:
                cell.offer(self._views, by_key.get(wishes.get(place, ""), self._standard[place]))
            else:
                cell.view = None
            cell.setVisible(place < count and self._maximised in (None, place))
            cell.maximise_button.setChecked(self._maximised == place)
        for place, row in enumerate(self._rows):
            row.setVisible(not all(cell.isHidden() for cell in self.cells[2 * place : 2 * place + 2]))

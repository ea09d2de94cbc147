"""Ranks the parts by how much each moves a spec."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtWidgets import QWidget

from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.document import Document
from cadapp._gui.theme import colours
from cadapp._gui.widgets import Table, figure, goal_title
from cadapp._gui.worker import Ticket
from cadapp._project.model import Project
from cadapp._studies.sensitivity import Sensitivity, sensitivities
from cadapp._studies.wording import place_text

_BAR_LENGTH = 24


class SensitivityDialog(StudyDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, "Sensitivity", "Slopes are taken at each spec's worst point.")
        self.found: list[Sensitivity] = []
        self._project = document.shown
        self.take_button.hide()
        self.specs, self.parts = Table("Specs"), Table("Parts")
        self.specs.set_columns(("Spec", "Most sensitive to", "Worst at"))
        self.parts.set_columns(("Part", "For +1 %", "Over its tolerance", "Influence"))
        self.specs.itemSelectionChanged.connect(self._show_parts)
        self.body.addWidget(self.specs, 1)
        self.body.addWidget(self.parts, 2)
        self.resize(720, 520)
        self.begin(partial(_rank, self._project), 0)

    def receive(self, item: object) -> None:
        assert isinstance(item, Sensitivity)
        self.found.append(item)
        project = self._project
        goal = project.objective if item.index is None else project.specs[item.index]
        assert goal is not None
        title = f"{'Objective: ' * (item.index is None)}{goal_title(project, goal)}"
        strongest = item.influences[0].name if item.influences else "—"
        if not self.specs.add_row((title, strongest, place_text(item.place, project.frequency_unit))):
            self.specs.selectRow(0)

    def _show_parts(self) -> None:
        self.parts.setRowCount(0)
        for index in self.specs.selectedIndexes()[:1]:
            chosen = self.found[index.row()]
            by_swing = any(each.swing for each in chosen.influences)
            sizes = [each.swing or 0.0 if by_swing else abs(each.per_percent) for each in chosen.influences]
            for (name, rate, swing), size in zip(chosen.influences, sizes, strict=True):
                spread = "—" if swing is None else f"±{figure(swing, 3, chosen.unit)}"
                row = self.parts.add_row((name, figure(rate, 3, chosen.unit), spread))
                length = round(_BAR_LENGTH * size / sizes[0]) if 0 < size <= sizes[0] else 0
                self.parts.put(row, 3, "▇" * length, colours().accent).setToolTip("")


def _rank(project: Project, _ticket: Ticket) -> Iterator[Sensitivity]:
    yield from sensitivities(project.detached())

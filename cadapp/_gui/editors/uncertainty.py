"""Uncertain parameters and tolerances: the box over which every spec must hold."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu

from cadapp._gui.document import Document
from cadapp._gui.editors.circuit_parts import parts_by_name
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.entries import Entry
from cadapp._gui.editors.examples import NEW_UNCERTAIN
from cadapp._gui.editors.inputs import TypedEditor
from cadapp._gui.editors.notation import brief
from cadapp._gui.editors.references import free_name, without
from cadapp._gui.editors.rows import ListSection, Row, number_entry
from cadapp._gui.editors.widgets import GlyphButton, Text, add_action, column, row
from cadapp._project.model import Project
from cadapp._project.parameters import UNCERTAIN_FIELDS

TOLERANCE_HELP = "The relative tolerance: 0.05, 5%, or a variable, which tuning then chooses."


class UncertainRow(Row):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__(document)
        self.bind_name("uncertain", name)
        self.remove = self.removal_button("uncertain", name)
        nominal, low, high = (
            self.bind(
                field.name, TypedEditor(number_entry(False)), ("uncertain", name, field.name), field.help
            )
            for field in UNCERTAIN_FIELDS
        )
        parts = (
            self.editors["name"],
            nominal,
            Text("in", "muted"),
            low,
            Text("to", "muted"),
            high,
            self.remove,
        )
        self.setLayout(column(row(*parts, spacing=1), self.note, spacing=0))


def tolerance_changes(project: Project, name: str, value: Any) -> Changes:
    """A blank removes the tolerance, and the table along with its last entry."""
    return without(project, "tolerances", [name]) if value is None else {("tolerances", name): value}


class ToleranceRow(Row):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__(document)
        self.name = name
        amount = self.bind(
            "amount", TypedEditor(Entry(write=brief)), ("tolerances", name), TOLERANCE_HELP, self._changes
        )
        removal = partial(self.attempt, partial(self._changes, None), f"Remove the tolerance of {name}")
        self.remove = GlyphButton("cross", f"Remove the tolerance of {name}", removal)
        label = Text(name)
        label.setIndent(4)
        line = row(label, Text("±", "muted"), amount, self.remove, spacing=1)
        line.setStretch(0, 1)
        line.setStretch(2, 1)
        self.setLayout(column(line, self.note, spacing=0))

    def _changes(self, value: Any) -> Changes:
        return tolerance_changes(self.document.project, self.name, value)


class UncertaintySection(ListSection[Row]):
    def __init__(self, document: Document) -> None:
        help = "Every spec holds at its worst over these ranges and tolerances."
        super().__init__(document, "Uncertainty", help)
        self.add = GlyphButton("add", "Add an uncertain parameter or a tolerance")
        self.add.offer(self._offer)
        self.tools.addWidget(self.add)

    def reset(self) -> None:
        super().reset()
        self.heading.setChecked(bool(self.entries()))

    def entries(self) -> list[tuple[str, str]]:
        """The tolerances of a circuit's parts are in the table of parts."""
        project = self.document.project
        parts = parts_by_name(project)
        tolerances = [
            ("tolerances", each.name) for each in project.tolerances if each.name.lower() not in parts
        ]
        return [*(("uncertain", each.name) for each in project.uncertain), *tolerances]

    def make_row(self, entry: tuple[str, str]) -> Row:
        return (UncertainRow if entry[0] == "uncertain" else ToleranceRow)(self.document, entry[1])

    def refresh(self) -> None:
        super().refresh()
        self.summarise(
            ", ".join(name for _, name in self.rows) or ("" if self.document.project.tolerances else "none")
        )
        self.empty.say("" if self.rows else "Press + to add a parameter with a range, or a tolerance.")

    def _offer(self, menu: QMenu) -> None:
        project = self.document.project
        name = self.drafts.missing_name() or free_name(project, "p", numbered=True)
        help = "A name to use in the plant, with the range that it may take."
        add_action(
            menu, f"Uncertain parameter {name}", help, partial(self._add, ("uncertain", name), NEW_UNCERTAIN)
        )
        menu.addSeparator()
        taken = {each.name.lower() for each in project.tolerances} | set(parts_by_name(project))
        for name in project.values:
            if name.lower() not in taken:
                add_action(
                    menu,
                    f"Tolerance on {name}",
                    TOLERANCE_HELP,
                    partial(self._add, ("tolerances", name), "5%"),
                )

    def _add(self, key: tuple[str, str], value: Any) -> None:
        error = self.drafts.apply({key: value}, f"Add {key[1]}")
        self.message.complain(error)
        if not error:
            next(iter(self.reveal(key).editors.values())).first.setFocus()

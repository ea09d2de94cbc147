"""The variables, each with its bounds and a slider."""

import math
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors.circuit_parts import parts_by_name
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.entries import Entry
from cadapp._gui.editors.examples import NEW_VARIABLE
from cadapp._gui.editors.inputs import TypedEditor
from cadapp._gui.editors.notation import tidy
from cadapp._gui.editors.references import free_name
from cadapp._gui.editors.rows import ListSection, Row, number_entry
from cadapp._gui.editors.slider import ValueSlider
from cadapp._gui.editors.widgets import GlyphButton, Tick, column, describe, row
from cadapp._project.parameters import VARIABLE_FIELDS, Variable

HELP = {field.name: field.help for field in VARIABLE_FIELDS}


class ValueRow(Row):
    """A value and whether it is tuned; and below them, its bounds either side of a slider."""

    def __init__(self, document: Document, name: str, prefixed: bool) -> None:
        super().__init__(document)
        self.name, self.key = name, ("variables", name)
        self.variable = Variable(name, 0.0)
        self.tuned = Tick()
        describe(self.tuned, f"Tune {name}", f"Tune {name}. Cleared, it is held at its value.")
        self.tuned.clicked.connect(self._set_tuned)
        self.slider = ValueSlider()
        describe(self.slider, f"{name} slider", f"Drag to change {name}, or use the arrow keys.")
        self.slider.moved.connect(self._slide)
        self.slider.settled.connect(self._settle)
        self.bind(
            "value", TypedEditor(number_entry(prefixed)), (*self.key, "value"), HELP["value"], self.setting
        )
        for side, align in (("min", Qt.AlignmentFlag.AlignRight), ("max", Qt.AlignmentFlag.AlignLeft)):
            entry = number_entry(prefixed, 4).flat()
            entry.setAlignment(align)
            entry.setFixedSize(
                self.fontMetrics().horizontalAdvance("-0.00010") + 6, self.fontMetrics().height() + 2
            )
            self.bind(side, TypedEditor(entry, f"no {side}"), (*self.key, side), HELP[side])
        self.travel = QWidget()
        line = row(self.editors["min"], self.slider, self.editors["max"])
        line.setStretch(1, 1)
        self.travel.setLayout(line)

    def lay_out(self, *widgets: QWidget) -> None:
        self.setLayout(column(row(self.tuned, *widgets, spacing=1), self.travel, self.note, spacing=0))

    def find_variable(self) -> Variable:
        return next(each for each in self.document.shown.variables if each.name == self.name)

    def written(self, role: str) -> Any:
        numbers = {"value": self.variable.value, "min": self.variable.low, "max": self.variable.high}
        if role not in numbers:
            return super().written(role)
        return numbers[role] if math.isfinite(numbers[role]) else None

    def refresh(self) -> None:
        self.variable = variable = self.find_variable()
        super().refresh()
        self.tuned.setChecked(not variable.fixed)
        self.slider.follow(variable.value, variable.low, variable.high)
        if not (self.note.text() or variable.fixed or variable.low <= variable.value <= variable.high):
            self.note.say("The value is outside its bounds; tuning starts from the nearer one.", "warning")

    def follow(self, variable: Variable) -> None:
        """Show an iterate's value."""
        if variable != self.variable:
            self.variable = variable
            self.bindings["value"].show(variable.value)
            self.slider.follow(variable.value, variable.low, variable.high)

    def setting(self, value: Any) -> Changes:
        """A variable written as a bare number stays one."""
        bare = isinstance(value, (int, float)) and not isinstance(self.document.project.get(*self.key), dict)
        return {self.key if bare else (*self.key, "value"): value}

    def tuning(self, tuned: bool) -> Changes:
        return {(*self.key, "fixed"): None if tuned else True}

    def _set_tuned(self, tuned: bool) -> None:
        self.attempt(self.tuning(tuned), f"{'Tune' if tuned else 'Fix'} {self.name}")

    def _slide(self, value: float) -> None:
        if self.bindings["value"].draft:
            self.drafts.discard(self.bindings["value"].key)
        if error := self.document.edit(self.setting(tidy(value)), f"Change {self.name}", merge=self.key):
            self.note.complain(error)

    def _settle(self) -> None:
        self.document.end_merge()
        self.slider.follow(self.variable.value, self.variable.low, self.variable.high)


class VariableRow(ValueRow):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__(document, name, prefixed=False)
        self.remove = self.removal_button("variables", name)
        self.lay_out(self.bind_name("variables", name), self.editors["value"], self.remove)


class VariablesSection(ListSection[VariableRow]):
    """The variables that set a circuit's parts are listed with the parts."""

    def __init__(self, document: Document) -> None:
        super().__init__(document, "Variables", "The numbers that tuning chooses.")
        self.add = GlyphButton("add", "Add a variable", self._add)
        self.tools.addWidget(self.add)
        document.shown_changed.connect(self._follow)

    def entries(self) -> list[str]:
        parts = parts_by_name(self.document.project)
        return [name for name in self.document.project.values if name.lower() not in parts]

    def make_row(self, entry: str) -> VariableRow:
        return VariableRow(self.document, entry)

    def refresh(self) -> None:
        super().refresh()
        project = self.document.project
        advice = "the button beside a field of a block" if project.subject == "loop" else "+ to add one"
        self.empty.say("" if self.rows or parts_by_name(project) else f"None yet. Press {advice}.")
        self.summarise("none but parts" if project.variables and not self.rows else "")

    def _follow(self) -> None:
        for variable in self.document.shown.variables:
            if shown := self.rows.get(variable.name):
                shown.follow(variable)

    def _add(self) -> None:
        name = self.drafts.missing_name() or free_name(self.document.project, "x", numbered=True)
        error = self.drafts.apply({("variables", name): NEW_VARIABLE}, f"Add {name}")
        self.message.complain(error)
        if not error and isinstance(entry := self.reveal(name).editors["name"].first, Entry):
            entry.begin()

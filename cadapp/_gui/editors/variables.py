"""The variables, each with its bounds and a slider."""

import math
from typing import Any

from PySide6.QtCore import Qt

from cadapp._gui.document import Document
from cadapp._gui.editors.examples import NEW_VARIABLE
from cadapp._gui.editors.inputs import TypedEditor
from cadapp._gui.editors.notation import tidy
from cadapp._gui.editors.references import free_name
from cadapp._gui.editors.rows import ListSection, ParameterRow, number_entry
from cadapp._gui.editors.slider import ValueSlider
from cadapp._gui.editors.widgets import GlyphButton, Tick, column, describe, row
from cadapp._project.parameters import VARIABLE_FIELDS, Variable

HELP = {field.name: field.help for field in VARIABLE_FIELDS}


class VariableRow(ParameterRow):
    def __init__(self, document: Document, name: str, prefixed: bool) -> None:
        super().__init__(document, "variables", name)
        self._variable = Variable(name, 0.0)
        self.tuned = Tick()
        describe(self.tuned, f"Tune {name}", f"Tune {name}. Cleared, it is held at its value.")
        self.tuned.clicked.connect(self._set_tuned)
        self.slider = ValueSlider()
        describe(self.slider, f"{name} slider", f"Drag to change {name}, or use the arrow keys.")
        self.slider.moved.connect(self._slide)
        self.slider.settled.connect(self._settle)
        key = ("variables", name)
        value = self.bind(
            "value", TypedEditor(number_entry(prefixed)), (*key, "value"), HELP["value"], self._setting
        )
        for side, align in (("min", Qt.AlignmentFlag.AlignRight), ("max", Qt.AlignmentFlag.AlignLeft)):
            entry = number_entry(prefixed, 4).flat()
            entry.setAlignment(align)
            entry.setFixedWidth(self.fontMetrics().horizontalAdvance("-0.00010") + 6)
            entry.setFixedHeight(self.fontMetrics().height() + 2)
            self.bind(side, TypedEditor(entry, f"no {side}"), (*key, side), HELP[side])
        top = row(self.tuned, self.editors["name"], value, self.remove, spacing=1)
        bottom = row(self.editors["min"], self.slider, self.editors["max"])
        bottom.setStretch(1, 1)
        self.setLayout(column(top, bottom, self.note, spacing=0))

    def written(self, role: str) -> Any:
        variable = self._variable
        if role == "name":
            return self.name
        number = {"value": variable.value, "min": variable.low, "max": variable.high}[role]
        return number if math.isfinite(number) else None

    def refresh(self) -> None:
        self._variable = variable = next(
            each for each in self.document.shown.variables if each.name == self.name
        )
        super().refresh()
        self.tuned.setChecked(not variable.fixed)
        self.slider.follow(variable.value, variable.low, variable.high)
        if not (self.note.text() or variable.fixed or variable.low <= variable.value <= variable.high):
            self.note.say("The value is outside its bounds; tuning starts from the nearer one.", "warning")

    def follow(self, variable: Variable) -> None:
        """Show an iterate's value."""
        if variable != self._variable:
            self._variable = variable
            self.bindings["value"].show(variable.value)
            self.slider.follow(variable.value, variable.low, variable.high)

    def _setting(self, value: Any) -> dict[Any, Any]:
        key = ("variables", self.name)
        bare = value is not None and not isinstance(self.document.project.get(*key), dict)
        return {key if bare and not isinstance(value, str) else (*key, "value"): value}

    def _set_tuned(self, tuned: bool) -> None:
        self.attempt(
            {("variables", self.name, "fixed"): None if tuned else True},
            f"{'Tune' if tuned else 'Fix'} {self.name}",
        )

    def _slide(self, value: float) -> None:
        if self.bindings["value"].draft:
            self.drafts.discard(self.bindings["value"].key)
        error = self.document.edit(
            self._setting(tidy(value)), f"Change {self.name}", merge=("slider", self.name)
        )
        if error:
            self.note.complain(error)

    def _settle(self) -> None:
        self.document.end_merge()
        self.slider.follow(self._variable.value, self._variable.low, self._variable.high)


class VariablesSection(ListSection[VariableRow]):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Variables", "The numbers that tuning chooses.")
        self.add = GlyphButton("add", "Add a variable", self._add)
        self.tools.addWidget(self.add)
        document.shown_changed.connect(self._follow)

    def entries(self) -> list[str]:
        return list(self.document.project.values)

    def make_row(self, entry: str) -> VariableRow:
        project = self.document.project
        blocks = project.get("compensator", default=[])
        has_parts = project.subject == "circuit" or any(block["type"] == "circuit" for block in blocks)
        size = abs(project.values[entry])
        return VariableRow(self.document, entry, has_parts and not 0.01 <= size < 1000)

    def refresh(self) -> None:
        super().refresh()
        project = self.document.project
        tuned = sum(variable.tuned for variable in project.variables)
        self.summarise(f"{tuned} of {len(project.variables)} tuned" if tuned < len(project.variables) else "")
        advice = {
            "loop": "Press the tuning button beside a field of a block.",
            "circuit": "Tick a part to tune it.",
        }
        self.empty.say("" if self.rows else f"None yet. {advice.get(project.subject, 'Press + to add one.')}")

    def _follow(self) -> None:
        for variable in self.document.shown.variables:
            if shown := self.rows.get(variable.name):
                shown.follow(variable)

    def _add(self) -> None:
        name = self.drafts.missing_name() or free_name(self.document.project, "x", numbered=True)
        error = self.drafts.apply({("variables", name): NEW_VARIABLE}, f"Add {name}")
        self.message.complain(error)
        if not error:
            self.reveal(name).name_entry.begin()

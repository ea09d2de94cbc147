"""A circuit: its netlist, and the table of its parts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QSizePolicy

from cadapp._errors import InputError, Key
from cadapp._fields import Field
from cadapp._gui.document import Document
from cadapp._gui.editors.circuit_parts import circuit_at, part_formula, parts_by_name
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.entries import Entry
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.inputs import ChoiceEditor, TypedEditor
from cadapp._gui.editors.notation import tidy
from cadapp._gui.editors.references import is_used, without
from cadapp._gui.editors.rows import ListSection
from cadapp._gui.editors.section import FormSection
from cadapp._gui.editors.uncertainty import TOLERANCE_HELP, tolerance_changes
from cadapp._gui.editors.variables import HELP, ValueRow
from cadapp._gui.editors.widgets import Text, tip
from cadapp._project.circuits import CIRCUIT_FIELDS
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of
from cadapp._project.parameters import VARIABLE_FIELDS, Variable

if TYPE_CHECKING:
    from cadapp._circuit.elements import Part

_SERIES = next(field for field in VARIABLE_FIELDS if field.name == "series")


class NetlistForm(Form):
    """A netlist is written out or in a file. Editing the text of a file copies it into the project."""

    def __init__(self, document: Document, key: Key, fields: Sequence[Field]) -> None:
        super().__init__(document, key, fields, expand=self._changes, written=self._shown)

    def _shown(self, name: str) -> Any:
        written = self.document.project.get(*self.key, name)
        circuit = circuit_at(self.document.project, self.key)
        return circuit.netlist.text if name == "netlist" and written is None and circuit else written

    def _changes(self, name: str, value: Any) -> Changes:
        netlist, file = (*self.key, "netlist"), (*self.key, "file")
        if name == "file":
            return {file: value, netlist: None if value else self._shown("netlist")}
        if name != "netlist":
            return {(*self.key, name): value}
        changes: Changes = {netlist: value, file: None}
        return {**changes, **_orphans_removed(self.document.project, changes)}


def _orphans_removed(project: Project, changes: Changes) -> Changes:
    """A part that leaves the netlist takes its variable and tolerance along, unless they are in use."""
    parts = parts_by_name(project)
    names = [
        name for name in (*project.values, *project.get("tolerances", default={})) if name.lower() in parts
    ]
    try:
        after = project.edited({**changes, ("tolerances",): None})
    except InputError:
        return {}
    kept = parts_by_name(after)
    gone = [name for name in names if name.lower() not in kept and not is_used(after, name)]
    return without(project, "variables", gone)


class CircuitSection(FormSection):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Circuit", "A SPICE netlist, as LTspice, KiCad or ngspice writes it.")

    def make_form(self) -> Form:
        return NetlistForm(self.document, ("circuit",), CIRCUIT_FIELDS)

    def reset(self) -> None:
        if self.applies:
            self.unfold()

    @property
    def applies(self) -> bool:
        return self.document.project.subject == "circuit"

    def refresh(self) -> None:
        self.summarise(circuits_of(self.document.project)[0].netlist.title[:200])


class PartRow(ValueRow):
    """A part has a variable once it is tuned, or given a value or a series here."""

    def __init__(self, document: Document, name: str, tolerance: str) -> None:
        super().__init__(document, name, prefixed=True)
        self._tolerance = tolerance
        self._system: Any = None
        metrics = self.fontMetrics()
        self._label, self._unit = Text(name), Text(tone="muted")
        widths = [metrics.horizontalAdvance(text) for text in ("Rload", name[:12])]
        self._label.setFixedWidth(max(widths) + 4)
        self._label.setIndent(2)
        self._unit.setFixedWidth(metrics.horizontalAdvance("Ω") + 2)
        amount = TypedEditor(Entry(), "± 0%")
        self.bind("tolerance", amount, ("tolerances", tolerance), TOLERANCE_HELP, self._tolerating)
        series = ChoiceEditor(_SERIES)
        series.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.bind("series", series, (*self.key, "series"), HELP["series"], self._choosing)
        self.lay_out(self._label, self.editors["value"], self._unit, amount, series)

    @property
    def has_variable(self) -> bool:
        return self.name in self.document.project.values

    def find_variable(self) -> Variable:
        if self.has_variable:
            return super().find_variable()
        value = self._formula(self.document.shown.scope.nominal) if self._formula else self._part.value
        return Variable(self.name, float(value), fixed=True)

    def refresh(self) -> None:
        project = self.document.project
        if project.system is not self._system:
            self._system = project.system
            self._part: Part = parts_by_name(project)[self.name.lower()]
            self._formula = part_formula(project, self._part)
            self._unit.setText(self._part.unit)
            self._label.setToolTip(tip(f"{self.name}, line {self._part.line} of the netlist"))
        super().refresh()
        self.travel.setVisible(not self.variable.fixed)

    def setting(self, value: Any) -> Changes:
        """A blank gives the part back to the netlist."""
        if value is None and self.has_variable:
            project = self.document.project
            removal = without(project, "variables", [self.name])
            return {key: gone for key, gone in removal.items() if key[0] == "variables"}
        return super().setting(value) if self.has_variable else self._created(value=value, fixed=True)

    def tuning(self, tuned: bool) -> Changes:
        """A part that is tuned for the first time may move a decade either way."""
        value, bounds = self.variable.value, {}
        if tuned and value and self.written("min") is None and self.written("max") is None:
            low, high = sorted((tidy(value / 10, 2), tidy(value * 10, 2)))
            bounds = {"min": low, "max": min(high, 1) if self._part.kind == "K" else high}
        if not self.has_variable:
            return self._created(**bounds)
        return {**super().tuning(tuned), **{(*self.key, side): end for side, end in bounds.items()}}

    def _created(self, **entry: Any) -> Changes:
        return {self.key: {"value": tidy(self.variable.value, 12), **entry}}

    def _tolerating(self, value: Any) -> Changes:
        return tolerance_changes(self.document.project, self._tolerance, value)

    def _choosing(self, series: str | None) -> Changes:
        return (
            {(*self.key, "series"): series} if self.has_variable else self._created(fixed=True, series=series)
        )


class PartsSection(ListSection[PartRow]):
    def __init__(self, document: Document) -> None:
        super().__init__(
            document, "Parts", "Tick a part to tune it. Beside its value are its tolerance and series."
        )
        document.shown_changed.connect(self._follow)

    @property
    def applies(self) -> bool:
        return bool(self.rows or circuits_of(self.document.project))

    def entries(self) -> list[tuple[str, str]]:
        """Each part's name as its variable spells it, and as its tolerance does."""
        project = self.document.project
        variables = {name.lower(): name for name in project.values}
        tolerances = {each.name.lower(): each.name for each in project.tolerances}
        names = [
            (key, variables.get(key) or tolerances.get(key, part.name))
            for key, part in parts_by_name(project).items()
        ]
        return [(name, tolerances.get(key, name)) for key, name in names]

    def make_row(self, entry: tuple[str, str]) -> PartRow:
        return PartRow(self.document, *entry)

    def refresh(self) -> None:
        super().refresh()
        self.summarise("tune, value, tolerance, series")

    def _follow(self) -> None:
        for each in self.rows.values():
            each.follow(each.find_variable())

"""The panel that edits the system and its parameters."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors.circuit import CircuitSection, PartsSection
from cadapp._gui.editors.compensator import CompensatorSection
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.notation import brief
from cadapp._gui.editors.plant import PlantSection
from cadapp._gui.editors.references import unit_change
from cadapp._gui.editors.section import FormSection, Panel
from cadapp._gui.editors.uncertainty import UncertaintySection
from cadapp._gui.editors.variables import VariablesSection
from cadapp._project.model import HEADER_FIELDS
from cadapp._project.systems import ACTUATOR_FIELDS


class ActuatorSection(FormSection):
    def __init__(self, document: Document) -> None:
        help = "Saturation and rate limits, for the step responses that are marked as limited."
        super().__init__(document, "Actuator", help)

    def make_form(self) -> Form:
        return Form(self.document, ("actuator",), ACTUATOR_FIELDS, expand=self._changes)

    @property
    def applies(self) -> bool:
        return self.document.project.subject == "loop"

    def reset(self) -> None:
        self.heading.setChecked(self.document.project.get("actuator") is not None)

    def refresh(self) -> None:
        table = self.document.project.get("actuator", default={})
        limits = [f"{key} {brief(table[key])}" for key in ("min", "max", "rate") if key in table]
        self.summarise(", ".join(limits) or "no limits")

    def _changes(self, name: str, value: Any) -> Changes:
        """The table goes with its last key."""
        last = value is None and self.document.project.get("actuator", default={}).keys() <= {name}
        return {("actuator",): None} if last else {("actuator", name): value}


class ProjectSection(FormSection):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Project", "The project's name and its unit of frequency.")

    def make_form(self) -> Form:
        name, unit = (field for field in HEADER_FIELDS if field.name != "format")
        unit = replace(unit, required=True, help=f"{unit.help} Changing it converts them.")
        return Form(self.document, (), (name, unit), expand=self._changes, written=self._written)

    def refresh(self) -> None:
        project = self.document.project
        self.summarise(", ".join(part for part in (project.frequency_unit, project.name) if part))

    def _written(self, name: str) -> Any:
        return getattr(self.document.project, name) or None

    def _changes(self, name: str, value: Any) -> Changes:
        return unit_change(self.document.project, value) if name == "frequency_unit" else {(name,): value}


class ModelPanel(Panel):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        plant, compensator = PlantSection(document), CompensatorSection(document)
        variables, uncertainty = VariablesSection(document), UncertaintySection(document)
        actuator, project = ActuatorSection(document), ProjectSection(document)
        circuit, parts = CircuitSection(document), PartsSection(document)
        sections = [plant, compensator, circuit, parts, variables, uncertainty, actuator, project]
        super().__init__(document, sections, parent)
        self.circuit, self.parts = circuit, parts
        self.plant, self.compensator, self.variables = plant, compensator, variables
        self.uncertainty, self.actuator, self.project = uncertainty, actuator, project

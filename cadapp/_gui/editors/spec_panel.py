"""The panel that states the job: the objective and the specs."""

from typing import Any

from PySide6.QtWidgets import QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors import verdict
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.examples import new_objective
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.notation import write_values
from cadapp._gui.editors.section import Heading, Panel, Section
from cadapp._gui.editors.specs import SpecsSection, offer_measures
from cadapp._gui.editors.widgets import Picker, Reading, describe, dispose, row
from cadapp._project.goals import objective_fields
from cadapp._project.measures import MEASURES, Measure


class ObjectiveSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Objective", "What tuning makes as good as the specs allow.")
        self.sense, self.picker, self.value = Picker(), Picker(), Reading()
        self.sense.add("Minimise", None)
        self.sense.add("Maximise", True)
        describe(self.sense, "Direction", "Whether the objective is made as small or as large as possible.")
        describe(
            self.picker, "Objective", "The measure to be optimised. With none, the job is to meet the specs."
        )
        describe(self.value, "Objective value", "Its present value, at its worst over the uncertainty.")
        self.sense.activated.connect(self._turn)
        self.picker.activated.connect(self._choose)
        self.details = Heading("Settings", strong=False)
        describe(self.details, "Objective settings")
        self.details.toggled.connect(self._unfold)
        self.form: Form | None = None
        self.tools.addWidget(self.value, 1)
        line = row(self.sense, self.picker)
        line.setStretch(1, 1)
        self.body.addLayout(line)
        self.body.addWidget(self.details)
        self._subject = ""
        self._measure: type[Measure] | None = None
        document.result_changed.connect(self._show_result)

    def reset(self) -> None:
        self._subject = ""

    def refresh(self) -> None:
        project = self.document.project
        goal = project.objective
        measure = type(goal.measure) if goal else None
        if (project.subject, measure) != (self._subject, self._measure):
            self._subject, self._measure = project.subject, measure
            self._rebuild()
        self.sense.select(True if goal and goal.maximize else None)
        self.picker.select(goal and goal.type)
        written = project.get("objective", default={})
        settings = (
            _setting_text(key, value, "s" if goal and goal.measure.plot == "step" else project.frequency_unit)
            for key, value in written.items()
            if key not in ("type", "maximize") and not isinstance(value, dict)
        )
        self.details.set_texts("Settings", "" if self.details.isChecked() else ", ".join(settings)[:200])
        self._show_result()

    def _rebuild(self) -> None:
        self.picker.clear()
        self.picker.add("None: just meet the specs", None)
        for group in offer_measures(self._subject):
            self.picker.insertSeparator(self.picker.count())
            for each in group:
                self.picker.add(each.title, each.type, each.help)
        if self._measure and self._subject not in self._measure.subjects:
            self.picker.add(self._measure.title, self._measure.type, self._measure.help)
        self.picker.setMaxVisibleItems(self.picker.count())
        if self.form:
            dispose(self.form)
        self.form, measure = None, self._measure
        self.sense.setVisible(measure is not None)
        self.details.setVisible(measure is not None)
        self.details.setChecked(measure is not None and self._subject == "general")
        self._show_form()

    def _unfold(self) -> None:
        self._show_form()
        self.refresh()

    def _show_form(self) -> None:
        """It is built when it is first wanted, which spares the launch."""
        wanted = self.details.isChecked()
        if wanted and self._measure and not self.form:
            fields = [
                each for each in objective_fields(self._measure, self._subject) if each.name != "maximize"
            ]
            self.form = Form(self.document, ("objective",), fields)
            self.body.addWidget(self.form)
        if self.form:
            self.form.setVisible(wanted)

    def _show_result(self) -> None:
        goal, result = self.document.project.objective, self.document.result
        if goal and result:
            text = verdict.value_text(goal, result.objective, result.stable, is_spec=False, digits=6)
            nominal = verdict.is_nominal_only(self.document, goal)
            self.value.say(f"nominal {text}" if nominal else text, "muted" if nominal else "text")
        else:
            self.value.say("…" if goal and not self.document.check_error else "", "muted")

    def _turn(self) -> None:
        self._apply({("objective", "maximize"): self.sense.currentData()})

    def _choose(self) -> None:
        project, chosen = self.document.shown, self.picker.currentData()
        if chosen != (project.objective and project.objective.type):
            self._apply({("objective",): chosen and new_objective(project, MEASURES[chosen])})
            if chosen and any(field.required for field in MEASURES[chosen].fields_for(project.subject)):
                self.details.setChecked(True)

    def _apply(self, changes: Changes) -> None:
        error = self.drafts.apply(changes, "Change the objective")
        self.refresh()
        self.message.complain(error)


def _setting_text(key: str, value: Any, range_unit: str) -> str:
    if isinstance(value, bool):
        return key if value else f"not {key}"
    if key == "range" and isinstance(value, list) and all(isinstance(end, (int, float)) for end in value):
        return " to ".join(verdict.amount(end, range_unit) for end in dict.fromkeys(value))
    return write_values(value) if key in ("name", "expr", "signal") else f"{key} {write_values(value)}"


class SpecPanel(Panel):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        objective, specs = ObjectiveSection(document), SpecsSection(document)
        super().__init__(document, [objective, specs], parent)
        self.objective, self.specs = objective, specs

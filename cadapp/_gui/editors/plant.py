"""The plant: its editor in any form, its transfer function, and its poles and zeros."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from cadapp._errors import InputError
from cadapp._expressions import Node, Program, call
from cadapp._gui.document import Document
from cadapp._gui.editors.conversion import converted, plant_expression, plant_structure, variable_of
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.entries import Entry, TextBox
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.formula import Equation, Formula, transfer_equations
from cadapp._gui.editors.notation import significant
from cadapp._gui.editors.section import Section
from cadapp._gui.editors.typeset import Box, Setter, beside
from cadapp._gui.editors.widgets import Note, Picker, describe, dispose, tip
from cadapp._loop.loop import Loop
from cadapp._project.model import Project
from cadapp._project.plants import DELAY, PLANT_FORMS, SAMPLE_TIME, plant_form

_LISTED_ROOTS = 8
_TYPESET_STATES = 8


class PlantSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Plant", "The system to be controlled.")
        self.picker = Picker()
        for name, form in PLANT_FORMS.items():
            self.picker.add(form.title, name, " ".join(field.help for field in form.fields))
        describe(self.picker, "Plant form", "How the plant is written. Changing it converts the plant.")
        self.picker.activated.connect(self._switch)
        self.tools.addWidget(self.picker)
        self.form: Form | None = None
        self.hint, self.formula, self.roots = Note("warning"), Formula(), Note()
        self.timing = Form(document, ("plant",), (DELAY, SAMPLE_TIME), columns=2)
        for widget in (self.hint, self.timing, self.formula, self.roots):
            self.body.addWidget(widget)
        self.reset()
        document.shown_changed.connect(self._describe_plant)

    @property
    def applies(self) -> bool:
        return self.document.project.subject == "loop"

    def reset(self) -> None:
        self._written = self._showing = ""  # The project's form, and the one on screen.
        self._system: Any = None
        self._described: Any = None

    def refresh(self) -> None:
        project = self.document.project
        if project.system is not self._system:
            self._system = project.system
            if (written := plant_form(project.get("plant"))) != self._written:
                self._written = written
                self._show_form(written)
            self._describe_plant()

    def begin_typing(self) -> None:
        """Put the cursor in the first field, ready to type over it."""
        self.unfold()
        assert self.form
        first = self.form.editors[self.form.fields[0].name].first
        first.setFocus()
        if isinstance(first, (Entry, TextBox)):
            first.selectAll()

    def _switch(self) -> None:
        wanted = self.picker.currentData()
        if wanted == self._showing:
            return
        self._show_form(wanted)
        if wanted == self._written:
            return
        try:
            error = self.drafts.apply(
                {("plant",): converted(self.document.shown, wanted)}, "Convert the plant"
            )
        except InputError as refusal:
            error = refusal
        if error:
            why = f"{error.cause.capitalize()}." if wanted == "file" else f"Not converted: {error.cause}."
            self.hint.say(f"{why} The present plant holds until this one is filled in.")

    def _show_form(self, name: str) -> None:
        self.hint.say("")
        self.picker.select(name)
        if name == self._showing:
            return
        self._showing, old = name, self.form
        fields, blank = PLANT_FORMS[name].fields, "as in the file" if name == "file" else ""
        self.form = Form(self.document, ("plant",), fields, expand=self._replacing, blank=blank)
        self.body.insertWidget(1, self.form)
        if old:
            dispose(old)
            for key in [("plant", field.name) for field in old.fields]:
                if self.drafts.get(key):
                    self.drafts.discard(key)

    def _replacing(self, name: str, value: Any) -> Changes:
        """A field of another form than the project's takes the place of that form's."""
        others = PLANT_FORMS[self._written].fields if self._written != self._showing else ()
        return {**{("plant", field.name): None for field in others}, ("plant", name): value}

    def _describe_plant(self) -> None:
        project = self.document.shown
        if not isinstance(loop := project.system, Loop):
            return
        state = (loop, [project.scope.nominal[name] for name in sorted(loop.plant.names)])
        if state != self._described:
            self._described = state
            self.formula.show_equation(*_equations(project))
            self.roots.say(_roots_text(project, _LISTED_ROOTS))
            self.roots.setToolTip(tip(_roots_text(project, 200)))


def _equations(project: Project) -> list[Equation]:
    loop, x = cast(Loop, project.system), variable_of(project)
    entries = plant_expression(project, _TYPESET_STATES)
    delay = None if loop.delay is None or loop.delay.is_constant(0) else loop.delay
    if delay is not None:
        seconds = float(Program(delay)(project.scope.nominal))
        delay = x ** -round(seconds / loop.sample_time) if loop.sample_time else call("exp", -delay * x)
    versions = [] if entries is None else transfer_equations(entries, delay, partial(_named, x))
    if project.get("plant", "C") is not None:
        versions.append(partial(_resolvent, delay, x))
    return versions


def _named(x: Node, setter: Setter) -> Box:
    return beside(setter.text("P", italic=True), setter.bracketed(setter.expression(x)), setter.sign("="))


def _resolvent(delay: Node | None, x: Node, setter: Setter) -> Box:
    def letters(text: str) -> Box:
        return setter.text(text, italic=True)

    inverse = setter.bracketed(beside(letters(f"{x.name}I"), setter.sign("−"), letters("A")))
    inverse = setter.raised(inverse, setter.small.text("−1"))
    model = beside(letters("C"), inverse, letters("B"), setter.sign("+"), letters("D"))
    return beside(
        _named(x, setter),
        *([model] if delay is None else [setter.bracketed(model), setter.expression(delay)]),
    )


def _roots_text(project: Project, most: int) -> str:
    structure, loop = plant_structure(project), cast(Loop, project.system)
    if structure is None or (structure.irrational and project.get("plant", "file")):
        return ""
    lines = [("Poles", structure.poles), *([] if loop.plant.shape else [("Zeros", structure.zeros)])]
    # An irrational factor, or a sum of delayed terms, has roots that are not listed.
    if structure.irrational or (structure.delay and len(structure.features) and not loop.plant.shape):
        return "\n".join(f"{title} include {_listed(roots, most)}" for title, roots in lines if len(roots))
    texts = [f"{title}: {_listed(roots, most)}" for title, roots in lines]
    growth = [abs(pole) - 1 if loop.sample_time else pole.real / (abs(pole) or 1) for pole in structure.poles]
    if unstable := sum(each > 1e-9 for each in growth):
        texts[0] += f" ({unstable} unstable)"
    return "\n".join(texts)


def _listed(roots: Sequence[complex], most: int) -> str:
    texts = [_root_text(complex(root)) for root in sorted(roots, key=abs)]
    counts = Counter(text for text in texts if text)
    listed = [text if count == 1 else f"{text}\N{NO-BREAK SPACE}(×{count})" for text, count in counts.items()]
    rest = f", … ({len(roots)} in all)" if len(listed) > most else ""
    return (", ".join(listed[:most]) or "none").replace("-", "−") + rest


def _root_text(root: complex) -> str:
    """Empty for the lower root of a pair."""
    if abs(root.imag) <= 5e-5 * abs(root):  # Below the digits shown, as when a repeated root scatters.
        return significant(root.real)
    real = significant(root.real) if abs(root.real) > 1e-12 * abs(root) else ""
    return f"{real}±{significant(root.imag)}j" if root.imag > 0 else ""

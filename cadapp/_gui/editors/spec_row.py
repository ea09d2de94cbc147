"""One spec as a compact row, which unfolds into the measure's form."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QSizePolicy

from cadapp._errors import Key
from cadapp._gui.document import Document
from cadapp._gui.editors import verdict
from cadapp._gui.editors.binding import explain
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.entries import Entry
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.gauge import Gauge
from cadapp._gui.editors.inputs import TypedEditor
from cadapp._gui.editors.rows import Row, number_entry
from cadapp._gui.editors.section import Heading
from cadapp._gui.editors.widgets import (
    GlyphButton,
    Note,
    Reading,
    Text,
    Tick,
    add_action,
    column,
    describe,
    row,
    tip,
)
from cadapp._gui.theme import blend, colours
from cadapp._project.goals import Goal, spec_fields
from cadapp._project.measures import Measure

if TYPE_CHECKING:
    from cadapp._studies.result import SpecResult

_SIGNS = {"min": "≥", "max": "≤"}
_INDENT = 20


def _band_text(table: dict[str, Any]) -> str:
    sides = [side for side in _SIGNS if isinstance(table.get(side), list)]
    if not sides:
        return ""
    kind = "band" if len(sides) == 2 else "floor" if sides == ["min"] else "ceiling"
    return f"{kind} of {sum(len(table[side]) for side in sides)} points"


class SpecRow(Row):
    def __init__(self, document: Document, index: int, measure: type[Measure]) -> None:
        super().__init__(document)
        self.index, self.measure = index, measure
        self.key: Key = ("spec", index)
        self.form: Form | None = None
        self.enabled = Tick()
        self.enabled.clicked.connect(self._enable)
        self.heading = Heading("", strong=False)
        self.heading.toggled.connect(self._unfold)
        self.gauge, self.value, self.detail = Gauge(), Reading(), Reading(Qt.AlignmentFlag.AlignLeft)
        self.price = Note("accent")
        self.more = GlyphButton("more", "Duplicate, move or remove the spec")
        self.more.offer(self._offer)
        self._signs = {side: Text(sign, "muted") for side, sign in _SIGNS.items()}
        self._unit = Text("", "muted")
        bounds = [part for side in _SIGNS for part in (self._signs[side], self._bound_editor(side))]
        self._below = column(
            row(*bounds, self._unit, self.value, spacing=2), self.detail, self.price, self.note, spacing=0
        )
        self._below.setContentsMargins(_INDENT, 0, 0, 0)
        self.setLayout(
            column(row(self.enabled, self.heading, self.gauge, self.more, spacing=1), self._below, spacing=0)
        )
        self.setContentsMargins(4, 2, 2, 3)
        self.where = ""
        self._described: Any = None

    @property
    def goal(self) -> Goal:
        return self.document.project.specs[self.index]

    def _bound_editor(self, side: str) -> TypedEditor:
        editor = TypedEditor(number_entry(False))
        editor.entry.setFixedWidth(self.fontMetrics().horizontalAdvance("-0.00010") + 6)
        editor.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.bind(side, editor, (*self.key, side), f"The {'lower' if side == 'min' else 'upper'} bound.")
        return editor

    def begin_typing(self) -> None:
        """Put the cursor in the bound, ready to type over it."""
        first = next(
            (editor.first for editor in self.editors.values() if not editor.isHidden()), self.heading
        )
        first.setFocus()
        if isinstance(first, Entry):
            first.selectAll()

    def written(self, role: str) -> Any:
        value = super().written(role)
        return None if isinstance(value, list) else value

    def refresh(self) -> None:
        goal, table = self.goal, self.document.project.get(*self.key)
        typed = [
            side
            for side in _SIGNS
            if (draft := self.bindings[side].draft) and not isinstance(draft.value, list)
        ]
        state = (table, typed, goal.unit)
        if state != self._described:
            self._described = state
            self._describe(goal, table, typed)
        for side, binding in self.bindings.items():
            if not self.editors[side].isHidden():
                binding.show(self.written(side))
        self._size_detail()
        self._explain()

    def _explain(self) -> None:
        """An open form does so itself."""
        if self.heading.isChecked():
            self.note.say("")
        else:
            hidden = self.form.bindings.values() if self.form else ()
            explain(
                self.note, {binding.key: binding for binding in (*self.bindings.values(), *hidden)}.values()
            )

    def _describe(self, goal: Goal, table: dict[str, Any], typed: list[str]) -> None:
        title = verdict.title_of(goal, "name" in table)
        self.heading.set_texts(title, "")
        self.heading.faded = not goal.enabled
        describe(self.heading, title, title, self.measure.help, "Click to edit it.")
        describe(self.enabled, f"{title} in force", "Whether the spec is in force.")
        self.enabled.setChecked(goal.enabled)
        levels = [side for side in _SIGNS if side in typed or not isinstance(table.get(side, []), list)]
        for side in _SIGNS:
            self._signs[side].setVisible(side in levels)
            self.editors[side].setVisible(side in levels)
            help = f"The {'lower' if side == 'min' else 'upper'} bound."
            describe(
                self.editors[side].first,
                f"{title} {side}",
                help,
                goal.unit and f"Unit: {goal.unit}",
            )
        self._unit.setText(", ".join(filter(None, (goal.unit if levels else "", _band_text(table)))))

    def show_result(self, result: SpecResult | None, stable: bool | None) -> None:
        goal = self.goal
        provisional = result is not None and verdict.is_nominal_only(self.document, goal)
        if result is None:
            self.gauge.show_verdict(None)
            self.value.say("off" if not goal.enabled else "" if self.document.check_error else "…", "muted")
        else:
            self.gauge.show_verdict(result.met, result.margin, provisional)
            self.value.say(verdict.value_text(goal, result.value, stable), "text" if result.met else "bad")
        self.where = (
            verdict.worst_text(self.document.shown, result.worst) if result and not provisional else ""
        )
        place = self.where and f"worst at {self.where}"
        self.detail.say("nominal, worst case to follow" if provisional else place, "muted")

    def _size_detail(self) -> None:
        """The worst point gets room of its own where there is more to it than a frequency or a time."""
        project, goal = self.document.project, self.goal
        parameters = 0 if goal.nominal else len(project.uncertain) + len(project.tolerances)
        count = goal.enabled and parameters + len(goal.measure.settings.get("over") or ())
        self.detail.set_lines(1 if count <= 1 else 2)
        self.detail.setVisible(count > 0)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip:
            state = self.gauge.accessibleName()
            self.setToolTip(
                tip(state and f"{state}: {self.value.text}", self.where and f"Worst at {self.where}")
            )
        return super().event(event)

    def _unfold(self, unfolded: bool) -> None:
        if unfolded and self.form is None:
            fields = [
                field
                for field in spec_fields(self.measure, self.document.project.subject)
                if field.name != "enabled"
            ]
            self.form = Form(self.document, self.key, fields)
            self.form.setContentsMargins(0, 3, 0, 0)
            self._below.addWidget(self.form)
        if self.form:
            self.form.setVisible(unfolded)
        if unfolded:
            self.document.select_spec(self.index)
        self._explain()

    def _enable(self, enabled: bool) -> None:
        changes = {(*self.key, "enabled"): None if enabled else False}
        self.attempt(changes, f"Turn {self.goal.name} {'on' if enabled else 'off'}")

    def _offer(self, menu: QMenu) -> None:
        add_action(menu, "Duplicate", "", partial(self.attempt, self._duplication, "Duplicate a spec"))
        for text, by in (("Move up", -1), ("Move down", 1)):
            if 0 <= self.index + by < len(self.document.project.specs):
                add_action(menu, text, "", partial(self._move, by))
        add_action(menu, "Remove", "", self._remove)

    def _duplication(self) -> Changes:
        specs = self.document.project.get("spec")
        copy = specs[self.index] | ({"name": f"{self.goal.name} copy"} if "name" in specs[self.index] else {})
        return {("spec", len(specs)): copy}

    def _move(self, by: int) -> None:
        specs = self.document.project.get("spec")
        specs.insert(self.index + by, specs.pop(self.index))
        self.attempt({("spec",): specs}, "Move a spec")
        self.document.select_spec(self.index + by)

    def _remove(self) -> None:
        self.document.select_spec(None)
        key = self.key if len(self.document.project.specs) > 1 else self.key[:1]
        self.attempt({key: None}, f"Remove {self.goal.name}")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.document.select_spec(self.index)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, painter = colours(), QPainter(self)
        selected = self.document.selected_spec == self.index
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.accent if selected else theme.grid))
        card = blend(theme.panel, theme.grid, 0.5) if theme.dark else theme.background
        painter.setBrush(QColor(blend(card, theme.accent, 0.06 if selected else 0)))
        painter.drawRoundedRect(self.rect().toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)

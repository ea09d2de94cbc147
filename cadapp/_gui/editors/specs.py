"""The list of specs, with the verdict on each."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMenu

from cadapp._gui.document import Document
from cadapp._gui.editors import verdict
from cadapp._gui.editors.examples import new_spec
from cadapp._gui.editors.rows import ListSection
from cadapp._gui.editors.spec_row import SpecRow
from cadapp._gui.editors.widgets import (
    GlyphButton,
    Note,
    add_action,
)
from cadapp._project.measures import MEASURES, Measure

if TYPE_CHECKING:
    from cadapp._studies.result import Result

_PRICE_LINGERS = 600  # Milliseconds. Between re-tunes the rows would otherwise jump.


def offer_measures(subject: str) -> list[list[type[Measure]]]:
    """The measures that suit a subject, in groups."""
    groups: dict[str, list[type[Measure]]] = {}
    for measure in MEASURES.values():
        if subject in measure.subjects:
            groups.setdefault(measure.__module__, []).append(measure)
    return list(groups.values())


class SpecsSection(ListSection[SpecRow]):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Specs", "What must hold, at every frequency, instant and tolerance.")
        self.add = GlyphButton("add", "Add a spec")
        self.add.offer(self._offer)
        self.tools.addWidget(self.add)
        self.trouble = Note("bad")
        self.body.insertWidget(0, self.trouble)
        self._prices_stale = QTimer(self, singleShot=True, interval=_PRICE_LINGERS)
        self._prices_stale.timeout.connect(self._show_prices)
        document.result_changed.connect(self._show_result)
        document.selection_changed.connect(self._show_selection)

    def entries(self) -> list[tuple[int, type[Measure]]]:
        return [(index, type(spec.measure)) for index, spec in enumerate(self.document.project.specs)]

    def make_row(self, entry: tuple[int, type[Measure]]) -> SpecRow:
        return SpecRow(self.document, *entry)

    def refresh(self) -> None:
        super().refresh()
        self.empty.say("" if self.rows else "None yet. Press + to state what must hold.")
        self._show_result()

    def _show_result(self) -> None:
        document, result = self.document, self.document.result
        found = {each.index: each for each in result.specs} if result else {}
        for (index, _), shown in self.rows.items():
            shown.show_result(found.get(index), result.stable if result else None)
        nominal = any(verdict.is_nominal_only(document, document.project.specs[index]) for index in found)
        count = f"{sum(each.met for each in found.values())} of {len(found)} met"
        self.summarise(f"{count}{' at nominal' * nominal}" if found else "")
        if document.check_error:
            self.trouble.say(f"⚠ The design could not be judged: {document.check_error}")
        else:
            self.trouble.say("⚠ This design is not stable." if result and result.stable is False else "")
        if result is None or self._outcome:
            self._show_prices()
        elif not self._prices_stale.isActive():
            self._prices_stale.start()
            for shown in self.rows.values():
                shown.price.set_tone("muted")

    @property
    def _outcome(self) -> Result | None:
        """The solve whose design is on show."""
        document = self.document
        return (
            document.outcome
            if document.outcome and document.shown.values == document.project.values
            else None
        )

    def _show_prices(self) -> None:
        self._prices_stale.stop()
        outcome = self._outcome
        for (index, _), shown in self.rows.items():
            shown.price.say(*verdict.standing(outcome, index, shown.goal.unit))

    def _show_selection(self) -> None:
        for (index, _), each in self.rows.items():
            each.update()
            if index == self.document.selected_spec and not each.underMouse():
                self.revealed.emit(each)

    def _offer(self, menu: QMenu) -> None:
        for group in offer_measures(self.document.project.subject):
            for measure in group:
                add_action(menu, measure.title, measure.help, partial(self._add, measure))
            menu.addSeparator()

    def _add(self, measure: type[Measure]) -> None:
        project = self.document.shown
        index = len(project.specs)
        error = self.drafts.apply(
            {("spec", index): new_spec(project, measure)}, f"Add {measure.title.lower()}"
        )
        self.message.complain(error)
        if not error:
            added = self.reveal((index, measure))
            added.heading.setChecked(any(field.required for field in measure.fields_for(project.subject)))
            self.document.select_spec(index)
            added.begin_typing()

"""What the user has typed and the project has refused. It is kept, and offered again with each later edit."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication

from cadapp._errors import InputError, Key
from cadapp._gui.document import Document
from cadapp._project.model import Project
from cadapp._project.tables import changed

Changes = Mapping[Key, Any]

_UNKNOWN_NAME = re.compile(r'unknown name "(\w+)"')
_LISTS = ("spec", "compensator")
_NAMED = ("variables", "uncertain", "tolerances")


@dataclass(frozen=True)
class Unreadable:
    """Stands for typed text that cannot even be offered to the project."""

    cause: str


@dataclass(frozen=True, eq=False)
class Draft:
    key: Key
    value: Any
    changes: Changes  # Usually just the value at the key; none if it could not be read.
    error: InputError | None = None

    @property
    def at_fault(self) -> bool:
        """False if it only waits for another field to be put right."""
        return self.error is not None and blames(self.error, self.key)


class _Trial(Project):
    """Its errors keep their line within a netlist, rather than taking one of the project's file."""

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        yield


def blames(error: InputError, key: Key) -> bool:
    """Whether the error lies in the value at `key`, or in a table that holds it."""
    shared = min(len(key), len(error.key))
    return error.key[:shared] == key[:shared]


def rekeyed(error: InputError, key: Key) -> InputError:
    return InputError(error.cause, key=key, file=error.file, line=error.line)


def commit_typing() -> None:
    """Take up the text being typed, as if Enter had been pressed."""
    window = QApplication.activeWindow()
    widget = QApplication.focusWidget() or (window and window.focusWidget())
    if finish := getattr(widget, "finish_typing", None):
        finish()


class Drafts(QObject):
    """Every edit made in a form passes through here, on its way to the document."""

    changed = Signal()  # The project or the drafts have.

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document
        self._drafts: dict[Key, Draft] = {}
        self._project = document.project
        document.replaced.connect(self._forget)
        document.changed.connect(self._follow_document)

    @classmethod
    def of(cls, document: Document) -> Drafts:
        return document.findChild(cls) or cls(document)

    @property
    def pending(self) -> bool:
        return bool(self._drafts)

    def get(self, key: Key) -> Draft | None:
        return self._drafts.get(key)

    def under(self, key: Key) -> list[Draft]:
        return [draft for draft in self._drafts.values() if draft.key[: len(key)] == key]

    def missing_name(self, key: Key = ()) -> str | None:
        """A name that refused text uses, and that the project does not have."""
        causes = (draft.error.cause for draft in self.under(key) if draft.error and draft.at_fault)
        return next((found[1] for cause in causes if (found := _UNKNOWN_NAME.match(cause))), None)

    def submit(
        self, key: Key, value: Any, label: str, expand: Callable[[Any], Changes] | None = None
    ) -> None:
        """Offer a typed value, and keep it if it is refused. `expand` may refuse it too, by InputError."""
        self._drafts.pop(key, None)
        try:
            if isinstance(value, Unreadable):
                raise InputError(value.cause)
            draft = Draft(key, value, expand(value) if expand else {key: value})
        except InputError as error:
            draft = Draft(key, value, {}, InputError(error.cause, key=key))
        if not draft.changes or self.apply(draft.changes, label):
            self._drafts[key] = draft
            self._explain()

    def apply(self, changes: Changes, label: str, merge: Hashable = None) -> InputError | None:
        """Make an edit, along with every draft that it makes valid or that it needs."""
        company = self._company(changes)
        for draft in company:
            del self._drafts[draft.key]
        error = self.document.edit(self._merged(company, changes), label, merge)
        if error is None:
            self._explain()
        else:
            self._drafts |= {draft.key: draft for draft in company}
        return error

    def discard(self, key: Key = ()) -> None:
        """Forget the drafts at and below `key`."""
        for draft in self.under(key):
            del self._drafts[draft.key]
        self._explain()

    def _forget(self) -> None:
        self._drafts.clear()

    def _company(self, changes: Changes) -> list[Draft]:
        """The most drafts that the project takes together with the changes."""
        offered = [
            draft for draft in self._drafts.values() if draft.changes and not _disturbs(changes, draft)
        ]
        company: list[Draft] = []
        for group in _groups(offered):
            added = [draft for draft in group if draft not in company]
            while added and (error := self._refusal(company + added, changes)):
                blameless = [draft for draft in added if not blames(error, draft.key)]
                added = blameless if len(blameless) < len(added) else []
            company += added
        return company

    def _merged(self, drafts: Sequence[Draft], changes: Changes) -> dict[Key, Any]:
        merged = {key: value for draft in drafts for key, value in draft.changes.items()} | dict(changes)
        # A variable written as a bare number must become a table before it can take a key.
        entries = {key[:2] for key in merged if key[0] == "variables" and len(key) > 2}
        written = {key: self.document.project.get(*key) for key in entries}
        return {
            key: {"value": raw} for key, raw in written.items() if isinstance(raw, (int, float, str))
        } | merged

    def _refusal(self, drafts: Sequence[Draft], changes: Changes) -> InputError | None:
        project = self.document.shown
        table = project.get()
        for key, value in self._merged(drafts, changes).items():
            changed(table, key, value)
        try:
            _Trial(table, project.path, project.text, project)
        except InputError as error:
            return error
        return None

    def _explain(self) -> None:
        for key, draft in list(self._drafts.items()):
            self._drafts[key] = replace(draft, error=self._obstacle(draft))
        self.changed.emit()

    def _obstacle(self, draft: Draft) -> InputError | None:
        """Why it is refused, given what else has been typed in its table."""
        if not draft.changes:
            return draft.error
        typed = self.under(draft.key[:-1])
        together = self._refusal(typed, {})
        if together and (blames(together, draft.key) or not any(blames(together, d.key) for d in typed)):
            return together
        return self._refusal([draft], {}) or together

    def _follow_document(self) -> None:
        before, self._project = self._project, self.document.project
        moved = (_relocated(draft, before, self._project) for draft in self._drafts.values())
        self._drafts = {draft.key: draft for draft in moved if draft}
        self.changed.emit()


def _groups(drafts: Sequence[Draft]) -> Iterator[Sequence[Draft]]:
    """All the drafts; those of each table; then each alone."""
    if len(drafts) > 1:
        yield drafts
    for table in dict.fromkeys(draft.key[:-1] for draft in drafts):
        if 1 < len(group := [draft for draft in drafts if draft.key[:-1] == table]) < len(drafts):
            yield group
    yield from ([draft] for draft in drafts)


def _disturbs(changes: Changes, draft: Draft) -> bool:
    """Whether the changes replace something that the draft writes into."""
    return any(
        own[: len(key)] == key and (len(key) < len(own) or changes[key] != value)
        for key in changes
        for own, value in draft.changes.items()
    )


def _relocated(draft: Draft, before: Project, after: Project) -> Draft | None:
    """The draft where its spec, block or variable now is; None if that has gone."""
    section = draft.key[0]
    if section in _NAMED:
        entry = draft.key[:2]
        return None if before.get(*entry) is not None and after.get(*entry) is None else draft
    if section == "objective":
        return draft if before.get(section, "type") == after.get(section, "type") else None
    if section not in _LISTS or not isinstance(index := draft.key[1], int):
        return draft
    place = _new_place(index, before.get(section, default=[]), after.get(section, default=[]))
    if place is None:
        return None

    def moved(key: Key) -> Key:
        return (section, place, *key[2:]) if key[:2] == (section, index) else key

    error = draft.error and rekeyed(draft.error, moved(draft.error.key))
    changes = {moved(key): value for key, value in draft.changes.items()}
    return Draft(moved(draft.key), draft.value, changes, error)


def _new_place(index: int, old: list[Any], new: list[Any]) -> int | None:
    if index >= len(old):  # It is still to be added.
        return len(new)
    aligned = len(new) == len(old)
    reordered = aligned and sum(before != after for before, after in zip(old, new, strict=True)) > 1
    if (reordered or not aligned) and (places := [n for n, entry in enumerate(new) if entry == old[index]]):
        return min(places, key=lambda place: abs(place - index))
    return index if aligned and new[index].get("type") == old[index].get("type") else None

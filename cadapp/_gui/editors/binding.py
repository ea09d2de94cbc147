"""Ties editors to their places in the project, and shows in place why something typed was refused."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QToolButton, QWidget

from cadapp._errors import InputError, Key
from cadapp._gui.editors.drafts import Changes, Draft, Drafts, blames, rekeyed
from cadapp._gui.editors.examples import NEW_UNCERTAIN, NEW_VARIABLE
from cadapp._gui.editors.inputs import Editor
from cadapp._gui.editors.widgets import Note, Text, describe, row


class Binding(QObject):
    """`expand` turns a typed value into changes, where it is not just the value at the key."""

    def __init__(
        self,
        drafts: Drafts,
        editor: Editor,
        key: Key,
        label: str,
        expand: Callable[[Any], Changes] | None = None,
    ) -> None:
        super().__init__(editor)
        self.editor, self.key, self.label, self.expand = editor, key, label, expand
        self._drafts = drafts
        self._written: Any = None
        editor.committed.connect(self._submit)
        editor.abandoned.connect(self._revert)

    @property
    def draft(self) -> Draft | None:
        return self._drafts.get(self.key)

    def show(self, written: Any) -> None:
        """Show what the project holds, unless refused text is waiting."""
        self._written = written
        draft = self.draft
        self.editor.display(written if draft is None else draft.value)
        if draft is None:
            self.editor.mark("bad" if self._is_in_the_way() else "")
        elif draft.error and draft.at_fault:
            self.editor.mark("bad", rekeyed(draft.error, draft.error.key[len(self.key) :]))
        else:
            self.editor.mark("warning")

    def _is_in_the_way(self) -> bool:
        errors = (draft.error for draft in self._drafts.under(()))
        return any(error and len(error.key) >= len(self.key) and blames(error, self.key) for error in errors)

    def _submit(self, value: Any) -> None:
        if value == self._written:
            if self.draft:
                self._drafts.discard(self.key)
            return
        self._drafts.submit(self.key, value, self.label, self.expand)

    def _revert(self) -> None:
        self._drafts.discard(self.key)


class Remedy(QWidget):
    """Offers to define a name that refused text uses."""

    def __init__(self, drafts: Drafts) -> None:
        super().__init__()
        self._drafts, self._name = drafts, ""
        self._caption = Text()
        self.variable, self.uncertain = QToolButton(), QToolButton()
        self.variable.setText("a variable")
        self.uncertain.setText("uncertain")
        describe(self.variable, "Make it a variable", "Add it as a variable, for tuning to choose.")
        describe(self.uncertain, "Make it uncertain", "Add it as a parameter with a range.")
        self.variable.clicked.connect(self._add_variable)
        self.uncertain.clicked.connect(self._add_uncertain)
        self.setLayout(row(self._caption, self.variable, self.uncertain, None))

    def offer(self, name: str | None) -> None:
        self._name = name or ""
        self._caption.setText(f"Make {self._name[:12]}")
        self.setVisible(bool(name) and name not in ("s", "z"))

    def _add_variable(self) -> None:
        self._drafts.apply({("variables", self._name): NEW_VARIABLE}, f"Add {self._name}")

    def _add_uncertain(self) -> None:
        self._drafts.apply({("uncertain", self._name): NEW_UNCERTAIN}, f"Add {self._name}")


def explain(note: Note, bindings: Iterable[Binding]) -> None:
    """Say why the drafts of these editors are refused."""
    drafts = [draft for binding in bindings if (draft := binding.draft)]
    if drafts or note.text():
        tone = "bad" if any(draft.at_fault for draft in drafts) else "warning"
        note.say("\n".join(dict.fromkeys(_reason(draft, len(drafts) > 1) for draft in drafts)), tone)


def _reason(draft: Draft, named: bool) -> str:
    if (error := draft.error) is None:
        return "Not applied yet: press Enter."
    table = draft.key[:-1]
    key = error.key[len(table) :] if error.key[: len(table)] == table else error.key
    if draft.at_fault and not named and len(error.key) <= len(draft.key):
        key = ()
    file = error.file and Path(error.file).name
    cause = InputError(error.cause, key=key, file=file, line=error.line)
    return f"⚠ {cause}" if draft.at_fault else f"⚠ Not applied yet. {cause}"

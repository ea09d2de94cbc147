"""Rows that each edit one named entry of a table, and the sections that list them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

from PySide6.QtWidgets import QPushButton, QWidget

from cadapp._errors import InputError, Key
from cadapp._gui.document import Document
from cadapp._gui.editors.binding import Binding, explain
from cadapp._gui.editors.drafts import Changes, Drafts
from cadapp._gui.editors.entries import Entry
from cadapp._gui.editors.inputs import Editor, TypedEditor, read_text
from cadapp._gui.editors.notation import brief, engineering, significant
from cadapp._gui.editors.references import removal, renaming
from cadapp._gui.editors.section import Section
from cadapp._gui.editors.widgets import GlyphButton, Note, column, describe, dispose

_FIRST_ROWS = 40  # More are made only on request.


class Row(QWidget):
    """Subclasses bind their editors, and say in `written` what each should show."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.drafts = Drafts.of(document)
        self.note = Note("bad")
        self.bindings: dict[str, Binding] = {}
        self.editors: dict[str, Editor] = {}

    def bind(
        self, role: str, editor: Editor, key: Key, help: str, expand: Callable[[Any], Changes] | None = None
    ) -> Editor:
        title = " ".join(str(part) for part in key[1:])
        self.editors[role] = editor
        self.bindings[role] = Binding(self.drafts, editor, key, f"Change {title}", expand)
        describe(editor.first, title, help)
        return editor

    def written(self, role: str) -> Any:
        key = self.bindings[role].key
        return key[1] if role == "name" else self.document.shown.get(*key)

    def refresh(self) -> None:
        for role, binding in self.bindings.items():
            binding.show(self.written(role))
        explain(self.note, self.bindings.values())

    def attempt(self, changes: Changes | Callable[[], Changes], label: str) -> None:
        """Make an edit, or say in the row why not."""
        try:
            error = self.drafts.apply(changes() if callable(changes) else changes, label)
        except InputError as refusal:
            error = refusal
        if error:
            self.refresh()
            self.note.complain(error)

    def bind_name(self, section: str, name: str) -> Editor:
        """An editor that renames a variable or an uncertain parameter."""
        entry = Entry(read_text).flat()
        font = entry.font()
        font.setBold(True)
        entry.setFont(font)
        help = "Its name. Changing it changes every expression that uses it."

        def changes(new: str | None) -> Changes:
            return renaming(self.document.shown, section, name, new)

        return self.bind("name", TypedEditor(entry), (section, name, "name"), help, changes)

    def removal_button(self, section: str, name: str) -> GlyphButton:
        def remove() -> None:
            self.attempt(lambda: removal(self.document.shown, section, name), f"Remove {name}")

        return GlyphButton("cross", f"Remove {name}", remove)


def number_entry(prefixed: bool, digits: int = 6) -> Entry:
    """With `prefixed`, numbers are shown as `4.7k`."""

    def write(value: Any) -> str:
        if not isinstance(value, (int, float)):
            return brief(value)
        if not prefixed:
            return significant(value, digits)
        return engineering(value, min(digits, 5)).replace("M", "Meg")  # In SPICE, M is milli.

    return Entry(write=write)


RowT = TypeVar("RowT", bound=Row)


class ListSection(Section, Generic[RowT]):
    """A row for each of some entries. A row lives as long as its entry, so that typing in it is kept."""

    def __init__(self, document: Document, title: str, help: str, unfolded: bool = True) -> None:
        super().__init__(document, title, help, unfolded)
        self.rows: dict[Any, RowT] = {}
        self.empty = Note()
        self.more = QPushButton()
        self.more.clicked.connect(self._show_all)
        self._list = column(spacing=2)
        self._limit: int | None = _FIRST_ROWS
        self.body.addWidget(self.empty)
        self.body.addLayout(self._list)
        self.body.addWidget(self.more)
        self.more.hide()

    def entries(self) -> Sequence[Hashable]:
        raise NotImplementedError

    def make_row(self, entry: Any) -> RowT:
        raise NotImplementedError

    def reset(self) -> None:
        for each in self.rows.values():
            dispose(each)
        self.rows, self._limit = {}, _FIRST_ROWS

    def refresh(self) -> None:
        entries = self.entries()
        if list(listed := entries[: self._limit]) != list(self.rows):
            self._arrange(listed)
        if self.more.isHidden() == (len(entries) > len(listed)):
            self.more.setVisible(len(entries) > len(listed))
        self.more.setText(f"Show all {len(entries)}" if len(entries) > len(listed) else "")
        for each in self.rows.values():
            each.refresh()

    def reveal(self, entry: Hashable) -> RowT:
        self.unfold()
        if entry not in self.rows:
            self._show_all()
        self.revealed.emit(self.rows[entry])
        return self.rows[entry]

    def _arrange(self, entries: Sequence[Hashable]) -> None:
        old, self.rows = self.rows, {}
        for place, entry in enumerate(entries):
            self.rows[entry] = old.pop(entry, None) or self.make_row(entry)
            self._list.insertWidget(place, self.rows[entry])
            self.rows[entry].show()
        for each in old.values():
            focused = self.window().focusWidget()
            dispose(each)
            if focused and each.isAncestorOf(focused):
                self.heading.setFocus()

    def _show_all(self) -> None:
        self._limit = None
        self.refresh()

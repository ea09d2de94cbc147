"""The compensator: blocks in series, any field of which may be fixed or tuned."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu

from cadapp._errors import InputError, Key
from cadapp._expressions import Program, parse
from cadapp._fields import Field, Kind
from cadapp._gui.document import Document
from cadapp._gui.editors.circuit import NetlistForm
from cadapp._gui.editors.drafts import Changes
from cadapp._gui.editors.examples import new_block, tuning_start
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.formula import Formula, transfer_equations
from cadapp._gui.editors.notation import tidy
from cadapp._gui.editors.references import free_name, is_used, without
from cadapp._gui.editors.rows import ListSection, Row
from cadapp._gui.editors.widgets import GlyphButton, Text, add_action, column, describe, row, tip
from cadapp._project.blocks import BLOCK_KINDS, BlockKind, block_kind
from cadapp._project.model import Project
from cadapp._project.settings import read_field


class BlockRow(Row):
    def __init__(
        self, document: Document, index: int, kind: BlockKind, moved: Callable[[int, str], None]
    ) -> None:
        super().__init__(document)
        self.index, self.kind, self._moved = index, kind, moved
        self.key: Key = ("compensator", index)
        self.tuners: dict[str, GlyphButton] = {}
        title = Text(kind.title)
        title.setToolTip(tip(kind.formula))
        title.setMinimumWidth(40)
        self.typeset = Formula()
        self._typeset: Any = None
        self.up = GlyphButton("up", "Move the block up", partial(self._move, -1, "up"))
        self.down = GlyphButton("down", "Move the block down", partial(self._move, 1, "down"))
        self.remove = GlyphButton(
            "cross", "Remove the block", partial(self.attempt, self._removal, "Remove a block")
        )
        if kind.type == "circuit":
            self.form: Form = NetlistForm(document, self.key, kind.fields)
        else:
            columns = 1 if any(field.unit == "rad/s" for field in kind.fields) else 2
            self.form = Form(document, self.key, kind.fields, columns, beside=self._tuner)
        formula = Text(
            kind.formula if any(f.kind is Kind.VALUE for f in kind.fields) else "", "muted", wrap=True
        )
        header = row(title, None, self.up, self.down, self.remove, spacing=0)
        self.setLayout(
            column(
                header, *([formula] if formula.text() else []), self.form, self.typeset, self.note, spacing=1
            )
        )

    def refresh(self) -> None:
        super().refresh()
        project = self.document.project
        blocks = project.get("compensator")
        for button, possible in ((self.up, self.index > 0), (self.down, self.index + 1 < len(blocks))):
            button.setEnabled(possible)
            button.setVisible(len(blocks) > 1)
        if self.kind.type == "tf" and blocks[self.index]["tf"] != self._typeset:
            self._show_transfer(project, blocks[self.index]["tf"])
        tuned = {variable.name for variable in project.variables if not variable.fixed}
        for name, button in self.tuners.items():
            button.setChecked(not tuned.isdisjoint(_names_in(project, blocks[self.index].get(name))))

    def _show_transfer(self, project: Project, raw: Any) -> None:
        self._typeset, field = raw, self.kind.fields[0]
        entries = read_field(field, raw, project.scope.names, "sz")
        self.typeset.show_equation(*transfer_equations(entries))

    def _tuner(self, field: Field) -> GlyphButton | None:
        if field.kind is not Kind.VALUE:
            return None
        button = self.tuners[field.name] = GlyphButton("tune", "", partial(self._toggle, field))
        button.setCheckable(True)
        describe(
            button,
            f"Tune {field.name}",
            f"Tune {field.name}, with a variable of its own, or fix it at its value.",
        )
        return button

    def _toggle(self, field: Field) -> None:
        if self.tuners[field.name].isChecked():
            self.attempt(partial(self._tuning, field), f"Tune {field.name}")
        else:
            self.attempt(partial(self._fixing, field), f"Fix {field.name}")

    def _present(self, field: Field) -> float | None:
        project = self.document.shown
        raw = project.get(*self.key, field.name, default=field.default)
        return (
            tidy(float(Program(parse(raw, project.scope.names))(project.scope.nominal)))
            if isinstance(raw, str)
            else raw
        )

    def _tuning(self, field: Field) -> Changes:
        project, key = self.document.shown, (*self.key, field.name)
        if held := [name for name in _names_in(project, project.get(*key)) if name in project.values]:
            return {("variables", name, "fixed"): None for name in held}
        name = free_name(
            project,
            field.name.capitalize() if len(field.name) <= 2 and field.name not in "bc" else field.name,
        )
        return {("variables", name): tuning_start(project, field, self._present(field)), key: name}

    def _fixing(self, field: Field) -> Changes:
        return _with_orphans_removed(self.document.shown, {(*self.key, field.name): self._present(field)})

    def _removal(self) -> Changes:
        project = self.document.shown
        return _with_orphans_removed(
            project, {self.key if len(project.get("compensator")) > 1 else self.key[:1]: None}
        )

    def _move(self, by: int, button: str) -> None:
        blocks = self.document.project.get("compensator")
        blocks.insert(self.index + by, blocks.pop(self.index))
        self.attempt({("compensator",): blocks}, "Move a block")
        self._moved(self.index + by, button)


def _names_in(project: Project, raw: Any) -> frozenset[str]:
    return parse(raw, project.scope.names).names if isinstance(raw, str) else frozenset()


def _with_orphans_removed(project: Project, changes: dict[Key, Any]) -> Changes:
    """Along with the variables that nothing uses after the changes."""
    try:
        after = project.edited(changes)
    except InputError as error:
        if error.key[:1] != ("tolerances",):
            raise
        # The parts of a circuit block take their tolerances with them.
        return _with_orphans_removed(project, changes | {error.key[:2]: None})
    orphans = [name for name in project.values if is_used(project, name) and not is_used(after, name)]
    return changes | without(after, "variables", orphans)


class CompensatorSection(ListSection[BlockRow]):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Compensator", "Blocks in series, under unit negative feedback.")
        self.add = GlyphButton("add", "Add a block")
        self.add.offer(self._offer)
        self.tools.addWidget(self.add)

    @property
    def applies(self) -> bool:
        return self.document.project.subject == "loop"

    def entries(self) -> list[tuple[int, BlockKind]]:
        return list(enumerate(map(block_kind, self.document.project.get("compensator", default=[]))))

    def make_row(self, entry: tuple[int, BlockKind]) -> BlockRow:
        return BlockRow(self.document, *entry, self._keep_focus)

    def refresh(self) -> None:
        super().refresh()
        self.empty.say("" if self.rows else "No blocks: C = 1. Press + to add one.")

    def _keep_focus(self, index: int, button: str) -> None:
        """On the button that moved a block, where the block now is."""
        if index < len(self.rows):
            block = list(self.rows.values())[index]
            (getattr(block, button) if getattr(block, button).isEnabled() else self.heading).setFocus()

    def _offer(self, menu: QMenu) -> None:
        for kind in BLOCK_KINDS:
            add_action(menu, kind.title, kind.formula, partial(self._add, kind))

    def _add(self, kind: BlockKind) -> None:
        project = self.document.shown
        index = len(project.get("compensator", default=[]))
        self.message.complain(
            self.drafts.apply({("compensator", index): new_block(project, kind)}, "Add a block")
        )
        if len(self.rows) > index:
            self.reveal((index, kind))

"""The control for one setting of an import, which is left to the file until the user answers."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import Signal

from cadapp._errors import under
from cadapp._fields import Field, Kind
from cadapp._gui.editors.widgets import Picker, describe
from cadapp._gui.widgets import Label
from cadapp._project.settings import number


class Answer(Picker):
    changed = Signal()

    def __init__(self, field: Field, title: str, blank: str, typed: bool, usual: Sequence[float]) -> None:
        """`blank` stands for no answer. A typed answer need not be among the choices."""
        super().__init__()
        self.field, self.title, self.label, self._blank = field, title, Label(title, "muted"), blank
        self._usual = dict.fromkeys([*field.choices, *map(str, usual)], "")
        self._announced: Any = None
        describe(self, title, field.help)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setEditable(typed)
        self.activated.connect(self._announce)
        if entry := self.lineEdit():
            self.setInsertPolicy(self.InsertPolicy.NoInsert)
            self.setCompleter(None)  # type: ignore[arg-type]
            entry.editingFinished.connect(self._announce)
        self.reset(None)

    @property
    def _given(self) -> Any:
        return (self.currentText().strip() or None) if self.isEditable() else self.currentData()

    @property
    def is_set(self) -> bool:
        return self._given is not None

    def value(self) -> Any:
        if (given := self._given) is None:
            return None
        with under(self.field.name):
            return self.field.check(
                number(given) if self.field.kind in (Kind.NUMBER, Kind.INTEGER) else given
            )

    def reset(self, value: Any) -> None:
        self._fill(self._usual, value, self._blank)

    def ask(self, choices: Mapping[Any, str]) -> None:
        self._fill(choices or self._usual, self._given, "choose…" if choices else self._blank)

    def offer(self, choices: Mapping[Any, str], found: str = "") -> None:
        """List these, keeping the answer. `found` is what the file gave while there is none."""
        blank = f"{found} (found)" if found and not self.is_set else self._blank
        self._fill(choices, self._given, blank)

    def _fill(self, choices: Mapping[Any, str], value: Any, blank: str) -> None:
        self.choices = choices
        self.clear()
        if entry := self.lineEdit():
            entry.setPlaceholderText(blank)
        else:
            self.add(blank, None)
        for choice, meaning in {
            **({} if value is None or value in choices else {value: ""}),
            **choices,
        }.items():
            text = f"{choice}: {meaning}" if meaning and not self.isEditable() else str(choice)
            self.add(text, choice, text)
        self.select(value)
        self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 30))
        self._announced = self._given

    def _announce(self) -> None:
        if self._given != self._announced:
            self._announced = self._given
            self.changed.emit()

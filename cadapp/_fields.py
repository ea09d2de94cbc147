"""Declarations of the keys that a user may set. Readers, forms and help texts all draw on them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from cadapp._errors import InputError, under, unknown


class Kind(Enum):
    """What a field holds, as written in a project file."""

    FLAG = auto()
    INTEGER = auto()
    NUMBER = auto()
    TEXT = auto()
    CHOICE = auto()
    PATH = auto()
    VALUE = auto()  # A number, or an expression of variables and uncertain parameters.
    VALUES = auto()  # A list of values.
    MATRIX = auto()  # Rows of values.
    ROOTS = auto()  # A list of values and [real, imaginary] pairs.
    TRANSFER = auto()  # An expression in s or z, or rows of them.
    RANGE = auto()  # [low, high]
    BAND = auto()  # A number, or breakpoints [[x, y], …].
    CHANNEL = auto()  # [output, input], counted from 1.
    BOX = auto()  # { name = [low, high], … }


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    help: str
    default: Any = None
    unit: str = ""  # "frequency" stands for the project's frequency unit.
    required: bool = False
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    exclusive: bool = False  # Whether the limits themselves are refused.
    live: bool = True  # For a solver option: whether a change during a run takes effect.

    def check(self, value: Any) -> Any:
        """Validate a value of one of the plain kinds, FLAG to PATH."""
        if self.kind is Kind.FLAG:
            if not isinstance(value, bool):
                raise InputError(f"must be true or false, not {show(value)}")
        elif self.kind in (Kind.INTEGER, Kind.NUMBER):
            return self._check_number(value)
        elif not isinstance(value, str):
            raise InputError(f"must be text in quotes, not {show(value)}")
        elif self.kind is Kind.CHOICE and value not in self.choices:
            raise unknown(self.name, value, self.choices)
        return value

    def _check_number(self, value: Any) -> float:
        number = as_number(value)
        if self.kind is Kind.INTEGER and number % 1:
            raise InputError(f"must be a whole number, not {show(value)}")
        if number < self.minimum or (self.exclusive and number == self.minimum):
            raise InputError(f"must be {'above' if self.exclusive else 'at least'} {self.minimum:g}")
        if number > self.maximum or (self.exclusive and number == self.maximum):
            raise InputError(f"must be {'below' if self.exclusive else 'at most'} {self.maximum:g}")
        return int(number) if self.kind is Kind.INTEGER else number


def as_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise InputError(f"must be a number, not {show(value)}")
    if not abs(value) < 1e300:
        raise InputError(f"must be a finite number, not {show(value)}")
    return float(value)


def show(value: Any) -> str:
    """A value as the user wrote it, cut short for a message."""
    try:
        text = f'"{value}"' if isinstance(value, str) else str(value).lower()
    except ValueError:
        return "a number with thousands of digits"
    return text if len(text) <= 40 else f"{text[:39]}…"


def check_keys(table: Any, known: Iterable[str], what: str = "key") -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys and values, not {show(table)}")
    known = dict.fromkeys(known)
    for key in table:
        if key not in known:
            raise unknown(what, str(key), known, key=(key,))


def check_options(given: Mapping[str, Any], fields: Iterable[Field]) -> dict[str, Any]:
    """Validate fields of the plain kinds, and fill in the defaults."""
    by_name = {field.name: field for field in fields}
    check_keys(given, by_name, "option")
    options = {name: field.default for name, field in by_name.items()}
    for name, value in given.items():
        with under(name):
            options[name] = by_name[name].check(value)
    return options

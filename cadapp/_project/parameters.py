"""A project's named numbers: variables, uncertain parameters and tolerances."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from cadapp._errors import InputError, under
from cadapp._expressions import Node, Program, constant
from cadapp._fields import Field, Kind, show
from cadapp._project import settings
from cadapp._project.limits import MAX_PARAMETERS

VARIABLE_FIELDS = (
    Field("value", Kind.NUMBER, "The start and, after tuning, the result.", required=True),
    Field("min", Kind.NUMBER, "The least value that tuning may choose."),
    Field("max", Kind.NUMBER, "The greatest value that tuning may choose."),
    Field("fixed", Kind.FLAG, "Hold the value during tuning.", default=False),
    Field(
        "series",
        Kind.CHOICE,
        "The preferred values that this part is sold in.",
        choices=("E6", "E12", "E24", "E48", "E96", "E192"),
    ),
)
UNCERTAIN_FIELDS = (
    Field("nominal", Kind.NUMBER, "The expected value.", required=True),
    Field("min", Kind.NUMBER, "The least value that it may take.", required=True),
    Field("max", Kind.NUMBER, "The greatest value that it may take.", required=True),
)


@dataclass(frozen=True)
class Variable:
    name: str
    value: float
    low: float = -math.inf
    high: float = math.inf
    fixed: bool = False
    series: str | None = None

    @property
    def tuned(self) -> bool:
        return not self.fixed and self.low < self.high

    @property
    def size(self) -> float:
        """A typical magnitude, never zero."""
        span = self.high - self.low
        if not 0 < span < math.inf:
            return abs(self.value) or 1.0
        return (
            abs(self.value) if self.low * self.high > 0 and self.value else max(abs(self.value), span / 100)
        )


@dataclass(frozen=True)
class Uncertain:
    name: str
    nominal: float
    low: float
    high: float


@dataclass(frozen=True)
class Tolerance:
    name: str  # A variable, a circuit element or a .param.
    amount: Node  # The relative half-width.


def read_variables(table: Any, reserved: Collection[str]) -> tuple[Variable, ...]:
    variables = []
    for name, entry in _entries(table):
        with under(name):
            settings.check_new_name(name, reserved)
            written = entry if isinstance(entry, Mapping) else {"value": entry}
            unlimited = (("min", -math.inf), ("max", math.inf))
            limited = {key: value for key, value in written.items() if (key, value) not in unlimited}
            found = settings.read_table(limited, VARIABLE_FIELDS, ())
            low = -math.inf if found["min"] is None else found["min"]
            high = math.inf if found["max"] is None else found["max"]
            check_order(low, high)
            variables.append(Variable(name, found["value"], low, high, found["fixed"], found["series"]))
    return tuple(variables)


def read_uncertain(table: Any, reserved: Collection[str]) -> tuple[Uncertain, ...]:
    parameters = []
    for name, entry in _entries(table):
        with under(name):
            settings.check_new_name(name, reserved)
            nominal, low, high = settings.read_table(entry, UNCERTAIN_FIELDS, ()).values()
            check_order(low, high)
            if not low <= nominal <= high:
                raise InputError(f"{nominal:g} is outside {low:g} to {high:g}", key=("nominal",))
            parameters.append(Uncertain(name, nominal, low, high))
    return tuple(parameters)


def read_tolerances(table: Any, names: Collection[str]) -> tuple[Tolerance, ...]:
    tolerances = []
    for name, raw in _entries(table):
        with under(name):
            amount = _amount(raw, names)
            # Tuning may take a variable anywhere, and what it finds must open again.
            if not amount.names and not 0 <= Program(amount)({}) < 1:
                raise InputError(f'must be from 0 to below 1, such as 0.05 or "5%", not {show(raw)}')
            tolerances.append(Tolerance(name, amount))
    return tuple(tolerances)


def _amount(raw: Any, names: Collection[str]) -> Node:
    if not (isinstance(raw, str) and raw.rstrip().endswith("%")):
        return settings.value(raw, names)
    percent = settings.value(raw.strip().lstrip("±").removesuffix("%"), names)
    return percent / 100 if percent.names else constant(Program(percent)({}) / 100)


def check_order(low: float, high: float) -> None:
    if low > high:
        raise InputError(f"min {low:g} is above max {high:g}", key=("min",))


def _entries(table: Any) -> list[tuple[str, Any]]:
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of names, not {show(table)}")
    if len(table) > MAX_PARAMETERS:
        raise InputError(f"has more than the limit of {MAX_PARAMETERS} entries")
    return list(table.items())

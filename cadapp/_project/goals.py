"""Specs and the objective: a measure, and what is asked of it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cadapp._errors import InputError, under, unknown
from cadapp._fields import Field, Kind, check_keys, show
from cadapp._project.bounds import Bound
from cadapp._project.limits import MAX_MEASURED_MATRIX
from cadapp._project.measures import MEASURES, BandMeasure, Measure
from cadapp._project.measures.python_function import PythonFunction
from cadapp._project.parameters import check_order
from cadapp._project.quantity import Quantity
from cadapp._project.scope import Scope
from cadapp._project.settings import read_table
from cadapp._project.sources import check_transfer_size

_TYPE = Field("type", Kind.TEXT, "Which measure it is.", required=True)
_NAME = Field("name", Kind.TEXT, "A name for reports and plots.")
_NOMINAL = Field("nominal", Kind.FLAG, "Judge it at the nominal point, not over the whole box.", False)
_ENABLED = Field("enabled", Kind.FLAG, "Whether the spec is in force.", True)
_MAXIMIZE = Field("maximize", Kind.FLAG, "Make it as large as possible, not as small.", False)


@dataclass(frozen=True, eq=False)
class Goal:
    name: str
    measure: Measure
    nominal: bool
    bounds: tuple[Bound, ...] = ()  # A spec's; `min` comes first.
    enabled: bool = True
    maximize: bool = False

    @property
    def type(self) -> str:
        return self.measure.type

    @property
    def is_band(self) -> bool:
        return isinstance(self.measure, BandMeasure)

    @property
    def unit(self) -> str:
        return self.measure.scope.frequency_unit if self.measure.unit == "frequency" else self.measure.unit

    @cached_property
    def sides(self) -> list[tuple[int, Bound | None, list[Quantity]]]:
        """For each bound, or once for an objective: its sign, the bound, and the quantities under it."""
        if not self.bounds:
            sign = -1 if self.maximize else 1
            return [(sign, None, self.measure.quantities(sign))]
        return [(bound.sign, bound, self._quantities(bound)) for bound in self.bounds]

    def _quantities(self, bound: Bound) -> list[Quantity]:
        if not isinstance(self.measure, BandMeasure):
            return self.measure.quantities(bound.sign)
        with under(("max" if bound.sign > 0 else "min") if bound.extent else "range"):
            return [self.measure.curve(bound.sign, bound.extent or self.measure.settings["range"])]


class SpecNames:
    """A spec with no name takes its type's, numbered if that is in use."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def choose(self, written: str | None, type: str) -> str:
        name = written or type
        while not written and name in self._taken:
            self._counts[type] += 1
            name = f"{type} {self._counts[type] + 1}"
        self._taken.add(name)
        return name


def spec_fields(measure: type[Measure], subject: str) -> tuple[Field, ...]:
    """Every key of a [[spec]] but its type."""
    kind = Kind.BAND if issubclass(measure, BandMeasure) else Kind.NUMBER
    shape = ": a number, or breakpoints" if kind is Kind.BAND else ""
    low = Field("min", kind, f"The lower bound{shape}.", unit=measure.unit)
    high = Field("max", kind, f"The upper bound{shape}.", unit=measure.unit)
    return (_NAME, *measure.fields_for(subject), low, high, _NOMINAL, _ENABLED)


def objective_fields(measure: type[Measure], subject: str) -> tuple[Field, ...]:
    """Every key of the [objective] but its type."""
    return (_NAME, *measure.fields_for(subject), _MAXIMIZE, _NOMINAL)


def read_spec(table: Any, scope: Scope, names: SpecNames) -> Goal:
    kind = _measure_type(table, scope)
    settings = _read(table, spec_fields(kind, scope.subject), scope)
    logarithmic = issubclass(kind, BandMeasure) and kind.logarithmic
    sides = ((-1, settings["min"]), (1, settings["max"]))
    bounds = tuple(Bound(sign, level, logarithmic) for sign, level in sides if level is not None)
    if not bounds:
        raise InputError("a spec needs a min, a max or both")
    if len(bounds) == 2:
        _check_band_is_open(*bounds)
    name = names.choose(settings["name"], kind.type)
    return _complete(Goal(name, kind(settings, scope), settings["nominal"], bounds, settings["enabled"]))


def read_objective(table: Any, scope: Scope) -> Goal:
    kind = _measure_type(table, scope)
    settings = _read(table, objective_fields(kind, scope.subject), scope)
    name = settings["name"] or kind.type
    return _complete(Goal(name, kind(settings, scope), settings["nominal"], maximize=settings["maximize"]))


def _read(table: Any, fields: tuple[Field, ...], scope: Scope) -> dict[str, Any]:
    settings = read_table(table, (_TYPE, *fields), scope.names, "sz" if scope.sample_time else "s")
    for field in fields:
        with under(field.name):
            if field.kind is Kind.TRANSFER:
                check_transfer_size(settings[field.name], scope.nominal)
            elif field.kind is Kind.MATRIX and len(settings[field.name]) > MAX_MEASURED_MATRIX:
                raise InputError(f"has more than the limit of {MAX_MEASURED_MATRIX} rows")
    return settings


def _complete(goal: Goal) -> Goal:
    """Build the quantities now, so that a mistake in them is reported with its place."""
    assert goal.sides
    return goal


def _measure_type(table: Any, scope: Scope) -> type[Measure]:
    if not isinstance(table, Mapping) or "type" not in table:
        every = {field.name for kind in MEASURES.values() for field in spec_fields(kind, scope.subject)}
        check_keys(table, ["type", _MAXIMIZE.name, *every])
        raise InputError(f'"type" is missing; choose from {", ".join(MEASURES)}')
    written = table["type"]
    if written == PythonFunction.type and scope.callables:
        return PythonFunction
    if written == PythonFunction.type:
        raise InputError("a function can be given only through the Python API", key=("type",))
    if not isinstance(written, str) or written not in MEASURES:
        raise unknown("measure", show(written).strip('"'), MEASURES, key=("type",))
    if scope.subject not in MEASURES[written].subjects:
        needed = " or a [circuit]" if "circuit" in MEASURES[written].subjects else ""
        raise InputError(f"{written} needs a [plant]{needed}", key=("type",))
    return MEASURES[written]


def _check_band_is_open(low: Bound, high: Bound) -> None:
    if isinstance(low.level, float) and isinstance(high.level, float):
        check_order(low.level, high.level)
    elif low.extent and high.extent:
        x = np.concatenate((low.corners, high.corners))
        x = x[(x >= max(low.extent[0], high.extent[0])) & (x <= min(low.extent[1], high.extent[1]))]
        if len(crossed := x[low.at(x) > high.at(x)]):
            raise InputError(f"min is above max at {crossed.min():g}", key=("min",))

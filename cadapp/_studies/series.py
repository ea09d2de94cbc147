"""The preferred values of IEC 60063, and which series of them each part is sold in."""

import math
from collections.abc import Mapping
from typing import Any

from cadapp._errors import Key, unknown
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of, parts_of
from cadapp._project.parameters import Variable

_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_SHORT = [10 * int(digits) for digits in _E24.split()]
# The longer series are geometric to three digits, but for one value of E192.
_LONG = [{919: 920}.get(value, value) for value in (round(100 * 10 ** (k / 192)) for k in range(192))]

SERIES = {
    "E6": _SHORT[::4],
    "E12": _SHORT[::2],
    "E24": _SHORT,
    "E48": _LONG[::4],
    "E96": _LONG[::2],
    "E192": _LONG,
}
USUAL_SERIES = {"R": "E96", "C": "E12", "L": "E12"}


def neighbours(variable: Variable, count: int) -> list[float]:
    """Up to `count` values of its series that lie within its bounds, the nearest first."""
    value = min(max(variable.value, variable.low), variable.high)
    if not value:
        return [0.0]
    decade = math.floor(math.log10(abs(value)))
    sold = [
        math.copysign(float(f"{digits}e{power - 2}"), value)
        for power in range(decade - 1, decade + 2)
        for digits in SERIES[str(variable.series)]
    ]
    inside = [each for each in sold if variable.low <= each <= variable.high]
    return sorted(inside, key=lambda each: abs(math.log(each / value)))[:count]


def with_series(project: Project, choices: Mapping[str, str | None]) -> Project:
    """Each key is a variable, a kind of part (R, C or L), or "" for all that are R, C or L."""
    kinds, tuned = part_kinds(project), [variable.name for variable in project.variables if variable.tuned]
    changes: dict[Key, Any] = {}
    for key, series in sorted(choices.items(), key=lambda choice: (choice[0] in tuned, bool(choice[0]))):
        if series is not None and series.upper() not in SERIES:
            raise unknown("series", series, SERIES)
        if key not in (*tuned, *USUAL_SERIES, ""):
            raise unknown("tuned variable or kind of part", key, [*tuned, *USUAL_SERIES])
        by_kind = [
            name for name in tuned if kinds.get(name, "?") == key or (not key and name in (kinds or tuned))
        ]
        for name in [key] if key in tuned else by_kind:
            changes |= variable_changes(project, name, series=series and series.upper())
    return project.edited(changes)


def part_kinds(project: Project) -> dict[str, str]:
    """For each variable that is the value of a resistor, a capacitor or an inductor: R, C or L."""
    kinds = {part.name.lower(): part.kind for part in parts_of(project)}
    kinds |= _kinds_of_parameters(project)
    return {name: kinds[name.lower()] for name in project.values if kinds.get(name.lower()) in USUAL_SERIES}


def _kinds_of_parameters(project: Project) -> dict[str, str]:
    """As in C1 a b {Cf}."""
    found = {}
    for element in (each for circuit in circuits_of(project) for each in circuit.netlist.elements):
        value = element.value
        while value.op == "*" and value.args[1].name in project.multipliers.values():
            value = value.args[0]
        if value.name and element.kind in USUAL_SERIES:
            found[value.name.lower()] = element.kind
    return found


def with_usual_series(project: Project) -> Project:
    """As it is, if any variable names a series; or else with the usual one for each kind of part."""
    if any(variable.series and variable.tuned for variable in project.variables):
        return project
    kinds = part_kinds(project)
    tuned = [variable.name for variable in project.variables if variable.tuned and variable.name in kinds]
    return with_series(project, {name: USUAL_SERIES[kinds[name]] for name in tuned})


def variable_changes(project: Project, name: str, **fields: Any) -> dict[Key, Any]:
    written = project.get("variables", name)
    if isinstance(written, dict):
        return {
            ("variables", name, key): value
            for key, value in fields.items()
            if value is not None or key in written
        }
    return {("variables", name): {"value": written} | {k: v for k, v in fields.items() if v is not None}}

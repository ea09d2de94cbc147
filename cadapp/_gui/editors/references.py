"""Edits that reach across a project: renaming and removing parameters, and changing the frequency unit."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from cadapp._errors import InputError, Key, describe_key
from cadapp._fields import Field, Kind
from cadapp._gui.editors.notation import read_value, tidy
from cadapp._project.blocks import block_kind
from cadapp._project.goals import objective_fields, spec_fields
from cadapp._project.model import Project
from cadapp._project.plants import DELAY, PLANT_FORMS, plant_form
from cadapp._project.settings import check_new_name

_EXPRESSIONS = (Kind.VALUE, Kind.VALUES, Kind.MATRIX, Kind.ROOTS, Kind.TRANSFER)
_WORD = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d⁰¹²³⁴-⁹][^\W⁰¹²³⁴-⁹]*")
_BRACED = re.compile(r"\{[^}]*\}")


def _fields(project: Project) -> Iterator[tuple[Key, Field]]:
    """Every declared field of the system and the goals, with its key."""
    tables: list[tuple[Key, tuple[Field, ...]]] = []
    if plant := project.get("plant"):
        tables.append((("plant",), (*PLANT_FORMS[plant_form(plant)].fields, DELAY)))
    for index, block in enumerate(project.get("compensator", default=[])):
        tables.append((("compensator", index), block_kind(block).fields))
    for index, spec in enumerate(project.specs):
        tables.append((("spec", index), spec_fields(type(spec.measure), project.subject)))
    if project.objective:
        tables.append((("objective",), objective_fields(type(project.objective.measure), project.subject)))
    return (((*key, field.name), field) for key, fields in tables for field in fields)


def _mapped(raw: Any, change: Callable[[Any], Any]) -> Any:
    return [_mapped(item, change) for item in raw] if isinstance(raw, list) else change(raw)


def _swapped(text: str, old: str, new: str, fold_case: bool = False) -> str:
    def swap(word: re.Match[str]) -> str:
        return new if word[0] == old or (fold_case and word[0].lower() == old.lower()) else word[0]

    return _WORD.sub(swap, text)


def _netlist_keys(project: Project) -> list[Key]:
    blocks = range(len(project.get("compensator", default=[])))
    keys: list[Key] = [("circuit", "netlist"), *(("compensator", index, "netlist") for index in blocks)]
    return [key for key in keys if project.get(*key)]


def _substituted(project: Project, old: str, new: str) -> dict[Key, Any]:
    """The changes that write `new` wherever the parameter `old` is mentioned."""
    keys = [key for key, field in _fields(project) if field.kind in _EXPRESSIONS]
    keys += [("tolerances", tolerance.name) for tolerance in project.tolerances]
    changes = {
        key: _mapped(project.get(*key), lambda raw: _swapped(raw, old, new) if isinstance(raw, str) else raw)
        for key in keys
    }
    for key in _netlist_keys(project):
        changes[key] = _BRACED.sub(lambda part: _swapped(part[0], old, new, True), project.get(*key))
    return {key: value for key, value in changes.items() if value != project.get(*key)}


def mentions(project: Project, name: str) -> list[Key]:
    return list(_substituted(project, name, f"{name}_"))


def is_used(project: Project, name: str) -> bool:
    return bool(mentions(project, name)) or (project.system is not None and name in project.system.names)


def free_name(project: Project, stem: str, numbered: bool = False) -> str:
    taken = {"s", "z", *(name.lower() for name in project.scope.names)}
    taken |= {
        index.lower()
        for key, field in _fields(project)
        if field.kind is Kind.BOX
        for index in project.get(*key, default=())
    }
    names = (stem if number == 1 and not numbered else f"{stem}{number}" for number in count(1))
    return next(name for name in names if name.lower() not in taken)


def renaming(project: Project, section: str, old: str, new: str | None) -> dict[Key, Any]:
    """Raises InputError if the new name will not do."""
    new = new or ""
    check_new_name(new, project.scope.names)

    def rekeyed(table: dict[str, Any]) -> dict[str, Any]:
        return {new if key == old else key: value for key, value in table.items()}

    changes = _substituted(project, old, new)
    tolerances = {
        name: changes.pop(("tolerances", name), raw)
        for name, raw in project.get("tolerances", default={}).items()
    }
    changes |= {(section,): rekeyed(project.get(section)), ("tolerances",): rekeyed(tolerances) or None}
    for index, design in enumerate(project.designs):
        changes["design", index, "values"] = (
            rekeyed(project.get("design", index, "values")) if design.values else {}
        )
    renamed = project.edited(changes)
    if project.system and renamed.system and (old in project.system.names) != (new in renamed.system.names):
        raise InputError(
            "a name that matches a part of the circuit sets its value, so this would change the circuit"
        )
    return changes


def removal(project: Project, section: str, name: str) -> dict[Key, Any]:
    """Fields that hold just the name keep its value. Raises InputError if an expression needs it."""
    value = tidy(project.scope.nominal[name])
    changes: dict[Key, Any] = {}
    for key in mentions(project, name):
        kept = _mapped(
            project.get(*key), lambda raw: value if isinstance(raw, str) and raw.strip() == name else raw
        )
        if key[0] in ("spec", "objective") or kept != _mapped(kept, lambda raw: _unnamed(raw, name)):
            raise InputError(f'"{name}" is still used in {describe_key(key)}')
        changes[key] = kept
    return changes | without(project, section, [name])


def _unnamed(raw: Any, name: str) -> Any:
    return _swapped(raw, name, "", fold_case="\n" in raw) if isinstance(raw, str) else raw


def without(project: Project, section: str, names: list[str]) -> dict[Key, Any]:
    """The changes that take these parameters and their tolerances away, and any table left empty."""
    changes: dict[Key, Any] = {}
    for table in (section, "tolerances"):
        present = project.get(table, default={})
        gone = [name for name in present if name in names]
        changes |= (
            {(table,): None} if gone and len(gone) == len(present) else {(table, name): None for name in gone}
        )
    return changes


def unit_change(project: Project, unit: str) -> dict[Key, Any]:
    """The same specs, with every frequency written in another unit."""
    changes: dict[Key, Any] = {("frequency_unit",): unit}
    if unit == project.frequency_unit:
        return changes
    factor = 1 / (2 * math.pi) if unit == "Hz" else 2 * math.pi

    def scaled(raw: Any) -> float:
        number = (read_value(raw) if isinstance(raw, str) else raw) * factor
        # A number that was round before an earlier change of unit comes out round again.
        return tidy(number, 6) if math.isclose(tidy(number, 6), number, rel_tol=2e-11) else tidy(number, 12)

    fields = dict(_fields(project))
    for key, field in fields.items():
        raw, sweep = project.get(*key), fields.get((*key[:-1], "range"))
        if raw is not None and field.unit == "frequency":
            changes[key] = _mapped(raw, scaled)
        elif field.kind is Kind.BAND and isinstance(raw, list) and sweep and sweep.unit == "frequency":
            changes[key] = [[scaled(x), y] for x, y in raw]
    return changes

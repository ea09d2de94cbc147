"""Nested dictionaries and lists, as TOML holds them."""

from collections.abc import Mapping
from typing import Any

from cadapp._errors import InputError, Key
from cadapp._project.limits import MAX_NESTING

SYSTEM_SECTIONS = ("plant", "circuit", "compensator", "actuator")
# A project's sections, in their usual order.
SECTIONS = ("variables", "uncertain", "tolerances", *SYSTEM_SECTIONS, "objective", "spec", "solver", "design")


def plain(value: Any, depth: int = 0) -> Any:
    """A deep copy made of dicts, lists and scalars. Keys whose value is None are left out."""
    if type(value) in (float, int, str, bool):
        return value
    if depth > MAX_NESTING:
        raise InputError(f"tables and lists are nested deeper than the limit of {MAX_NESTING}")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, (list, tuple)):
        return [plain(item, depth + 1) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def changed(table: Any, key: Key, value: Any) -> None:
    """Set, append or (for None) remove the entry at `key`, making its containers as needed."""
    head, rest = key[0], key[1:]
    present = head < len(table) if isinstance(table, list) and isinstance(head, int) else head in table
    if not present:
        if value is None:
            return
        empty: Any = [] if rest and isinstance(rest[0], int) else {}
        if isinstance(table, list):
            table.append(empty)
        else:
            table[head] = empty
    if rest:
        changed(table[head], rest, value)
    elif value is None:
        del table[head]
    else:
        table[head] = value

"""Reading the fields of one table of a project into checked values and parsed expressions."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import pairwise
from typing import Any

from cadapp._errors import InputError, under
from cadapp._expressions import Node, Program, constant, is_name, parse, parse_number
from cadapp._fields import Field, Kind, as_number, check_keys, show
from cadapp._project.limits import MAX_INDEX_DIMENSIONS, MAX_ORDER

Names = Collection[str]


def read_table(table: Any, fields: Iterable[Field], names: Names, variable: str = "s") -> dict[str, Any]:
    """Every field's checked value: its default if absent, or None if it has none."""
    by_name = {field.name: field for field in fields}
    check_keys(table, by_name)
    settings: dict[str, Any] = {}
    names = frozenset(names)
    for key, field in by_name.items():
        raw = table.get(key, field.default)
        if raw is None and field.required:
            raise InputError(f'"{key}" is missing. {field.help}')
        with under(key):
            settings[key] = None if raw is None else read_field(field, raw, names, variable)
        if field.kind is Kind.BOX and settings[key]:  # It is declared before the fields that use it.
            names = names.union(settings[key])
    return settings


def read_field(field: Field, raw: Any, names: Names, variable: str = "s") -> Any:
    if field.kind is Kind.TRANSFER:
        return _transfer(raw, frozenset(names).union(variable))
    if field.kind is Kind.NUMBER:
        return field.check(number(raw))
    reader = _READERS.get(field.kind)
    return reader(raw, names) if reader else field.check(raw)


def number(raw: Any) -> float:
    """A number, which may be written as text with an SI prefix: "4.7k"."""
    parsed = parse_number(raw) if isinstance(raw, str) else None
    return as_number(raw if parsed is None else parsed)


def value(raw: Any, names: Names) -> Node:
    return parse(raw, names) if isinstance(raw, str) else constant(as_number(raw))


def split_matrix(text: str) -> list[list[str]]:
    """The entries of a matrix written as in MATLAB: `[1 2; 3 4]`."""
    body = text.strip().replace("...\n", " ")
    if body.startswith("[") and body.endswith("]"):
        body = body[1:-1]
    rows = [_split_row(row) for row in body.replace("\n", ";").split(";")]
    return [row for row in rows if row]


def _split_row(row: str) -> list[str]:
    """As in MATLAB, `1 -2` is two entries and `1 - 2` is one."""
    entries: list[list[str]] = []
    open_entry, depth = False, 0
    for word in row.replace("−", "-").replace(",", " , ").split():
        inside, depth = depth > 0, max(0, depth + word.count("(") - word.count(")"))
        if word == "," and not inside:
            open_entry = False
        elif inside or (open_entry and (entries[-1][-1][-1] in "+-*/^" or word in "+-" or word[0] in "*/^")):
            entries[-1].append(word)
        else:
            entries.append([word])
            open_entry = True
    return ["".join(words) for words in entries]


def _each(raw: Any, read: Callable[[Any], Any], what: str, longest: int = MAX_ORDER + 1) -> tuple[Any, ...]:
    if not isinstance(raw, (list, tuple)):
        raise InputError(f"must be {what}, not {show(raw)}")
    if len(raw) > longest:
        raise InputError(f"has more than the limit of {longest} entries")
    items = []
    for index, item in enumerate(raw):
        with under(index):
            items.append(read(item))
    return tuple(items)


def _listed(raw: Any) -> Any:
    """A list may also be one number, or text in MATLAB's notation."""
    if isinstance(raw, str):
        return [entry for row in split_matrix(raw) for entry in row]
    return [raw] if isinstance(raw, (int, float)) else raw


def _values(raw: Any, names: Names) -> tuple[Node, ...]:
    items = _each(_listed(raw), lambda item: value(item, names), "a list such as [1, 2]")
    if not items:
        raise InputError("must not be empty")
    return items


def _matrix(raw: Any, names: Names) -> tuple[tuple[Node, ...], ...]:
    written = split_matrix(raw) if isinstance(raw, str) else _listed(raw)
    rows = _each(written, lambda row: _values(row, names), "a list of rows such as [[1, 0], [0, 1]]")
    if not rows:
        raise InputError("must not be empty")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"has {len(row)} entries, but the first row has {len(rows[0])}", key=(index,))
    return rows


def _pair(raw: Any, read: Callable[[Any], Any], form: str) -> tuple[Any, ...]:
    if not isinstance(raw, (list, tuple)) or len(raw) != 2:
        raise InputError(f"must be a pair {form}, not {show(raw)}")
    return _each(raw, read, form)


def _roots(raw: Any, names: Names) -> tuple[Any, ...]:
    def root(item: Any) -> Any:
        if isinstance(item, (list, tuple)):
            return _pair(item, lambda part: value(part, names), "[real, imaginary]")
        return value(item, names)

    return _each(_listed(raw), root, "a list such as [-1, [-2, 3], [-2, -3]]")


def _transfer(raw: Any, names: Names) -> Node | tuple[tuple[Node, ...], ...]:
    if not isinstance(raw, (list, tuple)):
        return value(raw, names)
    return _matrix([[row] if isinstance(row, str) else row for row in raw], names)


def _interval(raw: Any, read: Callable[[Any], float]) -> tuple[float, float]:
    low, high = _pair(raw, read, "[low, high]")
    if low > high or low == math.inf:
        raise InputError(f"runs backwards: {low:g} is above {high:g}")
    return low, high


def _range(raw: Any, names: Names) -> tuple[float, float]:
    low, high = _interval(raw, lambda end: math.inf if end == math.inf else number(end))
    if low < 0:
        raise InputError("must not start below 0")
    return low, high


def _band(raw: Any, names: Names) -> float | tuple[tuple[float, float], ...]:
    if not isinstance(raw, (list, tuple)):
        return number(raw)
    breakpoints = _each(raw, lambda item: _pair(item, number, "[x, y]"), "breakpoints", 10_000)
    if not breakpoints:
        raise InputError("needs at least one breakpoint [x, y]")
    if breakpoints[0][0] < 0:
        raise InputError("must not start below 0", key=(0,))
    for index, (before, after) in enumerate(pairwise(breakpoints), 1):
        if after[0] < before[0]:
            raise InputError(f"breakpoints must rise, but {after[0]:g} follows {before[0]:g}", key=(index,))
    return breakpoints


def _channel(raw: Any, names: Names) -> tuple[int, ...]:
    return _pair(raw, Field("channel", Kind.INTEGER, "", minimum=1).check, "[output, input]")


def _box(raw: Any, names: Names) -> dict[str, tuple[float, float]]:
    if not isinstance(raw, Mapping):
        raise InputError(f"must be a table such as {{ t = [0, 1] }}, not {show(raw)}")
    if len(raw) > MAX_INDEX_DIMENSIONS:
        raise InputError(f"has more than the limit of {MAX_INDEX_DIMENSIONS} indices")
    box = {}
    for index, interval in raw.items():
        with under(index):
            check_new_name(index, names)
            box[index] = _interval(interval, _constant)
    return box


def _constant(raw: Any) -> float:
    return as_number(float(Program(value(raw, ()))({})))


def check_new_name(text: str, taken: Names) -> None:
    if not is_name(text):
        raise InputError("a name must start with a letter, and hold only letters, digits and _")
    if text in taken:
        raise InputError(f'the name "{text}" is already in use')


_READERS: dict[Kind, Callable[[Any, Names], Any]] = {
    Kind.VALUE: value,
    Kind.VALUES: _values,
    Kind.MATRIX: _matrix,
    Kind.ROOTS: _roots,
    Kind.RANGE: _range,
    Kind.BAND: _band,
    Kind.CHANNEL: _channel,
    Kind.BOX: _box,
}

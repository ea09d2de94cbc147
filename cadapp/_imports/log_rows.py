"""A log's table made regular: without the readings that are none, and with one column of times."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cadapp._imports.cells import is_number
from cadapp._imports.clock import time_columns
from cadapp._imports.headings import words
from cadapp._imports.questions import distinct
from cadapp._imports.tables import Table

_NO_READING = frozenset(("NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None"))
_STATES = {"true": "1", "false": "0", "on": "1", "off": "0"}
_OPC_GOOD = "192"


def valid_rows(table: Table, notes: list[str]) -> Table:
    bad = {row for name, cells in zip(table.names, table.columns, strict=True) for row in _bad(name, cells)}
    kept = [row for row in range(len(table.lines)) if row not in bad]
    if not bad or len(kept) < 3:
        return table
    notes.append(f"Rows that are marked as not valid were left out: {len(bad)}.")
    columns = [[cells[row] for row in kept] for cells in table.columns]
    return replace(table, lines=[table.lines[row] for row in kept], columns=list(columns))


def _bad(name: str, cells: Sequence[str]) -> list[int]:
    if name.lower() == "validity" or (name.lower() == "quality" and _OPC_GOOD in cells):
        pattern = "0" if name.lower() == "validity" else r"[0-5]?\d"
    elif name.lower() in ("quality", "status"):
        pattern = "(?i)bad.*"
    else:
        return []
    return [row for row, cell in enumerate(cells) if re.fullmatch(pattern, cell)]


def with_gaps_emptied(table: Table, notes: list[str]) -> Table:
    gaps = {place: sum(cell in _NO_READING for cell in cells) for place, cells in enumerate(table.columns)}
    gaps = {
        place: count for place, count in gaps.items() if count and any(map(is_number, table.columns[place]))
    }
    if not gaps:
        return table
    notes.append(f"Cells that hold no reading, such as NaN, were left out: {sum(gaps.values())}.")
    columns = list(table.columns)
    for place in gaps:
        columns[place] = ["" if cell in _NO_READING else cell for cell in columns[place]]
    return replace(table, columns=columns)


def with_states_as_numbers(table: Table) -> Table:
    """On and off become 1 and 0, if the log has no other signal that could be the input."""
    if len(set(table.numeric).difference(*time_columns(table))) > 1:
        return table
    columns = [
        [_STATES[cell.lower()] for cell in cells] if all(cell.lower() in _STATES for cell in cells) else cells
        for cells in table.columns
    ]
    return replace(table, columns=columns)


def on_one_clock(table: Table) -> Table:
    """Signals that each have their own column of times become a row for each tag and value."""
    used = [place for place, cells in enumerate(table.columns) if any(cells)]
    pairs = list(zip(used[::2], used[1::2], strict=False))
    clocks = {place for places in time_columns(table) for place in places}
    if len(used) % 2 or clocks != set(used[::2]) or len({tuple(table.columns[at]) for at in clocks}) < 2:
        return table
    # "OP time" and "PV time" are clocks of one kind; "Time" and "Cycle time" are not.
    named = [frozenset(word for word in words(name) if not word.isdigit()) for name in table.names]
    kinds = {named[time] - named[value] for time, value in pairs}
    if len(kinds) > 1 and len({named[time] for time in clocks}) > 1:
        return table
    tags = distinct(table.title(value) for _, value in pairs)
    rows = [
        (line, table.columns[time][row], tag, table.columns[value][row])
        for row, line in enumerate(table.lines)
        for (time, value), tag in zip(pairs, tags, strict=True)
        if table.columns[value][row]
    ]
    lines, *columns = zip(*rows, strict=True)
    return replace(
        table, names=[table.names[used[0]], "Tag", "Value"], lines=list(lines), columns=list(columns)
    )

"""The signals in a logger's or a PLC's file, with a column or with rows for each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._imports import log_rows
from cadapp._imports.caching import until_changed
from cadapp._imports.cells import is_number
from cadapp._imports.clock import Clock
from cadapp._imports.questions import distinct
from cadapp._imports.tables import Table, read_tables, sampled

MAX_SIGNALS = 1000
_SETTINGS_ROWS = 20
_TAG = re.compile(
    r"(?i)tag.?(name|index|id)?|var.?name|variable|name|signal|item|point|channel|pen|node.?id|_field"
)
_VALUE = re.compile(r"(?i)(var|tag)?.?(val|value|wert|valeur|valor)")
_FLAG = re.compile(r"(?i)validity|quality|status|marker|internal")
_INDEX = re.compile(
    r"(?i)|unnamed.*|index|level_\d|idx|no\.?|nr\.?|n|i|k|row|sample\w*|record|seq\w*|#|id|x|scan|number"
)


class Signal(NamedTuple):
    times: Array  # In seconds. They never fall.
    values: Array


@dataclass(frozen=True, eq=False)
class Log:
    signals: dict[str, Signal | InputError]  # A damaged signal matters only if it is wanted.
    time: str  # The column that gave the times.
    columns: list[str]
    notes: tuple[str, ...]

    def signal(self, name: str) -> Signal:
        if isinstance(found := self.signals[name], InputError):
            raise found.with_traceback(None)
        return found


def read_log(path: Path, settings: Mapping[str, Any]) -> Log:
    return _read(path, *(settings.get(name) for name in ("time", "time_unit", "interval", "decimal")))


@until_changed(2)
def _read(path: Path, time: str | None, unit: str | None, interval: float | None, decimal: str | None) -> Log:
    table, *others = read_tables(path)
    if others:
        raise others[0].interruption()
    notes = list(table.notes)
    table = log_rows.with_gaps_emptied(log_rows.valid_rows(table, notes), notes)
    if not table.numeric:
        raise InputError("there is no column of numbers", line=table.lines[0])
    table = log_rows.with_states_as_numbers(table)
    if not (time or interval):
        table = log_rows.on_one_clock(table)
    names = distinct(table.title(place) for place in range(len(table.names)))
    clock = Clock(table, names, decimal, unit)
    times = clock.seconds(time, interval)
    free = [place for place in range(len(names)) if place not in (*clock.dated, *clock.counted)]
    tagged = _tagged_rows(table, free)
    places = tagged or {names[place]: (place, range(len(times))) for place in _signal_columns(table, free)}
    notes += clock.notes
    notes += [
        f"The tag {show(name)} has only one row." for name, (_, rows) in tagged.items() if len(rows) == 1
    ][:3]
    signals: dict[str, Signal | InputError] = {}
    for name, (place, rows) in places.items():
        # A historian leaves a cell empty when it has nothing new.
        filled = [row for row in rows if table.columns[place][row]]
        if not filled:
            continue
        try:
            own = times[filled] if not (tagged and interval) else interval * np.arange(len(filled))
            signal = Signal(own, table.numbers(place, decimal, filled).values)
            signals[name] = _in_order(signal, [table.lines[row] for row in filled], notes)
        except InputError as error:
            signals[name] = error
    return Log(signals, clock.name, names, tuple(dict.fromkeys(notes)))


def _signal_columns(table: Table, free: list[int]) -> list[int]:
    def is_index(place: int) -> bool:
        name = table.names[place]
        return bool(_INDEX.fullmatch(name)) and (
            table.is_counter(place) or name.lower().startswith("unnamed")
        )

    def is_settings(place: int) -> bool:
        """Some oscilloscopes write theirs beside the first rows."""
        cells = table.columns[place]
        has_text = any(cell and not is_number(cell) for cell in cells[:_SETTINGS_ROWS])
        return has_text and len(cells) > 2 * _SETTINGS_ROWS and not any(cells[_SETTINGS_ROWS:])

    numeric = [at for at in free if at in table.numeric and not (is_index(at) or is_settings(at))]
    return [place for place in numeric if not _FLAG.fullmatch(table.names[place])]


def _tagged_rows(table: Table, free: list[int]) -> dict[str, tuple[int, Any]]:
    """For each tag, the column of values and its own rows; nothing if the signals have a column each."""
    values = [place for place in free if _VALUE.fullmatch(table.names[place])]
    tags = [place for place in free if _TAG.fullmatch(table.names[place])]
    if len(numbers := _signal_columns(table, free)) == 1:
        values = values or numbers
        tags = tags or [
            place for place in free if place not in table.numeric and sampled(table.columns[place])
        ]
    if len(values) != 1 or not tags or tags[0] == values[0]:
        return {}
    place = min(tags, key=lambda place: place in table.numeric)
    prefix = f"{table.names[place]} " * (place in table.numeric)
    found: dict[str, tuple[int, Any]] = {}
    for row, tag in enumerate(table.columns[place]):
        found.setdefault(prefix + tag, (values[0], []))[1].append(row)
    if len(found) > MAX_SIGNALS:
        raise InputError(f"there are more than the limit of {MAX_SIGNALS} tags")
    return found


def _in_order(signal: Signal, lines: list[int], notes: list[str]) -> Signal:
    times, values = signal
    if times[-1] < times[0] and np.median(np.diff(times)) <= 0:  # The newest row comes first.
        times, values, lines = times[::-1], values[::-1], lines[::-1]
    steps = np.diff(times)
    if (steps < 0).any():
        row = int((steps < 0).argmax())
        raise InputError(f"the time goes back by {-steps[row]:.6g} s", line=lines[row + 1])
    stamps, first, counts = np.unique(times, return_index=True, return_counts=True)
    if len(stamps) > 2 and np.mean(counts > 1) > 0.2:
        notes.append("The clock is coarser than the rows, so rows with the same time are spread evenly.")
        return Signal(_spread(stamps, first, counts), values)
    return Signal(times, values)


def _spread(stamps: Array, first: Array, counts: Array) -> Array:
    """The first and the last tick are only partly logged, so they take the pace of the others."""
    pace = (stamps[-1] - stamps[1]) / (first[-1] - first[1])
    ends = np.append(stamps[1:], stamps[-1] + pace * counts[-1])
    starts = np.append(stamps[1] - pace * counts[0], stamps[1:])
    widths = np.minimum(ends - starts, 2 * np.median(ends - starts))
    within = np.arange(counts.sum()) - np.repeat(first, counts)
    return np.repeat(starts, counts) + within * np.repeat(widths / counts, counts)

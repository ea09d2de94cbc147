"""A frequency response, read from any instrument's or simulator's file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._imports import sweeps, touchstone
from cadapp._imports.caching import until_changed
from cadapp._imports.columns import headings_of
from cadapp._imports.questions import Question
from cadapp._imports.settings import FREQUENCY_UNITS
from cadapp._imports.sweeps import Sweep
from cadapp._imports.tables import Table, read_lines, read_tables
from cadapp._imports.traces import Traces


class Reading(NamedTuple):
    """The settings of RESPONSE_FIELDS."""

    frequency_unit: str | None = None
    columns: str | None = None
    trace: str | None = None
    run: int | None = None
    decimal: str | None = None
    invert: bool | None = False


@dataclass(frozen=True, eq=False)
class Response:
    omega: Array  # Rising, in rad/s.
    values: Array
    unit: str = "rad/s"  # Hz or rad/s: the kind that the file is written in.
    trace: str = ""
    notes: tuple[str, ...] = ()  # What was inferred or left out.
    choices: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)  # Other traces and runs.


class _Found(NamedTuple):
    sweep: Sweep
    unit: str
    trace: str
    traces: list[str]
    notes: list[str]


def read_response(path: Path, settings: Mapping[str, Any] | None = None) -> Response:
    return _read(path, Reading(*((settings or {}).get(name) for name in Reading._fields)))


@until_changed(8)
def _read(path: Path, reading: Reading) -> Response:
    lines = read_lines(path)
    found = [_network(path, reading)] if touchstone.is_touchstone(path, lines) else _tabled(path, reading)
    runs = [run for each in found for run in sweeps.runs_in(each.sweep)]
    run = sweeps.choose_run(runs, reading.run)
    omega, values = sweeps.in_order(run)
    own = next(each for each in found if run.lines[0] in each.sweep.lines)
    notes = list(own.notes)
    if merged := len(run.omega) - len(omega):
        notes.append(f"Readings at the same frequency were averaged, which leaves {merged} fewer.")
    choices: dict[str, dict[Any, str]] = {
        "trace": dict.fromkeys(own.traces, ""),
        "run": sweeps.run_choices(runs),
    }
    unit = "rad/s" if own.unit == "rad/s" else "Hz"
    return Response(omega, -values if reading.invert else values, unit, own.trace, tuple(notes), choices)


def _positive(frequency: Array, lines: Array, notes: list[str]) -> Array:
    if frequency.min() < 0:
        raise InputError("a frequency cannot be negative", line=int(lines[frequency.argmin()]))
    if not frequency.any():
        raise InputError("there is no frequency above zero", line=int(lines[0]))
    if not frequency.all():
        notes.append("The row at zero frequency was left out.")
    return np.flatnonzero(frequency)


def _network(path: Path, reading: Reading) -> _Found:
    network, notes = touchstone.read_network(path, read_lines(path), reading.trace), list[str]()
    unit = reading.frequency_unit or network.unit
    sweep = Sweep(network.frequency * FREQUENCY_UNITS[unit], network.values, network.lines)
    rows = _positive(network.frequency, network.lines, notes)
    return _Found(sweep.part(rows), unit, network.trace, network.traces, notes)


def _tabled(path: Path, reading: Reading) -> list[_Found]:
    tables = read_tables(path)
    found = [_from_table(tables[0], reading)]
    for table in tables[1:]:
        try:
            found.append(_from_table(table, reading))
        except Question:
            raise table.interruption() from None
        if not sweeps.overlap(found[-2].sweep.omega, found[-1].sweep.omega):
            raise table.interruption()
    return found


def _from_table(table: Table, reading: Reading) -> _Found:
    headings = headings_of(table, reading.columns, reading.decimal)
    places = [place for place, heading in enumerate(headings) if heading.role == "frequency"]
    place = next((place for place in places if headings[place].unit), places[0])
    frequency, cell_unit = table.numbers(place, reading.decimal, kilo=True)
    for other in places:
        if headings[other].unit == headings[place].unit and table.columns[other] != table.columns[place]:
            names = f'"{table.title(place)}" and "{table.title(other)}"'
            raise Question(f"{names} hold different frequencies", "columns")
    lines, notes = np.array(table.lines), list(table.notes)
    if headings[place].logarithmic:
        frequency = 10 ** frequency.clip(-99, 99)
        notes.append(f'"{table.title(place)}" is read as logarithms to base 10.')
    rows = _positive(frequency, lines, notes)
    traces = Traces(table, headings, reading.decimal, rows, frequency[rows])
    trace = traces.choose(reading.trace)
    values = traces.values(trace)
    unit = cell_unit if cell_unit in FREQUENCY_UNITS else reading.frequency_unit or headings[place].unit
    if not unit:
        raise Question(
            "the file does not state the unit of its frequencies", "frequency_unit", list(FREQUENCY_UNITS)
        )
    titles = [
        line for _, line in table.above if "=" in line or line.lower().startswith(("step", "run", "sweep "))
    ]
    title = titles[-1].removeprefix("Step Information:").strip()[:60] if titles else ""
    sweep = Sweep(frequency[rows] * FREQUENCY_UNITS[unit], values, lines[rows], title)
    return _Found(sweep, unit, trace.name, list(traces.named), notes + traces.notes)

"""Which columns of a table hold the frequency, the gain and the phase."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from cadapp._errors import InputError, unknown
from cadapp._imports.cells import is_number
from cadapp._imports.headings import COLUMN_WORDS, Heading, frequency_unit, is_spice_name, read_heading
from cadapp._imports.questions import Question
from cadapp._imports.tables import Table, sampled

SETTING = "columns"
_ALIASES = {"": "skip", "-": "skip", "_": "skip", "re": "real", "im": "imaginary", "imag": "imaginary"}
_ALIASES |= {"degrees": "deg", "°": "deg", "radians": "rad", "magnitude": "gain"}


def headings_of(table: Table, written: str | None, decimal: str | None) -> list[Heading]:
    """One for each column: as the `columns` setting has them, or else as the header does."""
    if written:
        headings = _as_written(written, table)
        if lack := _lack(headings):
            raise InputError(f"must name {lack}", key=(SETTING,))
        return headings
    headings = named_headings(table)
    if lack := _lack(headings):
        for place, name in enumerate(table.names):
            if place not in table.numeric and read_heading(name).role:
                table.numbers(place, decimal)  # It says which cell is at fault.
        roles = {heading.role for heading in headings}
        if len(table.numeric) < 3:
            cause = "a frequency response needs at least three columns, such as frequency, gain and phase"
            raise InputError(cause + " (this file has no phase)" * ("gain" in roles), line=table.lines[0])
        doubt = f"no heading names {lack}" if any(table.names) else "the columns have no headings"
        raise Question(doubt, SETTING, list(_likely_settings(table, headings, decimal)))
    return headings


def named_headings(table: Table) -> list[Heading]:
    headings = [
        read_heading(f"{name} {_cell_unit(table, place)}".strip()) if place in table.numeric else Heading()
        for place, name in enumerate(table.names)
    ]
    for place, name in enumerate(table.names[:-1]):
        # SPICE writes a complex vector as two columns under the same name.
        if is_spice_name(name) and name == table.names[place + 1] and not headings[place].role:
            headings[place : place + 2] = Heading("real", "", name), Heading("imaginary", "", name)
    if any(each.role == "frequency" and not each.logarithmic for each in headings):
        headings = [Heading() if each.logarithmic else each for each in headings]
    return [_with_stated_unit(each, table) if each == Heading("frequency") else each for each in headings]


def is_response(table: Table) -> bool:
    return any(heading.role == "frequency" for heading in named_headings(table)) and not _lack(
        named_headings(table)
    )


def _cell_unit(table: Table, place: int) -> str:
    cell = next(filter(is_number, sampled(table.columns[place])), "")
    return "Hz" if cell.lower().endswith("hz") else re.sub(r".*[\d.,]\s?(?:(?i:meg)|[kKMGmunµ])?", "", cell)


def _with_stated_unit(heading: Heading, table: Table) -> Heading:
    for _, line in table.above:
        if (found := re.search(r"(?i)freq\w*[ _]units?\b(.{1,20})", line)) and frequency_unit(found[1]):
            return heading._replace(unit=frequency_unit(found[1]))
    # A circuit simulator, known by its V(node), has no other unit.
    return heading._replace(unit="Hz") if any(map(is_spice_name, table.names)) else heading


def _lack(headings: list[Heading]) -> str:
    roles = {heading.role for heading in headings}
    if "frequency" not in roles:
        return "the frequency"
    is_whole = roles >= {"gain", "phase"} or roles >= {"real", "imaginary"}
    return "" if is_whole else "a gain and a phase, or a real and an imaginary part"


def _as_written(written: str, table: Table) -> list[Heading]:
    given = [word.strip() for word in written.split(",")] if "," in written else written.split()
    if len(given) > len(table.names):
        raise InputError(f"names {len(given)} columns, but the file has {len(table.names)}", key=(SETTING,))
    spellings = {word.lower(): word for word in COLUMN_WORDS if word.lower() != "mhz"} | _ALIASES
    headings = [Heading()] * len(table.names)
    for place, word in enumerate(given):
        if (known := spellings.get(word.lower(), word)) not in COLUMN_WORDS:
            raise unknown("kind of column", word, COLUMN_WORDS, key=(SETTING,))
        headings[place] = COLUMN_WORDS[known]
        if known == "frequency" and (named := named_headings(table)[place]).role == known:
            headings[place] = named
    return headings


def as_setting(headings: list[Heading]) -> str:
    """The value of `columns` that gives these headings."""
    spelt = {heading: word for word, heading in COLUMN_WORDS.items()}
    return ", ".join(spelt.get(each._replace(trace=""), each.role or "skip") for each in headings)


def _likely_settings(table: Table, named: list[Heading], decimal: str | None) -> Iterator[str]:
    """Readings of the first two columns beside the frequency that their numbers do not rule out."""
    places = [place for place in table.numeric if place or not table.is_counter(0) or len(table.numeric) < 4]
    frequency = next((place for place in places if named[place].role == "frequency"), places[0])
    rest = [place for place in places if table.columns[place] != table.columns[frequency]][:2]
    if len(rest) < 2:
        return
    first, second = (table.numbers(place, decimal).values for place in rest)
    gains = ["dB"] + ["linear"] * bool(first.min() >= 0)
    phases = ["rad", "deg"] if np.abs(second).max() < 6.3 else ["deg", "rad"]
    readings = [*product(gains, phases), ("real", "imaginary")]
    if abs(second[-1]) + abs(first[-1]) < 1e-2 * np.abs(first).max():  # Both die away.
        readings.insert(0, readings.pop())
    for reading in readings:
        headings = [Heading()] * (max(frequency, *rest) + 1)
        headings[frequency] = named[frequency] if named[frequency].logarithmic else Heading("frequency")
        headings[rest[0]], headings[rest[1]] = (COLUMN_WORDS[word] for word in reading)
        yield as_setting(headings)

"""Network parameters in Touchstone files, versions 1 and 2 (IBIS Open Forum)."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._imports.cells import read_numbers
from cadapp._imports.questions import Question, pick

MAX_PORTS = 99
_SUFFIX = re.compile(r"(?i)\.(?:[syzhg](\d{1,2})p|ts)")
_UNITS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
_OPTION = re.compile(r"[kmg]?hz|[syzhg]|db|ma|ri|r|[\d.,]+(?:e[-+]?\d+)?")
# Version 1 divides impedances by the reference resistance, and multiplies admittances by it.
_OHMS = {"Z": 1, "Y": -1, "H11": 1, "H22": -1, "G11": -1, "G22": 1}


class Network(NamedTuple):
    frequency: Array
    unit: str
    values: Array
    lines: Array
    trace: str
    traces: list[str]


def _statements(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        if text := line.strip('" \t').partition("!")[0].strip(",; \t").lower():
            yield number, text


def is_touchstone(path: Path, lines: Sequence[str]) -> bool:
    first = next(_statements(lines), (0, ""))[1]
    if _SUFFIX.fullmatch(path.suffix) or first.startswith("[version]"):
        return True
    options = first[1:200].split()
    is_marked = {"ma", "ri", "r", "s"} & set(options)
    return first[:1] == "#" and len(options) > 1 and all(map(_OPTION.fullmatch, options)) and bool(is_marked)


def read_network(path: Path, lines: Sequence[str], wanted: str | None) -> Network:
    options, keywords, rows = _sections(lines)
    unit, letter, form, resistance = _read_options(*options)
    ports = _ports(path, keywords, rows)
    entries = _entries(letter, ports, keywords)
    width = 3 + 2 * max(entries.values())
    cells, places = _records(rows, width, has_noise=ports == 2 and "version" not in keywords)
    if keywords.get("number of frequencies", "").lstrip("0") not in ("", str(len(cells) // width)):
        stated = show(keywords["number of frequencies"])
        raise InputError(f"the file promises {stated} frequencies, but holds {len(cells) // width}")
    if not wanted and ports > 2:
        raise Question(f"the network has {ports} ports", "trace", list(entries))
    trace = pick(wanted or f"{letter}{ports}1", entries, "trace")
    mark = "point" if any("." in cell for cell in cells) else "comma"
    start = 1 + 2 * entries[trace]
    frequency, one, other = (
        read_numbers(cells[at::width], places[at::width], name, mark).values
        for at, name in ((0, "frequency"), (start, trace), (start + 1, trace))
    )
    with np.errstate(all="ignore"):
        size = 10 ** (one / 20) if form == "db" else one
        values = one + 1j * other if form == "ri" else size * np.exp(1j * np.radians(other))
        if "version" not in keywords:
            values = values * resistance ** _OHMS.get(trace, _OHMS.get(letter, 0))
    return Network(frequency, unit, values, np.array(places[::width]), trace, list(entries))


def _sections(lines: Sequence[str]) -> tuple[tuple[int, str], dict[str, str], list[tuple[int, list[str]]]]:
    options, keywords, rows, section = None, {}, [], "network data"
    for number, text in _statements(lines):
        if text.startswith("#"):
            options = options or (number, text[1:])
        elif text.startswith("["):
            section, _, value = (part.strip() for part in text[1:].partition("]"))
            keywords[section] = value
        elif section == "network data":
            rows.append((number, re.sub("[;,]" if "." in text else r";|,\s", " ", text).split()))
    if options is None:
        raise InputError("a Touchstone file needs its option line, such as # Hz S RI R 50")
    if "mixed-mode order" in keywords:
        raise InputError("mixed-mode parameters are not read; export the one trace as a table")
    if not rows:
        raise InputError("there is no network data")
    return options, keywords, rows


def _read_options(line: int, text: str) -> tuple[str, str, str, float]:
    unit, letter, form, resistance = "GHz", "S", "ma", 50.0
    for word in re.split(r"[\s;]+|,(?!\d)", text.strip()):
        if word in _UNITS:
            unit = _UNITS[word]
        elif word in ("db", "ma", "ri"):
            form = word
        elif word in tuple("syzhg"):
            letter = word.upper()
        elif word[:1].isdigit():
            resistance = float(read_numbers([word], [line], "R", "point").values[0])
        elif word not in ("r", ""):
            raise InputError(f"{show(word)} is not a Touchstone option", line=line)
    if resistance <= 0:
        raise InputError("the reference resistance must be above 0", line=line)
    return unit, letter, form, resistance


def _ports(path: Path, keywords: dict[str, str], rows: list[tuple[int, list[str]]]) -> int:
    suffix = _SUFFIX.fullmatch(path.suffix)
    stated = keywords.get("number of ports") or (suffix and suffix[1])
    if not stated:  # Only the first line of a frequency has an odd count of numbers.
        more = next((at for at, (_, cells) in enumerate(rows) if at and len(cells) % 2), len(rows))
        stated = str(math.isqrt(sum(len(cells) for _, cells in rows[:more]) // 2))
    if not (re.fullmatch(r"[0-9]{1,4}", stated) and 1 <= int(stated) <= MAX_PORTS):
        raise InputError(f"the number of ports must be from 1 to {MAX_PORTS}, not {show(stated)}")
    return int(stated)


def _entries(letter: str, ports: int, keywords: dict[str, str]) -> dict[str, int]:
    """Each parameter's place among a frequency's pairs of numbers."""
    shape, order = keywords.get("matrix format", "full"), keywords.get("two-port data order")
    if shape not in ("full", "lower", "upper"):
        raise InputError(f"{show(shape)} is not a [Matrix Format]")
    if ports == 2 and shape == "full" and "version" in keywords and order not in ("12_21", "21_12"):
        raise InputError("a two-port needs [Two-Port Data Order] 12_21 or 21_12")
    every = [(i, j) for i in range(1, ports + 1) for j in range(1, ports + 1)]
    written = [(i, j) for i, j in every if shape == "full" or (i >= j if shape == "lower" else i <= j)]
    if ports == 2 and shape == "full" and order != "12_21":
        written = [(j, i) for i, j in written]
    places = {entry: place for place, entry in enumerate(written)}
    return {f"{letter}{i}{',' * (ports > 9)}{j}": places.get((i, j), places.get((j, i), 0)) for i, j in every}


def _records(rows: list[tuple[int, list[str]]], width: int, has_noise: bool) -> tuple[list[str], list[int]]:
    """Every number, and its line."""
    cells: list[str] = []
    places: list[int] = []
    fives = 1 + max((at for at, (_, row) in enumerate(rows) if len(row) != 5), default=-1)
    for at, (line, row) in enumerate(rows):
        filled = len(cells) % width
        if has_noise and cells and not filled and at >= fives and _is_noise(line, row[0], cells[-width]):
            break
        if filled + len(row) > width:
            start = places[-filled] if filled else line
            raise InputError(f"each frequency needs {width} numbers, but this one has not", line=start)
        cells += row
        places += [line] * len(row)
    if len(cells) % width:
        raise InputError(f"each frequency needs {width} numbers, but the last has not", line=places[-1])
    return cells, places


def _is_noise(line: int, frequency: str, last: str) -> bool:
    """Noise parameters end the file in rows of five, and start at a frequency that has been passed."""
    before, after = read_numbers([last, frequency], [line, line], "frequency", "point").values
    return bool(after <= before)

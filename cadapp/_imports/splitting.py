"""Finding a table's separator, and splitting its rows and its header."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cadapp._errors import InputError
from cadapp._imports.cells import UNIT, is_value
from cadapp._imports.headings import is_spice_name

MAX_COLUMNS = 1000
_SEPARATORS = ("\t", ";", "|", ",", " ")  # A space stands for any run of white space.
_SAMPLED_LINES = 300
_SAMPLED_CHARACTERS = 200_000
_COMMENT_MARK = re.compile(r"^(?:[#%!*;]+|//)\s*")
_WORD = re.compile(rf'"[^"]*"|\S+(?: {UNIT}(?!\S))?')
# A name runs on over what stands in brackets, and over "in Hz".
_NAME = re.compile(rf'"[^"]*"|\S+(?: (?:\([^()]*\)|\[[^\[\]]*\]|(?:in |/ )?{UNIT}(?!\S)))*')
_UNIT_CELL = re.compile(
    rf"(?i)\(.*\)|\[.*\]|{UNIT}|deg\w*|rad\w*(?:/s\w*)?|sec\w*|minutes?|h|hours?|V/V|lin\w*|-|"
)
# Headings with nothing below them.
_IDLE_NAME = re.compile(r"(?i)comments?|notes?|remarks?|events?|start|increment|t0 ?=.*|tinc ?=.*|")


class Layout(NamedTuple):
    separator: str
    values: tuple[int, ...]  # The places at which a usual row holds values.
    width: int  # A usual row's number of cells.


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip().removeprefix('="').removesuffix('"') for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def uncommented(text: str) -> str:
    return _COMMENT_MARK.sub("", text.strip())


def find_layout(lines: Sequence[str]) -> Layout:
    """The separator under which most of the text reads as rows of values that are alike."""
    filled = [line for line in lines if line.strip()]
    sample, room = [], _SAMPLED_CHARACTERS
    for line in reversed(filled[:: 1 + len(filled) // _SAMPLED_LINES]):
        if room > 0:
            sample.append(line[: _SAMPLED_CHARACTERS // 4])
            room -= len(sample[-1])
    score, layout = max((_tried(sample, separator) for separator in _SEPARATORS), key=lambda found: found[0])
    if not score:
        raise InputError("no table was found: it needs rows of at least two numbers")
    if layout.width > MAX_COLUMNS:
        raise InputError(
            f"there are more than the limit of {MAX_COLUMNS} columns; each sample needs its own row"
        )
    return layout


def _tried(sample: Sequence[str], separator: str) -> tuple[int, Layout]:
    weights: Counter[Layout] = Counter()
    for line in sample:
        cells = split(line, separator)
        places = tuple(place for place, cell in enumerate(cells) if is_value(cell))
        if len(places) > 1:
            weights[Layout(separator, places, len(cells))] += sum(len(cells[place]) + 1 for place in places)
    if not weights:
        return 0, Layout(separator, (), 0)
    usual = weights.most_common(1)[0][0]
    return sum(weight for layout, weight in weights.items() if layout.width == usual.width), usual


def header_names(line: str, layout: Layout, widest: int) -> list[str] | None:
    """The line as one name for each column, if it is that."""
    needed = layout.values[-1] + 1
    for cells in _readings(line, layout.separator):
        names = [uncommented(cells[0]), *cells[1:]] if cells else []
        if all(map(_IDLE_NAME.fullmatch, names[widest:])):
            names = names[:widest]
        if 2 * len(names) - 1 == layout.width > 2 and all(map(is_spice_name, names[1:])):
            names[1:] = [name for name in names[1:] for _ in range(2)]  # Each has two parts.
        filled = [name for name in names if name]
        if layout.separator == "\t" and len(filled) == len(layout.values) and len(names) != layout.width:
            places = dict(zip(layout.values, filled, strict=True))  # Tabs line the columns up.
            names = [places.get(place, "") for place in range(needed)]
        named = [name for name in names if name and not is_value(name)]
        fits = len(names) >= needed and len(trimmed(names)) <= widest
        if fits and 2 * len(named) >= len(layout.values) and re.search(r"[^\W\d_]", "".join(named)):
            return [" ".join(name.split()) for name in names[:widest]]
    return None


def _readings(line: str, separator: str) -> Iterator[list[str]]:
    """A header is often not separated as its rows are."""
    bare = uncommented(line)
    if separator != " ":
        yield split(line, separator)
        if bare == line.strip():
            if separator not in line and re.search(r"(?i)freq|hz|time", line):
                yield [name.strip('"') for name in re.split(r"\s{2,}", bare)]
            return
    yield from (split(bare, other) for other in _SEPARATORS[:-1])
    for text in (bare, line.strip()):
        yield re.split(r"\s{2,}|\t", text)
        yield [name.strip('"') for name in _NAME.findall(text)]
        yield text.split()


def unit_cells(line: str, separator: str) -> list[str] | None:
    """The cells of a row that holds only units."""
    bare = uncommented(line)
    cells = (
        bare.split() if separator == " " else split(line if line.startswith(separator) else bare, separator)
    )
    known = sum(bool(_UNIT_CELL.fullmatch(cell[:60])) for cell in cells if cell)
    return cells if len(cells) > 1 and known > sum(map(bool, cells)) / 2 else None

"""The tables in a text file, found among preambles, comments and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._files import as_text, read_bytes
from cadapp._imports.caching import until_changed
from cadapp._imports.cells import PAIRS, Numbers, decimal_marks, is_number, is_value, pair_form, read_numbers
from cadapp._imports.headings import read_heading
from cadapp._imports.mending import mended
from cadapp._imports.preambles import stated_names
from cadapp._imports.splitting import Layout, find_layout, header_names, split, trimmed, unit_cells

MAX_LINES = 1_000_000
MAX_CELLS = 10_000_000
MAX_TABLES = 1000
FEWEST_ROWS = 3
_HEADER_REACH = 6  # How many lines of text above the rows are searched for their names.
_LONGEST_HEADER = 100_000
_RULE = re.compile(r'[-=_*+~|:,;"\s]*')
_COMMENT = re.compile(r'\s*"?(?:[#%!*]|//|\$RT_)(?!N/A|VALUE|DIV|NUM|REF|NAME|##|\*\*\*\*)')
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Text = list[tuple[int, str]]  # Lines, with their numbers.


@dataclass
class Table:
    """Rows of cells under one header. Cells stay text until their column is wanted."""

    names: list[str]  # Empty strings where there is no header.
    above: Text  # What stands between it and the table before.
    separator: str
    lines: list[int] = field(default_factory=list)
    columns: list[Sequence[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that mostly hold numbers."""
        samples = (sampled(cells) for cells in self.columns)
        return [place for place, cells in enumerate(samples) if 2 * sum(map(is_number, cells)) > len(cells)]

    @cached_property
    def _usual_mark(self) -> str | None:
        marks = decimal_marks(cell for place in self.numeric for cell in sampled(self.columns[place], 2000))
        if marks:
            return marks.pop() if len(marks) == 1 else None
        has_commas = any("," in "".join(self.columns[place]) for place in self.numeric)
        return None if self.separator == ";" or has_commas else "point"

    def numbers(
        self, column: int, decimal: str | None, rows: Sequence[int] | None = None, kilo: bool = False
    ) -> Numbers:
        cells, lines = self.columns[column], self.lines
        if rows is not None:
            cells, lines = [cells[row] for row in rows], [lines[row] for row in rows]
        return read_numbers(cells, lines, self.title(column), decimal or self._usual_mark, kilo)

    def is_counter(self, column: int) -> bool:
        """Whether the column merely numbers the rows."""
        cells = self.columns[column]
        start = 1 if cells[0] == "1" else 0
        return all(cell == str(number) for number, cell in enumerate(cells, start))

    def interruption(self) -> InputError:
        """The error for a table that should have gone on from the one before."""
        line, text = next((each for each in self.above if not _is_remark(each[1])), self.above[0])
        return _unreadable(line, text)


def sampled(cells: Sequence[str], count: int = 50) -> list[str]:
    """Some of the filled cells, from all along the column."""
    filled = [cell for cell in cells if cell]
    return filled[:: 1 + len(filled) // count]


@until_changed(1)
def read_lines(path: Path) -> list[str]:
    data = read_bytes(path)
    if data.startswith(_WORKBOOKS):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    if re.match(rb"(?s)\W*Title:.*\nPlotname:.*\nFlags:", data[:4000].replace(b"\0", b"")):
        raise InputError(
            "this is a simulator's raw file; export its traces as text, or write them with wrdata"
        )
    text = as_text(data, path)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"there are more than the limit of {MAX_LINES:,} lines")
    return text.replace("\ufeff", "").replace("\u200b", "").split("\n")


@until_changed(1)
def read_tables(path: Path) -> list[Table]:
    """Text among the rows starts another table, unless it is a comment or the same header again."""
    lines, labels = mended(read_lines(path))
    layout = find_layout(lines)
    if sum(line.count(layout.separator) for line in lines if layout.separator != " ") > MAX_CELLS or (
        layout.width * len(lines) > MAX_CELLS
    ):
        raise InputError(f"there are more than the limit of {MAX_CELLS:,} cells")
    tables: list[Table] = []
    for above, numbers, rows in _blocks(lines, layout):
        widest = max(layout.width, len(trimmed(max(rows, key=len))) if layout.separator != " " else 0)
        names = labels if labels and len(labels) == layout.width else None
        names = names or _names(above, layout, min(widest, layout.width + 5), rows)
        # A few numbers under a header of their own are settings.
        if tables and names and names != tables[-1].names and len(tables[-1].lines) < FEWEST_ROWS:
            above = tables.pop().above + above
        if not tables:
            _check_start(above, layout)
        names = names or (tables[-1].names if tables else [""] * layout.width)
        tables.append(Table(names, above, layout.separator, numbers, list(rows)))
    if len(tables) > 1 and _is_summary(tables[-1], tables[-2]):
        footer = tables.pop()
        tables[-1].notes.append(f"From line {footer.above[0][0]} on, the file is taken as a footer.")
    for table in tables:
        _into_columns(table, layout, is_last=table is tables[-1])
    if sum(len(table.lines) for table in tables) < FEWEST_ROWS:
        raise InputError(f"no table was found: it needs at least {FEWEST_ROWS} rows of numbers")
    return [_with_pairs_split(table) for table in tables if table.lines]


def _is_summary(last: Table, before: Table) -> bool:
    """A row or two under headings of their own, unlike a row in which every reading has failed."""
    return len(last.lines) < FEWEST_ROWS and last.names != before.names and len(set(last.names)) > 1


def _blocks(lines: Sequence[str], layout: Layout) -> list[tuple[Text, list[int], list[list[str]]]]:
    blocks: list[tuple[Text, list[int], list[list[str]]]] = []
    text: Text = []
    heading: set[str] = set()
    for number, line in enumerate(lines, 1):
        cells = split(line, layout.separator)
        if not _is_row(cells, layout) or _COMMENT.match(line):
            if not _RULE.fullmatch(line):
                text.append((number, line.strip(" ")))
            continue
        if not blocks or (text and not all(_is_aside(each, heading, layout) for _, each in text)):
            if len(blocks) == MAX_TABLES:
                raise InputError(
                    f"text parts the rows into more than the limit of {MAX_TABLES} tables", line=number
                )
            blocks.append((text, [], []))
            heading = {each for _, each in text if header_names(each[:_LONGEST_HEADER], layout, layout.width)}
        text = []
        blocks[-1][1].append(number)
        blocks[-1][2].append(cells)
    if blocks and text:
        for number, cells in _last_rows(text, layout):
            blocks[-1][1].append(number)
            blocks[-1][2].append(cells)
    return blocks


def _last_rows(footer: Text, layout: Layout) -> list[tuple[int, list[str]]]:
    """Rows must not pass for a footer because their first cell is damaged or their first column ended."""
    if footer[0][1][:1].isdigit() and _is_nearly_row(footer[0][1], layout):
        raise _unreadable(*footer[0])
    split_up = ((number, split(line, layout.separator)) for number, line in footer)
    rows = list(takewhile(lambda row: _is_ragged(row[1], layout), split_up))
    return rows if len(rows) >= FEWEST_ROWS else []


def _is_ragged(cells: list[str], layout: Layout) -> bool:
    filled = [cell for cell in cells if cell]
    return len(cells) == layout.width and not cells[0] and len(filled) > 1 and all(map(is_value, filled))


def _is_row(cells: list[str], layout: Layout) -> bool:
    first = layout.values[0]
    if len(cells) <= first or not is_value(cells[first]):
        return False
    return len(cells) == layout.width or any(map(is_value, cells[first + 1 : first + 20]))


def _is_remark(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _is_aside(line: str, heading: set[str], layout: Layout) -> bool:
    """A comment is one unless it names the columns anew, perhaps in other units."""
    if line in heading or "$RT_" in line[:8]:
        return True
    return _is_remark(line) and not (heading and re.search(r"(?i)hz|rad", line) and _is_header(line, layout))


def _is_header(line: str, layout: Layout) -> bool:
    return header_names(line[:_LONGEST_HEADER], layout, layout.width) is not None


def _names(above: Text, layout: Layout, widest: int, rows: list[list[str]]) -> list[str] | None:
    if stated := stated_names([line for _, line in above], layout.separator, rows[0]):
        return stated
    near = [line[:_LONGEST_HEADER] for _, line in above[-_HEADER_REACH:]]
    is_numbered = [row[0] for row in rows[:3]] in (["1", "2", "3"], ["0", "1", "2"])
    if is_numbered and near and not header_names(near[-1], layout, widest):
        near[-1] = f'""{layout.separator}{near[-1]}'  # R gives its row numbers no heading.
    units: list[str] = []
    for line in reversed(near):
        cells = [] if units else unit_cells(line, layout.separator) or []
        if cells and (layout.separator != " " or len(cells) <= widest):
            units = cells
            continue
        if names := header_names(line, layout, widest):
            if layout.separator == " " and len(units) != len(names):
                units = []
            padded = [*units, *[""] * len(names)]
            return [
                f"{name} ({unit.strip('()[]')})" if unit else name
                for name, unit in zip(names, padded, strict=False)
            ]
    return units[:widest] if len(units) > layout.values[-1] else None


def _check_start(above: Text, layout: Layout) -> None:
    """A damaged first row must not pass for a line of the preamble."""
    if above and not _is_remark(above[-1][1]) and _is_nearly_row(above[-1][1], layout):
        raise _unreadable(*above[-1])


def _is_nearly_row(line: str, layout: Layout) -> bool:
    cells = split(line, layout.separator)
    return (
        len(cells) == layout.width
        and cells[:3] != ["", "0", "1"]  # pandas numbers the columns that have no names.
        and sum(map(is_value, cells)) >= max(2, len(layout.values) - 1)
    )


def _unreadable(line: int, text: str) -> InputError:
    return InputError(f"{show(text)} stands among the data, but cannot be read as a row", line=line)


def _into_columns(table: Table, layout: Layout, is_last: bool) -> None:
    rows, width, needed = table.columns, len(table.names), layout.values[-1] + 1
    if is_last and len(rows[-1]) < needed:
        rows.pop()
        table.notes.append(f"Line {table.lines.pop()}, the last, is cut short and was left out.")
    for place, (row, line) in enumerate(zip(rows, table.lines, strict=True)):
        if len(row) < needed or (len(row) > width and any(map(is_value, row[width:]))):
            count = len(trimmed(list(row)))
            raise InputError(f"this row has {count} cells, but the others have {needed}", line=line)
        if len(row) != width:
            rows[place] = [*row, *[""] * width][:width]
    table.columns = list(zip(*rows, strict=True))


def _with_pairs_split(table: Table) -> Table:
    """A column of complex numbers becomes two."""
    names: list[str] = []
    columns: list[Sequence[str]] = []
    for place, cells in enumerate(table.columns):
        form = pair_form(cells[0]) or pair_form(cells[len(cells) // 2])
        if form is None:
            names.append(table.names[place])
            columns.append(cells)
            continue
        matches = [form.fullmatch(cell[:200]) for cell in cells]
        # A table of complex numbers has its frequencies written as such too.
        is_real = read_heading(table.names[place]).role == "frequency" and PAIRS[form][0] == "real"
        for part, word in enumerate([""] if is_real else PAIRS[form], 1):
            names.append(f"{table.title(place)} {word}".strip())
            parts = (
                found[part].replace(" ", "") if found else cell
                for found, cell in zip(matches, cells, strict=True)
            )
            columns.append(
                [each if found else f"({each})" for each, found in zip(parts, matches, strict=True)]
            )
    table.names, table.columns = names, columns
    return table


def preview(path: Path, count: int = 200) -> str:
    """The file's first lines, numbered. Nothing if it is not text."""
    try:
        lines = read_lines(path)
    except InputError:
        return ""
    return "\n".join(f"{number:3}  {line[:400]}" for number, line in enumerate(lines[:count], 1))

"""Lines that are not yet rows of cells, made into such. Each keeps its line number."""

import re
from collections import Counter

_LONGEST = 2000
_TALLEST_CELL = 20
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"(?:[,;\t]|$)')
_ARROW = re.compile(r"^(\d\d:\d\d:\d\d\.\d{3}) -> ")
_LABELLED = re.compile(
    r"[\s,;|>]*+([^\W\d][\w .()\[\]/%°]{0,40}?) ?[:=]\s{0,9}"
    r"([-+]?(?:\d*+\.)?\d++(?:[eE][-+]?\d++)?)(?![^\s,;|])"
)
_PARTED_PAIR = re.compile(r"(?<=\de[-+]\d\d),\t")


def mended(lines: list[str]) -> tuple[list[str], list[str] | None]:
    """The lines, and the columns' names if every row carries them."""
    # ngspice prints a tab inside each complex number.
    lines = [_PARTED_PAIR.sub(",", line) if _is_printed(line) else line for line in _with_cells_joined(lines)]
    sample = [line for line in lines[:: 1 + len(lines) // 200] if line.strip()]
    is_stamped = 2 * sum(bool(_ARROW.match(line)) for line in sample) > len(sample)
    usual = Counter(tuple(_labelled(line)) for line in sample).most_common(1)
    if usual and len(labels := usual[0][0]) > 1 and 2 * usual[0][1] > len(sample):
        return [_without_labels(line, labels) for line in lines], ["Clock"] * is_stamped + list(labels)
    return [_without_arrow(line) for line in lines] if is_stamped else lines, None


def _is_printed(line: str) -> bool:
    return ",\t" in line and line.partition("\t")[0].isdigit()


def _with_cells_joined(lines: list[str]) -> list[str]:
    """A spreadsheet's cell may hold line breaks. A ditto mark must not swallow the rows below it."""
    lines = list(lines)
    for start, line in enumerate(lines):
        end = start
        while line.count('"') % 2 and len(line) < _LONGEST and _OPEN_QUOTE.search(line):
            end += 1
            if end == len(lines) or end > start + _TALLEST_CELL or re.match(r"\s*[-+.]?\d", lines[end]):
                break
            if '"' in lines[end].replace('""', "") and not _CLOSING_QUOTE.match(lines[end]):
                break
            line = f"{line} {lines[end]}"
            if not line.count('"') % 2:
                lines[start : end + 1] = [line, *[""] * (end - start)]
    return lines


def _labelled(line: str) -> dict[str, str]:
    """The values in a line such as `pwm:40, temp:21.5`; none if it holds anything else."""
    text, found, position = _ARROW.sub("", line).rstrip(" \t,;|"), dict[str, str](), 0
    while len(text) < _LONGEST and (match := _LABELLED.match(text, position)):
        found[match[1]], position = match[2], match.end()
    return found if position == len(text) else {}


def _without_labels(line: str, labels: tuple[str, ...]) -> str:
    found, stamp = _labelled(line), _ARROW.match(line)
    return (
        "\t".join([*(stamp.groups() if stamp else ()), *found.values()]) if tuple(found) == labels else line
    )


def _without_arrow(line: str) -> str:
    """The Arduino serial monitor writes the time and an arrow before each line."""
    if not (stamp := _ARROW.match(line)):
        return line
    rest = line[stamp.end() :]
    separator = next((mark for mark in "\t;," if mark in rest), " ")
    is_header = not re.search(r"(?<![\w.])\d", rest)
    return f"{'Clock' if is_header else stamp[1]}{separator}{rest}"

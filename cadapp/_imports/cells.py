"""The cells of a table: numbers as any locale writes them, with or without units."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._imports.questions import Question
from cadapp._imports.settings import DECIMAL

_GROUPING = " '’\u00a0\u202f\u2009"
_EXPONENT = r"(?:[eEdD][-+−]?\d{1,4})?"
_GROUPED = rf"\d{{1,3}}(?:[.,{_GROUPING}]\d{{3}}){{1,6}}(?:[.,]\d{{1,40}})?"
_DIGITS = rf"(?:\d{{1,40}}(?:[.,]\d{{0,60}})?|[.,]\d{{1,60}}|{_GROUPED})"
_NUMBER = rf"[-+−–]?{_DIGITS}{_EXPONENT}"
_POINTED = rf"(?:\d{{1,40}}\.?\d{{0,60}}|\.\d{{1,60}}){_EXPONENT}"
_DEGREES = r"(?:Â?[°º˚∞\ufffd]|deg|Deg|DEG)"
_PREFIXED = r"[munµμkKMG]?(?:Hz|hz|s|Vpp|Vrms|V|A)|[munµμkMG]|Meg"
UNIT = rf"(?:dB[mV]?|{_DEGREES}[CF]?|rad(?:/s)?|min|%|K(?!Hz)|{_PREFIXED})"
# These are kept as they are written: a gain is wanted in the log's own units.
_PROCESS_UNIT = r"rpm|RPM|m?bar|psi|[hkM]?Pa|[cm]m|kg(?:/[sh])?|k?W|Nm|ppm|(?:[lL]|m[3³])/(?:s|min|h)"
_SIGN = r"(?:[-+−–] {0,4})?"  # Some loggers pad between the sign and the digits.
_QUANTITY = re.compile(rf"'?({_SIGN}{_DIGITS}{_EXPONENT})\s?({UNIT}|sec|MEG|meg|{_PROCESS_UNIT})?")
# A degree sign from any code page arrives as one or two foreign letters.
_POLAR = re.compile(rf"\(?({_NUMBER}) ?dB ?[,;] ?({_NUMBER}) ?(?:deg|\?|[^\x00-\x7f]{{1,2}})?\)?")
_CARTESIAN = re.compile(rf"\(?(?=.*\..*\.|.*[eE].*,)([-+]?{_POINTED}), ?([-+]?{_POINTED})\)?")
_COMPLEX = re.compile(rf"\(?([-+]?{_POINTED}) ?(?:\+(?=-))?([-+] ?{_POINTED})[ij]\)?")
PAIRS = {_POLAR: ("(dB)", "(deg)"), _CARTESIAN: ("real", "imaginary"), _COMPLEX: ("real", "imaginary")}
PAIRS[re.compile(rf"({_NUMBER})(?: / | ?∠ ?)({_NUMBER}) ?{_DEGREES}?")] = ("magnitude", "(deg)")
_MOMENT = re.compile(
    r"(?:\d{1,4}[-./ ](?:\d\d?|[^\W\d]{3,9})[-./ ]\d{2,4}|.{0,30}?\d:\d\d(?::\d\d;\d{3}$)?)[-+\w:.,/ ]{0,30}"
)
# As C and Python write a moment: Mon Mar  4 12:59:50 2024.
CTIME = re.compile(r"[A-Z][a-z]{2} ([A-Z][a-z]{2} [ \d]\d) (\d\d:\d\d:\d\d) (\d{4})")
_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_SPELT = {"min": (60.0, "s"), "sec": (1.0, "s"), **dict.fromkeys(("Meg", "MEG", "meg"), (1e6, ""))}
_LONGEST = 160

# A mark is surely the decimal one unless exactly three digits follow it and one to three stand before it.
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"(?m)^{_SIGN}(?:0?{m}\d|\d{{4,40}}{m}\d|\d{{1,3}}{m}(?:\d\d?(?![\d.,])|\d{{4}}|\d{{3}}[eE])"
        rf"|\d{{1,3}}(?:[{other}{_GROUPING}]\d{{3}})+{m}\d|\d{{1,3}}(?:[{other}]\d{{3}}){{2}})"
    )
    for mark, m, other in (("point", r"\.", ","), ("comma", ",", "."))
}
_WELL_FORMED = {
    mark: re.compile(
        rf"{_SIGN}(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|\d*)(?:[{m}]\d*)?{_EXPONENT}"
    )
    for mark, m, other in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PLAIN = {
    mark: str.maketrans(f"{m}−–dD", ".--ee", other + _GROUPING)
    for mark, m, other in (("point", ".", ","), ("comma", ",", "."))
}


class Numbers(NamedTuple):
    values: Array
    unit: str = ""  # The unit written in the cells, without its prefix, which has been applied.


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST and bool(_QUANTITY.fullmatch(cell))


def is_moment(cell: str) -> bool:
    """Whether it looks like a date, a time of day, or both."""
    return (
        len(cell) < _LONGEST
        and bool(_MOMENT.fullmatch(cell))
        and not re.search(r"[^\W\d]{10}|: |,.*,|,$|:.*, ", cell)
    )


def pair_form(cell: str) -> re.Pattern[str] | None:
    """The pattern of a cell that holds a complex number."""
    return next((form for form in PAIRS if len(cell) < _LONGEST and form.fullmatch(cell)), None)


def is_value(cell: str) -> bool:
    if is_number(cell) or pair_form(cell):
        return True
    return is_moment(cell) if cell[:1].isdigit() else bool(CTIME.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells show to be decimal."""
    text = "\n".join(cells)
    return {mark for mark, pattern in _SURELY_DECIMAL.items() if pattern.search(text)}


def read_numbers(
    cells: Sequence[str], lines: Sequence[int], name: str, usual: str | None, kilo: bool = False
) -> Numbers:
    """A column's numbers. `usual` is the decimal mark to take if the column itself leaves it open.

    With `kilo`, K is a thousand and not kelvin.
    """
    text = "\n".join(cells)
    mark = _decimal_mark(text, cells, lines, usual)
    if not re.search(r"[^-+\deE\n.]" if mark == "point" else r"[^-+\deE\n,]", text):
        try:
            numbers = Numbers(np.array(text.replace(",", ".").split("\n") if cells else [], dtype=float))
        except ValueError:
            numbers = _read_each(cells, lines, name, mark, kilo)
    else:
        numbers = _read_each(cells, lines, name, mark, kilo)
    # Instruments write 9.9e37 for an overload.
    if len(wild := np.flatnonzero(~(np.abs(numbers.values) < 9e37))):
        raise InputError(f"{show(cells[wild[0]])} under {show(name)} is out of range", line=lines[wild[0]])
    return numbers


def _decimal_mark(text: str, cells: Sequence[str], lines: Sequence[int], usual: str | None) -> str:
    if "," not in text and (usual == "point" or "." not in text):
        return "point"
    marks = decimal_marks([text])
    if len(marks) == 2:
        return "comma" if text.count(",") > text.count(".") else "point"  # The odd cell is then refused.
    if mark := next(iter(marks), usual):
        return mark
    for cell, line in zip(cells, lines, strict=True):
        if is_number(cell) and ("," in cell or "." in cell):
            doubt = f"{show(cell)} may hold a decimal mark or a thousands mark"
            raise Question(doubt, DECIMAL.name, DECIMAL.choices, line)
    return "point"


def _read_each(cells: Sequence[str], lines: Sequence[int], name: str, mark: str, kilo: bool) -> Numbers:
    values, units = np.empty(len(cells)), dict[str, list[int]]()
    for row, cell in enumerate(cells):
        found = _QUANTITY.fullmatch(cell) if len(cell) < _LONGEST else None
        if not (found and _WELL_FORMED[mark].fullmatch(found[1])):
            cause = (
                f"{show(cell)} under {show(name)} is not a number{f' with a decimal {mark}' if found else ''}"
            )
            raise InputError(cause if cell else f"there is no value under {show(name)}", line=lines[row])
        factor, unit = _split_unit(found[2] or "", kilo)
        values[row] = float(found[1].translate(_TO_PLAIN[mark])) * factor
        if values[row] or unit:
            units.setdefault(unit, []).append(row)
    if len(units) > 1:
        row = min(units.values(), key=len)[0]
        raise InputError(f"{show(cells[row])} is not in the unit of the other cells", line=lines[row])
    return Numbers(values, next(iter(units), ""))


def _split_unit(written: str, kilo: bool) -> tuple[float, str]:
    if re.fullmatch(_DEGREES, written):
        return 1.0, "deg"
    if written in _SPELT:
        return _SPELT[written]
    if written[:1] in _PREFIXES and (kilo or written != "K") and not re.fullmatch(_PROCESS_UNIT, written):
        return _PREFIXES[written[0]], written[1:].replace("hz", "Hz")
    return 1.0, written.replace("hz", "Hz")

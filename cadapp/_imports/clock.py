"""The time of each row of a log, from plain numbers, dates or times of day."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._imports.cells import CTIME, is_moment, is_number
from cadapp._imports.headings import words
from cadapp._imports.preambles import stated_interval
from cadapp._imports.questions import Question, pick
from cadapp._imports.settings import TIME_UNITS
from cadapp._imports.tables import Table, sampled

_DAY = 86400.0
_MICRODAY = _DAY / 1e6
_TIME_WORD = re.compile(r"time\w*|elapsed|zeit\w*|temps|tiempo|tempo|tijd|czas|epoch|date\w*|时间|время")
_UNIT_WORDS = {
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|μs|usecs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
    "s": r"s|secs?|seconds?|sek\w*",
    "min": r"mins?|minutes?|minuten",
    "h": r"h|hrs?|hours?",
    "days": r"d|days?",
}
_TIME_OF_DAY = re.compile(
    r"(?i)(?:^|(?<=[\sT_,-]))(\d{1,6}):(\d\d?)(?::(\d\d?))?(?:([.,:;])(\d{1,9}))?"
    r" ?(?:([ap])\.?m\.?)? ?(?:Z|UTC|GMT|[A-Z]{3,4})? ?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_MONTHS = ("ja", "f", "m[aä]?r", "a[pvb]", "ma[yi]", "jun", "jul", "a[ugo]", "s", "o", "n", "d")


def _is_dated(table: Table, place: int) -> bool:
    cells = sampled(table.columns[place])
    return 2 * sum(is_moment(cell) and not is_number(cell) for cell in cells) > len(cells)


def _unit_in(name: str) -> str:
    found = (
        unit for unit, each in _UNIT_WORDS.items() if any(re.fullmatch(each, word) for word in words(name))
    )
    return next(found, "")


def _is_timed(table: Table, place: int) -> bool:
    name = table.names[place]
    parts = words(name)
    if any(_TIME_WORD.fullmatch(word) for word in parts) or parts == ["millitm"]:
        return True
    if re.match(r"X ?[(\[][mµun]?s[)\]]", name):
        return True
    rest = [word for word in parts if word not in ("t", "in") and not _unit_in(word)]
    if rest or not parts or parts in (["h"], ["d"]):
        return False
    # A lone T may be a temperature.
    return name != "T" or (place == 0 and _rises(table, place))


def _rises(table: Table, place: int) -> bool:
    steps = np.diff(table.numbers(place, None).values)
    return bool(steps.min() >= 0 and np.median(steps) > 0)


def time_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of dates or times of day, and those of numbers that are named as times."""
    dated = [place for place in range(len(table.names)) if _is_dated(table, place)]
    return dated, [place for place in table.numeric if place not in dated and _is_timed(table, place)]


class Clock:
    def __init__(self, table: Table, names: list[str], decimal: str | None, unit: str | None) -> None:
        self._table, self._names, self._decimal, self._unit = table, names, decimal, unit
        self.dated, self.counted = time_columns(table)
        self.notes: list[str] = []
        self.name = ""

    def seconds(self, wanted: str | None, interval: float | None) -> Array:
        if interval:
            return interval * np.arange(len(self._table.lines))
        dated, counted = self.dated, self.counted
        if wanted:
            place = self._names.index(pick(wanted, self._names, "time"))
            if place not in dated:
                self.counted = [*counted, place]
                return self._counted(place)
        if dated:
            return self._dated()
        if len(counted) > 1:
            rising = [place for place in counted if _rises(self._table, place)]
            counted = [place for place in rising if _unit_in(self._names[place])] or rising or counted
        if counted:
            return self._counted(counted[0])
        if stated := stated_interval([line for _, line in self._table.above], self._table.separator):
            self.notes.append(f"The rows are {stated:g} s apart, as the header says.")
            return stated * np.arange(len(self._table.lines))
        first = min(self._table.numeric, key=lambda place: not all(self._table.columns[place]))
        steps = np.diff(self._table.numbers(first, self._decimal).values)
        if not self._table.is_counter(first) and steps.std() < 0.3 * steps.mean():
            raise Question("no column is named as the time", "time", [self._names[first]])
        raise Question("there is no time column, so the seconds between rows are needed", "interval")

    def _counted(self, place: int) -> Array:
        self.name = self._names[place]
        values, cell_unit = self._table.numbers(place, self._decimal)
        unit = cell_unit if cell_unit == "s" else self._unit or _unit_in(self.name)
        if not self._unit and self.name == "Time_ms" and 3e10 < values[0] < 6e10:
            self.notes.append('"Time_ms" is read as millionths of a day, which its size shows it to be.')
            return (values - values[0]) * _MICRODAY
        if not unit:
            step = float(np.median(np.abs(np.diff(np.unique(values))))) if np.ptp(values) else 0.0
            is_serial = 3e4 < values[0] < 6e4 and step < 0.01
            unix = (each for each in ("ms", "us", "ns") if 1e9 < values[0] * TIME_UNITS[each] < 3e9)
            unit = "days" if is_serial else next(unix, "s")
            if unit == "s" and step >= 10 and not 1e9 < values[0] < 3e9:
                raise Question(
                    f"{show(self.name)} has no unit, and moves by {step:.6g}", "time_unit", list(TIME_UNITS)
                )
            self.notes.append(f"{show(self.name)} states no unit, and is read in {unit}.")
        return (values - values[0]) * TIME_UNITS[unit]

    def _dated(self) -> Array:
        table = self._table
        timed = [place for place in self.dated if ":" in sampled(table.columns[place])[0]]
        places = timed[:1] or self.dated[:1]
        if timed and _TIME_OF_DAY.match(sampled(table.columns[timed[0]])[0]):
            places = [place for place in self.dated if place not in timed][:1] + places
        self.name = self._names[places[-1]]
        cells = [" ".join(parts) for parts in zip(*(table.columns[place] for place in places), strict=True)]
        seconds = read_moments(cells, table.lines, self._unit)
        for place in self.counted:
            finer = self._refined(seconds, table.numbers(place, self._decimal).values, self._names[place])
            if finer is not None:
                return finer
        return seconds

    def _refined(self, seconds: Array, values: Array, name: str) -> Array | None:
        """Dates are often rounded, with the milliseconds or a finer clock beside them."""
        if (seconds % 1).any():
            return None
        resolution = 1 if (seconds % 60).any() else 60
        for scale in (*TIME_UNITS.values(), _MICRODAY):
            finer = (values - values[0]) * scale
            if np.ptp(seconds) > 5 * resolution and np.ptp(finer - seconds) <= 1.01 * resolution:
                return finer
        is_fraction = values.min() >= 0 and values.max() < 1000 and re.search(r"(?i)milli|ms", name)
        return seconds + values / 1000 if is_fraction else None


def read_moments(cells: Sequence[str], lines: Sequence[int], unit: str | None) -> Array:
    """Seconds from the first row."""
    days, seconds = list[str](), np.zeros(len(cells))
    for row, written in enumerate(cells):
        cell = CTIME.sub(r"\1 \3 \2", written) if written[:1].isalpha() else written
        found = _TIME_OF_DAY.search(cell[:100])
        day = cell[: found.start() if found else 100].strip(" T_,-")
        if not (found or day) or ":" in day or (row and bool(day) != bool(days[0])):
            raise InputError(f"{show(cell)} is not a date or a time like the others", line=lines[row])
        days.append(day)
        seconds[row] = _since_midnight(found, bool(day), unit, lines[row]) if found else 0.0
    if days[0]:
        seconds += _DAY * _day_numbers(days, lines)
    elif seconds.max() < _DAY:
        # The clock starts again at midnight, or a spreadsheet's mm:ss.0 on the hour.
        period = 3600 if cells[0].count(":") == 1 and seconds.max() < 3600 else _DAY
        seconds = np.unwrap(seconds, discont=0.9 * period, period=period)
    return seconds - seconds[0]


def _since_midnight(found: re.Match[str], has_date: bool, unit: str | None, line: int) -> float:
    first, second, third, mark, digits, half, sign, zone_hours, zone_minutes = found.groups()
    fraction = 0.0 if not digits else int(digits) / 1000 if mark in ":;" else float(f"0.{digits}")
    if int(second) > 59 or int(third or 0) > 60:
        raise InputError(f"{show(found[0])} is not a time", line=line)
    if third is None and not (has_date or half):
        if not (digits or unit):
            readings = {"s": "minutes and seconds", "min": "hours and minutes"}
            raise Question(f"{show(found[0])} can be read in two ways", "time_unit", readings, line)
        if digits or unit == "s":
            return 60 * int(first) + int(second) + fraction
    hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
    zone = int(f"{sign}1") * (60 * int(zone_hours) + int(zone_minutes or 0)) if sign else 0
    return 3600 * hours + 60 * (int(second) - zone) + int(third or 0) + fraction


def _day_numbers(days: list[str], lines: Sequence[int]) -> Array:
    """Where 01/02 can be read both ways, a log passes from one day to the next, not from month to month."""
    readings = [np.array([_day_number(day, order) for day in days]) for order in ("dmy", "mdy", "ymd")]
    if whole := [numbers for numbers in readings if numbers.all()]:
        best = min(whole, key=np.ptp)
        return best - best[0]
    row = int(max(numbers.argmin() for numbers in readings))
    raise InputError(f"{show(days[row])} is not a date like the others", line=lines[row])


@lru_cache(4096)
def _day_number(text: str, order: str) -> int:
    """0 if it is no date in this order."""
    if elapsed := re.fullmatch(r"(\d{1,5}) days?", text):  # As pandas writes a duration.
        return 1 + int(elapsed[1])
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text)[-3:]
    if len(parts) != 3:
        return 0
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    named = (number for number, start in enumerate(_MONTHS, 1) if re.match(start, month.lower()))
    try:
        number = int(month) if month.isdigit() else next(named, 0)
        return date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal()
    except (ValueError, OverflowError):
        return 0

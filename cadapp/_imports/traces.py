"""The responses that a table's columns make up, and the one that is meant."""

import math
import re
from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._imports import bode_relation, columns
from cadapp._imports.headings import Heading
from cadapp._imports.questions import Question, distinct, pick
from cadapp._imports.tables import Table

_MOST_DIVIDED = 4  # Quotients are offered among this many traces at most.
_MOST_TRACES = 64
_SAME = 0.01  # Rounding to four digits makes no larger difference.
_RATIO_NAME = re.compile(r"(?i)/|÷|math|ratio|gain|transfer|response|\btf\b")


class Trace(NamedTuple):
    name: str
    parts: tuple[int, ...]  # The columns of gain and phase, or of the real and imaginary parts.
    over: tuple[int, ...] = ()  # The same for a divisor, which may be a gain alone.


class Traces:
    def __init__(
        self, table: Table, headings: list[Heading], decimal: str | None, rows: Array, frequency: Array
    ) -> None:
        """`rows` are those with a frequency above zero."""
        self._table, self._headings, self._decimal = table, headings, decimal
        self._rows = None if len(rows) == len(table.lines) else rows.tolist()
        self._frequency = frequency
        self._plain = self._paired()[:_MOST_TRACES]
        every = [*self._plain, *self._quotients()]
        names = distinct(trace.name for trace in every)
        self.named = {name: trace._replace(name=name) for name, trace in zip(names, every, strict=True)}
        self._plain = list(self.named.values())[: len(self._plain)]
        self.notes: list[str] = []

    def _having(self, role: str) -> list[int]:
        return [place for place, heading in enumerate(self._headings) if heading.role == role]

    def _is_level(self, place: int) -> bool:
        return self._headings[place].unit.endswith("level")

    def _best(self, gains: list[int]) -> list[int]:
        """Ratios outrank levels, and decibels their linear twins."""
        ranks = [{"dB": 0, "linear": 1, "": 2}.get(self._headings[place].unit, 3) for place in gains]
        return [place for place, rank in zip(gains, ranks, strict=True) if rank == min(ranks)]

    def _paired(self) -> list[Trace]:
        cartesian, polar = self._pairs("real", "imaginary"), self._pairs("gain", "phase")
        if cartesian:
            stated = ("dB", "linear", "deg", "rad")
            polar = [pair for pair in polar if all(self._headings[place].unit in stated for place in pair)]
        return [Trace(self._name(pair), pair) for pair in (*polar, *cartesian)]

    def _pairs(self, first: str, second: str) -> list[tuple[int, int]]:
        ones, others, pairs = self._having(first), self._having(second), list[tuple[int, int]]()
        for trace in dict.fromkeys(self._headings[place].trace for place in others):
            own = self._best([place for place in ones if self._headings[place].trace == trace])
            mates = [place for place in others if self._headings[place].trace == trace]
            if own and not (self._is_level(own[0]) and self._best(ones)[0] not in own and len(others) == 1):
                pairs += zip(own, mates, strict=True) if len(own) == len(mates) else product(own, mates)
                ones = [place for place in ones if self._headings[place].trace != trace]
                others = [place for place in others if place not in mates]
        return [*pairs, *product(self._best(ones), others)]

    def _name(self, pair: tuple[int, ...]) -> str:
        """What the two headings have in common, or else the first of them."""
        first, second = (self._table.title(place) for place in pair)
        trace = self._headings[pair[0]].trace
        if "(" in trace:
            return trace
        shared = [word for word in first.split() if word in second.split()]
        common = re.sub(r"\(\s*\)", "", " ".join(shared)).strip(" :")
        if trace and trace == self._headings[pair[1]].trace and len(common) > 1:
            return re.sub(r" (?:Magnitude|Phase|Amplitude)\b.*", "", first) if common not in first else common
        return first

    def _lone_gains(self) -> list[int]:
        """Gains without a phase that could be the stimulus of a trace."""
        used = [trace.parts[0] for trace in self._plain if self._headings[trace.parts[0]].role == "gain"]
        units, traces = ({getattr(self._headings[place], key) for place in used} for key in ("unit", "trace"))
        return [
            place
            for place in self._having("gain")
            if self._headings[place].unit in units and self._headings[place].trace not in traces
        ]

    def _quotients(self) -> Iterator[Trace]:
        if len(self._plain) > _MOST_DIVIDED:
            return
        for under, top in permutations(self._plain, 2):
            shares_phase = top.parts[1] == under.parts[1]
            yield Trace(f"{top.name} ÷ {under.name}", top.parts, under.parts[: 1 if shares_phase else 2])
        for top, place in product(self._plain, self._lone_gains()[:_MOST_DIVIDED]):
            yield Trace(f"{top.name} ÷ {self._table.title(place)}", top.parts, (place,))

    def choose(self, wanted: str | None) -> Trace:
        if wanted:
            return self.named[pick(wanted, self.named, "trace")]
        first = self._plain[0]
        forward = [each for each in self._plain if re.search(r"(?i)s ?2,?1(?!\d)", each.name)]
        if forward and all(agree(self.values(forward[0]), self.values(each)) for each in forward[1:]):
            return forward[0]
        if all(agree(self.values(first), self.values(other)) for other in self._plain[1:]):
            if self._is_level(first.parts[0]) and not _RATIO_NAME.search(first.name):
                raise Question(
                    f"{show(first.name)} is a level, which may not be the gain", "trace", list(self.named)
                )
            if not any(map(self._may_be_stimulus, self._lone_gains())):
                return first
        elif len(ratios := [each for each in self._plain if self._is_quotient(each)]) == 1:
            return ratios[0]
        raise Question("the file holds several traces", "trace", list(self.named))

    def _may_be_stimulus(self, place: int) -> bool:
        """A reference of 0 dB changes nothing, and some files say that they have divided by it."""
        if any(re.search(r"(?i)relative\W+(yes|true|on)", line) for _, line in self._table.above):
            return False
        return bool(np.median(np.abs(self._log_gain(place))) > 0.1)

    def _is_quotient(self, trace: Trace) -> bool:
        others = [each for each in self._plain if each is not trace]
        if len(others) != 2 or not _RATIO_NAME.search(trace.name):
            return False
        own, (one, two) = self.values(trace), map(self.values, others)
        with np.errstate(all="ignore"):
            return agree(own, one / two, 3 * _SAME) or agree(own, two / one, 3 * _SAME)

    @np.errstate(all="ignore")
    def values(self, trace: Trace) -> Array:
        return self._complex(trace.parts) / (self._complex(trace.over) if trace.over else 1)

    def _complex(self, parts: tuple[int, ...]) -> Array:
        if self._headings[parts[0]].role == "real":
            real, imaginary = ((self._headings[place].sign or 1) * self._numbers(place) for place in parts)
            return real + 1j * imaginary
        log_gain = self._log_gain(parts[0])
        return np.exp(log_gain + (1j * self._phase(parts[1], log_gain) if parts[1:] else 0j))

    def _numbers(self, place: int) -> Array:
        return self._table.numbers(place, self._decimal, self._rows, kilo=True).values

    def _signed(self, place: int, unit: str) -> Array:
        if not (sign := self._headings[place].sign):
            raise self._question(place, "may count either way", [(unit, -1), (unit, 1)])
        return sign * self._numbers(place)

    @np.errstate(all="ignore")
    def _log_gain(self, place: int) -> Array:
        unit, values = self._headings[place].unit, self._numbers(place)
        if not unit and (values.min() >= 0 or re.search(r"(?i)log|np|neper|\bln", self._table.names[place])):
            raise self._question(place, "may be in dB or a plain ratio", [("dB", 1), ("linear", 1)])
        if not unit:
            self._note(f"{show(self._table.title(place))} is read in dB, as it has negative values.")
        if unit in ("", "dB", "dB level"):
            return self._signed(place, "dB") * math.log(10) / 20
        if values.min() < 0:
            line = np.array(self._table.lines)[self._rows or slice(None)][values.argmin()]
            raise InputError("a gain that is not in dB cannot be negative", line=int(line))
        is_milli = re.search(r"\bmV", self._table.names[place]) and unit == "level"
        return np.log(values / 1000 if is_milli else values)

    def _phase(self, place: int, log_gain: Array) -> Array:
        unit = self._headings[place].unit
        if not unit:
            values = self._numbers(place) * (self._headings[place].sign or -1)
            unit = bode_relation.phase_unit(self._frequency, log_gain, values)
            if not unit:
                raise self._question(place, "may be in degrees or radians", [("deg", 1), ("rad", 1)])
            self._note(f"{show(self._table.title(place))} is read in {unit}, as only that fits its values.")
        return self._signed(place, unit) * (math.pi / 180 if unit == "deg" else 1)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _question(self, place: int, doubt: str, readings: list[tuple[str, int]]) -> Question:
        # Levels are left out, since the setting would turn them into ratios.
        kept = [Heading() if self._is_level(at) else each for at, each in enumerate(self._headings)]
        settings = [
            columns.as_setting(
                [*kept[:place], self._headings[place]._replace(unit=unit, sign=sign), *kept[place + 1 :]]
            )
            for unit, sign in readings
        ]
        return Question(f"{show(self._table.title(place))} {doubt}", columns.SETTING, settings)


@np.errstate(all="ignore")
def agree(one: Array, other: Array, tolerance: float = _SAME) -> bool:
    return one.shape == other.shape and bool((np.abs(one - other) <= tolerance * np.abs(one)).all())

"""Axes: the one place where the user's units become positions on a plot, and back."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array

_PREFIXES = dict(zip(range(-15, 15, 3), ("f", "p", "n", "µ", "m", "", "k", "M", "G", "T"), strict=True))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DEGREE_STEPS = (15, 30, 45, 90, 180, 360, 720)
_FARTHEST = 300.0  # The most decades from 1 that a float can hold, with room to spare.


class Ticks(NamedTuple):
    labelled: list[tuple[float, str]]  # Positions, with their text.
    minor: list[float]


@dataclass(frozen=True)
class Scale:
    label: str = ""
    unit: str = ""
    logarithmic: bool = False
    knee: float | None = None  # If given, the axis is linear within ±knee and logarithmic beyond.
    whole: bool = False  # Whether only whole numbers are marked.
    hidden: bool = False  # Whether no numbers are marked at all.

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.label and self.unit else self.label or self.unit

    def forward(self, values: Any) -> Array:
        """Positions along the axis. On a logarithmic one, zero lies at −∞."""
        values = np.asarray(values, dtype=float)
        if self.logarithmic:
            with np.errstate(all="ignore"):
                return np.log10(np.maximum(values, 0))
        if self.knee:
            with np.errstate(over="ignore"):
                return np.arcsinh(values / self.knee) / math.log(10)
        return values

    def inverse(self, positions: Any) -> Array:
        positions = np.asarray(positions, dtype=float)
        if not (self.logarithmic or self.knee):
            return positions
        positions = positions.clip(-_FARTHEST, _FARTHEST)
        return self.knee * np.sinh(positions * math.log(10)) if self.knee else 10**positions

    def ticks(self, low: float, high: float, room: int) -> Ticks:
        """Ticks between two positions, with at most about `room` labels."""
        if self.hidden or not low < high:
            return Ticks([], [])
        room = max(room, 2)
        if self.logarithmic and high - low > 0.9:
            return self._decades(max(low, -_FARTHEST), min(high, _FARTHEST), room)
        if self.knee and high - low > 1.5:
            return self._both_ways(low, high, room)
        first, last = self.inverse([low, high]).tolist()
        return self._even(first, last, room)

    def _even(self, first: float, last: float, room: int) -> Ticks:
        least = (last - first) / room * (1 - 1e-9)
        if not 1e-300 < least < 1e300:
            return Ticks([], [])
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
        if self.unit == "°" and 10 < least <= _DEGREE_STEPS[-1]:
            step = next(each for each in _DEGREE_STEPS if each >= least)
        step = max(step, 1) if self.whole else step
        values = [count * step for count in range(math.ceil(first / step), math.floor(last / step) + 1)]
        digits = 2 + math.ceil(math.log10(max(abs(first), abs(last), step) / step))
        size = max(abs(first), abs(last))
        return Ticks([(float(self.forward(value)), self._text(value, digits, size)) for value in values], [])

    def _decades(self, low: float, high: float, room: int) -> Ticks:
        stride = math.ceil((high - low) / room)
        powers = range(math.floor(low), math.ceil(high) + 1)
        factors = (1, 2, 5) if 4 * (high - low) <= room else (1,)
        values = [
            factor * 10.0**power for power in powers[-powers[0] % stride :: stride] for factor in factors
        ]
        labelled = [(math.log10(value), self._text(value, 3, value)) for value in values]
        between = range(1, 10) if high - low <= room + 2 else (1,)
        minor = [power + math.log10(factor) for power in powers for factor in between]
        return Ticks(
            [each for each in labelled if low <= each[0] <= high], [x for x in minor if low < x < high]
        )

    def _both_ways(self, low: float, high: float, room: int) -> Ticks:
        assert self.knee
        stride = math.ceil((high - low) / room)
        # The first label must clear that of zero.
        first = math.ceil(math.log10(float(self.inverse(max(0.8 * (high - low) / room, 0.3)))))
        powers = range(first, first + math.ceil(min(max(-low, high), _FARTHEST / 2)) + 1, stride)
        values = [0.0, *(sign * 10.0**power for power in powers for sign in (-1, 1))]
        labelled = [(float(self.forward(value)), self._text(value, 3, abs(value))) for value in values]
        return Ticks([each for each in labelled if low <= each[0] <= high], [])

    def _text(self, value: float, digits: int, size: float) -> str:
        """Short and exact, in the notation that suits numbers of this size."""
        if not value or 0.999e-2 <= size < 1e4 or (self.unit not in ("Hz", "s") and 0.999e-3 <= size < 1e4):
            return (
                number(value, max(digits, 4)) if self.unit != "Hz" or size < 1e3 else _prefixed(value, digits)
            )
        if self.unit in ("Hz", "s", "rad/s", "1/s") and 1e-15 <= abs(value) < 1e14:
            return _prefixed(value, digits)
        mantissa, power = f"{value:.{digits}e}".split("e")
        mantissa = mantissa.rstrip("0").rstrip(".")
        lead = mantissa[:-1] if mantissa in ("1", "-1") else f"{mantissa}·"
        return f"{lead}10{str(int(power)).translate(_SUPERSCRIPTS)}".replace("-", "−")


def _prefixed(value: float, digits: int, gap: str = "") -> str:
    power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    return number(value / 10.0**power, max(digits, 3)) + gap + _PREFIXES[power]


def number(value: float, digits: int = 3, unit: str = "") -> str:
    """A figure for a label."""
    if math.isnan(value):
        return "undefined"
    if unit in ("Hz", "s") and 1e-15 <= abs(value) < 1e14 and not 0.1 <= abs(value) < 1e3:
        return _prefixed(value, digits, " ") + unit
    if 10**digits - 0.5 <= abs(value) < 1e6:
        digits = 6
        value = round(value)
    text = f"{value + 0.0:.{digits}g}".replace("inf", "∞").replace("-", "−")
    return text + (unit if unit in ("", "°") else f" {unit}")

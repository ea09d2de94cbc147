"""The preferred values of IEC 60063, in which resistors, capacitors and inductors are sold."""

import math

from cadapp._project.parameters import Variable

_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_SHORT = [10 * int(digits) for digits in _E24.split()]
# The longer series are geometric to three digits, but for one value of E192.
_LONG = [{919: 920}.get(value, value) for value in (round(100 * 10 ** (k / 192)) for k in range(192))]

SERIES = {
    "E6": _SHORT[::4],
    "E12": _SHORT[::2],
    "E24": _SHORT,
    "E48": _LONG[::4],
    "E96": _LONG[::2],
    "E192": _LONG,
}


def neighbours(variable: Variable, count: int) -> list[float]:
    """Up to `count` values of its series that lie within its bounds, the nearest first."""
    value = min(max(variable.value, variable.low), variable.high)
    if not value:
        return [0.0]
    decade = math.floor(math.log10(abs(value)))
    sold = [
        math.copysign(float(f"{digits}e{power - 2}"), value)
        for power in range(decade - 1, decade + 2)
        for digits in SERIES[str(variable.series)]
    ]
    inside = [each for each in sold if variable.low <= each <= variable.high]
    return sorted(inside, key=lambda each: abs(math.log(each / value)))[:count]

"""Finding the number that a failure of the arithmetic is due to."""

import math
import re
from collections.abc import Iterator
from typing import Any

from cadapp._errors import InputError, Key

# What numbers near the ends of their range lead to. LinAlgError is a ValueError, and a count that is
# too large for numpy's integers ends in a TypeError.
FAILURES = (ArithmeticError, ValueError, TypeError, RecursionError)

_USUAL_DECADES = 25  # No part or time is beyond 10 to this power, either way.
_WITH_EXPONENT = re.compile(
    r"(?<![\w.])(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})[eE][-+]?[0-9]{2,3}(?![0-9])"
)


def refusal(table: dict[str, Any]) -> InputError | None:
    """The error that names a project's most extreme number; None if all are usual, so the fault is ours."""
    found = [(key, size) for key, size in _sizes(table, ()) if 0 < size < math.inf and key[0] != "design"]
    key, size = max(found, key=lambda each: abs(math.log10(each[1])), default=((), 1.0))
    if abs(math.log10(size)) <= _USUAL_DECADES:
        return None
    advice = "too large to compute with; use a smaller number, or other units"
    if size < 1:
        advice = "too small to compute with; use a larger number, or other units"
    return InputError(f"a number of size {size:g} is {advice}", key=key)


def _sizes(value: Any, key: Key) -> Iterator[tuple[Key, float]]:
    if isinstance(value, (dict, list)):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _sizes(item, (*key, part))
    elif isinstance(value, str) and key[-1] not in ("name", "file"):
        yield from ((key, float(text)) for text in _WITH_EXPONENT.findall(value))
    elif isinstance(value, (int, float)) and abs(value) < 1e308:
        yield key, abs(float(value))

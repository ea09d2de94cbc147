"""Between what people type and what a project file holds.

Reading never fails: text that is no number stays text, and the project says what is wrong with it.
"""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from cadapp._expressions import parse_number
from cadapp._project.settings import split_matrix

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_INFINITIES = {"inf": math.inf, "∞": math.inf, "-inf": -math.inf, "-∞": -math.inf}
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?[fpnuµmkMG]?"
_COMPLEX = re.compile(rf"(?:([-+]?{_UNSIGNED})(?=[-+±]))?([-+±]?)(?:({_UNSIGNED})\*?[ij]|j\*?({_UNSIGNED})?)")


def significant(number: float, digits: int = 4) -> str:
    """A number for reading, without an exponent where that is as short."""
    if not math.isfinite(number):
        return "undefined" if math.isnan(number) else "∞" if number > 0 else "-∞"
    rounded = float(f"{number:.{digits}g}") + 0.0
    return _short_exponent(f"{rounded:.{max(digits, 6)}g}")


def engineering(number: float, digits: int = 4) -> str:
    """A number with an SI prefix: `4.7k`."""
    if not number or not math.isfinite(number):
        return significant(number)
    mantissa, _, exponent = f"{number:.{digits - 1}e}".partition("e")
    power = 3 * (int(exponent) // 3)
    if power not in _PREFIXES:
        return significant(number, digits)
    return significant(float(f"{mantissa}e{int(exponent) - power}"), digits) + _PREFIXES[power]


def with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def tidy(number: float, digits: int = 17) -> float:
    """The number as a file should hold it: rounded, and whole if it is whole."""
    rounded = float(f"{number:.{digits}g}")
    return int(rounded) if abs(rounded) < 1e9 and rounded.is_integer() else rounded


def exact(value: Any) -> str:
    """Text that reads back as the very same value."""
    return _short_exponent(repr(tidy(value))) if isinstance(value, (int, float)) else str(value)


def brief(value: Any) -> str:
    """A single value for a field, in which a long number is cut short."""
    if value is None:
        return ""
    return significant(value, 7) if isinstance(value, (int, float)) else str(value)


def _short_exponent(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def read_value(text: str) -> Any:
    """A number if it is one, None if it is blank, and otherwise the text."""
    text = text.strip()
    number = _INFINITIES.get(text.lower().replace("−", "-"), parse_number(text))
    return (text or None) if number is None else tidy(number)


def read_values(text: str) -> list[Any] | None:
    return [read_value(entry) for row in split_matrix(text) for entry in row] or None


def write_values(values: Any) -> str:
    return ", ".join(map(_entry, values)) if _is_list(values) else _one(values)


def read_lines(text: str) -> list[Any] | None:
    return [read_value(line) for line in text.splitlines() if line.strip()] or None


def write_lines(values: Any) -> str:
    return "\n".join(map(exact, (read_values(values) or []) if isinstance(values, str) else _listed(values)))


def read_matrix(text: str) -> list[list[Any]] | None:
    """Rows written as in MATLAB, `[1 2; 3 4]`, or as in Python, `[[1, 2], [3, 4]]`."""
    if nested := re.fullmatch(r"\s*\[\s*(\[.*\])\s*,?\s*\]\s*", text, re.DOTALL):
        text = re.sub(r"\]\s*,?\s*\[", ";", nested[1])
    return [[read_value(entry) for entry in row] for row in split_matrix(text)] or None


def write_matrix(rows: Any) -> str:
    if not _is_list(rows):
        return _one(rows)
    cells = [[_entry(value) for value in row] if _is_list(row) else [str(row)] for row in rows]
    if len(short := "; ".join(" ".join(row) for row in cells)) < 20:
        return f"[{short}]"
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    return "[" + ";\n ".join(" ".join(map(str.rjust, row, widths)) for row in cells) + "]"


def read_roots(text: str) -> list[Any]:
    """Real roots, and complex ones as `-2±3j`, `-2+3j` or `[re, im]`."""
    text = text.strip().replace("−", "-").replace("+/-", "±").replace("+-", "±")
    text = re.sub(r"\s*±\s*", "±", text)
    if text.startswith("[") and text.endswith("]") and len(_split_outside_brackets(text)) == 1:
        text = text[1:-1]
    roots: list[Any] = []
    for part in _split_outside_brackets(text):
        if part.startswith("["):
            roots.append([read_value(half) or 0 for half in _split_outside_brackets(part[1:].rstrip("]"))])
        else:
            roots += [root for row in split_matrix(part) for entry in row for root in _roots_in(entry)]
    return roots


def _roots_in(entry: str) -> list[Any]:
    if not (match := _COMPLEX.fullmatch(entry)):
        return [read_value(entry)]
    real, imaginary = read_value(match[1] or "0"), read_value(match[3] or match[4] or "1")
    return [[real, sign * imaginary] for sign in {"±": (1, -1), "-": (-1,)}.get(match[2], (1,))]


def write_roots(roots: Any) -> str:
    if not _is_list(roots):
        return _one(roots)
    written, left = [], list(roots)
    while left:
        root = left.pop(0)
        if not _is_list(root):
            written.append(_entry(root))
        elif len(root) != 2 or any(isinstance(part, str) for part in root):
            written.append(f"[{', '.join(map(exact, root))}]")
        elif (conjugate := [root[0], -root[1]]) in left:
            left.remove(conjugate)
            written.append(f"{exact(root[0])}±{exact(abs(root[1]))}j")
        else:
            written.append(f"{exact(root[0])}{'-' if root[1] < 0 else '+'}{exact(abs(root[1]))}j")
    return ", ".join(written)


def _split_outside_brackets(text: str) -> list[str]:
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _entry(value: Any) -> str:
    """In brackets if it would otherwise read as two entries."""
    text = exact(value)
    return f"({text})" if " " in text and len(read_values(text) or ()) > 1 else text


def _one(value: Any) -> str:
    return "" if value is None else exact(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple))


def _listed(value: Any) -> Sequence[Any]:
    return value if _is_list(value) else [] if value is None else [value]

"""Filling templates, with users' words kept harmless in comments and identifiers."""

import re
import textwrap
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import jinja2

# What could open or close a comment, a trigraph or a pragma in C or structured text.
_DELIMITERS = re.compile(r"(?<=[/(])(?=\*)|(?<=\*)(?=[/)])|(?<=\?)(?=\?)")
_PLAIN = str.maketrans({"°": " deg", "−": "-", "·": "*", "{": "[", "}": "]", "\\": "/"})
_LONGEST_IDENTIFIER = 40


def one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def comment(text: str, prefix: str, hang: str = "") -> str:
    """Wrapped lines that cannot leave a comment in any of the exported languages."""
    safe = _DELIMITERS.sub(" ", one_line(text.translate(_PLAIN)))
    return textwrap.fill(safe, 100, initial_indent=prefix, subsequent_indent=prefix + hang)


def identifier(text: str) -> str:
    """ASCII letters and digits with single underscores between them, which every language accepts."""
    spelt = "".join(map(_in_ascii, unicodedata.normalize("NFKD", text[:200])))
    word = "_".join(re.findall(r"[A-Za-z0-9]+", spelt[:_LONGEST_IDENTIFIER]))
    return word if word[:1].isalpha() else f"x{word}"


def _in_ascii(letter: str) -> str:
    if letter.isascii():
        return letter
    words = unicodedata.name(letter, "").split()
    return words[-1].lower() if words[:1] == ["GREEK"] else ""


def identifiers(names: Iterable[str], reserved: Collection[str]) -> dict[str, str]:
    """A distinct identifier for each name, none of them reserved."""
    chosen: dict[str, str] = {}
    taken = set(reserved)
    for name in names:
        word = base = identifier(name)
        count = 1
        while word in taken:
            count += 1
            word = f"{base}_{count}"
        taken.add(chosen.setdefault(name, word))
    return chosen


def number(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(float(value) + 0.0).removesuffix(".0")


def literal(value: float, precision: str) -> str:
    """The same for a float or a double, always with a decimal point and a digit on each side of it."""
    held = np.float32(value + 0.0) if precision == "single" else np.float64(value + 0.0)
    if value == 0 or 1e-4 <= abs(value) < 1e9:
        return np.format_float_positional(held, trim="0")
    return np.format_float_scientific(held, trim="0")


def fill(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    folder = resources.files("cadapp.resources") / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / f"{name}.jinja").read_text(encoding="utf-8")),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=comment, number=number)
    return environment

"""A project's text: reading it, finding a key in it, and writing it again with its comments."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cadapp._errors import InputError, Key
from cadapp._files import foreign_line, line_ending, read_text, write_text
from cadapp._project.limits import FORMAT, MAX_NESTING, MAX_PROJECT_BYTES

_TOO_DEEP = f"tables and lists are nested deeper than the limit of {MAX_NESTING}"
# tomllib needs the square of a dotted key's length in time and memory.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*"|'[^'\n]*+')[ \t]*+){100}""")
# A newer format may have newer syntax, so this must not depend on the rest being TOML.
_FORMAT = re.compile(r"""^[ \t]*+(?:\[|["']?format["']?[ \t]*+=[ \t]*+["']?(\d{1,9}(?:\.\d{1,9})?))""", re.M)
_SLIPS = (
    (r"^```", "remove the ``` lines that were copied with it"),
    (r"[“”‘’„]", 'write straight quotes, "like these"'),
    (r"\xa0", "the line holds a no-break space; type an ordinary one"),
    (r"=\s*−", "type the minus as a hyphen"),
    (r'"[^"]*\\', "write a path with /, or in 'single quotes'"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"[=\[,]\s*-?(\.\d|\d+\.(?!\d))", "a point needs a digit on each side, as in 0.5 and 2.0"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in small letters"),
    (r"""^[^="']*=\s*+(?![-+]?[\d.]+\s*(#|$)|true|false)[^"'\[{]+$""", "text and expressions need quotes"),
)


def read(path: Path) -> str:
    text = read_text(path, MAX_PROJECT_BYTES)
    # A save would garble these words for good.
    if not text.isascii() and (line := foreign_line(path)):
        cause = "this is in a code page other than Windows-1252; save the file as UTF-8"
        raise InputError(cause, file=str(path), line=line)
    return text


def parse(text: str, path: Path | None = None) -> dict[str, Any]:
    file = str(path) if path else None
    if newer := _newer_format(text):
        line = text.count("\n", 0, newer.start()) + 1
        raise InputError(too_new(newer[1]), key=("format",), file=file, line=line)
    if long_key := _LONG_KEY.search(text):
        raise InputError(_TOO_DEEP, file=file, line=text.count("\n", 0, long_key.start()) + 1)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+), (column \d+)|end of document)\)", str(error))
        cause = str(error)[: place.start()] if place else str(error)
        line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
        where = f" at {place[2]}" if place and place[2] else ""
        written = text.split("\n", line)[line - 1][:300]
        advice = next((f"; {advice}" for slip, advice in _SLIPS if re.search(slip, written)), "")
        raise InputError(f"not valid TOML{where}: {cause[:200]}{advice}", file=file, line=line) from None
    except RecursionError:
        raise InputError(_TOO_DEEP, file=file) from None
    except ValueError:
        raise InputError("a number has too many digits", file=file) from None
    if not table:
        raise InputError("the file holds no project", file=file)
    return table


def _newer_format(text: str) -> re.Match[str] | None:
    match = _FORMAT.search(text)
    return match if match and match[1] and float(match[1]) > FORMAT else None


def too_new(version: str) -> str:
    return f"format {version} is newer than this cadapp, which reads format {FORMAT}; upgrade it"


def line_of(text: str, key: Key, inner_line: int | None = None) -> int | None:
    """The line on which `key`, or else the nearest thing around it, is written.

    `inner_line` counts within a text value of several lines, such as a netlist.
    """
    from cadapp._project.toml_layout import Layout

    span = Layout(text).nearest(key) if key else None
    if span is None:
        return None
    line = text.count("\n", 0, span.lead) + 1
    if inner_line and text.startswith(('"""', "'''"), span.start):
        line += inner_line - (text[span.start + 3] != "\n")
    return line


def render(table: Mapping[str, Any], text: str) -> str:
    """The TOML for `table`, differing from `text` only where it must."""
    if text and tomllib.loads(text) == table:
        return text
    from cadapp._project.toml_merge import merged

    return merged(table, text)


def check_replaceable(path: Path) -> None:
    """Refuse to destroy a project in a newer format."""
    try:
        newer = _newer_format(read_text(path))
    except InputError:
        return
    if newer:
        raise InputError(f"holds a project in the newer format {newer[1]}; save elsewhere", file=str(path))


def write(path: Path, table: Mapping[str, Any], text: str, source: Path | None) -> str:
    """Save the project, with the line endings of the file that it came from. Returns its text."""
    check_replaceable(path)
    rendered = render(table, text)
    write_text(path, rendered.replace("\n", line_ending(source)) if source else rendered)
    return rendered


def relocated(table: dict[str, Any], old: Path, new: Path) -> dict[str, Any]:
    """Rewrite the table's relative paths, so that they name the same files from another folder."""
    if old.resolve() == new.resolve():
        return table
    for section in (table.get("plant", {}), table.get("circuit", {}), *table.get("compensator", ())):
        if "file" in section and not Path(section["file"]).is_absolute():
            target = (old / section["file"].replace("\\", "/")).resolve()
            same_drive = target.drive == new.resolve().drive
            section["file"] = Path(
                os.path.relpath(target, new.resolve()) if same_drive else target
            ).as_posix()
    return table

"""A project's text: reading it, finding a key in it, and writing it again with its comments."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cadapp._errors import InputError, Key
from cadapp._files import read_text, write_text
from cadapp._project.limits import MAX_PROJECT_BYTES

_HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w.\-]*)\s*\]\]?\s*(#.*)?$")


def read(path: Path) -> str:
    return read_text(path, MAX_PROJECT_BYTES)


def parse(text: str, path: Path | None = None) -> dict[str, Any]:
    file = str(path) if path else None
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+), (column \d+)|end of document)\)", str(error))
        cause = str(error)[: place.start()] if place else str(error)
        line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
        where = f" at {place[2]}" if place and place[2] else ""
        raise InputError(f"not valid TOML{where}: {cause}", file=file, line=line) from None
    except RecursionError:
        raise InputError("tables and lists are nested too deeply", file=file) from None
    except ValueError:
        raise InputError("a number has too many digits", file=file) from None
    if not table:
        raise InputError("the file holds no project", file=file)
    return table


def line_of(text: str, key: Key, inner_line: int | None = None) -> int | None:
    """The line on which `key`, or else the nearest thing around it, is written.

    `inner_line` counts within a text value of several lines, such as a netlist.
    """
    best, depth = None, 0
    section: Key = ()
    counts: dict[str, int] = {}
    quoted = False
    for number, line in enumerate(text.split("\n"), 1):
        here: Key = ()
        if not quoted and (header := _HEADER.match(line)):
            section = tuple(header[2].split("."))
            if header[1] == "[[":
                counts[header[2]] = counts.get(header[2], -1) + 1
                section = (*section, counts[header[2]])
            here = section
        elif not quoted and "=" in line:
            here = (*section, *(part.strip(" \t\"'") for part in line.partition("=")[0].split(".")))
        quoted ^= (line.count('"""') + line.count("'''")) % 2 == 1
        if len(here) > depth and key[: len(here)] == here:
            best, depth = number, len(here)
            if quoted and inner_line:
                best += inner_line - (not line.rstrip().endswith(('"""', "'''")))
    return best


def render(table: Mapping[str, Any], text: str) -> str:
    """The TOML for `table`, differing from `text` only where it must."""
    if text and tomllib.loads(text) == table:
        return text
    from cadapp._project.toml_merge import merged

    return merged(table, text)


def write(path: Path, table: Mapping[str, Any], text: str, version: int) -> str:
    """Save the project, unless that would destroy one in a newer format. Returns the text written."""
    try:
        existing = tomllib.loads(read(path)).get("format") if path.is_file() else None
    except (ValueError, RecursionError):
        existing = None
    if isinstance(existing, (int, float)) and existing > version:
        raise InputError(f"holds a project in the newer format {existing}; save elsewhere", file=str(path))
    rendered = render(table, text)
    write_text(path, rendered)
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

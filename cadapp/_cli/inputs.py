"""The project and the KEY=VALUE pairs that a command is given."""

import argparse
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cadapp._errors import InputError, describe_key, under
from cadapp._expressions import parse_number
from cadapp._fields import as_number
from cadapp._files import check_writable
from cadapp._project import toml_file
from cadapp._project.model import Project
from cadapp._project.opening import open_project
from cadapp._project.samples import file_or_sample


def read_project(parsed: argparse.Namespace) -> Project:
    project = open_project(file_or_sample(parsed.file))
    with given_as("--set", parsed.file):
        values = pairs(parsed.set)
        for name, value in values.items():
            if not isinstance(value, float):
                raise InputError(f'"{value}" is not a number', key=(name,))
            with under(name):
                as_number(value)
        return project.with_values(values)


def check_output(output: Path | None, source: Project | None = None) -> None:
    """Refuse an output that cannot be written, or that is the `source`."""
    if output is None:
        return
    check_writable(output)
    toml_file.check_replaceable(output)
    if source and source.path and os.path.exists(output) and output.samefile(source.path):
        raise InputError("this is the project itself; write to another file", file=str(output))


def pairs(texts: Iterable[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f'"{text}" is not of the form NAME=VALUE')
        number = parse_number(value)
        found[key] = {"true": True, "false": False}.get(value.lower(), value) if number is None else number
    return found


def number(text: str) -> float:
    if (value := parse_number(text)) is None:
        raise InputError(f'"{text}" is not a number')
    return as_number(value)


@contextmanager
def given_as(flag: str, file: Path) -> Iterator[None]:
    """Put an error that has no place in a file down to a flag."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.file, error.key = str(file), (f"{flag} {describe_key(error.key)}".strip(),)
        raise

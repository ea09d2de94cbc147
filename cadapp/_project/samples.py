"""The sample projects and templates that ship with cadapp."""

import os
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from cadapp._project import toml_file

DEFAULT_SAMPLE = "paper_pid"
_FOLDER = Path(str(import_module("cadapp.sample_projects").__file__)).parent


class Sample(NamedTuple):
    name: str
    title: str
    summary: str  # The first sentence of the comment at the top of its file.
    path: Path


def samples() -> list[Sample]:
    return sorted(_read(_FOLDER), key=lambda sample: sample.name != DEFAULT_SAMPLE)


def templates() -> list[Sample]:
    return _read(_FOLDER / "templates")


def file_or_sample(file: Path) -> Path:
    """The file itself; or, if there is none, the sample of that name."""
    named = (path for path in _FOLDER.glob("*.toml") if path.stem == str(file))
    return file if os.path.lexists(file) else next(named, file)


def _read(folder: Path) -> list[Sample]:
    found = []
    for path in sorted(folder.glob("*.toml")):
        text = toml_file.read(path)
        comment = " ".join(
            line[2:] for line in takewhile(lambda line: line.startswith("#"), text.split("\n"))
        )
        summary = comment.partition(". ")[0].rstrip(".") + "."
        found.append(Sample(path.stem, toml_file.parse(text, path).get("name", path.stem), summary, path))
    return found

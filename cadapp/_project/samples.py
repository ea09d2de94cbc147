"""The sample projects and templates that ship with cadapp."""

from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from cadapp import sample_projects
from cadapp._project import toml_file

DEFAULT_SAMPLE = "paper_pid"
_FOLDER = Path(sample_projects.__file__).parent


class Sample(NamedTuple):
    name: str
    title: str
    summary: str  # The first sentence of the comment at the top of its file.
    path: Path


def samples() -> list[Sample]:
    return sorted(_read(_FOLDER), key=lambda sample: sample.name != DEFAULT_SAMPLE)


def templates() -> list[Sample]:
    return _read(_FOLDER / "templates")


def sample_path(name: str) -> Path | None:
    return next((path for path in _FOLDER.glob("*.toml") if path.stem == name), None)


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

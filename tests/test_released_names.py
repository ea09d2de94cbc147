"""Whatever a user's script may name in one release is still there in the next."""

import dataclasses
import re
import tomllib
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path

import pytest

import cadapp
from cadapp._cli.arguments import parse
from cadapp._exports import FORMATS
from cadapp._optimize.methods import COMMON_OPTIONS, METHODS
from cadapp._project.measures import MEASURES

RELEASED = tomllib.loads((Path(__file__).parent / "fixtures" / "released_names.toml").read_text("utf-8"))


def names(fields):
    return [field.name for field in fields]


def members(name):
    public = getattr(cadapp, name)
    fields = names(dataclasses.fields(public)) if dataclasses.is_dataclass(public) else []
    return [*fields, *vars(public)]


def flags(command):
    with redirect_stdout(StringIO()) as text, suppress(SystemExit):
        parse([command, "--help"])
    entries = re.findall(
        r"^  (-\S+(?: \S+)*)", text.getvalue(), re.MULTILINE
    )  # Such as "-o OUT, --output OUT".
    return re.findall(r"(?<!\S)--?[a-z][\w-]*", " ".join(entries))


def result_keys(part):
    result = cadapp.solve(cadapp.load(Path(__file__).parent / "cases" / "loops" / "paper_pid.toml")).to_dict()
    return list(result["specs"][0] if part == "spec" else result)


PRESENT = {
    "api": members,
    "commands": flags,
    "algorithms": lambda name: names((*COMMON_OPTIONS, *METHODS[name].options)),
    "formats": lambda name: names(FORMATS[name].options),
    "measures": lambda name: names(MEASURES[name].fields),
    "json": result_keys,
}


@pytest.mark.parametrize("kind", RELEASED)
def test_no_released_name_is_lost(kind):
    lost = {name: set(parts) - set(PRESENT[kind](name)) for name, parts in RELEASED[kind].items()}
    assert {name: parts for name, parts in lost.items() if parts} == {}

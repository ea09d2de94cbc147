"""Starting a project from a data file, and giving a project a plant that came from one."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cadapp._errors import InputError
from cadapp._files import read_text
from cadapp._imports.settings import DATA_SUFFIXES, flag, is_saved_model
from cadapp._project.model import FORMAT, Project
from cadapp._project.netlists import is_netlist
from cadapp._project.tables import SECTIONS

Tables = Mapping[str, Mapping[str, Any]]  # A [plant], and perhaps an [uncertain].

_PROJECT_LINE = re.compile(rf"(?m)^[ \t]*(?:\[+(?:{'|'.join(SECTIONS)})[\].]|format *= *\d)")


def is_data_file(path: Path) -> bool:
    if is_saved_model(path) or path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        return True
    if path.suffix.lower() == ".toml" or is_netlist(path):
        return False
    text = read_text(path)
    has_rows = path.suffix.lower() in DATA_SUFFIXES or re.search(r"(?m)^[ \t\"]*[-+.]?\d", text)
    return bool(has_rows) and not _PROJECT_LINE.search(text)


def start_from_data(path: Path) -> Project:
    """The project has no path, so that saving it never replaces the data. A step test is fitted."""
    from cadapp._imports.kinds import DataKind, kind_of
    from cadapp._imports.questions import Question

    kind = kind_of(path)
    if kind is DataKind.MODEL:
        return new_project(path, {"plant": {"file": path.absolute().as_posix(), **stored_delay(path)}})
    try:
        if kind is DataKind.RESPONSE:
            from cadapp._imports.responses import read_response

            return new_project(
                path, {"plant": {"file": path.absolute().as_posix()}}, read_response(path).unit
            )
        return _from_step_test(path)
    except Question as question:
        if kind is DataKind.RESPONSE:
            question.key = ("plant", question.setting)
        else:
            question.key = ()
            question.cause = question.worded(f"`cadapp fit {flag(question.setting)}`")
        raise


def _from_step_test(path: Path) -> Project:
    from cadapp._imports.questions import reading
    from cadapp._imports.step_fit import fit_step
    from cadapp._imports.step_tests import read_step_test

    test = read_step_test(path, {})
    with reading(path):
        fit = fit_step(test)
        if fit.warnings:
            raise InputError(f"{fit.warnings[0]} See the fit with `cadapp fit`, or import it in the window")
    project = new_project(path, fit.tables(uncertain=False))
    return project.edited({("name",): f"{path.stem}: fitted from {test.input} to {test.output}"[:200]})


def new_project(source: Path, tables: Tables, frequency_unit: str = "rad/s") -> Project:
    unit = {"frequency_unit": frequency_unit} if frequency_unit != "rad/s" else {}
    return Project({"format": FORMAT, "name": source.stem, **unit, **tables})


def path_from(project: Project, path: Path) -> str:
    """How the project should name this file."""
    if project.path and path.absolute().drive == project.path.drive:
        return Path(os.path.relpath(path.resolve(), project.folder.resolve())).as_posix()
    return path.absolute().as_posix()


def plant_parameters(project: Project) -> set[str]:
    """The uncertain parameters that only the present plant uses, and that go with it."""
    rest = {key: value for key, value in project.get().items() if key not in ("plant", "uncertain", "name")}
    mentioned = {word for text in _texts(rest) for word in re.findall(r"[^\W\d]\w*", text)}
    return {parameter.name for parameter in project.uncertain} - mentioned


def _texts(value: Any) -> list[str]:
    if isinstance(value, (dict, list)):
        return [
            text for each in (value.values() if isinstance(value, dict) else value) for text in _texts(each)
        ]
    return [value] if isinstance(value, str) else []


def with_plant(project: Project, tables: Tables) -> Project:
    """The loop with another plant. Its compensator and specs stay."""
    gone = plant_parameters(project)
    kept = {name: entry for name, entry in project.get("uncertain", default={}).items() if name not in gone}
    uncertain = kept | dict(tables.get("uncertain", {}))
    return project.edited({("plant",): dict(tables["plant"]), ("uncertain",): uncertain or None})


def with_plant_alone(project: Project, tables: Tables) -> Project:
    """The same project file, begun again from this plant."""
    return project.edited({(section,): tables.get(section) for section in SECTIONS})


def with_added_delay(plant: Mapping[str, Any], added: Any) -> dict[str, Any]:
    """A fitted [plant], with the dead time that the project had added to the data."""
    delays = [each for each in (plant.get("delay"), added) if each]
    is_plain = all(isinstance(each, (int, float)) for each in delays)
    delay = sum(delays) if is_plain else " + ".join(map(str, delays))
    return {**plant, **({"delay": delay} if delay else {})}


def stored_delay(path: Path) -> dict[str, float]:
    """The key that a saved model with a dead time needs in [plant]."""
    from cadapp._imports.saved_models import read_model

    return {"delay": delay} if (delay := read_model(path).delay) else {}

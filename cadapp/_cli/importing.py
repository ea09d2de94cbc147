"""`cadapp fit`."""

import argparse
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from cadapp._cli.inputs import check_output, number
from cadapp._cli.report import printable, table
from cadapp._errors import InputError, under, unknown
from cadapp._fields import Field, Kind
from cadapp._imports.kinds import DataKind, kind_of
from cadapp._imports.questions import Question, reading
from cadapp._imports.responses import read_response
from cadapp._imports.settings import (
    FIT_FIELDS,
    LOG_FIELDS,
    RATIONAL,
    RESPONSE_FIELDS,
    STEP_MODELS,
    UNSTABLE_POLES,
    flag,
    is_saved_model,
)
from cadapp._project.data_files import is_data_file, new_project, with_added_delay
from cadapp._project.model import Project
from cadapp._project.samples import file_or_sample

_OF_RESPONSES = (*RESPONSE_FIELDS, UNSTABLE_POLES, *FIT_FIELDS)


class _Outcome(NamedTuple):
    project: Project
    json: dict[str, Any]
    paragraphs: list[str]
    remarks: list[str]


def fit(parsed: argparse.Namespace) -> int:
    path = file_or_sample(parsed.file)
    project = None if is_data_file(path) else Project.load(path)
    data = _data_of(project, path)
    check_output(parsed.save)
    with _in_flags(data):
        if parsed.save and parsed.save.exists() and parsed.save.samefile(data):
            raise InputError("would overwrite the data", key=("save",))
        is_step = project is None and _is_step_test(data, parsed)
        outcome = _fit_step(data, parsed) if is_step else _fit_response(data, project, parsed)
    if parsed.save:
        outcome.project.save(parsed.save)
    if parsed.json:
        print(json.dumps(outcome.json, allow_nan=False))
        return 0
    remarks = "\n".join(map(printable, outcome.remarks))
    print(*filter(None, [*outcome.paragraphs, remarks]), sep="\n\n")
    if parsed.save and not outcome.project.variables:
        print(f"\nTo tune a PID for it: cadapp solve {parsed.save} --propose")
    return 0


def _data_of(project: Project | None, path: Path) -> Path:
    if project is not None:
        if not (written := project.get("plant", "file")):
            raise InputError("there is nothing to fit: the plant is not a measured response", file=str(path))
        path = project.folder / written.replace("\\", "/")
    if is_saved_model(path):
        raise InputError("a saved model needs no fit; use it as [plant] file", file=str(path))
    return path


@contextmanager
def _in_flags(path: Path) -> Iterator[None]:
    """Name a setting as the command line does."""
    try:
        with reading(path):
            yield
    except Question as question:
        raise InputError(
            question.worded(flag(question.setting)), file=question.file, line=question.line
        ) from None
    except InputError as error:
        error.key = tuple(flag(str(part)) for part in error.key[-1:])
        raise


def _is_step_test(path: Path, parsed: argparse.Namespace) -> bool:
    if parsed.model not in ("auto", RATIONAL, *STEP_MODELS):
        raise unknown("model", parsed.model, ("auto", RATIONAL, *STEP_MODELS), key=("model",))
    if parsed.model == RATIONAL or parsed.setting_columns:
        return False
    return (
        any((parsed.setting_input, parsed.setting_output, parsed.setting_time, parsed.setting_interval))
        or kind_of(path) is DataKind.STEP
    )


def _settings(parsed: argparse.Namespace, fields: Iterable[Field], kind: DataKind) -> dict[str, Any]:
    """The flags that were given. Those for the other kind of file are refused."""
    own, settings = {field.name for field in fields}, {}
    for field in (*_OF_RESPONSES, *LOG_FIELDS):
        if (value := getattr(parsed, f"setting_{field.name}")) is not None:
            with under(field.name):
                if field.name not in own:
                    raise InputError(f"does not apply to a {kind.value}")
                settings[field.name] = field.check(
                    number(value) if field.kind in (Kind.NUMBER, Kind.INTEGER) else value
                )
    return settings


def _fit_response(path: Path, project: Project | None, parsed: argparse.Namespace) -> _Outcome:
    from cadapp._imports.response_fit import fit_response

    if parsed.model not in ("auto", RATIONAL):
        raise InputError(f'a frequency response takes "{RATIONAL}", with --order if wanted', key=("model",))
    if parsed.uncertain:
        raise InputError("is for a step test", key=("uncertain",))
    settings = (project.get("plant") if project else {}) | _settings(parsed, _OF_RESPONSES, DataKind.RESPONSE)
    response = read_response(path, settings)
    with under("range"):
        band = parsed.range and (number(parsed.range[0]), number(parsed.range[1]))
    found = fit_response(
        response,
        settings.get("order"),
        band,
        settings.get(UNSTABLE_POLES.name, 0),
        not settings.get("no_delay"),
    )
    plant = with_added_delay(found.plant, settings.get("delay"))
    project = (
        project.edited({("plant",): plant}) if project else new_project(path, {"plant": plant}, response.unit)
    )
    title = printable(f"Trace {response.trace}, {len(response.omega)} frequencies.")
    remarks = [*response.notes, *found.warnings, "Outside that range the model is not backed by data."]
    described = found.to_json() | {"trace": response.trace, "notes": list(response.notes)}
    return _Outcome(project, described, [f"{title}\n{found.summary}", _plant_text(project)], remarks)


def _fit_step(path: Path, parsed: argparse.Namespace) -> _Outcome:
    from cadapp._imports.step_fit import fit_step
    from cadapp._imports.step_tests import read_step_test

    if parsed.range:
        raise InputError("is for a frequency response", key=("range",))
    test = read_step_test(path, _settings(parsed, LOG_FIELDS, DataKind.STEP))
    found = fit_step(test, None if parsed.model == "auto" else parsed.model)
    project = new_project(path, found.tables(parsed.uncertain))
    times = test.response.times
    title = printable(f"From {test.input} to {test.output}, {len(times)} samples in {times[-1]:.5g} s.")
    rows = [(name, *(f"{each:.5g}" for each in estimate)) for name, estimate in found.estimates.items()]
    paragraphs = [f"{title}\n{found.summary}", table([("Parameter", "Fit", "95 % from", "to"), *rows])]
    described = found.to_json() | {"input": test.input, "output": test.output, "notes": list(test.notes)}
    return _Outcome(project, described, [*paragraphs, _plant_text(project)], [*test.notes, *found.warnings])


def _plant_text(project: Project) -> str:
    return "\n".join(
        ["[plant]", *(f"{key} = {json.dumps(value)}" for key, value in project.get("plant").items())]
    )

"""A plant that is read from a file: a measured response or a saved model."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError
from cadapp._expressions import constant
from cadapp._fields import Field, Kind
from cadapp._imports.settings import RESPONSE_FIELDS, UNSTABLE_POLES, is_saved_model
from cadapp._loop.blocks import polynomial_ratio
from cadapp._loop.measured import MeasuredTransfer
from cadapp._loop.state_space import StateSpaceTransfer
from cadapp._loop.transfers import ExpressionTransfer
from cadapp._project.sources import Sources

FIELDS = (
    Field("file", Kind.PATH, "A measured response or a saved model, relative to the project.", required=True),
    UNSTABLE_POLES,
    *RESPONSE_FIELDS,
)


@contextmanager
def _under_file() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.key = error.key or ("file",)
        raise


def _path(written: str, sources: Sources) -> Path:
    if "\0" in written:
        raise InputError("this is not the name of a file", key=("file",))
    return sources.path(written)


def saved_sample_time(table: Mapping[str, Any], sources: Sources) -> float | None:
    """The sample time stored in a saved model, if the plant is one."""
    written = table.get("file")
    if not (isinstance(written, str) and is_saved_model(path := _path(written, sources))):
        return None
    from cadapp._imports.saved_models import read_model

    with _under_file():
        period = read_model(path).sample_time
    if period is not None and math.isnan(period):
        raise InputError(
            "the saved model is discrete, but stores no period; set sample_time", key=("sample_time",)
        )
    return period


def build(settings: Mapping[str, Any], sources: Sources) -> Transfer:
    path = _path(settings["file"], sources)
    with _under_file():
        return (_saved if is_saved_model(path) else _measured)(path, settings, sources)


def _measured(path: Path, settings: Mapping[str, Any], sources: Sources) -> Transfer:
    from cadapp._imports.responses import read_response

    response = read_response(path, settings)
    return MeasuredTransfer(response.omega, response.values, settings[UNSTABLE_POLES.name])


def _saved(path: Path, settings: Mapping[str, Any], sources: Sources) -> Transfer:
    from cadapp._imports.saved_models import read_model

    model = read_model(path)
    for field in RESPONSE_FIELDS:
        if field.name != "invert" and settings[field.name] is not None:
            raise InputError("is for a measured response, not a saved model", key=(field.name,))
    stored, period = model.sample_time, sources.sample_time
    if stored and period and abs(stored - period) > 1e-6 * period:
        raise InputError(f"the saved model's is {stored:.9g} s", key=("sample_time",))
    if model.delay and settings["delay"] is None:
        raise InputError(f"the saved model has a dead time; set delay to {model.delay:.9g}", key=("delay",))
    sign = -1 if settings["invert"] else 1
    if len(model.matrices) == 4:
        a, b, c, d = model.matrices
        return StateSpaceTransfer(a, b, sign * c, sign * d, period)
    num, den = (
        [constant(float(each)) for each in row] for row in (sign * model.matrices[0], model.matrices[1])
    )
    transfer = ExpressionTransfer(polynomial_ratio(num, den, sources.variable), sources.variable, period)
    sources.check_defined(transfer)
    return transfer

"""Models saved by MATLAB, Octave or NumPy, as matrices or as coefficients."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._files import read_bytes
from cadapp._imports.caching import until_changed

MAX_STATES = 1000
_SAMPLE_TIMES = ("ts", "dt", "sample_time")
_DELAYS = ("delay", "inputdelay", "outputdelay", "iodelay")
_WANTED = {"a", "b", "c", "d", "e", "num", "den", *_SAMPLE_TIMES, *_DELAYS}
_ADVICE = "[A,B,C,D] = ssdata(sys); Ts = sys.Ts; save('plant.mat','A','B','C','D','Ts','-v7')"


class SavedModel(NamedTuple):
    matrices: tuple[Array, ...]  # A, B, C and D; or num and den.
    sample_time: float | None  # NaN for a discrete model whose period is not stored.
    delay: float  # In seconds.


@until_changed(4)
def read_model(path: Path) -> SavedModel:
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            found = list(_from_npz(data) if data.startswith(b"PK") else _from_mat(path, data))
    except InputError:
        raise
    except Exception:  # The libraries raise errors of every kind on a damaged file.
        raise InputError(f"the file is damaged, or is not a {path.suffix.lower()} file") from None
    arrays: dict[str, Any] = {}
    # A matrix goes by its capital, and MATLAB's filters are b and a.
    for name, array in sorted(found, key=lambda item: item[0].isupper()):
        arrays[name.lower()] = array
    return _model(arrays)


def _from_npz(data: bytes) -> Iterator[tuple[str, Array]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {each.filename.removesuffix(".npy"): each for each in archive.infolist()}
        for name, member in members.items():
            if name.lower() not in _WANTED:
                continue
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("the archive is not packed as NumPy packs it")
            with archive.open(member) as stream:
                is_old = np.lib.format.read_magic(stream) == (1, 0)
                stream_head = io.BytesIO(stream.read(10_000))
            read = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
            shape, _, kind = read(stream_head)
            if kind.kind not in "biufc":
                raise InputError(f"{name} must hold numbers; Python objects are never loaded")
            _check_size(name, shape)
            with archive.open(member) as stream:
                yield name, np.lib.format.read_array(stream, allow_pickle=False)


def _check_size(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_STATES + 1 or math.prod(shape) > (MAX_STATES + 1) ** 2:
        raise InputError(f"{name} is larger than the limit of {MAX_STATES} states")


def _from_mat(path: Path, data: bytes) -> Iterator[tuple[str, Array]]:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(f"files in version 7.3, HDF5 or Octave's text are not read; save it with: {_ADVICE}")
    if path.suffix.lower() == ".npz":
        raise ValueError
    from cadapp._imports.mat_file import read_variables

    variables = read_variables(data, _WANTED, _check_size)
    if variables.objects and not {name.lower() for name in variables.arrays} & {"a", "num"}:
        raise InputError(
            f"only MATLAB can read its tf, ss and zpk objects; save the matrices with: {_ADVICE}"
        )
    yield from variables.arrays.items()


def _numbers(arrays: dict[str, Any], name: str) -> Array:
    array, title = np.asarray(arrays[name]), name.upper() if len(name) == 1 else name
    if np.iscomplexobj(array) and np.abs(array.imag).max(initial=0) > 1e-12 * np.abs(array).max(initial=0):
        raise InputError(f"{title} must be real")
    with np.errstate(all="ignore"):
        array = array.real.astype(float)
    if not (np.abs(array) < 1e300).all():
        raise InputError(f"{title} holds a value that is infinite or not a number")
    return array


def _model(arrays: dict[str, Any]) -> SavedModel:
    if {"a", "b", "c"} <= arrays.keys():
        matrices = _state_space(arrays)
    elif {"num", "den"} <= arrays.keys():
        matrices = tuple(_coefficients(arrays, name) for name in ("num", "den"))
    else:
        raise InputError("a saved model needs A, B, C and D, or num and den")
    period = next((_scalar(arrays, name) for name in _SAMPLE_TIMES if name in arrays), 0.0)
    if period < 0 or any(np.asarray(arrays.get(name)).dtype == bool and period for name in _SAMPLE_TIMES):
        period = math.nan
    # As in MATLAB, a discrete model's InputDelay and its kin count samples.
    delay = sum(
        _scalar(arrays, name) * (period if period and name != "delay" else 1)
        for name in _DELAYS
        if name in arrays and _scalar(arrays, name)
    )
    if not delay >= 0:
        raise InputError("a stored delay must be a time of 0 or more")
    return SavedModel(matrices, period or None, delay)


def _scalar(arrays: dict[str, Any], name: str) -> float:
    values = np.unique(_numbers(arrays, name))
    if len(values) > 1:
        raise InputError(f"{name} must be one number")
    return float(values.sum())


def _coefficients(arrays: dict[str, Any], name: str) -> Array:
    values = np.atleast_1d(_numbers(arrays, name).squeeze())
    if values.ndim > 1 or not len(values):
        raise InputError(f"{name} must be one row of coefficients; save several channels as A, B, C and D")
    return values


def _state_space(arrays: dict[str, Any]) -> tuple[Array, ...]:
    a, b, c = (_numbers(arrays, name) for name in "abc")
    a = np.atleast_2d(a)
    states = len(a)
    if a.shape != (states, states) or not states:
        raise InputError(f"A must be square, not {_size(a)}")
    b = b.reshape(-1, 1) if b.size == states and b.ndim < 3 and states > 1 else np.atleast_2d(b)
    c = c.reshape(1, -1) if c.size == states and c.ndim < 3 and states > 1 else np.atleast_2d(c)
    if b.ndim > 2 or len(b) != states or not b.size:
        raise InputError(f"B must have {states} rows, but is {_size(b)}")
    if c.ndim > 2 or c.shape[1] != states or not c.size:
        raise InputError(f"C must have {states} columns, but is {_size(c)}")
    shape = (len(c), b.shape[1])
    d = _numbers(arrays, "d") if "d" in arrays else np.zeros(shape)
    if d.size <= 1 and not d.any():
        d = np.zeros(shape)
    if d.shape != shape and not (d.ndim < 2 and d.size == math.prod(shape) and 1 in shape):
        raise InputError(f"D must be {shape[0]} by {shape[1]}, not {_size(d)}")
    if "e" in arrays and (e := _numbers(arrays, "e")).shape == a.shape:
        if not np.linalg.cond(e) < 1e12:
            raise InputError("E is singular; save the model without algebraic states")
        a, b = np.linalg.solve(e, a), np.linalg.solve(e, b)
    return a, b, c, d.reshape(shape)


def _size(array: Array) -> str:
    return " by ".join(map(str, array.shape))

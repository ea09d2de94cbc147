"""The numeric variables of a MAT-file, versions 4 to 7.

SciPy's reader trusts the sizes and type codes in a file, so each variable is unpacked and checked here first.
"""

import io
import struct
import zlib
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple, TypeAlias

from scipy.io import loadmat, whosmat

from cadapp._arrays import Array
from cadapp._errors import InputError

MAX_UNPACKED_BYTES = 128 * 2**20
_MOST_ELEMENTS = 10_000
_HEADER = 128
# Codes from MathWorks, "MAT-File Format": data types, then array classes.
_NUMBER_TYPES, _MATRIX, _COMPRESSED = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13), 14, 15
_CELL, _STRUCT, _SPARSE, _OBJECTS, _NUMERIC = 1, 2, 5, (3, 17), range(6, 16)

SizeCheck: TypeAlias = Callable[[str, tuple[int, ...]], None]


class Variables(NamedTuple):
    arrays: dict[str, Array]
    objects: bool  # Whether the file holds objects, which only MATLAB can read.


def read_variables(data: bytes, wanted: Collection[str], check_size: SizeCheck) -> Variables:
    """Those whose names, in lower case, are wanted: loose, or else as the fields of one struct."""
    if 0 in data[:4]:
        return Variables(dict(_version_4(data, wanted, check_size)), False)
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER - 2 : _HEADER]]
    loose: dict[str, memoryview] = {}
    structs, objects = [], False
    for body in _unpacked(memoryview(data)[_HEADER:], order):
        kind, parts = _parts(body, order)
        objects |= kind in _OBJECTS
        if kind == _STRUCT and _shape(parts, order) == (1, 1):
            structs.append(_fields(parts, order))
        elif kind not in _OBJECTS:
            loose[bytes(parts[2][1]).decode("latin-1")] = body
    holders = [each for each in (loose, *structs) if {name.lower() for name in each} & {"a", "num"}]
    if len(holders) > 1 and holders[0] is not loose:
        raise InputError("the file holds several models; save the plant alone")
    chosen = {name: body for name, body in (holders or [loose])[0].items() if name.lower() in wanted}
    arrays = {name: _array(name, body, data[:_HEADER], order, check_size) for name, body in chosen.items()}
    return Variables(arrays, objects)


def _version_4(data: bytes, wanted: Collection[str], check_size: SizeCheck) -> Iterator[tuple[str, Array]]:
    for name, shape, kind in whosmat(io.BytesIO(data))[:_MOST_ELEMENTS]:
        if name.lower() in wanted and kind == "double":
            check_size(name, shape)
            yield name, loadmat(io.BytesIO(data), variable_names=[name])[name]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    for _ in range(_MOST_ELEMENTS):
        if at + 8 > len(data):
            return
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start = at + 8
        if kind >> 16:  # The small form, with its data in the tag.
            kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
        if start + size > len(data) or (start == at + 4 and size > 4):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        at = start + size if kind == _COMPRESSED else at + (start - at + size + 7) // 8 * 8
    raise InputError(f"the file holds more than the limit of {_MOST_ELEMENTS:,} variables")


def _unpacked(data: memoryview, order: str) -> Iterator[memoryview]:
    room = MAX_UNPACKED_BYTES
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            whole = zlib.decompressobj().decompress(body, room + 1)
            if (room := room - len(whole)) < 0:
                raise InputError(f"the file unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
            kind, body = next(_elements(memoryview(whole), order))
        if kind == _MATRIX and len(body):
            yield body


def _parts(body: memoryview, order: str) -> tuple[int, list[tuple[int, memoryview]]]:
    """An array's class, and its flags, shape, name and data. Of a list of cells, only the start."""
    parts = [part for part, _ in zip(_elements(body, order), range(1000), strict=False)]
    return struct.unpack_from(f"{order}I", parts[0][1])[0] & 0xFF, parts


def _shape(parts: list[tuple[int, memoryview]], order: str) -> tuple[int, ...]:
    return struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])


def _fields(parts: list[tuple[int, memoryview]], order: str) -> dict[str, memoryview]:
    (length,), names = struct.unpack(f"{order}I", parts[3][1]), bytes(parts[4][1])
    return {
        names[at * length : (at + 1) * length].partition(b"\0")[0].decode("latin-1"): body
        for at, (_, body) in enumerate(parts[5:])
        if len(body)
    }


def _array(name: str, body: memoryview, header: bytes, order: str, check_size: SizeCheck) -> Array:
    kind, parts = _parts(body, order)
    if kind == _CELL and _shape(parts, order) == (1, 1):  # As tfdata gives num and den.
        kind, parts = _parts(parts[3][1], order)
    if not (kind in _NUMERIC or kind == _SPARSE):
        raise InputError(f"{name} must be a matrix of numbers; save several channels as A, B, C and D")
    check_size(name, _shape(parts, order))
    is_complex = bool(struct.unpack_from(f"{order}I", parts[0][1])[0] & 0x800)
    is_whole = len(parts) == 4 + is_complex + 2 * (kind == _SPARSE) and len(parts[0][1]) == 8
    if not is_whole or any(code not in _NUMBER_TYPES for code, _ in parts[3:]):
        raise ValueError("the data are not what the flags say")
    parts[2] = (1, memoryview(b"x"))
    alone = _packed(_MATRIX, b"".join(_packed(code, bytes(part), order) for code, part in parts), order)
    array = loadmat(io.BytesIO(header + alone))["x"]
    if kind == _SPARSE:
        array = array.tocsc()
        array.check_format()
    return array.toarray() if kind == _SPARSE else array


def _packed(kind: int, data: bytes, order: str) -> bytes:
    return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)

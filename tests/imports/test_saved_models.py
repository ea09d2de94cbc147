import io
import struct
import zipfile
import zlib

import control
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from cadapp._errors import InputError
from cadapp._imports.saved_models import read_model
from cadapp._project.model import Project
from cadapp._project.opening import open_project

A, B, C, D = np.array([[0, 1], [-2, -0.6]]), np.array([[0], [1.0]]), np.array([[3, 1.0]]), np.array([[0.5]])
MATRICES = {"A": A, "B": B, "C": C, "D": D}
NUM, DEN = np.array([0.5, 1.3, 4]), np.array([1, 0.6, 2])
OMEGA = np.array([0.1, 1.3, 20])


def mat(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue(), ".mat"


def npz(variables):
    np.savez_compressed(stream := io.BytesIO(), **variables)
    return stream.getvalue(), ".npz"


def cell(value):
    cells = np.empty((1, 1), object)
    cells[0, 0] = value
    return cells


def response(project):
    return project.system.signal("P").response(OMEGA, project.scope.nominal)[0]


FILES = {
    "mat": mat({**MATRICES, "note": "text", "t": np.zeros(5000)}),
    "compressed": mat(MATRICES, do_compression=True),
    "version 4": mat(MATRICES, format="4"),
    "struct": mat({"sys": {name.lower(): value for name, value in MATRICES.items()}}),
    "sparse": mat({**MATRICES, "A": sparse.csc_array(A)}),
    "descriptor": mat({**MATRICES, "A": 2 * A, "B": 2 * B, "E": 2 * np.eye(2)}),
    "cells": mat({"num": cell(NUM), "den": cell(DEN), "Ts": 0}),
    "flat": npz({"A": A, "B": B.ravel(), "C": C.ravel(), "D": 0.5}),
    "coefficients": npz({"num": NUM, "den": DEN}),
}


@pytest.mark.parametrize("file", FILES.values(), ids=FILES)
def test_every_form_gives_the_same_plant(file, write):
    assert response(open_project(write(*file))) == pytest.approx(control.ss(A, B, C, D)(1j * OMEGA))


def test_a_stored_sample_time_makes_the_plant_discrete(write):
    path = write(*npz({"num": NUM, "den": DEN, "dt": 0.1}))
    assert response(open_project(path)) == pytest.approx(control.tf(NUM, DEN, 0.1)(np.exp(0.1j * OMEGA)))
    with pytest.raises(InputError, match=r"plant\.sample_time: the saved model's is 0\.1 s"):
        Project({"plant": {"file": str(path), "sample_time": 0.2}})
    with pytest.raises(InputError, match="set sample_time"):
        open_project(write(*mat({**MATRICES, "Ts": -1})))


def test_a_stored_dead_time_is_never_dropped(write):
    path = write(*mat({**MATRICES, "InputDelay": 0.3}))
    assert open_project(path).get("plant", "delay") == 0.3
    with pytest.raises(InputError, match=r"set delay to 0\.3"):
        Project({"plant": {"file": str(path)}})


def _promising_too_much():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    return stream.getvalue(), ".npz"


def _bomb():
    packer = zlib.compressobj(1)
    packed = b"".join(packer.compress(bytes(2**20)) for _ in range(130)) + packer.flush()
    return mat({})[0] + struct.pack("<II", 15, len(packed)) + packed, ".mat"


def _with_an_object():
    data = bytearray(mat({"sys": 1.0})[0])
    data[144] = 17  # The class of an opaque object.
    return bytes(data), ".mat"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: npz({**MATRICES, "A": np.array([print], object)}), "never loaded"),
        (_promising_too_much, "limit of 1000 states"),
        (_bomb, "limit of 128 MiB"),
        (_with_an_object, "ssdata"),
        (lambda: (b"MATLAB 7.3 MAT-file".ljust(600), ".mat"), "'-v7'"),
        (lambda: npz({"x": A}), "needs A, B, C and D"),
        (lambda: npz({**MATRICES, "B": np.ones((3, 1))}), "B must have 2 rows"),
        (lambda: npz({**MATRICES, "A": A * 1j}), "A must be real"),
        (lambda: npz({**MATRICES, "A": A * np.nan}), "not a number"),
    ],
)
def test_refusals(make, words, write):
    with pytest.raises(InputError, match=words):
        read_model(write(*make()))

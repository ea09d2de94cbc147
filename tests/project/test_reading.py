import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cadapp._errors import InputError
from cadapp._project.bounds import Bound
from cadapp._project.model import Project
from cadapp._project.settings import split_matrix
from cadapp._project.transcription import transcribe
from cadapp._studies.tuning import check
from tests.support import case, case_path, loop

TEXT = case_path("loops/paper_pid").read_text(encoding="utf-8")
PLANT = 'tf = "1/((s+3)*(s^2+2*s+2))"'


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "project.toml"
    path.write_bytes(text.encode(encoding))
    return Project.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_any_encoding_opens_the_same(tmp_path, encoding, newline):
    assert load(tmp_path, TEXT.replace("\n", newline), encoding) == case("loops/paper_pid")


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("[plant]", "[plant", "line 10", "not valid TOML"),
        ("curvature", "curvture", "line 24, spec[1].curvture", 'did you mean "curvature"'),
        ('kp = "Kp"', 'kp = "Kq"', "line 15, compensator[1].kp", 'unknown name "Kq"'),
        ("min = 0.1", "min = 200", "line 7, variables.Ki.min", "min 200 is above max 100"),
        (PLANT, 'tf = "1/(s-s)"', "line 11, plant.tf", "zero"),
        (PLANT, "num = [1]\nden = [0, 0]", "line 12, plant.den", "zero"),
        (PLANT, 'tf = "s^1e9"', "plant.tf", "limit"),
        (PLANT, f"{PLANT}\nnum = [1]", "plant.num", "different forms"),
        (PLANT, "A = [[1, 0], [0, 1]]\nB = [[1]]\nC = [[1, 0]]", "plant.B", "must be 2 by 1"),
        (PLANT, f"{PLANT}\ndelay = -1", "plant.delay", "0 or more"),
        ('"ise"', '"ice"', "objective.type", 'did you mean "ise"'),
        ("format = 1", "format = 2\nnew = 1", "line 2, format", "format 2 is newer"),
        ("[[spec]]", "[spec]", "spec", r"\[\[spec\]\]"),
        ("[1e-6, 30]", "[30, 1]", "spec[1].range", "backwards"),
        ("value = 1, min = 0.1", "value = nan, min = 0.1", "variables.Ki.value", "finite"),
        ("max = 0\n", "", "line 22, spec[1]", "needs a min"),
        ("max = 0\n", "max = 0\n[solver]\nalgorithm = 'auto'\nmesh = 4", "solver.mesh", "unknown option"),
        ("max = 0\n", "max = 0\n[tolerances]\nKq = 0.1", "tolerances.Kq", "unknown"),
        ("max = 0\n", "max = 0\n[tolerances]\nKp = 5", "tolerances.Kp", "below 1"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, place, cause):
    with pytest.raises(InputError, match=cause) as raised:
        load(tmp_path, TEXT.replace(old, new))
    assert "project.toml" in str(raised.value)
    assert place in str(raised.value)


@pytest.mark.parametrize(
    ("encoding", "words"), [("cp1251", "Регулятор"), ("gbk", "控制器设计"), ("cp949", "제어기설계")]
)
def test_another_code_page_is_refused_rather_than_garbled(tmp_path, encoding, words):
    with pytest.raises(InputError, match=r"line 2: .* save the file as UTF-8"):
        load(tmp_path, f"format = 1\n# {words}\n", encoding)
    assert load(tmp_path, f'name = "{words}"').name == words


def test_one_stray_byte_does_not_spoil_utf_8(tmp_path):
    (tmp_path / "a.toml").write_bytes('name = "Liège, 5 Ω, 45'.encode() + b'\xb0"')
    assert Project.load(tmp_path / "a.toml").name == "Liège, 5 Ω, 45°"


def test_deep_nesting_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested"):
        load(tmp_path, "name = " + "[" * 100_000 + "]" * 100_000)


@pytest.mark.parametrize(
    "plant",
    [
        {"tf": "(2s+4)/(s²+2s+5)"},
        {"num": [2, 4], "den": "[1 2 5]"},
        {"zeros": [-2], "poles": [[-1, 2], [-1, -2]], "gain": 2},
        {"A": "[0 1; -5 -2]", "B": [0, 1], "C": [4, 2], "D": 0},
    ],
)
def test_every_form_gives_the_same_plant(plant):
    omega = np.array([0.1, 2.0, 30.0])
    s = 1j * omega
    found = loop(plant, "1").system.signal("P").response(omega, {})[0]
    np.testing.assert_allclose(found, (2 * s + 4) / (s * s + 2 * s + 5), rtol=1e-12)


def test_matlab_matrices():
    assert split_matrix("[1 -2, a - b; max(a, b) 2*a ^ 2 3]") == [
        ["1", "-2", "a-b"],
        ["max(a,b)", "2*a^2", "3"],
    ]


def test_breakpoints_join_against_log_frequency_and_keep_the_tighter_value():
    ceiling = Bound(1, ((1.0, 0.0), (100.0, -40.0), (100.0, -10.0), (1000.0, -10.0)), logarithmic=True)
    np.testing.assert_allclose(ceiling.at(np.array([10.0, 100.0, 101.0])), [-20, -40, -10])
    floor = Bound(-1, ((0.0, 0.0), (2.0, 1.0), (2.0, 3.0), (4.0, 3.0)))
    np.testing.assert_allclose(floor.at(np.array([1.0, 2.0])), [0.5, 3])


_ODD = st.sampled_from(
    [
        0,
        -1,
        1e299,
        1e-300,
        math.inf,
        math.nan,
        True,
        "",
        "s",
        "Kp",
        "1/0",
        [],
        [[]],
        [1],
        [0, 0],
        [[1, 2]],
        {},
        {"a": 1},
    ]
)


def _keys(value, above=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [key for name, item in items for key in [(*above, name), *_keys(item, (*above, name))]]


@pytest.mark.parametrize(
    "name", ["loops/robust_dead_time_pid", "loops/servo_lead", "general/lovasz_pentagon"]
)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_edit_is_judged_or_refused(name, data):
    project = case(name)
    key = data.draw(st.sampled_from(_keys(project.get())))
    try:
        edited = project.edited({key: data.draw(_ODD | st.none())})
    except InputError:
        return
    assert check(edited, quick=True).status in ("feasible", "infeasible")


def test_slopes_through_an_uncertain_tolerance_match_differences():
    project = loop(
        "1/(s+u)",
        "k*m",
        {"type": "peak_gain", "signal": "T", "range": [1, 2], "max": 1},
        variables={"k": 2, "m": 1.5, "t": 0.2},
        uncertain={"u": {"nominal": 1, "min": 0.5, "max": 2}},
        tolerances={"k": "t*u^2", "m": "t"},
    )
    function = transcribe(project).constraints[0].functions[0]
    z, points = np.array([2, 1.5, 0.2]), np.array([[1.2, 0.7, -0.6, 0.3], [1.7, 1.4, 0.9, -1]])
    by_z = [function.values(z + h, points) - function.values(z - h, points) for h in 1e-6 * np.eye(3)]
    by_box = [function.values(z, points + h) - function.values(z, points - h) for h in 1e-6 * np.eye(4)[1:]]
    np.testing.assert_allclose(function.linearise(z, points).gradients.T, np.array(by_z) / 2e-6, rtol=1e-6)
    np.testing.assert_allclose(function.box_gradients(z, points)[1].T, np.array(by_box) / 2e-6, rtol=1e-6)

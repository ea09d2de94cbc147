import math

import numpy as np
import pytest

from cadapp._expressions import Program, call, constant, name, parse
from cadapp._gui.editors import notation
from cadapp._gui.editors.algebra import written
from cadapp._gui.editors.slider import Travel
from cadapp._gui.editors.typeset import Setter


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4.7k", 4700),
        (" 2.50 ", 2.5),
        ("22n", 22e-9),
        ("−3", -3),
        ("2*K", "2*K"),
        ("", None),
        ("inf", math.inf),
    ],
)
def test_values_are_read_as_a_file_should_hold_them(text, value):
    assert notation.read_value(text) == value
    assert type(notation.read_value(text)) is type(value)


@pytest.mark.parametrize("text", ["[1 2; -3 a]", "1, 2\n-3, a", "[[1, 2], [-3, a]]", "[1 2;\n -3 a]"])
def test_matrices_may_be_written_as_in_matlab_or_python(text):
    assert notation.read_matrix(text) == [[1, 2], [-3, "a"]]


@pytest.mark.parametrize(
    ("text", "roots"),
    [
        ("-1, -2±3j", [-1, [-2, 3], [-2, -3]]),
        ("[-1 -2+3i -2-3i]", [-1, [-2, 3], [-2, -3]]),
        ("-1e-3 +- 2e3j", [[-0.001, 2000], [-0.001, -2000]]),
        ("[-1, -2]", [-1, -2]),
        ("±j2, -1/T", [[0, 2], [0, -2], "-1/T"]),
        ("[-a, w], [-a, -w]", [["-a", "w"], ["-a", "-w"]]),
        ("", []),
    ],
)
def test_roots(text, roots):
    assert notation.read_roots(text) == roots
    assert notation.read_roots(notation.write_roots(roots)) == roots


def test_lists_lose_no_digits_on_their_way_through_text():
    random = np.random.default_rng(1)
    rows = (random.normal(size=(4, 3)) * 10.0 ** random.integers(-20, 20, (4, 3))).tolist()
    assert notation.read_matrix(notation.write_matrix(rows)) == rows
    assert notation.read_values(notation.write_values(rows[0])) == rows[0]
    assert notation.read_values(notation.write_values(["a -b", 2])) == ["(a-b)", 2]


@pytest.mark.parametrize(
    ("number", "text"),
    [(4700, "4.7k"), (2.2e-8, "22n"), (999_960, "1M"), (-0.5, "-500m"), (0, "0"), (1e-20, "1e-20")],
)
def test_engineering_notation(number, text):
    assert notation.engineering(number) == text


def _random_tree(random, depth):
    if not depth or random.random() < 0.15:
        return (
            name(random.choice(["a", "b"]))
            if random.random() < 0.5
            else constant(random.choice([1, -1, -2, 2.5]))
        )
    op = random.choice(["+", "-", "*", "/", "neg", "^", "sin"])
    first = _random_tree(random, depth - 1)
    if op == "^":
        return first ** float(random.choice([2, -1, 3]))
    return call(op, first) if op in ("neg", "sin") else call(op, first, _random_tree(random, depth - 1))


def test_a_tree_written_as_text_keeps_its_value():
    random, values = np.random.default_rng(2), {"a": 0.73, "b": -1.9}
    trees = [tree for _ in range(300) if abs(Program(tree := _random_tree(random, 4))(values)) < 1e6]
    assert len(trees) > 200
    for tree in trees:
        again = Program(parse(str(written(tree)), values))(values)
        assert again == pytest.approx(Program(tree)(values), rel=1e-7, abs=1e-9)


def _placed(text):
    box = Setter(16).expression(parse(text, {"s", "a", "b"}))
    return [(piece, point.y(), font.pixelSize()) for point, piece, font in box.texts]


def test_a_fraction_is_stacked_and_a_power_is_raised():
    (one, top, _), (base, bottom, size), (exponent, raised, small) = _placed("1/s^2")
    assert (one, base, exponent) == ("1", "s", "2")
    assert top < 0 < bottom
    assert top < raised < bottom
    assert small < size


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("a-(b-s)", "a−(b−s)"),
        ("(-a)^2", "(−a)2"),
        ("-a^2", "−a2"),
        ("a*(b+1)", "a(b+1)"),
        ("2*3", "2·3"),
        ("a+-2*b", "a−2b"),
        ("exp(-s/(a*b))", "e−s/(ab)"),
        ("(a^2)^3", "(a2)3"),
    ],
)
def test_brackets_stand_where_the_meaning_needs_them(text, reading):
    assert "".join(piece for piece, _, _ in _placed(text)) == reading


@pytest.mark.parametrize(
    ("low", "high", "middle"), [(0.01, 100, 1), (-100, -0.01, -1), (0, 100, 50), (1, 3, 2)]
)
def test_a_slider_is_logarithmic_where_its_bounds_span_decades(low, high, middle):
    travel = Travel.around(middle, low, high)
    assert [travel.value(share) for share in (0, 0.5, 1)] == [low, middle, high]
    assert travel.share(middle) == pytest.approx(0.5)


@pytest.mark.parametrize("start", [0, 3])
def test_a_value_near_zero_is_given_more_of_the_travel(start):
    travel = Travel.around(start, 0, 300)
    share = travel.share(3)
    assert travel.value(share) == 3
    assert 3 < travel.value(share + 0.005) < 3.3  # About a pixel.
    assert [travel.value(0), travel.value(1)] == [0, 300]
    assert Travel.around(100, 0, 300).value(0.5) == 150

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cadapp._errors import InputError
from cadapp._expressions import Program, parse, parse_number
from cadapp._expressions.operations import FUNCTIONS
from cadapp._expressions.structure import absolute_terms, smooth_pieces


def value(text, **values):
    return Program(parse(text, values))(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-s^2", -9),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1-2-3", -4),
        ("12/2/3", 2),
        ("2s", 6),
        ("2 s^2", 18),
        ("(s+1)(s+2)", 20),
        ("s(s+1)", 12),
        ("s²+s⁻¹", 9 + 1 / 3),
        ("e^(-2s)", math.exp(-6)),
        ("5 − 2·s", -1),
        ("4.7k", 4700),
        ("2e3s", 6000),
        ("2pi", 2 * math.pi),
        ("max(1, s, 2) + min(s, -1)", 2),
        ("1/[s*{s+1}]", 1 / 12),
    ],
)
def test_reads_as_a_person_would(text, expected):
    assert value(text, s=3.0) == pytest.approx(expected, rel=1e-15)


def test_a_users_name_wins_over_a_constant_or_a_prefix():
    assert value("pi + e^2 + 2k", pi=1, e=3, k=5) == 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/s(s+1)", "unclear"),
        ("1/2s", "unclear"),
        ("e^-2s", "unclear"),
        ("(s+1", "nothing closes"),
        ("s+", "at the end"),
        ("1,5*s", "with a point"),
        ("S", 'did you mean "s"'),
        ("sine(s)", 'did you mean "sin"'),
        ("__import__('os')", "unknown function"),
        ("(" * 100_000, "nested deeper"),
        ("1e999", "too large"),
        ("", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, ["s"])


def test_prefixed_numbers_are_exact():
    assert [parse_number(text) for text in ("4.7n", "1 M", "2m", "−3µ", "x")] == [
        4.7e-9,
        1e6,
        2e-3,
        -3e-6,
        None,
    ]


def test_undefined_values_do_not_raise():
    assert math.isnan(value("x^0.5", x=-1.0))
    assert value("1/x", x=0) == math.inf


def test_a_long_sum_does_not_recurse():
    assert value("+".join(["x"] * 20_000), x=1.0) == 20_000


@pytest.mark.parametrize("function", [*FUNCTIONS, "^", "/"])
def test_slopes_agree_with_differences(function):
    inner = {"min": "min(a*t, b)", "max": "max(a*t, b)", "^": "(a+t)^b * a^7", "/": "a/(b+t)"}
    program = Program(parse(inner.get(function, f"b*{function}(a*t)") + " - a*b", "abt"))
    random = np.random.default_rng(1)
    values = {"a": 0.7, "b": 0.4, "t": random.uniform(0.1, 1.2, 20)}
    slopes = program.with_slopes(values, ("a", "b"))[1]
    for name in "ab":
        ahead, behind = (program({**values, name: values[name] + step}) for step in (1e-6, -1e-6))
        np.testing.assert_allclose(slopes[name], (ahead - behind) / 2e-6, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "abs(x) - y",
        "2*max(x, y) - min(x, 1)/3",
        "-abs(x)",
        "abs(abs(x) - y)",
        "y*abs(x)",
        "x - -2*abs(y) + abs(x)/4",
        "max(x, y) - 3*min(x, 2*y) + max(x, y, 1)",
    ],
)
def test_splitting_at_kinks_keeps_the_value(text):
    node = parse(text, "xy")
    values = dict(zip("xy", np.random.default_rng(2).normal(size=(2, 200)), strict=True))
    whole = Program(node)(values)
    np.testing.assert_allclose(
        np.max([Program(piece)(values) for piece in smooth_pieces(node)], axis=0), whole
    )
    terms, rest = absolute_terms(node)
    np.testing.assert_allclose(
        sum(abs(Program(term)(values)) for term in terms) + Program(rest)(values), whole
    )


_WORDS = [*"sek2()[]+-*/^,²⁻−πé٣½_0 ", ".5", "1e3", "**", "sin", "max", "exp"]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.one_of(st.text(max_size=12), st.lists(st.sampled_from(_WORDS), max_size=12).map("".join)))
def test_any_text_is_read_or_refused(text):
    try:
        node = parse(text, ["s"])
    except InputError:
        return
    assert np.shape(Program(node)({"s": np.array([1j, 2.0])})) in ((), (2,))

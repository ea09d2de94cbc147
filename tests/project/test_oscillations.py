"""Expressions that turn faster than an even grid can follow."""

import numpy as np
import pytest

from cadapp._studies.tuning import check, solve
from tests.support import general


@pytest.mark.parametrize(
    ("expr", "end", "highest"),
    [
        ("sin(2*pi*2048*t)", 1, 1),
        ("sin(2*pi*1024*t)^2", 2, 1),
        # In these a crest lies on the top of the envelope.
        ("cos(100*pi*t)*t*exp(-t/20)", 100, 20 / np.e),
        ("cos(2*pi*t^2)*t/(1+(t/30)^2)", 90, 15),
    ],
)
def test_the_highest_of_thousands_of_crests(expr, end, highest):
    project = general({"x": 0}, "x", {"expr": expr, "over": {"t": [0, end]}, "max": 0})
    assert check(project).specs[0].value == pytest.approx(highest, rel=1e-7)


def test_a_design_is_held_to_crests_that_the_first_mesh_misses():
    spec = {"expr": "x*sin(2*pi*4096*t)", "over": {"t": [0, 1]}, "max": 2}
    result = solve(general({"x": {"value": 1, "min": 0, "max": 10}}, "-x", spec))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-2))

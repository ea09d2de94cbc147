import pytest

from cadapp._expressions import parse
from cadapp._expressions.convexity import Shape, shape_in


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("x*cos(t) - y/3 + t^2", Shape.LINEAR),
        ("sqrt((x-t)^2 + 2*(y+1)^2) - x", Shape.CONVEX),
        ("max(exp(x-y), x^4) - log(y)", Shape.CONVEX),
        ("min(x, 1) - abs(y)", Shape.CONCAVE),
        ("x*y", Shape.UNKNOWN),
        ("t*x^2", Shape.UNKNOWN),
        ("sqrt(x^2 - 1)", Shape.UNKNOWN),
        ("x^3", Shape.UNKNOWN),
        ("abs(x^2 - 1)", Shape.UNKNOWN),
        ("1/x", Shape.UNKNOWN),
    ],
)
def test_only_what_can_be_proved_is_claimed(text, shape):
    assert shape_in(parse(text, "xyt"), "xy") == shape

"""Every operation of the language, with its derivatives."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    apply: Callable[..., Any]
    # One per argument: (weight, result, first argument, last argument) -> weight · ∂result/∂argument.
    partials: tuple[Callable[[Any, Any, Any, Any], Any], ...]


def _function(apply: Callable[[Any], Any], slope: Callable[[Any, Any], Any]) -> Operation:
    return Operation(apply, (lambda w, y, a, b: w * slope(a, y),))


def _same(w: Any, y: Any, a: Any, b: Any) -> Any:
    return w


def _opposite(w: Any, y: Any, a: Any, b: Any) -> Any:
    return -w


def _by_exponent(w: Any, y: Any, a: Any, b: Any) -> Any:
    return w * y * np.log(np.where(a == 0, 1, a))


_CHOICE = (lambda w, y, a, b: w * (y == a), lambda w, y, a, b: w * (y != a))

OPERATORS = {
    "neg": Operation(operator.neg, (_opposite,)),
    "+": Operation(operator.add, (_same, _same)),
    "-": Operation(operator.sub, (_same, _opposite)),
    "*": Operation(operator.mul, (lambda w, y, a, b: w * b, lambda w, y, a, b: w * a)),
    "/": Operation(operator.truediv, (lambda w, y, a, b: w / b, lambda w, y, a, b: -w * y / b)),
    "^": Operation(operator.pow, (lambda w, y, a, b: w * b * a ** (b - 1), _by_exponent)),
}

FUNCTIONS = {
    "sin": _function(np.sin, lambda x, y: np.cos(x)),
    "cos": _function(np.cos, lambda x, y: -np.sin(x)),
    "tan": _function(np.tan, lambda x, y: 1 + y * y),
    "asin": _function(np.arcsin, lambda x, y: 1 / np.sqrt(1 - x * x)),
    "acos": _function(np.arccos, lambda x, y: -1 / np.sqrt(1 - x * x)),
    "atan": _function(np.arctan, lambda x, y: 1 / (1 + x * x)),
    "sinh": _function(np.sinh, lambda x, y: np.cosh(x)),
    "cosh": _function(np.cosh, lambda x, y: np.sinh(x)),
    "tanh": _function(np.tanh, lambda x, y: 1 - y * y),
    "exp": _function(np.exp, lambda x, y: y),
    "log": _function(np.log, lambda x, y: 1 / x),
    "log10": _function(np.log10, lambda x, y: 1 / (x * math.log(10))),
    "sqrt": _function(np.sqrt, lambda x, y: 0.5 / y),
    "abs": _function(np.abs, lambda x, y: np.sign(x)),
    "min": Operation(np.minimum, _CHOICE),
    "max": Operation(np.maximum, _CHOICE),
}

OPERATIONS = OPERATORS | FUNCTIONS

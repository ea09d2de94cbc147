"""SPICE's numbers and expressions, put into cadapp's own expression language."""

import math
import re
from collections.abc import Callable
from typing import Protocol

from cadapp._circuit.limits import MAX_DEPTH, MAX_OPERANDS
from cadapp._errors import InputError
from cadapp._expressions import Node, Program, call, constant, name, parse, substitute
from cadapp._expressions.operations import FUNCTIONS

S = name("Laplace s")  # No user's name holds a space.

_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "r": 0, "m": -3, "u": -6, "µ": -6, "μ": -6}
_SCALES |= {"n": -9, "p": -12, "f": -15}
_SCALE = "meg|[tgkrmuµμnpf]"
_NUMBER = re.compile(
    rf"(?:(?P<whole>[0-9]+)(?P<point>{_SCALE})(?P<rest>[0-9]+)"
    rf"|(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e(?P<power>[-+]?[0-9]{{1,9}}))?(?P<scale>mil|{_SCALE})?)"
    r"[^\W\d_]*",
    re.I,
)
_TOKEN = re.compile(rf"{_NUMBER.pattern}|(?P<name>[^\W\d]\w*)(?P<call>\s*\()?", re.I)
_CONSTANTS = {"pi": math.pi, "e": math.e, "temp": 27.0, "temper": 27.0}


def _first(nominal: Node, *_: Node) -> Node:
    return nominal


# By name and number of arguments. Monte Carlo functions give their nominal value.
_FUNCTIONS: dict[tuple[str, int], Callable[..., Node]] = {
    ("ln", 1): lambda x: call("log", x),
    ("arctan", 1): lambda x: call("atan", x),
    ("pow", 2): lambda x, y: x**y,
    ("pwr", 2): lambda x, y: call("abs", x) ** y,
    ("hypot", 2): lambda x, y: call("sqrt", x * x + y * y),
    ("limit", 3): lambda x, y, z: call("max", call("min", x, y), call("min", call("max", x, y), z)),
    ("flat", 1): lambda x: constant(0),
    ("gauss", 1): lambda x: constant(0),
    **dict.fromkeys((("mc", 2), ("unif", 2), ("aunif", 2), ("gauss", 3), ("agauss", 3)), _first),
}


class Names(Protocol):
    """What the words of a formula stand for. Each method gives None for a word that it does not know."""

    def value(self, word: str) -> Node | None: ...

    def call(self, word: str, arguments: list[str], depth: int) -> Node | None: ...


def spice_number(text: str) -> float | None:
    """`4.7k`, `4k7`, `1Meg` or `22nF`; M is milli, and letters after the scale are a unit."""
    match = _NUMBER.fullmatch(text[text.startswith(("+", "-")) :]) if len(text) < 100 else None
    return None if match is None else -_value(match) if text[0] == "-" else _value(match)


def _value(match: re.Match[str]) -> float:
    scale = (match["point"] or match["scale"] or "r").lower()
    digits = match["digits"] or f"{match['whole']}.{match['rest']}"
    value = float(f"{digits}e{int(match['power'] or 0) + _SCALES.get(scale, 0)}")
    if math.isinf(value):
        raise InputError(f"the number {match[0][:20]} is too large")
    return value * 25.4e-6 if scale == "mil" else value


def read_formula(text: str, names: Names, depth: int = 0) -> Node:
    if (number := spice_number(text)) is not None:
        return constant(number)
    if depth > MAX_DEPTH:
        raise InputError(f"calls are nested deeper than the limit of {MAX_DEPTH} levels")
    # Each name or call becomes a placeholder, which leaves only plain arithmetic to parse.
    operands: dict[str, Node] = {}
    placeholders: dict[str, str] = {}
    outline: list[str] = []
    position = 0
    bare = text.replace("'", " ").replace('"', " ").replace("−", "-")
    while token := _TOKEN.search(bare, position):
        between = bare[position : token.start()]
        if outline and not between.strip():
            raise InputError(f'"{text[:40]}" is not a value: an operator is missing, or a word is stray')
        operand, position = _operand(token, names, depth)
        if token["name"]:
            word = placeholders.setdefault(bare[token.start() : position], f"x{len(placeholders)}")
            operands[word] = operand
        else:
            word = repr(operand.value)
        if len(operands) > MAX_OPERANDS:
            raise InputError(f"a formula has more than the limit of {MAX_OPERANDS} different names and calls")
        outline += [between, f" {word} "]
    try:
        tree = parse("".join(outline) + bare[position:], operands)
    except InputError as error:
        cause = re.sub(r" at (character \d+|the end)$", "", error.cause)
        raise InputError(f'cannot read "{text[:40]}": {cause}') from None
    return folded(substitute(tree, operands))


def folded(node: Node) -> Node:
    return node if node.names or not node.args else constant(Program(node)({}))


def _operand(token: re.Match[str], names: Names, depth: int) -> tuple[Node, int]:
    word = token["name"]
    if word is None:
        return constant(_value(token)), token.end()
    if token["call"]:
        arguments, end = split_arguments(token.string, token.end())
        return names.call(word, arguments, depth) or _built_in(word, arguments, names, depth), end
    if value := names.value(word):
        return value, token.end()
    if word.lower() in _CONSTANTS:
        return constant(_CONSTANTS[word.lower()]), token.end()
    raise InputError(f'"{word[:40]}" has no value; define it with .param, or as a variable of the project')


def _built_in(word: str, arguments: list[str], names: Names, depth: int) -> Node:
    key = (word.lower(), len(arguments))
    is_ours = key[0] in FUNCTIONS and len(FUNCTIONS[key[0]].partials) == key[1]
    if not is_ours and key not in _FUNCTIONS:
        raise InputError(f'there is no function "{word[:40]}" of {key[1]} argument{"s" * (key[1] > 1)}')
    values = [read_formula(argument, names, depth + 1) for argument in arguments]
    return call(key[0], *values) if is_ours else _FUNCTIONS[key](*values)


def split_arguments(text: str, start: int) -> tuple[list[str], int]:
    """The arguments of a call whose bracket opened just before `start`, and the position after it."""
    arguments, depth = [], 0
    for mark in re.compile(r"[(){},]").finditer(text, start):
        depth += (mark[0] in "({") - (mark[0] in ")}")
        if depth < 0 or (depth == 0 and mark[0] == ","):
            arguments.append(text[start : mark.start()].strip())
            start = mark.end()
        if depth < 0:
            return arguments, start
    raise InputError("a bracket is not closed")

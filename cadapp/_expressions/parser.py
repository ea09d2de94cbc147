"""Text to tree, for expressions as people type and paste them."""

import math
import re
from collections.abc import Collection
from functools import lru_cache, reduce
from typing import NamedTuple

from cadapp._errors import InputError, unknown
from cadapp._expressions.operations import FUNCTIONS
from cadapp._expressions.tree import Node, call, constant, name

MAX_LENGTH = 200_000
MAX_NESTING = 100

_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9}
_SIGNS = str.maketrans("−–—‐×·⋅∗÷", "----****/")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOWERED = str.maketrans(_RAISED, "0123456789-+")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(?P<name>{_NAME})|(?P<sign>\*\*|\S)"
)
_PREFIXED_NUMBER = re.compile(rf"([-+]?{_NUMBER}) ?({'|'.join(_PREFIXES)})?")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: str, names: Collection[str]) -> Node:
    """Read an expression in which `names` may appear. Raises InputError, naming the character."""
    return _parse(text, frozenset(names))


def parse_number(text: str) -> float | None:
    """The value of a plain number with an optional SI prefix, such as `4.7k`; None for anything else."""
    match = _PREFIXED_NUMBER.fullmatch(text.translate(_SIGNS).strip()) if len(text) < 100 else None
    return _scaled(match[1], match[2]) if match else None


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def _scaled(digits: str, prefix: str | None) -> float:
    if prefix is None:
        return float(digits)
    # Shifting the exponent keeps 4.7n the same number as 4.7e-9.
    mantissa, _, exponent = digits.lower().partition("e")
    return float(f"{mantissa}e{int(exponent[:9] or 0) + _PREFIXES[prefix]}")


@lru_cache(maxsize=512)
def _parse(text: str, names: frozenset[str]) -> Node:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters")
    if not text.strip():
        raise InputError("the expression is empty")
    return _Parser(text.translate(_SIGNS), names).whole()


class _Parser:
    """Recursive descent, one method per level of precedence."""

    def __init__(self, text: str, names: frozenset[str]) -> None:
        self._names = names
        self._tokens = [_Token(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(text)]
        self._tokens.append(_Token("end", "", len(text)))
        self._position = 0
        self._depth = 0

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self) -> _Token:
        self._position += 1
        return self._tokens[self._position - 1]

    def _error(self, cause: str, token: _Token) -> InputError:
        place = "at the end" if token.kind == "end" else f"at character {token.start + 1}"
        return InputError(f"{cause} {place}")

    def whole(self) -> Node:
        node = self._sum()
        if self._next.text == ",":
            raise self._error('unexpected "," (write decimals with a point)', self._next)
        if self._next.kind != "end":
            raise self._error(f'unexpected "{self._next.text[:20]}"', self._next)
        return node

    def _sum(self) -> Node:
        node = self._product()
        while self._next.text in ("+", "-"):
            node = call(self._take().text, node, self._product())
        return node

    def _product(self) -> Node:
        node, op = self._signed(), "*"
        while True:
            if self._next.text in ("*", "/"):
                op = self._take().text
            elif not (self._next.kind == "name" or self._next.text in _CLOSERS):
                return node
            elif op == "/":
                # Textbooks read 1/s(s+1) one way and calculators the other.
                raise self._error(
                    'it is unclear what is divided by: bracket the whole denominator, or put "*"', self._next
                )
            node = call(op, node, self._signed())

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._error(f"nested deeper than the limit of {MAX_NESTING} levels", self._next)
        if self._next.text in ("+", "-"):
            node = -self._signed() if self._take().text == "-" else self._signed()
        else:
            node = self._power()
        self._depth -= 1
        return node

    def _power(self) -> Node:
        is_euler = self._next.text == "e" and "e" not in self._names
        node = self._atom()
        if self._next.kind == "raised":
            return node ** float(self._take().text.translate(_LOWERED))
        if self._next.text not in ("^", "**"):
            return node
        self._take()
        exponent = self._signed()
        if self._next.kind == "name" and (is_euler or exponent.names):
            raise self._error('it is unclear where the exponent ends: bracket it, or put "*"', self._next)
        return call("exp", exponent) if is_euler else node**exponent

    def _atom(self) -> Node:
        token = self._take()
        if token.kind == "number":
            return self._number(token)
        if token.kind == "name":
            return self._named(token)
        if token.text in _CLOSERS:
            node = self._sum()
            self._close(token)
            return node
        raise self._error("a number, a name or a bracket is missing", token)

    def _close(self, opener: _Token) -> None:
        if self._next.kind == "end":
            raise self._error(f'nothing closes the "{opener.text}"', opener)
        if self._next.text != _CLOSERS[opener.text]:
            raise self._error(f'unexpected "{self._next.text[:20]}"', self._next)
        self._take()

    def _number(self, token: _Token) -> Node:
        after = self._next
        touches = after.start == token.start + len(token.text)
        has_prefix = touches and after.text in _PREFIXES and after.text not in self._names
        value = _scaled(token.text, self._take().text if has_prefix else None)
        if math.isinf(value):
            raise self._error("the number is too large", token)
        return constant(value)

    def _named(self, token: _Token) -> Node:
        word = token.text
        if word in FUNCTIONS and self._next.text == "(":
            return self._call(token)
        if word in self._names:
            return name(word)
        if word in _CONSTANTS:
            return constant(_CONSTANTS[word])
        if word in FUNCTIONS:
            raise self._error(f"{word} needs its argument in round brackets", token)
        if self._next.text == "(":
            raise unknown("function", word, [*FUNCTIONS, *sorted(self._names)])
        raise unknown("name", word, sorted(self._names))

    def _call(self, function: _Token) -> Node:
        opener = self._take()
        args = [self._sum()]
        while self._next.text == ",":
            self._take()
            args.append(self._sum())
        self._close(opener)
        if function.text in ("min", "max"):
            return reduce(lambda first, second: call(function.text, first, second), args)
        if len(args) != 1:
            raise self._error(f"{function.text} takes one argument", function)
        return call(function.text, args[0])

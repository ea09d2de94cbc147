"""Writing expressions and matrices in a scripting language."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from cadapp._exports.text import number
from cadapp._expressions import Node, fold

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_RANKS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}


@dataclass(frozen=True)
class Dialect:
    template: str
    reserved: frozenset[str]  # Keywords, and every name that the template uses.
    library: str  # The prefix of the control toolbox's functions.
    numerics: str  # The prefix of the mathematical ones.
    renamed: Mapping[str, str]  # Functions with another name than cadapp's.
    continuous: str  # The last argument of tf() and ss() for a continuous model.
    power: str
    matrix_product: str
    continuation: str  # What ends a line that goes on.
    row: str  # Formats for the parts of a matrix…
    row_separator: str
    numbers: str  # …for a matrix of numbers…
    systems: str  # …and for one of transfer functions.
    resolvent: str  # C·(x·I − A)⁻¹·B + D of a model, from {name} and {x}.
    first_entry: str  # The scalar in a 1 × 1 matrix.
    interpolation: str  # From {name}_table, whose columns are log ω, log gain and phase.

    def expression(self, root: Node, names: Mapping[str, str]) -> str:
        return fold(root, lambda node, args: self._write(node, args, names))[0]

    def vector(self, values: Iterable[float]) -> str:
        return f"[{self._wrapped(map(number, values))}]"

    def matrix(self, rows: Sequence[Iterable[str]], wrapper: str) -> str:
        lines = (self.row.format(self._wrapped(row)) for row in rows)
        return wrapper.format(f"{self.row_separator}\n    ".join(lines))

    def _wrapped(self, entries: Iterable[str]) -> str:
        """Lines break between entries only."""
        text = ", ".join(entry.replace(" ", "\0") for entry in entries)
        lines = textwrap.wrap(text, 96, break_long_words=False, break_on_hyphens=False)
        return f"{self.continuation}\n        ".join(lines).replace("\0", " ")

    def _write(self, node: Node, args: list[tuple[str, int]], names: Mapping[str, str]) -> tuple[str, int]:
        if node.op == "constant":
            return number(node.value), _SIGN if node.value < 0 else _ATOM
        if node.op == "name":
            return names.get(node.name, node.name), _ATOM
        if node.op == "neg":
            return f"-{_within(args[0], _POWER)}", _SIGN
        if node.op == "^":
            return f"{_within(args[0], _ATOM)}{self.power}{_within(args[1], _ATOM)}", _POWER
        if node.op in _RANKS:
            rank = _RANKS[node.op]
            right = _within(args[1], _ATOM if args[1][1] == _SIGN else rank + 1)
            return f"{_within(args[0], rank)} {node.op} {right}", rank
        inside = ", ".join(text for text, _ in args)
        return f"{self.numerics}{self.renamed.get(node.op, node.op)}({inside})", _ATOM


def _within(written: tuple[str, int], least: int) -> str:
    text, rank = written
    return text if rank >= least else f"({text})"

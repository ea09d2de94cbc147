"""A signal: an expression of a circuit's voltages and currents."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._circuit.algebra import OFFSET, Weights, weights
from cadapp._circuit.elements import Probe, element_key, node_name
from cadapp._circuit.equations import DRIVE, Equations, Pair
from cadapp._circuit.formulas import split_arguments
from cadapp._circuit.pencil import Output
from cadapp._circuit.solver import Solver
from cadapp._circuit.topology import value_at
from cadapp._errors import InputError, unknown
from cadapp._expressions import Node, Program, fold, name, parse, substitute

_PROBE = re.compile(r"(?<!\w)([VvIi])\s*\(")
_MOST_PROBES = 64


class Reading:
    """The text of a signal, understood."""

    def __init__(self, text: str, equations: Equations, names: Mapping[str, Node]) -> None:
        self.probes: dict[str, Pair] = {}  # By the name that stands for each in the tree.
        placed: dict[str, Node] = {}
        outline, position = "", 0
        while match := _PROBE.search(text, position):
            arguments, end = split_arguments(text, match.end())
            columns = equations.columns(_probe(match[1].lower(), arguments, equations))
            self.probes[f"probe {columns}"] = columns
            # Of the same length, so that the parser's errors count characters as the user does.
            placeholder = f"ǀ{len(placed)}".ljust(end - match.start(), "ǀ")
            placed[placeholder] = name(f"probe {columns}")
            outline, position = outline + text[position : match.start()] + placeholder, end
            if len(placed) > _MOST_PROBES:
                raise InputError(f"has more than the limit of {_MOST_PROBES} voltages and currents")
        if not placed:
            raise InputError('must hold a voltage or a current, as in "V(out)", "V(a,b)" or "I(V1)"')
        known = {
            word: names[key]
            for word in re.findall(r"\w+", text)
            for key in (word.lower(), word)
            if key in names
        }
        try:
            self.tree = substitute(parse(outline + text[position:], known | placed), known | placed)
        except InputError as error:
            # The placeholders are no advice to anyone.
            error.cause = re.sub(r"; (choose from|did you mean) .*ǀ.*", "", error.cause)
            raise
        self.names = self.tree.names - self.probes.keys()
        self.linear = weights(self.tree, self.probes)
        self.factors = [self.linear] if self.linear else self._linear_pieces()

    def _linear_pieces(self) -> list[Weights]:
        """The largest parts that are linear. Their zeros are the signal's own zeros and poles."""
        pieces: list[Weights] = []

        def visit(node: Node, found: list[Weights | None]) -> Weights | None:
            own = weights(node, self.probes) if all(found) else None
            if own is None:
                if node.op in ("abs", "min", "max"):
                    raise InputError(f"{node.op} cannot take a complex signal; measures take its magnitude")
                pieces.extend(each for each in found if each and each.keys() != {OFFSET})
            return own

        fold(self.tree, visit)
        return pieces

    @property
    def ratio(self) -> list[Weights] | None:
        """It as one linear part, or as one over another; None if it is neither."""
        if self.linear:
            return [self.linear]
        sides = [weights(side, self.probes) for side in self.tree.args] if self.tree.op == "/" else [None]
        return [side for side in sides if side] if all(sides) else None

    def output(self, linear: Weights, values: Values) -> Output:
        return [
            (self.probes.get(key, (DRIVE, 0)), value_at(weight, values)) for key, weight in linear.items()
        ]


def _probe(kind: str, arguments: list[str], equations: Equations) -> Probe:
    if len(arguments) > (2 if kind == "v" else 1):
        raise InputError("write V(node), V(node,node) or I(source)")
    if kind == "v":
        return Probe(kind, *(_node(each, equations) for each in arguments))
    if element_key(arguments[0]) not in equations.currents:
        raise unknown("voltage source or inductor", arguments[0], map(str.upper, equations.currents))
    return Probe(kind, element_key(arguments[0]))


def _node(written: str, equations: Equations) -> str:
    node = node_name(written)
    # KiCad puts a slash before each label.
    for spelling in (node, f"/{node}", node.removeprefix("/"), node.replace(":", ".")):
        if spelling in equations.nodes:
            return spelling
    raise unknown("node", written, [each for each in equations.nodes if " " not in each])


class CircuitSignal:
    shape: tuple[int, ...] = ()

    def __init__(self, reading: Reading, solver: Solver) -> None:
        self.reading = reading
        self._solver = solver
        self._probes = list(reading.probes)
        self._program = Program(reading.tree)
        linear = reading.linear or {}
        is_fixed = len(self._probes) == 1 and linear and not reading.names
        self._fixed = (
            [value_at(linear[key], {}) if key in linear else 0.0 for key in (*self._probes, OFFSET)]
            if is_fixed
            else None
        )

    def response(self, omega: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        return self.at(1j * omega, values, names)

    def at(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        responses, slopes = self._solver.solve(s, values, names)
        if self._fixed == [1.0, 0.0]:
            return responses[0], slopes[0]
        with np.errstate(all="ignore"):
            if self._fixed:
                gain, offset = self._fixed
                return gain * responses[0] + offset, {key: gain * slope for key, slope in slopes[0].items()}
            given = {**values, **dict(zip(self._probes, responses, strict=True))}
            response, own = self._program.with_slopes(given, (*names, *self._probes) if names else ())
            total = {key: own[key] + 0 * response for key in names if key in own}
            for probe, found in zip(self._probes, slopes, strict=True):
                for key, slope in found.items():
                    total[key] = total.get(key, 0) + own[probe] * slope
        return response, total

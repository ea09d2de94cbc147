"""Nodal analysis of simple netlists, vectorised over scenarios and frequencies."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.reference.formulas import Array, Table, UnsupportedError, evaluate

_SUFFIXES = {"meg": 1e6, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "g": 1e9}
_NODE_COUNTS = {"r": 2, "c": 2, "l": 2, "v": 2, "e": 4, "g": 4, "t": 4}


def _formula(word: str) -> str:
    def scaled(match: re.Match[str]) -> str:
        return repr(float(match[1]) * _SUFFIXES.get(match[2], 1))

    return re.sub(r"(?<![\w.])(\d+\.?\d*(?:e[-+]?\d+)?)(meg|[fpnumkg])?[a-z]*", scaled, word.strip("{}"))


class NodalCircuit:
    def __init__(self, table: Table) -> None:
        if "netlist" not in table["circuit"]:
            raise UnsupportedError("a netlist in a file")
        self.parameters: dict[str, str] = {}
        bodies: dict[str, list[list[str]]] = {"": [[]]}
        current = ""
        for line in table["circuit"]["netlist"].lower().split("\n")[1:]:
            words = line.partition(";")[0].split() or ["*"]
            if words[0] == ".subckt":
                current, bodies[words[1]] = words[1], [words[2:]]
            elif words[0] == ".ends":
                current = ""
            elif words[0] == ".param":
                self.parameters |= {key: _formula(value) for key, value in (w.split("=") for w in words[1:])}
            elif words[0][0] not in ".*":
                bodies[current].append(words)
        self.elements = list(self._flattened(bodies, "", "", {"0": "0"}))
        nodes = dict.fromkeys(["0", *(node for _, _, nodes, _ in self.elements for node in nodes)])
        self.index = {node: number for number, node in enumerate(nodes)}
        self.size = len(nodes) + sum({"v": 1, "e": 1, "t": 2}.get(kind, 0) for kind, *_ in self.elements)

    def _flattened(self, bodies: Any, body: str, prefix: str, ports: dict[str, str]) -> Iterator[Any]:
        for name, *words in bodies[body][1:]:
            if name[0] == "x" and words[-1] in bodies:
                outer = [ports.get(node, prefix + node) for node in words[:-1]]
                inner = {"0": "0", **dict(zip(bodies[words[-1]][0], outer, strict=True))}
                yield from self._flattened(bodies, words[-1], f"{prefix}{name}.", inner)
            elif name[0] in _NODE_COUNTS:
                count = _NODE_COUNTS[name[0]]
                yield name[0], prefix + name, [ports.get(n, prefix + n) for n in words[:count]], words[count:]
            else:
                raise UnsupportedError(f"the element {name}")

    def response(self, signal: str, omega: Array, values: Table) -> Array:
        """Each value is a number or a column, with one row for each scenario. `name%` multiplies a part."""
        known = {name.lower(): value for name, value in values.items()}
        for name, formula in self.parameters.items():
            known[name] = (known[name] if name in known else evaluate(formula, known)) * known.get(
                f"{name}%", 1
            )
        s = 1j * omega
        shape = np.broadcast_shapes(s.shape, *(np.shape(value) for value in known.values()))
        matrix, sources = np.zeros((*shape, self.size, self.size), complex), np.zeros((self.size, 1), complex)
        row = len(self.index)
        for kind, name, nodes, words in self.elements:
            at = [self.index[node] for node in nodes]
            if kind == "t":
                line = {
                    key: evaluate(_formula(text), known) for key, text in (word.split("=") for word in words)
                }
                _stamp_line(matrix, at, row, line["z0"], np.exp(-s * line["td"]))
            elif kind == "v":
                _stamp_branch(matrix, at, row)
                sources[row] = float(words[words.index("ac") + 1]) if "ac" in words else 0
            else:
                value = (known[name] if name in known else evaluate(_formula(words[0]), known)) * known.get(
                    f"{name}%", 1
                )
                if kind == "e":
                    _stamp_branch(matrix, at, row)
                admittance = (
                    1 / value
                    if kind == "r"
                    else s * value
                    if kind == "c"
                    else 1 / (s * value)
                    if kind == "l"
                    else value
                )
                _stamp(matrix, (0, row) if kind == "e" else at[:2], at[-2:], admittance)
            row += {"v": 1, "e": 1, "t": 2}.get(kind, 0)
        solution = np.linalg.solve(matrix[..., 1:, 1:], sources[1:])[..., 0]
        voltages = {f"v{number}": solution[..., number - 1] for number in self.index.values() if number}
        return np.asarray(
            evaluate(re.sub(r"v\((\w+)\)", lambda m: f"v{self.index[m[1]]}", signal.lower()), voltages)
        )


def _stamp(matrix: Array, rows: Any, columns: Any, value: Any) -> None:
    for row, row_sign in zip(rows, (1, -1), strict=True):
        for column, sign in zip(columns, (1, -1), strict=True):
            if row and column:
                matrix[..., row, column] += row_sign * sign * value


def _stamp_branch(matrix: Array, at: list[int], row: int) -> None:
    _stamp(matrix, at[:2], (row, 0), 1)
    _stamp(matrix, (row, 0), at[:2], 1)


def _stamp_line(matrix: Array, at: list[int], row: int, impedance: Any, delay: Array) -> None:
    """What leaves each port is what entered the other, one delay earlier."""
    for own, other, here, there in ((row, row + 1, at[:2], at[2:]), (row + 1, row, at[2:], at[:2])):
        _stamp_branch(matrix, here, own)
        _stamp(matrix, (own, 0), there, -delay)
        matrix[..., own, own] -= impedance
        matrix[..., own, other] -= impedance * delay

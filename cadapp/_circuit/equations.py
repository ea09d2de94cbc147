"""Modified nodal analysis (Ho, Ruehli and Brennan): the circuit's equations as a sum of stamps."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from cadapp._circuit.algebra import ONE, times
from cadapp._circuit.elements import GROUND, Element, Laplace, Probe, element_key
from cadapp._circuit.formulas import S, folded
from cadapp._circuit.topology import is_short
from cadapp._expressions import Node, call, constant

Pair = tuple[int, int]
_Terms = list[tuple[Pair, Node]]

# Unknown 0 is ground, which has no equation. This one is the constant 1 that drives the sources.
DRIVE = 1
_MINUS_ONE = constant(-1)


class Role(Enum):
    """What an unknown is, and so what the equation of the same number says."""

    KNOWN = auto()
    NODE = auto()  # A voltage; the currents out of the node add up to zero.
    INDUCTOR = auto()  # The current of a lone inductor.
    SOURCE = auto()  # The current of an independent voltage source.
    AMPLIFIER = auto()  # The current of a controlled voltage source.
    INNER = auto()  # Any other, which its own equation defines.


class Stamp(NamedTuple):
    """Adds value·(x[c] − x[d]) to equation a and takes it from b, for rows (a, b) and columns (c, d)."""

    rows: Pair
    columns: Pair
    value: Node
    power: int = 0  # Of s.
    delay: Node | None = None  # A further factor of exp(−s·delay).
    phasor: complex = 1.0
    of_part: bool = False  # Whether the value is that of a resistor, an inductor or a capacitor.


class Equations:
    """With `lumped_lines`, a line is its equivalent π network, whose values are functions of s.

    That is quicker and more accurate to solve, but singular at each half wave. Nodes and currents have the
    same numbers either way.
    """

    def __init__(self, elements: Sequence[Element], lumped_lines: bool = False) -> None:
        self._lumped_lines = lumped_lines
        self.roles = [Role.KNOWN, Role.KNOWN]
        self.stamps: list[Stamp] = []
        self.nodes = {GROUND: 0}
        self.currents: dict[str, int] = {}
        self.owners: dict[int, Element] = {}
        self._inductors = {element_key(each.name): each for each in elements if each.kind == "L"}
        coupled = {name for each in elements if each.kind == "K" for name in each.nodes}
        for element in elements:
            self._element = element
            key = element_key(element.name)
            for node in element.nodes if element.kind != "K" else ():
                self._node(node)
            if element.kind in "VEOL" or is_short(element):
                self.currents[key] = self._unknown(Role.INNER if key in coupled else _role(element))
        for element in elements:
            self._element = element
            self._stamp(element)

    @property
    def size(self) -> int:
        return len(self.roles)

    @property
    def delays(self) -> list[Node]:
        return [stamp.delay for stamp in self.stamps if stamp.delay]

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(node.names for node in (*self.delays, *(s.value for s in self.stamps))))

    def columns(self, probe: Probe) -> Pair:
        if probe.kind == "i":
            return self.currents[probe.first], 0
        return self._node(probe.first), self._node(probe.second)

    def rational(self, order: int) -> Equations:
        """With each delay replaced by its Padé approximation, from the continued fraction of tanh(s·T/2)."""
        result = copy.copy(self)
        result.roles, result.owners = self.roles.copy(), self.owners.copy()
        result.stamps = [stamp for stamp in self.stamps if not stamp.delay]
        for stamp in self.stamps:
            if stamp.delay:
                q = [*(result._unknown(Role.INNER) for _ in range(order + 1)), 0]
                result._define(q[0], [((q[0], 0), ONE), ((q[1], 0), ONE), (stamp.columns, _MINUS_ONE)])
                for k in range(1, order + 1):
                    result._add((q[k], 0), (q[k], 0), constant(4 * k - 2))
                    result._add((0, q[k]), (q[k - 1], q[k + 1]), stamp.delay, 1)
                result._add(stamp.rows, (q[0], q[1]), stamp.value)
        return result

    def _unknown(self, role: Role) -> int:
        self.owners[self.size] = self._element
        self.roles.append(role)
        return self.size - 1

    def _node(self, name: str) -> int:
        if name not in self.nodes:
            self.nodes[name] = self._unknown(Role.NODE)
        return self.nodes[name]

    def _add(self, rows: Pair, columns: Pair, value: Node, power: int = 0, of_part: bool = False) -> None:
        if not value.is_constant(0) and rows[0] != rows[1] and columns[0] != columns[1]:
            self.stamps.append(Stamp(rows, columns, value, power, of_part=of_part))

    def _define(self, row: int, terms: _Terms) -> None:
        for columns, value in terms:
            self._add((row, 0), columns, value)

    def _stamp(self, element: Element) -> None:
        kind, value = element.kind, element.value
        if kind == "K":
            self._couple(element)
            return
        port = self._node(element.nodes[0]), self._node(element.nodes[1])
        rows = port
        if branch := self.currents.get(element_key(element.name)):
            rows = (0, branch)  # v = the rest
            self._add(port, (branch, 0), ONE)
            if kind != "O":
                self._add((branch, 0), port, ONE)
        if kind in "VI" and not value.is_constant(0):
            self.stamps.append(Stamp(rows, (DRIVE, 0), value, phasor=element.phasor))
        elif kind == "L":
            self._add(rows, (rows[1], 0), value, 1, of_part=True)
        elif kind == "C":
            self._add(port, port, value, 1, of_part=True)
        elif kind == "R" and not branch:
            self._add(port, port, 1 / value if value.names else constant(1 / value.value), of_part=True)
        elif kind == "T":
            self._line(element, port)
        elif kind in "EGO":
            terms = [(self.columns(probe), times(value, gain)) for probe, gain in element.controls]
            for columns, gain in self._filtered(terms, element.laplace) if element.laplace else terms:
                self._add(rows, columns, gain)

    def _couple(self, element: Element) -> None:
        first, second = (self.currents[name] for name in element.nodes)
        one, other = (self._inductors[name].value for name in element.nodes)
        mutual = folded(element.value * call("sqrt", one * other))
        self._add((0, first), (second, 0), mutual, 1)
        self._add((0, second), (first, 0), mutual, 1)

    def _line(self, element: Element, near: Pair) -> None:
        """Branin: what arrives at each end, v − Z·i, is what left the other, v + Z·i, one delay ago."""
        ends = near, (self._node(element.nodes[2]), self._node(element.nodes[3]))
        if self._lumped_lines and element.delay and near[1] == ends[1][1]:
            angle, series = element.delay * S, (near[0], ends[1][0])
            self._add(series, series, 1 / (element.value * call("sinh", angle)))
            shunt = call("tanh", 0.5 * angle) / element.value
            for port in ends:
                self._add(port, port, shunt)
            return
        waves = [self._unknown(Role.INNER) for _ in ends]
        for port, leaving, arriving in zip(ends, waves, waves[::-1], strict=True):
            current = self._unknown(Role.INNER)
            self._add(port, (current, 0), ONE)
            self._define(leaving, [((0, leaving), ONE), (port, ONE), ((current, 0), element.value)])
            self._define(current, [(port, ONE), ((0, current), element.value)])
            self.stamps.append(Stamp((0, current), (arriving, 0), ONE, delay=element.delay))

    def _filtered(self, terms: _Terms, laplace: Laplace) -> _Terms:
        """In companion form: unknown k is sᵏ·w, where denominator·w is the input."""
        order = max(len(laplace.numerator), len(laplace.denominator))
        powers = [self._unknown(Role.INNER) for _ in range(order)][::-1]
        for lower, higher in pairwise(powers):
            self._add((higher, 0), (higher, 0), ONE)
            self._add((0, higher), (lower, 0), ONE, 1)
        self._define(powers[0], terms)
        self._define(
            powers[0], [((0, k), each) for k, each in zip(powers, laplace.denominator, strict=False)]
        )
        output = [((k, 0), each) for k, each in zip(powers, laplace.numerator, strict=False)]
        if laplace.delay is None:
            return output
        early, late = self._unknown(Role.INNER), self._unknown(Role.INNER)
        self._define(early, [((0, early), ONE), *output])
        self._define(late, [((0, late), ONE)])
        self.stamps.append(Stamp((late, 0), (early, 0), ONE, delay=laplace.delay))
        return [((late, 0), ONE)]


def _role(element: Element) -> Role:
    if element.kind == "V" or is_short(element):
        return Role.SOURCE
    return Role.INDUCTOR if element.kind == "L" else Role.AMPLIFIER

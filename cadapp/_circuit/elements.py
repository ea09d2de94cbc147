"""A netlist once it has been read: plain elements whose values are expressions of the parameters."""

from dataclasses import dataclass
from typing import NamedTuple

from cadapp._circuit.cards import Place
from cadapp._expressions import Node

GROUND = "0"


class Probe(NamedTuple):
    """The voltage between two nodes, or the current through the element `first`."""

    kind: str  # "v" or "i"
    first: str
    second: str = GROUND


class Laplace(NamedTuple):
    """numerator/denominator · exp(−s·delay), with coefficients from the lowest power up."""

    numerator: tuple[Node, ...]
    denominator: tuple[Node, ...]
    delay: Node | None = None


@dataclass(frozen=True)
class Element:
    """`kind` is R, L, C, K, V, I or T as in SPICE; E or G for any controlled voltage or current; or O,
    an ideal op-amp, whose output does whatever makes its controls zero.
    """

    kind: str
    name: str
    nodes: tuple[str, ...]  # In lower case. For K, the two inductors.
    value: Node  # For T, the impedance. For E and G, a factor on the controls.
    place: Place
    controls: tuple[tuple[Probe, Node], ...] = ()
    laplace: Laplace | None = None
    delay: Node | None = None  # Of T.
    phasor: complex = 1.0  # Of V and I.


class Part(NamedTuple):
    """An element or a .param that a variable or a tolerance may name."""

    name: str
    kind: str  # The element's letter, or "param".
    value: float  # When the netlist was read.
    unit: str
    line: int


class Override(NamedTuple):
    """A written value that one of the project's parameters replaces."""

    parameter: str
    span: tuple[int, int] | None  # In the netlist's text; None if it is not written there.


@dataclass(frozen=True)
class Netlist:
    text: str
    title: str
    elements: tuple[Element, ...]
    parts: tuple[Part, ...]
    parameters: dict[str, Node]  # The .params that have a value, by their names in lower case.
    multipliers: dict[str, str]  # For each toleranced part, the parameter that multiplies it.
    overrides: tuple[Override, ...]
    undeclared: tuple[str, ...]  # The project's parameters that it uses with no .param of its own.
    includes: tuple[str, ...]
    sweep: tuple[float, float] | None  # The range of its .ac line, in Hz.


def node_name(written: str) -> str:
    name = written.strip('"').lower()
    return GROUND if name in ("gnd", "gnd!") else name


def element_key(written: str) -> str:
    """LTspice writes R§load for a resistor that is called load."""
    return written.lower().replace("§", "")

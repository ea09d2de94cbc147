"""What the wiring and the signs of the values say: mistakes, passivity, and modes that rest at s = 0."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from cadapp._arrays import Values
from cadapp._circuit.elements import GROUND, Element, Probe, element_key
from cadapp._circuit.limits import MAX_REACTIVE
from cadapp._errors import InputError
from cadapp._expressions import Node, Program


class _Islands:
    """Sets of nodes that are joined."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}

    def of(self, node: str) -> str:
        while (parent := self._parents.setdefault(node, node)) != node:
            self._parents[node] = self._parents[parent]
            node = parent
        return node

    def join(self, first: str, second: str) -> bool:
        """False if they were joined already."""
        first, second = self.of(first), self.of(second)
        self._parents[first] = second
        return first != second


def value_at(node: Node, values: Values) -> float:
    return node.value if node.op == "constant" else float(Program(node)(values))


def is_short(element: Element) -> bool:
    return element.kind in "RL" and element.value.is_constant(0)


def ports(element: Element) -> list[tuple[str, ...]]:
    return [] if element.kind == "K" else [element.nodes[i : i + 2] for i in range(0, len(element.nodes), 2)]


def check_circuit(elements: Sequence[Element], values: Values) -> None:
    if not elements:
        raise InputError("the netlist has no elements; note that its first line is the title", line=1)
    if sum(element.kind in "LCT" for element in elements) > MAX_REACTIVE:
        raise InputError(f"the circuit has more than the limit of {MAX_REACTIVE} reactive parts", line=1)
    kinds = {element_key(element.name): element.kind for element in elements}
    for element in elements:
        if cause := _bad_value(element, values) or _bad_reference(element, kinds):
            raise element.place.error(f"{element.name}: {cause}")
    sources = [element for element in elements if element.kind in "VI"]
    if all(source.value.is_constant(0) for source in sources):
        advice = (
            f'add "AC 1" to the input source, such as {sources[0].name}'
            if sources
            else ('add one such as "V1 in 0 AC 1", and note that the first line is the title')
        )
        raise InputError(f"no source has an AC value; {advice}", line=sources[0].place.line if sources else 1)
    _check_source_loops(elements)
    _check_grounded(elements)


def _bad_value(element: Element, values: Values) -> str:
    value, laplace = value_at(element.value, values), element.laplace
    others = [gain for _, gain in element.controls]
    others += [*laplace.numerator, *laplace.denominator] if laplace else []
    delay = laplace.delay if laplace else element.delay
    if not math.isfinite(value + sum(value_at(each, values) for each in others)):
        return "its value is infinite or undefined"
    if element.kind == "K" and abs(value) > 1:
        return f"a coupling must be from -1 to 1, not {value:g}"
    if element.kind == "T" and value <= 0:
        return "the impedance of a line must be positive"
    return (
        "a delay must be finite and not negative"
        if delay and not 0 <= value_at(delay, values) < math.inf
        else ""
    )


def _bad_reference(element: Element, kinds: dict[str, str]) -> str:
    if element.kind == "K":
        strange = [name for name in element.nodes if kinds.get(name) != "L"]
        if strange or element.nodes[0] == element.nodes[1]:
            return (
                f'there is no inductor "{strange[0][:40]}"' if strange else "it needs two different inductors"
            )
    for probe, _ in element.controls:
        if probe.kind == "i" and kinds.get(probe.first, "?") not in "VLEO":
            return f'"{probe.first[:40]}" is not a voltage source; put a 0 V source where the current flows'
    return ""


def _check_source_loops(elements: Sequence[Element]) -> None:
    islands = _Islands()
    for element in elements:
        by_current = any(probe.kind == "i" for probe, _ in element.controls)
        if element.kind in "VEO" and not by_current and not islands.join(*element.nodes):
            raise element.place.error(
                f'{element.name} closes a loop of voltage sources between "{element.nodes[0]}" and '
                f'"{element.nodes[1]}"; remove one of them, or put a resistor in series'
            )


def _sensed(elements: Sequence[Element]) -> Iterator[tuple[Element, Probe]]:
    return ((element, probe) for element in elements for probe, _ in element.controls if probe.kind == "v")


def _check_grounded(elements: Sequence[Element]) -> None:
    sensed = {GROUND, *(node for _, probe in _sensed(elements) for node in probe[1:])}
    islands = _Islands()
    for element in elements:
        is_open = element.kind == "I" or (element.kind == "C" and element.value.is_constant(0))
        for port in ports(element):
            if not is_open and (element.kind != "G" or sensed.issuperset(port)):
                islands.join(*port)
    uses = [(element, node) for element in elements for port in ports(element) for node in port]
    uses += [(element, node) for element, probe in _sensed(elements) for node in probe[1:]]
    if all(node != GROUND for _, node in uses):
        raise elements[0].place.error('the circuit has no ground; name one node "0" or "GND"')
    for element, node in uses:
        if islands.of(node) != islands.of(GROUND):
            raise element.place.error(
                f'node "{node[:60]}" of {element.name} is floating, with no path to ground; '
                "check its spelling, or tie it to ground through a large resistor"
            )


def is_passive(elements: Sequence[Element]) -> bool:
    return all(element.kind not in "EGO" for element in elements)


def sign_conditions(elements: Sequence[Element], values: Values) -> list[Node] | None:
    """Expressions that keep each R, L, C, K and T passive while none is negative; None if one is."""
    conditions = [element.value for element in elements if element.kind in "RLCT"]
    conditions += [element.delay for element in elements if element.delay]
    couplings = [element for element in elements if element.kind == "K"]
    counts = Counter(name for element in couplings for name in element.nodes)
    shared = [element for element in couplings if max(counts[name] for name in element.nodes) > 1]
    conditions += [1 - element.value * element.value for element in couplings]
    if any(value_at(each, values) < 0 for each in conditions) or not _stores_energy(shared):
        return None
    return [each for each in conditions if each.names]


def _stores_energy(couplings: list[Element]) -> bool:
    """Whether the matrix of these couplings is fixed and positive semidefinite."""
    names = sorted({name for element in couplings for name in element.nodes})
    matrix = np.eye(len(names))
    for element in couplings:
        if element.value.names:
            return False
        first, second = map(names.index, element.nodes)
        matrix[[first, second], [second, first]] += element.value.value
    return not names or bool(np.linalg.eigvalsh(matrix)[0] > -1e-12)


def resting_modes(elements: Sequence[Element]) -> int:
    """Charges trapped between capacitors and currents circling in inductors, which no gain acts on."""
    conducting, circling = _Islands(), _Islands()
    loops = 0
    for element in elements:
        for port in ports(element):
            if element.kind != "C" and not (element.kind == "I" and element.value.is_constant(0)):
                conducting.join(*port)
            if element.kind == "L" or (element.kind == "V" and element.value.is_constant(0)):
                loops += not circling.join(*port)
    nodes = {GROUND, *(node for element in elements for port in ports(element) for node in port)}
    return len({conducting.of(node) for node in nodes}) - 1 + loops

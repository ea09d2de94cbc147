"""From a netlist's text to its elements, with subcircuits expanded and the project's parameters in place."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from cadapp._circuit import devices, library
from cadapp._circuit.cards import Card, title_line
from cadapp._circuit.controlled import controlled_source
from cadapp._circuit.deck import Body, Deck, Definition, built_in
from cadapp._circuit.devices import Device
from cadapp._circuit.dialects import plain_part
from cadapp._circuit.elements import Element, Netlist, Part, node_name
from cadapp._circuit.formulas import read_formula, spice_number
from cadapp._circuit.limits import MAX_DEPTH, MAX_ELEMENTS
from cadapp._circuit.scopes import Bindings, Scope
from cadapp._errors import InputError
from cadapp._expressions import Node, Program

_READERS: dict[str, Callable[[Device], None]] = {
    **dict.fromkeys("RLC", devices.passive),
    **dict.fromkeys("VI", devices.source),
    **dict.fromkeys("EFGHB", controlled_source),
    "K": devices.coupling,
    "T": devices.line,
}
_UNITS = {"R": "Ω", "L": "H", "C": "F", "V": "V", "I": "A", "G": "S", "H": "Ω", "T": "Ω"}
_HIGHEST_SWEEP = 1e18  # In Hz. An .ac line that goes further is passed over.
_TRANSISTOR = "a transistor is not linear; replace it by its small-signal model (a G source, R and C)"
_REFUSALS = {
    **dict.fromkeys("QMJZ", _TRANSISTOR),
    **dict.fromkeys("SW", "a switch is not linear; replace it by its resistance in the state that matters"),
    **dict.fromkeys(
        "OUYP", "lossy lines are not supported; use a lossless T line, or a ladder of R, L and C"
    ),
    "D": "a diode is not linear; replace it by its small-signal resistance and capacitance, or remove it",
    "A": "code models and logic are not supported; use a controlled source, with laplace= if need be",
}


def read_netlist(
    text: str, folder: Path, nominal: Mapping[str, float], toleranced: Collection[str] = ()
) -> Netlist:
    """`nominal` holds the project's parameters. An InputError's line counts from the top of `text`."""
    deck = Deck(text, folder)
    try:
        expansion = _Expansion(deck, Bindings(nominal, toleranced), nominal)
        if unplaced := expansion.unplaced & expansion.bindings.inner_names:
            bindings = Bindings(nominal, toleranced)
            bindings.reaching_in = unplaced
            expansion = _Expansion(deck, bindings, nominal)
    except RecursionError:
        raise InputError("subcircuits, parameters and functions are nested too deeply") from None
    bindings = expansion.bindings
    place, title = title_line(text)
    if _is_part(title, expansion.elements):
        raise InputError(
            "the first line is the title, so this part is lost; put a title above it", line=place + 1
        )
    return Netlist(
        text=text,
        title=(title[6:] if title.lower().startswith(".title") else title).strip("* \t"),
        elements=tuple(expansion.elements),
        parts=tuple(expansion.parts),
        parameters=expansion.parameters,
        multipliers=bindings.multipliers,
        overrides=tuple(bindings.overrides),
        undeclared=tuple(bindings.undeclared),
        includes=tuple(deck.includes),
        sweep=expansion.sweep(deck.sweep) if deck.sweep else None,
    )


def _is_part(title: str, elements: list[Element]) -> bool:
    """Whether the title reads as a part between two of the circuit's own nodes."""
    words = title.partition(";")[0].split()
    if len(words) < 4 or words[0][0].upper() not in "RLC":
        return False
    nodes = {node for element in elements for node in element.nodes}
    is_joined = nodes >= {node_name(word) for word in words[1:3]}
    return is_joined and (words[3][0] == "{" or spice_number(words[3]) is not None)


class _Expansion:
    def __init__(self, deck: Deck, bindings: Bindings, nominal: Mapping[str, float]) -> None:
        self.bindings = bindings
        self.elements: list[Element] = []
        self.parts: list[Part] = []
        self.parameters: dict[str, Node] = {}
        self._nominal = nominal
        self._count = 0
        self._top = Scope(deck.top, bindings, deck.global_nodes)
        self._expand(self._top, ())
        for key, definition in deck.top.parameters.items():
            with suppress(InputError):  # One that no element uses may hold anything.
                value = self.parameters[key] = read_formula(key, self._top)
                self.parts.append(
                    Part(definition.name, "param", self._at(value), "", definition.card.place.line)
                )

    @property
    def unplaced(self) -> set[str]:
        """The project's names that nothing at the top level took up."""
        bindings = self.bindings
        placed = {
            *bindings.undeclared,
            *bindings.multipliers,
            *(each.parameter for each in bindings.overrides),
        }
        return {*bindings.parameters, *bindings.toleranced} - {each.lower() for each in placed}

    def _at(self, value: Node) -> float:
        if value.op == "constant":
            return value.value
        return float(Program(value)({name: self._nominal.get(name, 1.0) for name in value.names}))

    def sweep(self, card: Card) -> tuple[float, float] | None:
        with suppress(InputError):
            words = [word.text for word in card.words[1:]]
            written = words[1:] if words and words[0].lower() == "list" else words[2:4]
            ends = [self._at(read_formula(word, self._top)) for word in written]
            if ends and 0 <= min(ends) < max(ends) < _HIGHEST_SWEEP:
                return min(ends) or max(ends) / 1000, max(ends)
        return None

    def _expand(self, scope: Scope, chain: tuple[Body, ...]) -> None:
        lines: dict[str, int] = {}
        for card in scope.body.elements:
            with card.blamed(scope.prefix + card.text.split()[0]):
                self._count += 1
                if self._count > MAX_ELEMENTS:
                    raise InputError(f"the circuit has more than the limit of {MAX_ELEMENTS} elements")
                if not card.words:
                    raise InputError("this is not an element")
                device = Device(plain_part(card, scope.body.model), scope)
                if (key := scope.element(device.written)) in lines:
                    raise InputError(f"line {lines[key]} has an element of the same name")
                lines[key] = card.place.line
                if device.letter == "X":
                    self._instance(device, chain)
                else:
                    self._read(device)

    def _read(self, device: Device) -> None:
        if device.letter not in _READERS:
            raise InputError(_REFUSALS.get(device.letter, 'this is not an element; begin a comment with "*"'))
        _READERS[device.letter](device)
        self.elements += device.elements
        if len(self.elements) > MAX_ELEMENTS:
            raise InputError(f"the circuit has more than the limit of {MAX_ELEMENTS} elements")
        if device.principal and not device.scope.caller:
            unit = _UNITS.get(device.letter, "")
            self.parts.append(
                Part(device.name, device.letter, self._at(device.principal), unit, device.card.place.line)
            )

    def _instance(self, device: Device, chain: tuple[Body, ...]) -> None:
        scope, card = device.scope, device.card
        if not device.words:
            raise device.misuse("nodes subcircuit")
        *nodes, called = (word.text for word in device.words)
        body = scope.body.subcircuit(called.lower())
        # The simulators' own definitions hold clamps, which do nothing to a small signal.
        if body is None or called.lower().startswith(library.CLAMPED):
            body = _built_in(called.lower(), card) if body is None or _is_clamped(body) else body
        if body is None or body.header is None:
            raise InputError(
                f'the subcircuit "{called[:40]}" is not defined; include its file if it is linear, or use '
                'a built-in op-amp such as "level2 Avol=100k GBW=1Meg" (pins: plus, minus, supplies, out)'
            )
        if body in chain:
            raise InputError(f'the subcircuit "{called}" contains itself')
        if len(chain) >= MAX_DEPTH:
            raise InputError(f"subcircuits are nested deeper than the limit of {MAX_DEPTH} levels")
        with body.header.blamed():
            pins = [node_name(word.text) for word in body.header.fields[0][2:]]
            defaults = dict(_settings(body.header))
        if len(pins) != len(nodes):
            raise InputError(f'"{called}" has {len(pins)} pins ({" ".join(pins[:12])}), not {len(nodes)}')
        if "m" in card.fields[1] and "m" not in defaults:
            raise InputError('"m=" is not supported on a subcircuit; write each copy')
        joined = dict(zip(pins, map(scope.node, nodes), strict=True))
        given = dict(_settings(card))
        inner = Scope(
            body, self.bindings, scope.global_nodes, scope, f"{device.name}.", joined, given, defaults
        )
        self._expand(inner, (*chain, body))


def _is_clamped(body: Body) -> bool:
    return any(card.keyword[0].upper() in _REFUSALS for card in body.elements)


def _settings(card: Card) -> Iterator[tuple[str, Definition]]:
    return ((key, Definition(key, word, card)) for key, word in card.fields[1].items())


def _built_in(name: str, instance: Card) -> Body | None:
    """A built-in op-amp, whose errors fall on the line that uses it."""
    body = built_in().subcircuit(name)
    if body is None or body.header is None:
        return None
    place = instance.place._replace(within="in the built-in op-amp")
    header, *elements = (Card(card.text, 0, place) for card in (body.header, *body.elements))
    parameters = {key: each._replace(card=header) for key, each in body.parameters.items()}
    return Body(header, None, elements, parameters)

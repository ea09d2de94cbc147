"""What names mean: in the netlist, in one instance of a subcircuit, and in the project around them."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from cadapp._circuit.algebra import times
from cadapp._circuit.cards import Card, Word
from cadapp._circuit.deck import Body, Definition
from cadapp._circuit.dialects import check_scales
from cadapp._circuit.elements import GROUND, Override, Probe, element_key, node_name
from cadapp._circuit.formulas import read_formula
from cadapp._circuit.limits import MAX_DEPTH, MAX_FUNCTION_CALLS
from cadapp._errors import InputError
from cadapp._expressions import Node, name


class Bindings:
    """The project's parameters and tolerances, and a record of where the netlist took them up."""

    def __init__(self, parameters: Iterable[str], toleranced: Iterable[str]) -> None:
        self.parameters = _by_lower_case(parameters)
        self.toleranced = _by_lower_case(toleranced)
        self.reaching_in: Collection[str] = ()  # The names that also apply inside subcircuits.
        self.inner_names: set[str] = set()
        self.multipliers: dict[str, str] = {}
        self.overrides: dict[Override, None] = {}
        self.undeclared: dict[str, None] = {}
        self.calls = self.depth = 0
        self._owners: dict[str, str] = {}

    def parameter(self, spellings: Iterable[str]) -> str | None:
        return _one(self.parameters, spellings)

    def override(self, parameter: str, card: Card, word: Word | None) -> Node:
        is_written = word and not card.place.within and card.keyword != ".step"
        span = (card.offset + word.start, card.offset + word.end) if word and is_written else None
        self.overrides[Override(parameter, span)] = None
        if card.keyword == ".step":
            self.undeclared[parameter] = None
        return name(parameter)

    def toleranced_value(self, value: Node, spellings: Iterable[str], owner: str) -> Node:
        key = _one(self.toleranced, spellings)
        if key is None:
            return value
        multiplier = self.multipliers.setdefault(key, f"{key} factor")
        if multiplier in value.names:  # As in R1 a b {R1}.
            return value
        if self._owners.setdefault(key, owner).lower() != owner.lower():
            raise InputError(
                f'the tolerance on {key} could mean {self._owners[key]} or {owner}; name each, as "{owner}"'
            )
        return times(value, name(multiplier))


def _by_lower_case(names: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for each in names:
        found.setdefault(each.lower(), []).append(each)
    return found


def _one(known: dict[str, list[str]], spellings: Iterable[str]) -> str | None:
    matches = [match for spelling in spellings for match in known.get(spelling, ())]
    if len(set(matches)) > 1:
        raise InputError(f"{' and '.join(matches[:2])} are one name to SPICE; rename one in the project")
    return matches[0] if matches else None


@dataclass(eq=False)
class Scope:
    body: Body
    bindings: Bindings
    global_nodes: Collection[str]
    caller: Scope | None = None
    prefix: str = ""  # Such as "X1."
    pins: dict[str, str] = field(default_factory=dict)
    given: dict[str, Definition] = field(default_factory=dict)  # By the instance, in the caller's terms.
    defaults: dict[str, Definition] = field(default_factory=dict)
    _values: dict[str, Node | None] = field(default_factory=dict)

    def node(self, written: str) -> str:
        node = node_name(written)
        if node in self.pins:
            return self.pins[node]
        is_global = node == GROUND or node in self.global_nodes or node.startswith("$g_")
        return node if is_global else self.prefix.lower() + node

    def element(self, written: str) -> str:
        return element_key(self.prefix + written)

    def spellings(self, written: str) -> list[str]:
        """The names by which the project may refer to an element or a parameter here."""
        own = [written.lower(), element_key(written), written.lower().rpartition("§")[2]]
        if self.caller is None:
            return own
        self.bindings.inner_names.update(own)
        reached = [each for each in own if each in self.bindings.reaching_in]
        return [*reached, self.element(written), (self.prefix + written).lower()]

    def value(self, word: str) -> Node | None:
        key = word.lower()
        if key in self._values:
            if self._values[key] is None:
                raise InputError(f"{word} is defined in terms of itself")
            return self._values[key]
        definition = self.given.get(key) or self.body.parameters.get(key) or self.defaults.get(key)
        if definition is None:
            return self.caller.value(word) if self.caller else self._undeclared(key)
        self._values[key] = None
        self.bindings.depth += 1
        try:
            with definition.card.blamed(definition.name):
                value = self._values[key] = self._evaluate(key, definition)
        except InputError:
            del self._values[key]
            raise
        finally:
            self.bindings.depth -= 1
        return value

    def _evaluate(self, key: str, definition: Definition) -> Node:
        if self.bindings.depth > 2 * MAX_DEPTH:
            raise InputError(f"parameters depend on each other more than {2 * MAX_DEPTH} levels deep")
        spellings, text = self.spellings(key), definition.value.text
        check_scales(text)
        if parameter := self.bindings.parameter(spellings):
            value = self.bindings.override(parameter, definition.card, definition.value)
        elif self.caller and (key in self.given or text.strip("{}' ").lower() == key):
            value = read_formula(text, self.caller)
        else:
            value = read_formula(text, self)
        return self.bindings.toleranced_value(value, spellings, self.prefix + definition.name)

    def _undeclared(self, key: str) -> Node | None:
        parameter = self.bindings.parameter([key])
        if parameter is None:
            return None
        self.bindings.undeclared[parameter] = None
        return self.bindings.toleranced_value(name(parameter), [key], parameter)

    def call(self, word: str, arguments: list[str], depth: int) -> Node | None:
        return Formula(self).call(word, arguments, depth)

    def function(self, key: str) -> Definition | None:
        return self.body.functions.get(key) or (self.caller.function(key) if self.caller else None)


@dataclass
class Formula:
    """The names of a scope, with a function's arguments or s; and V() and I() if `probes` collects them."""

    scope: Scope
    local: dict[str, Node] = field(default_factory=dict)
    probes: dict[str, Probe] | None = None

    def value(self, word: str) -> Node | None:
        return self.local.get(word.lower()) or self.scope.value(word)

    def call(self, word: str, arguments: list[str], depth: int) -> Node | None:
        key = word.lower()
        if function := self.scope.function(key):
            return self._expand(function, arguments, depth)
        if key not in ("v", "i") or len(arguments) > (2 if key == "v" else 1):
            return None
        if self.probes is None:
            raise InputError("a value that depends on a voltage or a current is not linear")
        probe = Probe(key, *map(self.scope.node if key == "v" else self.scope.element, arguments))
        self.probes[repr(probe)] = probe
        return name(repr(probe))

    def _expand(self, function: Definition, arguments: list[str], depth: int) -> Node:
        if len(arguments) != len(function.arguments):
            raise InputError(f"{function.name} takes {len(function.arguments)} arguments")
        self.scope.bindings.calls += 1
        if self.scope.bindings.calls > MAX_FUNCTION_CALLS:
            raise InputError(f"functions are called more than the limit of {MAX_FUNCTION_CALLS} times")
        values = [read_formula(argument, self, depth + 1) for argument in arguments]
        inside = Formula(self.scope, dict(zip(function.arguments, values, strict=True)), self.probes)
        return read_formula(function.value.text, inside, depth + 1)

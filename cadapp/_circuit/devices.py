"""One card as the plain elements that it stands for."""

import cmath
import math
import re
from collections.abc import Collection
from itertools import combinations
from typing import Any

from cadapp._circuit.algebra import ONE, ZERO, times
from cadapp._circuit.cards import Card, Word, split_words
from cadapp._circuit.elements import Element
from cadapp._circuit.formulas import folded, read_formula, spice_number
from cadapp._circuit.scopes import Scope
from cadapp._errors import InputError
from cadapp._expressions import Node, constant

# Settings that change nothing in a small-signal analysis at the nominal temperature.
_IDLE = {"ic", "tc", "tc1", "tc2", "noisy", "tol", "pwr", "v", "irms", "ipk", "mfg", "pn", "type", "dc"}
_FLAGS = re.compile(r"(?<=\S)\s+(noiseless|load)\s*$", re.I)
_WAVEFORMS = ("sin", "sine", "pulse", "pwl", "exp", "sffm", "am", "trnoise", "trrandom", "distof1", "distof2")


class Device:
    """A card being read. `principal` is the value that the project may set by the element's name."""

    def __init__(self, card: Card, scope: Scope) -> None:
        self.card, self.scope = card, scope
        self.written = card.words[0].text
        self.name = scope.prefix + self.written.replace("§", "")
        self.letter = self.written[0].upper()
        self.principal: Node | None = None
        self.elements: list[Element] = []

    @property
    def words(self) -> list[Word]:
        """Those between the name and the settings. Brackets round a pair of nodes mean nothing."""
        found = []
        for word in self.card.fields[0][1:]:
            inside = split_words(word.text[1:-1], word.start + 1) if word.text[0] == "(" else []
            found += inside if len(inside) == 2 else [word]
        return [word for word in found if word.text.lower() != "noiseless"]

    def nodes(self, count: int, usage: str) -> tuple[tuple[str, ...], list[Word]]:
        """The first words as nodes, and the rest."""
        words = self.words
        if len(words) < count:
            raise self.misuse(usage)
        return tuple(self.scope.node(word.text) for word in words[:count]), words[count:]

    def misuse(self, usage: str) -> InputError:
        hint = "; write decimals with a point" if re.search(r"\d,\d", self.card.text) else ""
        return InputError(f'expected "{self.written[:40]} {usage}"{hint}')

    def settings(self, known: Collection[str]) -> dict[str, Word]:
        given = self.card.fields[1]
        if strange := [key for key in given if key not in known and key not in _IDLE]:
            raise InputError(f'the setting "{strange[0][:40]}=" is not supported; remove it')
        return {key: Word(_FLAGS.sub("", given[key].text), given[key].start) for key in known if key in given}

    def formula(self, word: Word) -> Node:
        return read_formula(word.text, self.scope)

    def set_principal(self, word: Word | None, default: Node = ZERO) -> Node:
        bindings, spellings = self.scope.bindings, self.scope.spellings(self.written)
        parameter = bindings.parameter(spellings)
        mentioned = re.findall(r"\w+", word.text.lower()) if word else []
        if parameter and parameter.lower() not in mentioned:
            value = bindings.override(parameter, self.card, word)
        else:
            value = self.formula(word) if word else default
        self.principal = bindings.toleranced_value(value, spellings, self.name)
        return self.principal

    def add(self, kind: str, nodes: tuple[str, ...], value: Node, label: str = "", **more: Any) -> None:
        self.elements.append(
            Element(kind, f"{self.name} {label}".strip(), nodes, value, self.card.place, **more)
        )

    def with_parasitics(self, nodes: tuple[str, ...], given: dict[str, Node]) -> tuple[str, ...]:
        """Adds LTspice's parasitics, and returns the nodes that are left for the ideal part."""
        first, second = nodes
        for key, value in given.items():
            if key in ("rpar", "cpar") and not value.is_constant(0):
                self.add(key[0].upper(), nodes, value, key)
            elif key in ("rser", "lser") and not value.is_constant(0):
                inner = f"{self.name.lower()} {key}"
                self.add(key[0].upper(), (inner, second), value, key)
                second = inner
        return first, second


def passive(device: Device) -> None:
    letter, usage = device.letter, "node node value"
    nodes, rest = device.nodes(2, usage)
    parasitics = () if letter == "R" else ("rser", "lser", "rpar", "cpar")
    settings = device.settings((letter.lower(), "value", "m", *parasitics))
    rest += [settings.pop(key) for key in (letter.lower(), "value") if key in settings]
    if len(rest) != 1:
        raise device.misuse(usage)
    value = device.set_principal(rest[0])
    given = {key: device.formula(word) for key, word in settings.items()}
    if copies := given.pop("m", None):
        value = _in_parallel(letter, value, copies)
        given = {key: _in_parallel(key[0].upper(), each, copies) for key, each in given.items()}
    device.add(letter, device.with_parasitics(nodes, given), value)


def _in_parallel(letter: str, value: Node, copies: Node) -> Node:
    return times(value, copies if letter == "C" else 1 / copies)


def coupling(device: Device) -> None:
    device.settings(())
    if not 3 <= len(words := device.words) <= 33:
        raise device.misuse("inductor inductor coefficient")
    value = device.set_principal(words[-1])
    for number, pair in enumerate(combinations(words[:-1], 2)):
        device.add("K", tuple(device.scope.element(word.text) for word in pair), value, str(number or ""))


def line(device: Device) -> None:
    usage = "node node node node Z0=impedance TD=delay"
    nodes, rest = device.nodes(4, usage)
    settings = device.settings(("z0", "zo", "td", "f", "nl"))
    impedance = settings.get("z0") or settings.get("zo")
    if rest or not impedance or not ("td" in settings or "f" in settings):
        raise device.misuse(usage)
    if "td" in settings:
        delay = device.formula(settings["td"])
    else:
        length = device.formula(settings["nl"]) if "nl" in settings else constant(0.25)
        delay = folded(length / device.formula(settings["f"]))
    device.add("T", nodes, device.set_principal(impedance), delay=delay)


def source(device: Device) -> None:
    """Only the AC value counts: a voltage source without one is a short, and a current source is open."""
    words = [word for word in device.card.words[1:] if word.text != "="]
    if len(words) < 2:
        raise device.misuse("node node AC 1")
    nodes = tuple(device.scope.node(word.text) for word in words[:2])
    keys = {word.text.lower(): index for index, word in enumerate(words) if index > 1}
    given = {
        key: device.formula(words[keys[key] + 1])
        for key in ("rser", "rpar", "cpar")
        if keys.get(key, len(words)) + 1 < len(words)
    }
    if strange := {"z0", "portnum"} & keys.keys():
        raise InputError(f'"{min(strange)}" is not supported; put a resistor in series with the source')
    value, phasor = ZERO, 1.0 + 0j
    if "ac" in keys:
        size, phase = _values(device, words[keys["ac"] + 1 :])
        value = device.set_principal(size, ONE)
        phasor = _phasor(device.formula(phase)) if phase else phasor
    device.add(device.letter, device.with_parasitics(nodes, given), value, phasor=phasor)


def _values(device: Device, words: list[Word]) -> tuple[Word | None, Word | None]:
    """The magnitude and the phase, if they are among the words that follow AC."""
    found: list[Word | None] = []
    for word in words[:2]:
        text = word.text.lower()
        if text.partition("(")[0] in (*_WAVEFORMS, "dc", "rser", "rpar", "cpar", "load", "wavefile"):
            break
        if found and spice_number(text) is not None and re.search(r"(?i)ac\s+\d+,\d", device.card.text):
            raise device.misuse("node node AC magnitude phase")
        found.append(word)
    found += [None, None]
    return found[0], found[1]


def _phasor(degrees: Node) -> complex:
    if degrees.op != "constant" or not math.isfinite(degrees.value):
        raise InputError("the phase of a source must be a fixed number")
    exact = {0.0: 1 + 0j, 90.0: 1j, 180.0: -1 + 0j, 270.0: -1j}
    return exact.get(degrees.value % 360) or cmath.rect(1, math.radians(degrees.value))

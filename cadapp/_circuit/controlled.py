"""Controlled sources in each dialect: E, F, G, H and B; by gain, POLY, expression or Laplace transform."""

import re

from cadapp._circuit.algebra import OFFSET, ONE, as_laplace, times, weights
from cadapp._circuit.cards import Word
from cadapp._circuit.devices import Device
from cadapp._circuit.elements import Laplace, Probe
from cadapp._circuit.formulas import S, read_formula
from cadapp._circuit.scopes import Formula
from cadapp._errors import InputError
from cadapp._expressions import Node

_Controls = tuple[tuple[Probe, Node], ...]

_NOT_LINEAR = "this source is not linear; replace it by its small-signal gain at the operating point"
_PSPICE_LAPLACE = re.compile(r"\slaplace\s*(\{[^{}]*\})\s*=?\s*(\{.*\})\s*$", re.I | re.S)
_BARE_VALUE = re.compile(r"\svalue\s*(\{.*\})\s*$", re.I | re.S)
_POLY = re.compile(r"poly\(([0-9]{1,3})\)", re.I)


def controlled_source(device: Device) -> None:
    kind = "E" if device.letter in "EH" else "G"
    nodes = device.nodes(2, "node node …")[0] if device.letter == "B" else _output(device)
    if re.search(r"\s(table|freq|chebyshev)\s*[={(]", device.card.text, re.I):
        raise InputError("a source given by a table is not supported; use a gain or a Laplace expression")
    if match := _PSPICE_LAPLACE.search(device.card.text) or _BARE_VALUE.search(device.card.text):
        laplace = _laplace(device, match[2]) if match.re is _PSPICE_LAPLACE else None
        device.add(kind, nodes, ONE, controls=_linear(device, match[1]), laplace=laplace)
        return
    forms = ("v", "i") if device.letter == "B" else ("value", "vol", "cur")
    settings = device.settings((*forms, "laplace", "window", "nfft", "mtol", *(("m",) * (kind == "G"))))
    laplace = _laplace(device, settings["laplace"].text) if "laplace" in settings else None
    rest = device.words[2:]
    gain = ONE
    if form := next((key for key in forms if key in settings), None):
        kind, controls = {"v": "E", "i": "G"}.get(form, kind), _linear(device, settings[form].text)
    elif device.letter == "B":
        raise device.misuse("node node V=expression")
    elif rest and (poly := _POLY.fullmatch(rest[0].text)):
        controls = _polynomial(device, int(poly[1]), rest[1:])
    elif device.letter == "E" and len(rest) == 3 and _is_ideal_op_amp(device, rest):
        kind, controls = "O", ((_probe(device, rest[1:]), ONE),)
    else:
        controls, gain = _by_gain(device, rest, needs_gain=laplace is None)
    copies = device.formula(settings["m"]) if "m" in settings else ONE
    device.add(kind, nodes, times(gain, copies), controls=controls, laplace=laplace)


def _output(device: Device) -> tuple[str, ...]:
    words = device.card.words[1:3]
    if len(words) < 2 or words[0].text.startswith("("):
        return device.nodes(2, "node node control gain")[0]
    return tuple(device.scope.node(word.text) for word in words)


def _is_ideal_op_amp(device: Device, rest: list[Word]) -> bool:
    return rest[0].text.lower() == "opamp" and not re.match(r"[-+{']|[\d.]+[a-z]|\d{3}", rest[2].text, re.I)


def _width(device: Device) -> int:
    return 2 if device.letter in "EG" else 1


def _probe(device: Device, words: list[Word]) -> Probe:
    if len(words) == 2:
        return Probe("v", device.scope.node(words[0].text), device.scope.node(words[1].text))
    return Probe("i", device.scope.element(words[0].text))


def _by_gain(device: Device, words: list[Word], needs_gain: bool) -> tuple[_Controls, Node]:
    width = _width(device)
    if not width + needs_gain <= len(words) <= width + 1:
        raise device.misuse("node node node node gain" if width == 2 else "node node source gain")
    gain = device.set_principal(words[width]) if len(words) > width else ONE
    return ((_probe(device, words[:width]), ONE),), gain


def _polynomial(device: Device, count: int, words: list[Word]) -> _Controls:
    width = _width(device)
    coefficients = [device.formula(word) for word in words[count * width :]]
    if not count or not coefficients:
        raise device.misuse("node node POLY(n) controls coefficients")
    if any(not each.is_constant(0) for each in coefficients[count + 1 :]):
        raise InputError(_NOT_LINEAR)
    # SPICE takes the lone coefficient of a POLY(1) as its gain.
    gains = coefficients if count == len(coefficients) == 1 else coefficients[1 : count + 1]
    return tuple((_probe(device, words[i * width : (i + 1) * width]), gain) for i, gain in enumerate(gains))


def _linear(device: Device, text: str) -> _Controls:
    probes: dict[str, Probe] = {}
    found = weights(read_formula(text, Formula(device.scope, probes=probes)), probes)
    if found is None:
        raise InputError(_NOT_LINEAR)
    return tuple((probes[key], weight) for key, weight in found.items() if key != OFFSET)


def _laplace(device: Device, text: str) -> Laplace:
    return as_laplace(read_formula(text, Formula(device.scope, {"s": S})))

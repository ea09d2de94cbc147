"""Cards sorted into subcircuits, parameters and elements, with included files read in."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cadapp._circuit import library
from cadapp._circuit.cards import Card, Word, read_cards
from cadapp._circuit.limits import MAX_CHARACTERS, MAX_DEFINITIONS, MAX_DEPTH, MAX_INCLUDES, MAX_LINES
from cadapp._errors import InputError, unknown
from cadapp._files import read_text

_PASSED_OVER = re.compile(
    r"\.(backanno|dc|disto|endl|four|fourier|fra|ic|loadbias|meas|measure|net|nodeset|noise|op|opt"
    r"|options?|plot|print|probe\w*|pz|save|savebias|sens|sp|temp|text|tf|title|tran|wave|width|csparam"
    r"|autoconverge|distribution|external|graph|keep|mc|preprocess|(un)?prot(ect)?|stimulus|watch|wcase)"
)
_FUNCTION = re.compile(r"\s*\S+\s+(\w+)\s*\(([^()]*)\)\s*=?(.+)", re.S)
_INCLUDES = (".include", ".inc", ".lib")


class Definition(NamedTuple):
    name: str
    value: Word
    card: Card
    arguments: tuple[str, ...] = ()  # Of a function.


@dataclass(eq=False)
class Body:
    """A subcircuit, or the whole netlist. Names are keyed in lower case."""

    header: Card | None = None
    outer: Body | None = None
    elements: list[Card] = field(default_factory=list)
    parameters: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    subcircuits: dict[str, Body] = field(default_factory=dict)
    models: dict[str, Card] = field(default_factory=dict)

    def model(self, name: str) -> Card | None:
        return self.models.get(name) or (self.outer.model(name) if self.outer else None)

    def subcircuit(self, name: str) -> Body | None:
        return self.subcircuits.get(name) or (self.outer and self.outer.subcircuit(name))


class Deck:
    def __init__(self, text: str, folder: Path, file: str = "") -> None:
        self.top = self._body = Body()
        self.global_nodes: set[str] = set()
        self.sweep: Card | None = None
        self.includes: list[str] = []  # As written in the user's own netlist.
        self._characters = self._files = self._depth = 0
        for card in self._cards(text, folder, (), file, 0):
            with card.blamed():
                self._sort(card)
        if self._body.header:
            raise self._body.header.place.error("no .ends closes this .subckt")

    def _sort(self, card: Card) -> None:
        keyword, body = card.keyword, self._body
        if not keyword.startswith("."):
            body.elements.append(card)
        elif keyword in (".subckt", ".ends"):
            self._nest(card)
        elif keyword in (".param", ".params", ".global_param", ".func"):
            _define(card, body)
        elif keyword == ".model":
            body.models.update((name.lower(), card) for name in card.text.split(None, 2)[1:2])
        elif keyword == ".step":
            _define_stepped(card, body)
        elif keyword == ".global":
            self.global_nodes |= {word.text.lower() for word in card.words[1:]}
        elif keyword == ".ac":
            self.sweep = card
        elif keyword in (".if", ".elseif", ".else", ".endif", ".alter"):
            raise InputError(f"{keyword} is not supported; keep only the lines that apply")
        elif not _PASSED_OVER.fullmatch(keyword):
            raise unknown("directive", keyword, (".param", ".subckt", ".ends", ".ac", ".end", *_INCLUDES))

    def _nest(self, card: Card) -> None:
        if card.keyword == ".ends":
            if self._body.outer is None:
                raise InputError("no .subckt opens this .ends")
            self._body, self._depth = self._body.outer, self._depth - 1
            return
        if len(card.words) < 2:
            raise InputError(".subckt needs a name and its pins")
        if self._depth >= MAX_DEPTH:
            raise InputError(f"subcircuits are nested deeper than the limit of {MAX_DEPTH} levels")
        inner = Body(card, self._body)
        self._body.subcircuits.setdefault(card.words[1].text.lower(), inner)
        self._body, self._depth = inner, self._depth + 1

    def _cards(
        self, text: str, folder: Path, chain: tuple[tuple[Path, str], ...], file: str, line: int
    ) -> Iterator[Card]:
        self._characters += len(text)
        if self._characters > MAX_CHARACTERS:
            raise InputError(f"the netlist is larger than the limit of {MAX_CHARACTERS >> 20} MiB")
        if text.count("\n") > MAX_LINES:
            raise InputError(f"the file has more than the limit of {MAX_LINES} lines")
        for card in _section(list(read_cards(text, file, line)), chain[-1][1] if chain else ""):
            if card.text.strip().lower() == ".lib":  # It stands for PSpice's standard library.
                continue
            if card.keyword in _INCLUDES:
                with card.blamed():
                    yield from self._included(card, folder, chain)
            else:
                yield card

    def _included(self, card: Card, folder: Path, chain: tuple[tuple[Path, str], ...]) -> Iterator[Card]:
        written, section = _target(card, folder)
        path = _find(written, folder)
        name = written.rpartition("/")[2]
        if path is None:
            if library.SUPPLIED_FILES.fullmatch(name.lower()) or written.startswith(library.SUPPLIED_FOLDER):
                return
            raise InputError(f'cannot find "{name[:80]}"; put it beside the netlist, or remove this line')
        if (path, section) in chain:
            raise InputError(f'"{name}" includes itself')
        self._files += 1
        if len(chain) >= MAX_DEPTH or self._files > MAX_INCLUDES:
            raise InputError(f"the limit is {MAX_INCLUDES} included files, {MAX_DEPTH} levels deep")
        if not chain:
            self.includes.append(written)
        try:
            text = read_text(path, MAX_CHARACTERS)
        except InputError as error:
            raise InputError(f'"{name}": {error.cause}') from None
        yield from self._cards(text, path.parent, (*chain, (path, section)), name, card.place.line)


@cache
def built_in() -> Body:
    return Deck(library.NETLIST, Path(), "the built-in op-amp").top


def _define(card: Card, body: Body) -> None:
    if function := _FUNCTION.fullmatch(card.text):
        name, arguments = function[1], tuple(function[2].lower().replace(",", " ").split())
        body.functions[name.lower()] = Definition(name, Word(function[3].strip(), 0), card, arguments)
        return
    words, settings = card.fields
    if len(words) == 3 and not settings:
        settings = {words[1].text.lower(): words[2]}
    elif len(words) > 1 or not settings:
        raise InputError(f"write {card.keyword} name=value")
    spellings = {word.text.lower(): word.text for word in reversed(card.words)}
    for key, value in settings.items():
        body.parameters[key] = Definition(spellings.get(key, key), value, card)
    if len(body.parameters) > MAX_DEFINITIONS:
        raise InputError(f"there are more than the limit of {MAX_DEFINITIONS} parameters")


def _define_stepped(card: Card, body: Body) -> None:
    """A parameter that only .step gives a value takes the first."""
    words = [word for word in card.words if word.text.lower() not in ("lin", "oct", "dec", "list", "=")]
    if len(words) > 3 and words[1].text.lower() == "param":
        body.parameters.setdefault(words[2].text.lower(), Definition(words[2].text, words[3], card))


def _section(cards: list[Card], wanted: str) -> Iterator[Card]:
    """The cards between `.lib wanted` and `.endl`; with no name, those outside every section."""
    labels = [""] * len(cards)
    opened = None
    for index, card in enumerate(cards):
        if card.keyword == ".lib" and len(card.text.split()) == 2:
            opened = index
        elif card.keyword == ".endl" and opened is not None:
            labels[opened:index] = [" ", *[cards[opened].text.split()[1].lower()] * (index - opened - 1)]
            opened = None
    if wanted and wanted not in labels:
        raise InputError(f'the library has no section "{wanted[:40]}"')
    return (card for card, label in zip(cards, labels, strict=True) if label == wanted)


def _target(card: Card, folder: Path) -> tuple[str, str]:
    """The file and the section that a card names. LTspice does not quote paths that hold spaces."""
    rest = card.text.strip()[len(card.keyword) :].strip().replace("\\", "/")
    if not rest:
        raise InputError(f"{card.keyword} needs the name of a file")
    if rest[0] in "\"'":
        written, _, section = rest[1:].partition(rest[0])
        return written, section.strip().lower()
    *front, last = rest.rsplit(None, 1)
    if card.keyword == ".lib" and front and "." not in last and not _find(rest, folder):
        return front[0], last.lower()
    return rest, ""


def _find(written: str, folder: Path) -> Path | None:
    """As written; or else beside the netlist, in any letter case, as paths come from other machines."""
    with suppress(OSError, ValueError):
        if not written.startswith("//") and (folder / written).is_file():
            return (folder / written).resolve()
    name = written.rpartition("/")[2].lower()
    with suppress(OSError):
        for entry in sorted(os.listdir(folder)):
            if entry.lower() == name and (folder / entry).is_file():
                return (folder / entry).resolve()
    return None

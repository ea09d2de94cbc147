"""Other simulators' ways of writing a part, put into the plain one. Every word keeps its position."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from cadapp._circuit.cards import Card, Word
from cadapp._circuit.formulas import spice_number
from cadapp._errors import InputError

_Models = Callable[[str], Card | None]

_LONG_KEYS = {"R": "resistance", "C": "capacitance", "L": "inductance"}
_TIMES_X = re.compile(r"(?i)(?<![\w.])[0-9][0-9.]{0,40}x(?!\w)")


def plain_part(card: Card, model_named: _Models) -> Card:
    words, text = card.words, card.text
    if len(words) == 2 and words[1].text == f"__{words[0].text}":
        raise InputError("KiCad has no model for this symbol; give it one, or exclude it from the simulation")
    letter = words[0].text[0].upper()
    if letter in "VI":  # Qucs-S names the phase that follows the magnitude.
        return replace(card, text=re.sub(r"(?i)(?<=\s)acphase(?=\s)", " " * len("acphase"), text))
    for word, new in _edits(card, letter, model_named) if letter in _LONG_KEYS else ():
        text = text[: word.start] + new.ljust(len(word.text)) + text[word.end :]
    return card if text == card.text else replace(card, text=text)


def _edits(card: Card, letter: str, model_named: _Models) -> Iterator[tuple[Word, str]]:
    """For a resistor, a capacitor or an inductor: words, and what takes their place."""
    leading, settings = card.fields
    values = leading[3:]
    keys = {word.text.lower(): word for word, after in pairwise(card.words) if after.text == "="}
    for word in values[:] if len(values) == 2 else ():
        if model := model_named(word.text.lower()):
            _check_model(model, letter)
            values.remove(word)
            yield word, ""
    for word in (
        *values,
        *(settings[key] for key in (letter.lower(), _LONG_KEYS[letter]) if key in settings),
    ):
        check_scales(word.text)
    if _LONG_KEYS[letter] in keys:
        yield keys[_LONG_KEYS[letter]], letter
    if "ac" in keys and letter == "R" and len(values) == 1:  # ngspice's resistance for AC analysis.
        yield from ((values[0], ""), (keys["ac"], letter))
    if not keys.keys() & {"tc", "tc1", "tc2"}:  # Then the temperature changes nothing.
        for key in keys.keys() & {"temp", "dtemp"}:
            yield Word(card.text[keys[key].start : settings[key].end], keys[key].start), ""


def check_scales(value: str) -> None:
    if found := _TIMES_X.search(value):
        raise InputError(f'"{found[0]}" is in millions to HSPICE, but not to others; write Meg, or no letter')


def _check_model(model: Card, letter: str) -> None:
    """PSpice multiplies the part's value by its model's, and ngspice does not."""
    factor = re.search(rf"(?i)[\s(,]{letter}\s*=\s*([^\s,()]+)", model.text)
    if factor and spice_number(factor[1]) != 1:
        raise InputError(f"simulators differ on {letter}= in a .model; put the whole value on this line")

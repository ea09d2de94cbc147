"""Netlist text as cards: one statement each, split into words that remember where they were written."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cadapp._circuit.limits import MAX_CARD_CHARACTERS
from cadapp._errors import InputError

# $G_ and $N_ begin node names in LTspice and PSpice.
_COMMENT = re.compile(r';|(?<!\S)(?:\$(?![GgNn]_)|//)|("[^"]*")')
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[\s,]+|[=(){}]|[^\s,=(){}]+""")
_BLOCKS = {".control": ".endc", ".aliases": ".endaliases"}  # What lies between is passed over.


class Word(NamedTuple):
    text: str
    start: int  # In the card's text.

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class Place(NamedTuple):
    line: int  # In the user's own netlist; for an included card, the line that includes it.
    within: str = ""  # For an included card: its own file and line.

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.within}: {cause}" if self.within else cause, line=self.line)


@dataclass(frozen=True)
class Card:
    text: str  # With its continuation lines; comments are blanked, so that positions hold.
    offset: int  # Of the text, in its file.
    place: Place

    @cached_property
    def keyword(self) -> str:
        return self.text.split(None, 1)[0].lower()

    @cached_property
    def words(self) -> list[Word]:
        if len(self.text) > MAX_CARD_CHARACTERS:
            raise InputError(f"the line is longer than the limit of {MAX_CARD_CHARACTERS} characters")
        return split_words(self.text)

    @cached_property
    def fields(self) -> tuple[list[Word], dict[str, Word]]:
        """The leading words, and the values of the `key=value` settings, each running to the next key."""
        words = [word for word in self.words if word.text.lower() != "params:"]
        keys = [index - 1 for index, word in enumerate(words) if word.text == "="]
        settings = {}
        for key, following in zip(keys, [*keys[1:], len(words)], strict=False):
            if key < 1 or key + 2 >= following:
                raise InputError('"=" needs a name before it and a value after it')
            first, last = words[key + 2], words[following - 1]
            name = words[key].text.lower().removeprefix("params:")
            settings[name] = Word(self.text[first.start : last.end], first.start)
        return words[: keys[0]] if keys else words, settings

    @contextmanager
    def blamed(self, subject: str = "") -> Iterator[None]:
        """Give this card's line to any error that has none yet."""
        try:
            yield
        except InputError as error:
            if error.line is not None:
                raise
            raise self.place.error(f"{subject[:60]}: {error.cause}" if subject else error.cause) from None


def split_words(text: str, start: int = 0) -> list[Word]:
    """Spaces and commas part words, except inside brackets and quotes. "=" is a word of its own."""
    words: list[Word] = []
    depth, begun = 0, None
    for piece in _PIECE.finditer(text + " "):
        mark = piece[0][0]
        if depth or not (mark.isspace() or mark in ",="):
            begun = piece.start() if begun is None else begun
            depth += (mark in "({") - (mark in ")}")
            if depth < 0:
                raise InputError(f'nothing opens the "{mark}"')
            continue
        if begun is not None:
            words.append(Word(text[begun : piece.start()], start + begun))
        if mark == "=":
            words.append(Word("=", start + piece.start()))
        begun = None
    if depth:
        raise InputError("a bracket is not closed")
    return words


def read_cards(text: str, file: str = "", included_at: int = 0) -> Iterator[Card]:
    """The statements up to `.end`, without the blocks. Only the main netlist has a title."""
    closer = ""
    for number, offset, statement in _statements(text, has_title=not file):
        card = Card(
            statement, offset, Place(included_at, f"in {file}, line {number}") if file else Place(number)
        )
        if closer or card.keyword in _BLOCKS:
            closer = "" if card.keyword == closer else closer or _BLOCKS[card.keyword]
        elif card.keyword == ".end":
            return
        else:
            yield card


def title_line(text: str) -> tuple[int, str]:
    """The first line that is not blank, and its index; but a blank title stands if an element follows."""
    lines = text.split("\n")
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    return (0, "") if first and _is_statement(lines[first]) else (first, lines[first].strip())


def _is_statement(line: str) -> bool:
    return bool(re.match(r"\s*(\.(?!title)[a-z]|[rlcvieg]\S*(\s+\S+){2}\s+([-+.\d{]|[ad]c\b))", line, re.I))


def _statements(text: str, has_title: bool) -> Iterator[tuple[int, int, str]]:
    title, heading = title_line(text) if has_title else (-1, "")
    title -= heading.lower().startswith((".subckt", ".param", ".inc", ".lib"))
    parts: list[str] = []
    first = start = end = offset = 0
    for index, line in enumerate(text.split("\n")):
        code = _without_comment(line) if index > title else ""
        if code.lstrip().startswith("+") and parts:
            parts += [" " * (offset - end), code.replace("+", " ", 1)]
        elif code:
            if parts:
                yield first, start, "".join(parts)
            first, start, parts = index + 1, offset, [code]
        end = offset + len(code) if code else end
        offset += len(line) + 1
    if parts:
        yield first, start, "".join(parts)


def _without_comment(line: str) -> str:
    if line.lstrip().startswith(("*", "#")):
        return ""
    cut = next((mark.start() for mark in _COMMENT.finditer(line) if not mark[1]), len(line))
    return line[:cut].rstrip()

"""Where each header, key and value lies in a text that is known to be valid TOML."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from cadapp._errors import Key

_STRING = (
    r'"""(?:[^"\\]++|\\.|"(?!""))*"{3,5}|'
    r"'''(?:[^']++|'(?!''))*'{3,5}|"
    r'"(?:[^"\\]++|\\.)*"|'
    r"'[^']*'"
)
_SCALAR = re.compile(rf"{_STRING}|[^\s,\]}}#]+(?: \d[^\s,\]}}#]*)?", re.DOTALL)  # A date may hold a space.
_KEY_PART = re.compile(rf"[ \t]*({_STRING}|[\w-]+)[ \t]*([.=\]])[ \t]*")
_GAP = re.compile(r"(?:[\s,]+|#.*)*")
_REST_OF_LINE = re.compile(r".*\n?")
_STRINGS_AND_COMMENTS = re.compile(rf"{_STRING}|(#[^\n]*)", re.DOTALL)


class Span(NamedTuple):
    """A value. An array's parts are keyed (0,), (1,), …, and an inline table's by their dotted keys."""

    lead: int  # Where its key starts, if it has one.
    start: int
    end: int
    parts: dict[Key, "Span"]


class Entry(NamedTuple):
    """The whole lines of a header, or of a key and its value."""

    key: Key
    section: Key  # The key of the header that it is, or is under.
    start: int
    end: int
    value: Span | None  # None for a header.


class Layout:
    def __init__(self, text: str) -> None:
        self.text = text
        self.entries = list(self._entries())
        self.at = {entry.key: entry for entry in self.entries}
        self.within: dict[Key, list[Entry]] = defaultdict(list)  # The entries at or below each key.
        for entry in self.entries:
            for length in range(len(entry.key) + 1):
                self.within[entry.key[:length]].append(entry)

    def _entries(self) -> Iterator[Entry]:
        text = self.text
        section: Key = ()
        counts: dict[Key, int] = {}
        position = _after(_GAP, text, 0)
        while position < len(text):
            start, value = text.rfind("\n", 0, position) + 1, None
            if text[position] == "[":
                is_array = text[position + 1] == "["
                words, position = self._key(position + 1 + is_array)
                key = section = _counted(words, is_array, counts)
            else:
                words, value_start = self._key(position)
                key, value = (*section, *words), self._value(position, value_start)
                position = value.end
            position = _after(_REST_OF_LINE, text, position)
            yield Entry(key, section, start, position, value)
            position = _after(_GAP, text, position)

    def _key(self, position: int) -> tuple[Key, int]:
        words = []
        while match := _KEY_PART.match(self.text, position):
            words.append(tomllib.loads(f"k = {match[1]}")["k"] if match[1][0] in "\"'" else match[1])
            position = match.end()
            if match[2] != ".":
                break
        return tuple(words), position

    def _value(self, lead: int, start: int) -> Span:
        text = self.text
        if text[start] not in "[{":
            return Span(lead, start, _after(_SCALAR, text, start), {})
        parts: dict[Key, Span] = {}
        position = _after(_GAP, text, start + 1)
        while text[position] not in "]}":
            key, inner = self._key(position) if text[start] == "{" else ((len(parts),), position)
            parts[key] = self._value(position, inner)
            position = _after(_GAP, text, parts[key].end)
        return Span(lead, start, position + 1, parts)

    def nearest(self, key: Key) -> Span | None:
        """Where `key`, or else the nearest thing around it, is written."""
        length = next((n for n in range(len(key), 0, -1) if self.within.get(key[:n])), 0)
        if not length:
            return None
        entry = self.at.get(key[:length]) or self.within[key[:length]][0]
        span, rest = entry.value or Span(entry.start, entry.start, entry.end, {}), key[length:]
        while part := next((part for part in span.parts if rest[: len(part)] == part), None):
            span, rest = span.parts[part], rest[len(part) :]
        return span

    def lead_in(self, entry: Entry) -> int:
        """Where the comments just above a header start, with the blank lines above those."""
        start = entry.start
        for belongs in (lambda line: line.startswith("#"), lambda line: not line):
            while start > 0:
                above = self.text.rfind("\n", 0, start - 1) + 1
                if not belongs(self.text[above:start].strip()) or start in self._ends:
                    break
                start = above
        return start

    @cached_property
    def _ends(self) -> set[int]:
        """The last line of a long string may look like a comment."""
        return {entry.end for entry in self.entries}


def comments_in(text: str) -> list[str]:
    return [comment for comment in _STRINGS_AND_COMMENTS.findall(text) if comment]


def _after(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    assert match
    return match.end()


def _counted(words: Key, is_array: bool, counts: dict[Key, int]) -> Key:
    """A header's key, with the place of the latest entry of each [[array]] on the way to it."""
    key: Key = ()
    for number, word in enumerate(words, 1):
        key = (*key, word)
        if is_array and number == len(words):
            counts[key] = counts.get(key, -1) + 1
        if key in counts:
            key = (*key, counts[key])
    return key

"""Writing a changed project into its old text, so that comments and layout survive.

The text is cut into sections, each with the comments above its header, so that a comment moves with
its table and is not lost with a neighbour. tomlkit edits the values inside a section.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

from cadapp._project.tables import SECTIONS

_HEADER = re.compile(r"\s*\[\[?\s*[\"']?(\w+)[\"']?\s*(\.[^\]]*)?\]\]?\s*(#.*)?$")
_LINE_WIDTH = 100


@dataclass
class _Section:
    name: str  # Empty for the keys above the first header.
    lines: list[str]

    @property
    def text(self) -> str:
        return "\n".join(self.lines) + "\n" if self.lines else ""

    def content(self) -> Any:
        table = tomllib.loads(self.text)
        inner = table.get(self.name, table)
        return inner[0] if isinstance(inner, list) else inner


def merged(table: Mapping[str, Any], text: str) -> str:
    try:
        result = _merged_by_section(table, text)
        if tomllib.loads(result) == table:
            return result
    except (ValueError, KeyError, TypeError, IndexError):
        pass
    # An unusual layout defeated the merge. The values matter most; the comments move to the top.
    comments = [line for line in text.split("\n") if line.lstrip().startswith("#")]
    return "".join(f"{line}\n" for line in comments) + _merged_by_section(table, "")


def _merged_by_section(table: Mapping[str, Any], text: str) -> str:
    top, *old = _split(text)
    written_inline = top.content()
    sectioned = {
        name: [value] if isinstance(value, dict) else value
        for name in SECTIONS
        if (value := table.get(name)) not in (None, []) and name not in written_inline
    }
    header = _updated(top, {key: value for key, value in table.items() if key not in sectioned})
    placed: list[tuple[str, str | None]] = [(section.name, None) for section in old]
    for name, entries in sectioned.items():
        brackets = f"[{name}]" if isinstance(table[name], dict) else f"[[{name}]]"
        matches = _matched([section for section in old if section.name == name], entries)
        pairs = zip(matches, entries, strict=True)
        _place(placed, name, [_updated(s or _Section(name, ["", brackets]), entry) for s, entry in pairs])
    return (header + "".join(text for _, text in placed if text)).strip("\n") + "\n"


def _place(placed: list[tuple[str, str | None]], name: str, texts: list[str]) -> None:
    """Fill the old places of this name in order; further sections follow them, or their usual forerunner."""
    places = [index for index, (other, _) in enumerate(placed) if other == name]
    for index, text in zip(places, texts, strict=False):
        placed[index] = (name, text)
    earlier = SECTIONS[: SECTIONS.index(name)]
    after = places or [index for index, (other, _) in enumerate(placed) if other in earlier] or [-1]
    placed[after[-1] + 1 : after[-1] + 1] = [(name, text) for text in texts[len(places) :]]


def _split(text: str) -> list[_Section]:
    sections = [_Section("", [])]
    quoted = False
    for line in text.rstrip("\n").split("\n") if text.strip() else []:
        header = None if quoted else _HEADER.match(line)
        current = sections[-1]
        if header and not (header[2] and header[1] == current.name) and not header[1].isdigit():
            sections.append(_Section(header[1], _take_lead_in(current)))
        sections[-1].lines.append(line)
        quoted ^= (line.count('"""') + line.count("'''")) % 2 == 1
    return sections


def _take_lead_in(section: _Section) -> list[str]:
    """Remove and return the comments, and the blank lines above them, that lead to the next header."""
    start = len(section.lines)
    while start and section.lines[start - 1].lstrip().startswith("#"):
        start -= 1
    while start and not section.lines[start - 1].strip():
        start -= 1
    lead_in, section.lines = section.lines[start:], section.lines[:start]
    return lead_in


def _matched(sections: list[_Section], entries: list[Any]) -> list[_Section | None]:
    """For each entry, the old section that it most resembles."""
    contents = [section.content() for section in sections]
    likeness = [
        (old != new, -sum(old.get(key) == value for key, value in new.items()), abs(i - j), i, j)
        for i, new in enumerate(entries)
        for j, old in enumerate(contents)
        if old.get("type") == new.get("type") or (i == j and len(entries) == len(sections))
    ]
    matches: list[_Section | None] = [None] * len(entries)
    free = set(range(len(sections)))
    for *_, i, j in sorted(likeness):
        if matches[i] is None and j in free:
            matches[i] = sections[j]
            free.remove(j)
    return matches


def _updated(section: _Section, content: Mapping[str, Any]) -> str:
    old = section.content()
    if old == content:
        return section.text
    document = tomlkit.parse(section.text)
    target: Any = document[section.name] if section.name else document
    _update(target[0] if isinstance(target, list) else target, old, content)
    return tomlkit.dumps(document)


def _update(target: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    for key in old.keys() - new.keys():
        del target[key]
    for key, value in new.items():
        before = old.get(key)
        if value == before:
            continue
        if (
            isinstance(value, dict)
            and isinstance(before, dict)
            and _edits_cleanly(target[key], before, value)
        ):
            _update(target[key], before, value)
        else:
            target[key] = tomlkit.value(_written(value))


def _edits_cleanly(item: Any, before: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    """tomlkit spaces an inline table badly when keys come or go."""
    return before.keys() == after.keys() or not isinstance(item, tomlkit.items.InlineTable)


def _written(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_written(item, True)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list):
        items = [_written(item, True) for item in value]
        line = f"[{', '.join(items)}]"
        return (
            line if nested or len(line) < _LINE_WIDTH else "[\n" + "".join(f"  {i},\n" for i in items) + "]"
        )
    if isinstance(value, str) and "\n" in value and "\r" not in value and not nested:
        body = tomlkit.string(f".{value}", multiline=True).as_string()
        return f'"""\n{body[4:]}'  # TOML drops a line break just after the quotes.
    return str(tomlkit.item(value).as_string())

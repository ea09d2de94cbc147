"""Writing a changed project into its old text, so that comments and layout survive.

First the sections are added, removed and put in order, each with the comments just above its header.
Then the keys inside them are edited where they stand.

tomlkit is not used for this because it lost comments and CRLF line ends.
"""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from cadapp._errors import Key
from cadapp._project.tables import SECTIONS
from cadapp._project.toml_layout import Entry, Layout, comments_in
from cadapp._project.toml_values import Edit, matched, rewritten, spliced, written, written_key


def merged(table: Mapping[str, Any], text: str) -> str:
    try:
        result = _merged(table, text if text.endswith("\n") or not text else f"{text}\n")
        if tomllib.loads(result) == table:
            return result
    except tomllib.TOMLDecodeError:
        pass
    # An unusual layout defeated the merge. The values matter most; the comments move to the top.
    return "".join(f"{comment}\n" for comment in comments_in(text)) + _merged(table, "")


def _merged(table: Mapping[str, Any], text: str) -> str:
    result = _edited(text, _section_edits(Layout(text), tomllib.loads(text), table))
    result = _edited(result, _table_edits(Layout(result), (), tomllib.loads(result), table))
    return result if text.startswith("\n") else result.lstrip("\n")


def _edited(text: str, edits: Iterable[Edit]) -> str:
    """Where a key and a header are inserted at one place, the key belongs to the section before."""
    return spliced(text, sorted(edits, key=lambda edit: (*edit[:2], edit[2].startswith("\n["))))


def _section_edits(layout: Layout, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Edit]:
    for number, name in enumerate(SECTIONS):
        before, after = old.get(name), new.get(name)
        if not after and after != {}:
            continue
        earlier = (entry.end for entry in reversed(layout.entries) if _is_in(entry, SECTIONS[:number]))
        if before is None or before == []:
            yield from _removal(layout, (name,))
            place = next(earlier, 0)
            yield place, place, f"\n[{name}]\n" if isinstance(after, dict) else f"\n[[{name}]]\n" * len(after)
        elif isinstance(before, list) and before != after and (name,) not in layout.at:
            yield from _reordering(layout, name, len(before), matched(before, after))


def _is_in(entry: Entry, sections: tuple[str, ...]) -> bool:
    return not entry.section or entry.section[0] in sections


def _reordering(layout: Layout, name: str, count: int, sources: list[int | None]) -> Iterator[Edit]:
    """The tables that stay take one another's places, and a new one follows its forerunner."""
    runs = [list(_sections(layout, (name, index))) for index in range(count)]
    opening, texts = "", list[str]()
    for source in sources:
        if source is not None:
            texts.append("".join(layout.text[start:end] for start, end in runs[source]))
        elif texts:
            texts[-1] += f"\n[[{name}]]\n"
        else:
            opening += f"\n[[{name}]]\n"
    placed = dict(zip(sorted(source for source in sources if source is not None), texts, strict=True))
    for index, (first, *others) in enumerate(runs):
        yield *first, (opening if index == 0 else "") + placed.get(index, "")
        yield from ((start, end, "") for start, end in others)


def _sections(layout: Layout, key: Key) -> Iterator[tuple[int, int]]:
    """The extent of each section whose header is at or below the key."""
    for section, group in groupby(layout.within[key], lambda entry: entry.section):
        if len(section) >= len(key):
            entries = list(group)
            yield layout.lead_in(entries[0]), entries[-1].end


def _removal(layout: Layout, key: Key, for_good: bool = True) -> Iterator[Edit]:
    """A section that goes for good takes its comments with it; a key leaves them behind."""
    if for_good:
        yield from ((start, end, "") for start, end in _sections(layout, key))
    for entry in layout.within[key]:
        if len(entry.section) < len(key) or not for_good:
            comments = comments_in(layout.text[entry.start : entry.end])
            yield entry.start, entry.end, "".join(f"{comment}\n" for comment in comments)


def _table_edits(layout: Layout, key: Key, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Edit]:
    added = {name: value for name, value in new.items() if name not in old}
    for name, before in old.items():
        inner, after = (*key, name), new.get(name)
        entry = layout.at.get(inner)
        if before == after:
            continue
        if after is not None and entry and entry.value:
            yield entry.value.start, entry.value.end, rewritten(layout.text, entry.value, before, after)
        elif isinstance(before, dict) and isinstance(after, dict) and (after or entry):
            yield from _table_edits(layout, inner, before, after)
        elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
            for index, pair in enumerate(zip(before, after, strict=True)):
                yield from _table_edits(layout, (*inner, index), *pair)
        else:
            yield from _removal(layout, inner, for_good=after in (None, []))
            added |= {} if after is None else {name: after}
    if added:
        yield _addition(layout, key, added)


def _addition(layout: Layout, key: Key, added: Mapping[str, Any]) -> Edit:
    own = [entry for entry in layout.within[key] if len(entry.section) <= len(key)]
    header, section, place = "", key, 0
    if own:
        section, place = own[-1].section, own[-1].end
    elif key:  # So far only headers such as [variables.Kp] have implied this table.
        header, place = f"\n[{written_key(key)}]\n", layout.lead_in(layout.within[key][0])
    lines = (
        f"{written_key((*key[len(section) :], name))} = {written(value)}\n" for name, value in added.items()
    )
    return place, place, header + "".join(lines)

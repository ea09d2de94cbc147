"""Writing one TOML value, afresh or with as much as possible of its old text."""

import json
import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from typing import Any

from cadapp._errors import Key
from cadapp._project.toml_layout import Span, comments_in

Edit = tuple[int, int, str]  # Start, end, and the text that takes their place.

_LINE_WIDTH = 100
_MOST_COMPARISONS = 100_000


def spliced(text: str, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> str:
    """The edits must be in order."""
    pieces = []
    for first, last, replacement in edits:
        pieces += [text[start:first], replacement]
        start = last
    return "".join(pieces) + text[start:end]


def written_key(key: Key) -> str:
    words = (word for word in key if isinstance(word, str))
    return ".".join(word if re.fullmatch(r"[A-Za-z0-9_-]+", word) else _quoted(word) for word in words)


def written(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        return _table([f"{written_key((key,))} = {written(item, True)}" for key, item in value.items()])
    if isinstance(value, list):
        return _array([written(item, True) for item in value], nested)
    if not isinstance(value, str):
        return repr(value).lower()
    if "\n" not in value or nested:
        return _quoted(value)
    # A quote needs its backslash only beside another, or beside the closing ones.
    lines = (re.sub(r'(?<!")\\"(?!\\"|$)', '"', _quoted(line)[1:-1]) for line in value.split("\n"))
    return '"""\n' + "\n".join(lines) + '"""'


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table(members: list[str]) -> str:
    return f"{{ {', '.join(members)} }}" if members else "{}"


def _array(items: list[str], nested: bool) -> str:
    line = f"[{', '.join(items)}]"
    return line if nested or len(line) < _LINE_WIDTH else "[\n" + "".join(f"  {i},\n" for i in items) + "]"


def rewritten(text: str, span: Span, old: Any, new: Any, nested: bool = False) -> str:
    """The text for `new`, where `old` is written at `span`."""
    if old == new:
        return text[span.start : span.end]
    if isinstance(old, dict) and isinstance(new, dict):
        return _rewritten_table(text, span, _flat(old, span.parts), _flat(new, span.parts))
    if isinstance(old, list) and isinstance(new, list):
        return _rewritten_array(text, span, old, new, nested)
    if isinstance(new, str) and text.startswith("'''\n", span.start) and _is_literal(new):
        return f"'''\n{new}'''"
    return written(new, nested)


def _is_literal(text: str) -> bool:
    return "''" not in text and not text.endswith("'") and not re.search(r"[\0-\x08\x0b-\x1f\x7f]", text)


def _flat(table: dict[str, Any], keys: Collection[Key], above: Key = ()) -> dict[Key, Any]:
    """The table, opened as far as the dotted `keys` open it."""
    flat: dict[Key, Any] = {}
    for name, value in table.items():
        key = (*above, name)
        is_dotted = key not in keys and any(other[: len(key)] == key for other in keys)
        flat |= _flat(value, keys, key) if is_dotted and isinstance(value, dict) and value else {key: value}
    return flat


def _rewritten_table(text: str, span: Span, old: dict[Key, Any], new: dict[Key, Any]) -> str:
    kept = {
        key: rewritten(text, part, old[key], new[key], True) for key, part in span.parts.items() if key in new
    }
    if old.keys() == new.keys():
        return _with_parts(text, span, kept.values())
    members = [text[span.parts[key].lead : span.parts[key].start] + value for key, value in kept.items()]
    return _table(
        members + [f"{written_key(k)} = {written(v, True)}" for k, v in new.items() if k not in kept]
    )


def _with_parts(text: str, span: Span, values: Iterable[str]) -> str:
    edits = ((part.start, part.end, value) for part, value in zip(span.parts.values(), values, strict=True))
    return spliced(text, edits, span.start, span.end)


def _rewritten_array(text: str, span: Span, old: list[Any], new: list[Any], nested: bool) -> str:
    sources = matched(old, new)
    items = [
        written(item, True)
        if source is None
        else rewritten(text, span.parts[source,], old[source], item, True)
        for source, item in zip(sources, new, strict=True)
    ]
    if sources == list(range(len(old))):
        return _with_parts(text, span, items)
    if "\n" not in text[span.start : span.end]:
        return _array(items, nested)
    # Gap i lies before item i. Its first line is still beside the item before, or the opening bracket.
    ends = [span.start + 1, *(part.end for part in span.parts.values())]
    starts = [*(part.start for part in span.parts.values()), span.end - 1]
    gaps = [text[end:start].partition("\n") for end, start in zip(ends, starts, strict=True)]
    beside, above = ([comments_in(gap[side]) for gap in gaps] for side in (0, 2))
    lines = []
    for source, item in zip(sources, items, strict=True):
        lines += (
            [f"{item},"] if source is None else [*above[source], "  ".join([f"{item},", *beside[source + 1]])]
        )
    for gone in sorted(set(range(len(old))).difference(sources)):
        lines += [*above[gone], *comments_in(text[starts[gone] : ends[gone + 1]]), *beside[gone + 1]]
    return "  ".join(["[", *beside[0]]) + "".join(f"\n  {line}" for line in [*lines, *above[-1]]) + "\n]"


def matched(old: list[Any], new: list[Any]) -> list[int | None]:
    """For each new item, the place of the old one that it most resembles."""
    if len(old) == len(new) and not any(isinstance(item, dict) for item in old):
        return list(range(len(old)))
    sources = [i if i < len(old) and old[i] == item else None for i, item in enumerate(new)]
    free = set(range(len(old))).difference(sources)
    equal: dict[str, deque[int]] = defaultdict(deque)
    for j in sorted(free):
        equal[repr(old[j])].append(j)
    for i, item in enumerate(new):
        if sources[i] is None and (places := equal.get(repr(item))):
            sources[i] = places.popleft()
    free = free.difference(sources)
    wanting = [i for i, source in enumerate(sources) if source is None]
    few = len(wanting) * len(free) <= _MOST_COMPARISONS
    pairs = [(i, j) for i in wanting for j in free] if few else list(zip(wanting, sorted(free), strict=False))
    likeness = [
        (-_shared(old[j], new[i]), abs(i - j), i, j)
        for i, j in pairs
        if _type(old[j]) == _type(new[i]) or (i == j and len(old) == len(new))
    ]
    for *_, i, j in sorted(likeness):
        if sources[i] is None and j in free:
            sources[i] = j
            free.remove(j)
    return sources


def _type(item: Any) -> Any:
    return item.get("type") if isinstance(item, dict) else None


def _shared(old: Any, new: Any) -> int:
    both = isinstance(old, dict) and isinstance(new, dict)
    return sum(old.get(key) == value for key, value in new.items()) if both else 0

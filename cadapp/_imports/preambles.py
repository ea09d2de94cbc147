"""What some loggers and oscilloscopes say above their rows, in place of a header or a time column."""

import re
from collections.abc import Sequence

from cadapp._imports.splitting import split, trimmed

_SECONDS = r"\d{1,9}(?:\.\d{0,20})?(?:[eE][-+]?\d{1,2})?"


def stated_names(above: Sequence[str], separator: str, row: Sequence[str]) -> list[str] | None:
    """The columns' names, where the line just above the rows does not hold them."""
    lines = [trimmed(split(line[:100_000], separator)) or [""] for line in above[-60:]]
    keys = [cells[0] for cells in lines]
    if len(lines) > 1 and keys[0] == "TOA5" and len(lines[1]) == len(row):  # Campbell Scientific.
        return lines[1]
    width = len(trimmed(list(row)))
    if "SampleTime[ms]" in keys:  # TwinCAT: a pair of columns for each signal, under pairs of settings.
        time = "Time (ms)" if len(row[0]) < 15 else "Time"
        for cells in reversed(lines):
            if len(cells) == width and set(cells[::2]) == {"Name"}:
                names = [name if place % 2 else time for place, name in enumerate(cells)]
                return names + [""] * (len(row) - width)
    if keys and keys[-1] == "X_Value" and any(cells[:2] == ["X_Dimension", "Time"] for cells in lines):
        return ["Time (s)", *lines[-1][1:], *[""] * len(row)][: len(row)]  # LabVIEW.
    return None


def stated_interval(above: Sequence[str], separator: str) -> float | None:
    """The seconds between rows, as Rigol's oscilloscopes write them."""
    near = [line[:2000] for line in above[-2:]]
    if near and (found := re.search(rf"\btInc ?= ?({_SECONDS}) ?s?\s*(?:,|$)", near[-1])):
        return float(found[1]) or None
    if len(near) == 2:
        under = dict(zip(*(split(line, separator) for line in near), strict=False)).get("Increment", "")
        if re.fullmatch(_SECONDS, under):
            return float(under) or None
    return None

"""Which of a log's signals drives the plant, and which responds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cadapp._errors import InputError
from cadapp._fields import show
from cadapp._imports.headings import words
from cadapp._imports.logs import Log, Signal, read_log
from cadapp._imports.questions import Question, pick, reading

FEWEST_SAMPLES = 10
_INPUT = {"cv", "mv", "op", "co", "u", "q", "input", "heater", "valve", "pwm", "duty", "lmn", "stellwert"}
_OUTPUT = {"pv", "y", "measurement", "measured", "istwert"}
_INPUT_NODE = re.compile(r"(?i)v(?:\(/?v?in\)|_?in\b)")
_SETPOINT = re.compile(r"\b(sp|sv|setpoint|set point|ref|reference|sollwert|target)\b")


@dataclass(frozen=True, eq=False)
class StepTest:
    input: str
    output: str
    drive: Signal  # Held between its samples.
    response: Signal
    before: float  # The input's level before its first sample.
    lateness: float  # How long the input may have changed before the log showed it.
    notes: tuple[str, ...] = ()


def read_step_test(path: Path, settings: Mapping[str, Any]) -> StepTest:
    log = read_log(path, settings)
    with reading(path):
        return step_test(log, settings)


def step_test(log: Log, settings: Mapping[str, Any]) -> StepTest:
    if len(log.signals) < 2:
        raise InputError("a step test needs two signals, the plant's input and its output")
    source, sink = (
        settings.get(key) and pick(settings[key], log.signals, key) for key in ("input", "output")
    )
    source = source or _guess_input(log, sink)
    sink = sink or _guess_output(log, source)
    if source == sink:
        raise Question(
            "the output cannot also be the input", "output", [n for n in log.signals if n != source]
        )
    drive, response = log.signal(source), log.signal(sink)
    before = drive.values[0] if settings.get("before") is None else settings["before"]
    if len(response.times) < FEWEST_SAMPLES or not np.ptp(response.times):
        raise InputError(f"{show(sink)} needs at least {FEWEST_SAMPLES} samples at different times")
    if not np.ptp(response.values):
        raise Question(
            f"{show(sink)} never changes", "output", [n for n in log.signals if n not in (source, sink)]
        )
    changes = np.flatnonzero(np.diff(drive.values, prepend=before))
    if not len(changes):
        raise Question(f"{show(source)} never changes, so its level before the log began is needed", "before")
    if np.sum(response.times > drive.times[changes[0]]) < FEWEST_SAMPLES // 2:
        raise InputError(f"the log ends too soon after {show(source)} first changes")
    # A signal that is logged only when it changes has long gaps, but is not late.
    gaps = np.diff(drive.times, prepend=drive.times[0])[changes]
    lateness = min(float(np.median(gaps)), 2 * float(np.median(np.diff(response.times))))
    start = min(drive.times[0], response.times[0])
    drive, response = (Signal(each.times - start, each.values) for each in (drive, response))
    notes = (*log.notes, *_cautions(log, source, sink))
    return StepTest(source, sink, drive, response, float(before), lateness, notes)


def _cautions(log: Log, source: str, sink: str) -> list[str]:
    notes = [
        f"{show(name)} also moves. Its effect, if it has one, is not in the model."
        for name in _moving(log)
        if name not in (source, sink) and _is_named(name, _INPUT)
    ]
    if _is_setpoint(source):
        notes.append(
            "The input looks like a set-point. If so, this is a model of the closed loop, not the plant."
        )
    gaps = np.diff(log.signal(sink).times)
    if gaps.max() > 30 * np.mean(gaps):
        notes.append(f"The log has a gap of {gaps.max():.4g} s, in which the input is taken as held.")
    return notes


def _is_named(name: str, known: set[str]) -> bool:
    parts = set(words(name.removesuffix("ValueY")))  # A trend's axis, and not the output y.
    parts |= {"input"} if _INPUT_NODE.match(name) else set()
    return bool(known & parts) and not (known is _INPUT and _OUTPUT & parts)


def _is_setpoint(name: str) -> bool:
    return bool(_SETPOINT.search(" ".join(words(name))))


def _moving(log: Log) -> dict[str, int]:
    """How often each signal changes. A damaged one stays a candidate, so that its fault comes to light."""
    counts = {
        name: np.count_nonzero(np.diff(each.values)) if isinstance(each, Signal) else -1
        for name, each in log.signals.items()
    }
    return {name: int(count) for name, count in counts.items() if count}


def _guess_input(log: Log, output: str | None) -> str:
    moving = _moving(log)
    others = [name for name in log.signals if name != output and not _is_setpoint(name)]
    named = [name for name in others if _is_named(name, _INPUT)]
    named = [name for name in named if name in moving] or named
    if len(named) == 1:
        return named[0]
    likely = sorted((name for name in others if name in moving), key=moving.__getitem__)
    for name in likely if not named else ():
        log.signal(name)
    if not named and likely and not _is_named(likely[0], _OUTPUT):
        rivals = [moving[name] for name in likely[1:]] or [len(log.signal(output).times) if output else 0]
        if 4 * moving[likely[0]] < min(rivals):  # It moves in a few steps, and nothing else does.
            return likely[0]
    raise Question(
        "it is not clear which signal is the plant's input", "input", [*named, *likely, *log.signals]
    )


def _guess_output(log: Log, source: str) -> str:
    others = [name for name in _moving(log) if name != source and not _is_setpoint(name)]
    likely = [name for name in others if not _is_named(name, _INPUT)]
    number = re.findall(r"\d+", source)
    for found in (
        likely,
        [name for name in likely if _is_named(name, _OUTPUT)],
        [
            name for name in likely if number and re.findall(r"\d+", name) == number
        ],  # Heater 1, Temperature 1.
    ):
        if len(found) == 1:
            return found[0]
    rest = [name for name in log.signals if name != source]
    raise Question("it is not clear which signal is the plant's output", "output", [*likely, *rest])

"""Parting a file's rows into runs, and putting a run in order."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._imports.questions import Question
from cadapp._imports.traces import agree

_SHORTEST_RUN = 4
_REPEATABLE = 0.1  # How far readings at one frequency may usually differ from their mean.
ALL_RUNS = 0
MAX_RUNS = 1000


class Sweep(NamedTuple):
    omega: Array
    values: Array
    lines: Array
    title: str = ""

    def part(self, rows: Array | slice) -> "Sweep":
        return Sweep(self.omega[rows], self.values[rows], self.lines[rows], self.title)

    @property
    def label(self) -> str:
        return f"{self.title}{self.title and ', '}lines {self.lines.min()} to {self.lines.max()}"


def joined(sweeps: Sequence[Sweep]) -> Sweep:
    omega, values, lines = (np.concatenate([sweep[part] for sweep in sweeps]) for part in range(3))
    return Sweep(omega, values, lines, sweeps[0].title)


def overlap(one: Array, other: Array) -> bool:
    return bool(max(one.min(), other.min()) < min(one.max(), other.max()))


def runs_in(sweep: Sweep) -> list[Sweep]:
    """A run ends where the frequency turns back. Rows in no order at all are one run."""
    starts, direction = [0], 0
    for row, step in enumerate(np.sign(np.diff(sweep.omega)).tolist(), 1):
        if step * direction < 0:
            starts.append(row)
            direction = 0
        else:
            direction = direction or step
    ends = list(pairwise([*starts, len(sweep.omega)]))
    if len(ends) > MAX_RUNS and min(end - start for start, end in ends) >= _SHORTEST_RUN:
        raise InputError(f"there are more than the limit of {MAX_RUNS} runs")
    if len(ends) > 1 and min(end - start for start, end in ends) >= _SHORTEST_RUN:
        runs = [sweep.part(slice(*each)) for each in ends]
        if any(overlap(one.omega, other.omega) for one, other in pairwise(runs)):
            return runs
    order = np.argsort(sweep.omega, kind="stable")
    counts = np.unique(sweep.omega, return_counts=True)[1]
    if len(counts) >= _SHORTEST_RUN and 1 < counts.min() == counts.max() <= MAX_RUNS:  # The runs take turns.
        return [sweep.part(order[turn :: counts[0]]) for turn in range(counts[0])]
    return [sweep]


def choose_run(runs: Sequence[Sweep], wanted: int | None) -> Sweep:
    if wanted == ALL_RUNS:
        return joined(runs)
    if wanted is not None and wanted <= len(runs):
        return runs[wanted - 1]
    longest = max(runs, key=lambda run: len(run.omega))
    if wanted is None and all(run is longest or _repeats(run, longest) for run in runs):
        return longest
    count = "only one run" if len(runs) == 1 else f"{len(runs)} runs"
    raise Question(f"the file holds {count}", "run", run_choices(runs))


def _repeats(run: Sweep, other: Sweep) -> bool:
    _, own, others = np.intersect1d(run.omega, other.omega, return_indices=True)
    return len(own) == len(run.omega) and agree(run.values[own], other.values[others])


def run_choices(runs: Sequence[Sweep]) -> dict[int, str]:
    labels = {number: run.label for number, run in enumerate(runs, 1)}
    return labels | ({ALL_RUNS: "all of them, merged"} if len(runs) > 1 else {})


def in_order(sweep: Sweep) -> tuple[Array, Array]:
    """Rising frequencies, each once, with the mean of its readings."""
    with np.errstate(all="ignore"):
        size = np.abs(sweep.values)
    for wrong, cause in (
        (~((sweep.omega > 1e-30) & (sweep.omega < 1e30)), "the frequency is out of range"),
        (size == 0, "the gain is zero, so there is no phase; it may have been rounded away"),
        (~((size > 1e-100) & (size < 1e100)), "the gain is out of range; is its unit right?"),
    ):
        if wrong.any():
            raise InputError(cause, line=int(sweep.lines[wrong.argmax()]))
    omega, group, counts = np.unique(sweep.omega, return_inverse=True, return_counts=True)
    if len(omega) < 3:
        raise InputError("a frequency response needs at least 3 frequencies above zero")
    mean = (np.bincount(group, sweep.values.real) + 1j * np.bincount(group, sweep.values.imag)) / counts
    scatter = (np.abs(sweep.values - mean[group]) / size)[counts[group] > 1]
    if len(scatter) and (np.median(scatter) > _REPEATABLE or not mean.all()):
        worst = group[counts[group] > 1][scatter.argmax()]
        first, second, *_ = sorted(sweep.lines[group == worst].tolist())
        raise InputError(f"this frequency is also on line {first}, with quite another response", line=second)
    return omega, mean

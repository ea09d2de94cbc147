"""Every applicable algorithm, run from the same start."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from cadapp._errors import InputError
from cadapp._fields import check_options
from cadapp._optimize.iterate import Iterate
from cadapp._optimize.methods import COMMON_OPTIONS, METHODS
from cadapp._optimize.problem import Problem
from cadapp._project.model import Project
from cadapp._studies.result import Result, strict
from cadapp._studies.tuning import Tuning

_SECONDS_EACH = 10.0


class Entry(NamedTuple):
    algorithm: str
    history: list[Iterate]
    result: Result | None
    refusal: str = ""  # Why the algorithm cannot take this problem.

    def to_json(self) -> dict[str, Any]:
        if self.result is None:
            return {"algorithm": self.algorithm, "refusal": self.refusal}
        history = [{"evaluations": i.evaluations, "cost": i.cost, "psi": i.violation} for i in self.history]
        return self.result.to_json() | {"history": strict(history)}


def compare(subject: Project | Problem, options: Mapping[str, Any] | None = None) -> Iterator[Entry]:
    given = {"max_seconds": _SECONDS_EACH, **(options or {})}
    check_options(given, COMMON_OPTIONS)
    for algorithm in METHODS:
        try:
            tuning = Tuning(subject, algorithm, given, explain=False)
        except InputError as error:
            yield Entry(algorithm, [], None, error.cause)
            continue
        history = [replace(iterate, marks={}) for iterate in tuning]
        yield Entry(algorithm, history, tuning.result)


def progress(entries: Sequence[Entry]) -> list[list[str]]:
    """Rows of text: where each algorithm stood after 10, 100, … evaluations."""
    ran = [entry for entry in entries if entry.history]
    most = max((entry.history[-1].evaluations for entry in ran), default=1)
    budgets = [10**power for power in range(1, max(1, math.ceil(math.log10(max(most, 1)))) + 1)]

    def standing(history: list[Iterate], budget: int) -> str:
        latest = [iterate for iterate in history if iterate.evaluations <= budget][-1]
        cost = "" if latest.cost is None else f"{latest.cost:.6g}, "
        return f"{cost}ψ {latest.violation:.1g}"

    rows = [[entry.algorithm, *(standing(entry.history, budget) for budget in budgets)] for entry in ran]
    return [["Algorithm", *map(str, budgets)], *rows]

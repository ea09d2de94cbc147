"""Choosing a sample time, and tuning again so that the sampled controller keeps the specs."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from cadapp._errors import InputError
from cadapp._exports.digital import digitise
from cadapp._exports.formats import Options
from cadapp._exports.parts import crossover_frequency
from cadapp._exports.recheck import Verdict, recheck
from cadapp._project.model import Project
from cadapp._studies.prices import loosening
from cadapp._studies.result import Result
from cadapp._studies.tuning import solve

# The span of ω·T at crossover that is searched: from some 40 samples a cycle to some 60,000.
_SLOWEST, _FASTEST = 0.15, 1e-4
NEARLY = 0.01
_MOST_RETUNES = 8


class Sampler:
    """Tries one design at several sample times. Only the specs that the design meets can be kept."""

    def __init__(self, project: Project, design: Result, options: Options) -> None:
        self._project, self._options = project, options
        self._wanted = {spec.index for spec in design.specs if spec.met}
        self._verdicts: dict[float, Verdict] = {}

    def verdict(self, period: float) -> Verdict:
        if period not in self._verdicts:
            controller = digitise(self._project, period, self._options)
            self._verdicts[period] = recheck(self._project, controller, self._options["latency"])
        return self._verdicts[period]

    def keeps(self, period: float, allowance: float = 0.0) -> bool:
        """Whether no spec is broken by more than this share of its bound."""
        verdict = self.verdict(period)
        broken = [spec for spec in verdict.specs if spec.index in self._wanted and not spec.met]
        within = all(-allowance < spec.margin for spec in broken)
        return verdict.stable and within and self._wanted.isdisjoint(verdict.unseen)

    def candidates(self) -> list[float]:
        """Round sample times, from the longest down."""
        scale = 1 / crossover_frequency(self._project)
        top = math.ceil(math.log10(scale))
        rounds = (float(f"{digit}e{power}") for power in range(top, top - 6, -1) for digit in (5, 2, 1))
        return [period for period in rounds if _FASTEST * scale <= period <= _SLOWEST * scale]

    def propose(self, below: float = math.inf, allowance: float = 0.0) -> float | None:
        """A long sample time at which the specs were seen to hold; None if not even the shortest does."""
        periods = [period for period in self.candidates() if period < below]
        return _first(periods, lambda period: self._runs(period) and self.keeps(period, allowance))

    def _runs(self, period: float) -> bool:
        try:
            self.verdict(period)
        except InputError:  # As when a dead time in the compensator is not a whole number of samples.
            return False
        return True


def _first(periods: list[float], passes: Callable[[float], bool]) -> float | None:
    if periods and passes(periods[0]):
        return periods[0]
    place = bisect_left(periods, True, key=passes)
    return periods[place] if place < len(periods) else None


def retuned(project: Project, period: float, options: Options) -> Project | None:
    """The project at values whose sampled controller meets every spec; None if none are found.

    Each round tightens a broken spec by what sampling took from it, and tunes again.
    """
    stated = project.edited({("spec",): _one_sided(project)})
    tightened, tuned = stated, None
    for _ in range(_MOST_RETUNES):
        tuned = solve(tightened.with_values(tuned.variables) if tuned else tightened, "auto", explain=False)
        trial = stated.with_values(tuned.variables)
        verdict = recheck(trial, digitise(trial, period, options), options["latency"])
        if verdict.met:
            return project.with_values(tuned.variables)
        broken = [spec for spec in verdict.specs if not spec.met]
        if not (tuned.met and verdict.stable and broken):
            return None
        for spec in broken:
            amount = 1.2 * spec.excess + max(-tuned.specs[spec.index].excess, 0.0)
            if not math.isfinite(amount):
                return None
            tightened = tightened.edited(loosening(tightened, spec.index, -amount))
    return None


def _one_sided(project: Project) -> list[dict[str, Any]]:
    """Each spec in force once for each of its bounds, so that only the broken one is tightened."""
    tables = [table for table in project.get("spec", default=[]) if table.get("enabled", True)]
    return [
        {key: value for key, value in table.items() if key not in (other, "name")}
        for table in tables
        for side, other in (("min", "max"), ("max", "min"))
        if side in table
    ]

"""The truth about a design, by brute force."""

import warnings
from typing import NamedTuple

import numpy as np

from benchmarks.reference.formulas import Array, Table
from benchmarks.reference.grids import Density, Gridded, box_corners, sides, size_of

_SURVEY = Density(loop=2000, circuit=200, time=2001, indices=1)
_DENSE = Density(loop=200_000, circuit=8000, time=200_001, indices=2_000_000)
_LEVELS = np.linspace(0, 1, 9)


class Truth(NamedTuple):
    stable: bool
    violation: float  # The largest excess over a bound, relative to max(1, |bound|).
    objective: float | None

    @property
    def meets_specs(self) -> bool:
        return self.stable and self.violation <= 1e-5


def _worst_scenarios(survey: Gridded, goal: Table, side: str, design: Table) -> Array:
    """The worst of the corners and of points inside, each then moved one axis at a time."""
    dimension = survey.dimension
    units = np.vstack((box_corners(dimension, 256), np.random.default_rng(1).random((32, dimension))))
    if not dimension or "expr" in goal:
        return units[:1]
    worst = units[np.argsort(-survey.over_box(goal, side, design, units).max(axis=1))[:3]]
    for unit in worst:
        for axis in [*range(dimension)] * 2:
            trials = np.tile(unit, (len(_LEVELS) + 1, 1))
            trials[1:, axis] = _LEVELS
            unit[:] = trials[survey.over_box(goal, side, design, trials).max(axis=1).argmax()]
    return np.unique(worst, axis=0)


def dense_check(table: Table, design: Table) -> Truth:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        survey, dense = Gridded(table, _SURVEY, scripted=False), Gridded(table, _DENSE, scripted=False)

        def worst(goal: Table, side: str) -> float:
            found = dense.over_box(goal, side, design, _worst_scenarios(survey, goal, side, design)).max()
            return float(np.nan_to_num(found, nan=np.inf))

        if dense.loop:
            units = box_corners(dense.dimension, 16)
            if any(not dense.loop.instability(dense.scenario(design, unit)) < 0 for unit in units):
                return Truth(False, np.inf, None)
        excesses = [
            worst(spec, side) / max(1.0, size_of(spec[side])) for spec in dense.specs for side in sides(spec)
        ]
        objective = None
        if goal := table.get("objective"):
            objective = -worst(goal, "min") if goal.get("maximize") else worst(goal, "max")
    return Truth(True, max([0.0, *excesses]), objective)

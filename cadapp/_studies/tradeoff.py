"""The best objective against one spec's bound.

For a band with breakpoints, the "bound" is the amount by which the whole side is shifted.
"""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cadapp._errors import InputError, Key
from cadapp._project.bounds import Bound
from cadapp._project.model import Project
from cadapp._studies.result import Result
from cadapp._studies.tuning import solve

_SPREAD_BY_UNIT = {"°": 15.0, "dB": 3.0}


def _bound(project: Project, index: int, side: str) -> Bound:
    for bound in project.specs[index].bounds:
        if (bound.sign > 0) == (side == "max"):
            return bound
    raise InputError(f"has no {side}", key=("spec", index))


def default_bounds(project: Project, index: int, side: str, count: int = 11) -> list[float]:
    bound = _bound(project, index, side)
    middle = bound.level if isinstance(bound.level, float) else 0.0
    size = float(np.abs(bound.levels).max()) or 1.0
    spread = _SPREAD_BY_UNIT.get(project.specs[index].unit, (0.05 if bound.extent else 0.25) * size)
    if project.get("spec", index, "signal") in ("S", "T") and not project.specs[index].unit and middle > 1:
        spread = min(spread, 0.9 * (middle - 1))  # Hardly any loop keeps these peaks under 1.
    return [float(f"{middle + spread * share:.6g}") for share in np.linspace(-1, 1, count)]


def with_bound(project: Project, index: int, side: str, level: float) -> Project:
    old = _bound(project, index, side).level
    new = [[x, y + level] for x, y in old] if isinstance(old, tuple) else level
    changes: dict[Key, object] = {("spec", index, side): new}
    return project.edited(
        changes if project.specs[index].enabled else changes | {("spec", index, "enabled"): None}
    )


def sweep(project: Project, index: int, side: str, bounds: Iterable[float]) -> Iterator[tuple[float, Result]]:
    """Solve at each bound from the optimum of its neighbour, from the loosest to the tightest."""
    if project.objective is None:
        raise InputError("a trade-off needs an objective")
    project = project.detached()
    start = project.values
    for level in sorted(bounds, reverse=side == "max"):
        try:
            changed = with_bound(project, index, side, level)
        except InputError:
            continue  # This bound has crossed the spec's other one.
        result = solve(changed.with_values(start), "auto", explain=False)
        start = dict(result.variables) if result.met else start
        yield level, result


def as_csv(points: Sequence[tuple[float, Result]]) -> str:
    """The objective is left empty where the specs are not met."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["bound", "objective", "status", *(points[0][1].variables if points else ())])
    for level, result in points:
        writer.writerow(
            [level, result.objective if result.met else "", result.status, *result.variables.values()]
        )
    return text.getvalue()

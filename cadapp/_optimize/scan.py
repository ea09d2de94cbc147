"""A function along its sweep, in a finite set of scenarios."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array, merged
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.peaks import Peaks, polish
from cadapp._optimize.problem import Function, points_at

_NO_POSITIONS = np.zeros(0)
_FIRST = np.zeros(1, dtype=int)
_LADDER = np.concatenate((-(0.2 ** np.arange(1, 12)), [0], 0.2 ** np.arange(1, 12)))


class Scan(NamedTuple):
    points: Array  # The meshes of all scenarios, end to end.
    starts: Array  # Where each begins.
    values: Array
    peaks: Peaks


def lay_out(
    function: Function,
    z: Array,
    scenarios: Array,
    fine: bool = False,
    guided: bool = False,
    extra: Array = _NO_POSITIONS,
) -> tuple[Array, Array]:
    """The points of each scenario's mesh, and where each begins."""
    if function.sweep is None:
        return points_at(np.zeros(len(scenarios)), scenarios), np.arange(len(scenarios))
    meshes = function.meshes(z, scenarios, fine)
    if guided:
        meshes = _with_spikes(function, z, scenarios, meshes)
    if len(extra):
        meshes = [merged(mesh, extra) for mesh in meshes]
    if len(meshes) == 1:
        return points_at(meshes[0], scenarios[0]), _FIRST
    counts = [len(mesh) for mesh in meshes]
    return points_at(np.concatenate(meshes), scenarios.repeat(counts, axis=0)), np.cumsum([0, *counts[:-1]])


def scan_points(
    function: Function,
    z: Array,
    points: Array,
    starts: Array,
    precision: float,
    reach: float = np.inf,
    level: float | None = None,
    most: int = 64,
) -> Scan:
    """Find the peaks. Only those within `reach` of `level`, or of the highest, are polished."""
    checkpoint.get()()
    values = function.values(z, points)
    if len(points) == len(starts):
        peaks = Peaks(points, values, np.zeros(len(points)))
        return Scan(points, starts, values, peaks if len(points) == 1 else peaks.ranked())
    floor = -np.inf if reach == np.inf else (values.max() if level is None else level) - reach
    heights = partial(function.values, z)
    return Scan(
        points,
        starts,
        values,
        polish(heights, points, values, starts, precision=precision, floor=floor, most=most),
    )


def peaks_of(
    function: Function, z: Array, scenarios: Array, precision: float, *, thorough: bool, most: int = 64
) -> Peaks:
    """Every peak in these scenarios, polished; if `thorough`, on the fine mesh and with the guides."""
    return scan_points(
        function, z, *lay_out(function, z, scenarios, thorough, thorough), precision, most=most
    ).peaks


def _with_spikes(function: Function, z: Array, scenarios: Array, meshes: list[Array]) -> list[Array]:
    """Add ever closer points around each place where a guide says that the function may spike."""
    for guide in function.guides:
        if guide.sweep is None:
            continue
        found = peaks_of(guide, z, scenarios, 1e-24, thorough=False, most=16 * len(scenarios))
        for index, (mesh, scenario) in enumerate(zip(meshes, scenarios, strict=True)):
            own = found.taken((found.points[:, 1:] == scenario).all(axis=1))
            ladders = own.points[:, :1] + own.spacings[:, None] * _LADDER
            meshes[index] = merged(mesh, ladders.clip(mesh[0], mesh[-1]))
    return meshes

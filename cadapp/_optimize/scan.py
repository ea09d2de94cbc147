"""A function along its sweep, in a finite set of scenarios."""

from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.peaks import Peaks, polish
from cadapp._optimize.problem import Function, points_at

_NO_POSITIONS = np.zeros(0)
_FIRST = np.zeros(1, dtype=int)
_LADDER = np.concatenate((-(0.2 ** np.arange(1, 12)), [0], 0.2 ** np.arange(1, 12)))


class Scan(NamedTuple):
    points: Array  # The meshes of all scenarios, end to end.
    values: Array
    peaks: Peaks


def scan(
    function: Function,
    z: Array,
    scenarios: Array,
    *,
    precision: float,
    fine: bool = False,
    guided: bool = False,
    extra: Array = _NO_POSITIONS,
    reach: float = np.inf,
    level: float | None = None,
    most: int = 64,
) -> Scan:
    """Find the peaks. Only those within `reach` of `level`, or of the highest, are polished."""
    checkpoint.get()()
    if function.sweep is None:
        points = np.concatenate((np.zeros((len(scenarios), 1)), scenarios), axis=1)
        values = function.values(z, points)
        peaks = Peaks(points, values, points[:, 0])
        return Scan(points, values, peaks if len(points) == 1 else peaks.ranked())
    meshes = [function.mesh(z, scenario, fine) for scenario in scenarios]
    if guided:
        meshes = _with_spikes(function, z, scenarios, meshes)
    if len(extra):
        meshes = [np.union1d(mesh, extra) for mesh in meshes]
    points, starts = _laid_out(meshes, scenarios)
    values = function.values(z, points)
    floor = -np.inf if reach == np.inf else (values.max() if level is None else level) - reach
    peaks = polish(
        lambda trials: function.values(z, trials),
        points,
        values,
        starts,
        precision=precision,
        floor=floor,
        most=most,
    )
    return Scan(points, values, peaks)


def _laid_out(meshes: list[Array], scenarios: Array) -> tuple[Array, Array]:
    if len(meshes) == 1:
        return points_at(meshes[0], scenarios[0]), _FIRST
    counts = [len(mesh) for mesh in meshes]
    return points_at(np.concatenate(meshes), scenarios.repeat(counts, axis=0)), np.cumsum([0, *counts[:-1]])


def _with_spikes(function: Function, z: Array, scenarios: Array, meshes: list[Array]) -> list[Array]:
    """Add ever closer points around each place where a guide says that the function may spike."""
    for guide in function.guides:
        if guide.sweep is None:
            continue
        found = scan(guide, z, scenarios, precision=1e-24, most=16 * len(scenarios)).peaks
        for index, (mesh, scenario) in enumerate(zip(meshes, scenarios, strict=True)):
            own = found.taken((found.points[:, 1:] == scenario).all(axis=1))
            ladders = own.points[:, :1] + own.spacings[:, None] * _LADDER
            meshes[index] = np.union1d(mesh, ladders.clip(mesh[0], mesh[-1]))
    return meshes

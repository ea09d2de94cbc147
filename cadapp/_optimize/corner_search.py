"""The worst corners of a box of uncertain parameters or tolerances, found without visiting them all.

A response is nearly linear in each tolerance, so its worst case is most often a corner. But where a
sensitivity passes through zero, as in the trough of a ripple, neighbouring corners are close rivals.
"""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize import sampling
from cadapp._optimize.peaks import Peaks, joined, left_local_maximisers
from cadapp._optimize.problem import Function, box_limits, nominal_scenario, points_at
from cadapp._optimize.scan import scan_points

_MOST_CORNERS = 128
_LEADERS = 12
_MOST_ROUNDS = 8


def by_sensitivity(function: Function, z: Array, rounds: int = 1) -> Peaks:
    """At each sweep position, the corner that the slopes point to: the peaks of that envelope."""
    nominal = nominal_scenario(function.box)
    mesh = function.mesh(z, nominal, False) if function.sweep else np.zeros(1)
    low, high = box_limits(function.box)
    best = points = points_at(mesh, nominal)
    values, slopes = function.box_gradients(z, points)
    for left in range(rounds, 0, -1):
        points = points_at(mesh, np.where(slopes > 0, high, low))
        found, slopes = (
            function.box_gradients(z, points) if left > 1 else (function.values(z, points), slopes)
        )
        higher = ~(found <= values)
        best, values = np.where(higher[:, None], points, best), np.where(higher, found, values)
    if np.isnan(values).any():
        return Peaks(best, values, np.zeros(len(mesh))).ranked()
    tops = left_local_maximisers(values, np.zeros(1, dtype=int))
    spacings = (mesh[np.minimum(tops + 1, len(mesh) - 1)] - mesh[np.maximum(tops - 1, 0)]) / 2
    return Peaks(best[tops], values[tops], spacings).ranked()


def by_corners(function: Function, z: Array, leads: Peaks, precision: float) -> Peaks:
    """Sweep every corner if there are few. Else sweep many, and then the neighbours of the leading ones."""
    low, high = box_limits(function.box)
    mesh = function.mesh(z, nominal_scenario(function.box), False)
    seen: set[bytes] = set()

    def swept(sides: Array) -> list[Peaks]:
        fresh = {key: row for row in sides if (key := row.tobytes()) not in seen}
        seen.update(fresh)
        if not fresh:
            return []
        scenarios = np.where(np.array(list(fresh.values())), high, low)
        points = points_at(np.tile(mesh, len(fresh)), scenarios.repeat(len(mesh), axis=0))
        starts = len(mesh) * np.arange(len(fresh))
        return [scan_points(function, z, points, starts, precision, reach=0, most=128).peaks]

    (found,) = swept(sampling.corners(_MOST_CORNERS, len(low)) > 0.5)
    flips = np.vstack((np.zeros(len(low), bool), np.eye(len(low), dtype=bool)))
    for _ in range(_MOST_ROUNDS if 2 ** len(low) > _MOST_CORNERS else 0):
        sides = _leaders(joined(found, leads)).points[:, 1:] > (low + high) / 2
        if np.isnan(found.top) or not (further := swept((sides[:, None] ^ flips).reshape(-1, len(low)))):
            break
        found = joined(found, *further)
    return found


def _leaders(peaks: Peaks) -> Peaks:
    """The two highest on each hill along the sweep, so that no one hill crowds out the rest."""
    chosen: list[int] = []
    for index, (x, spacing) in enumerate(
        zip(peaks.points[:, 0].tolist(), peaks.spacings.tolist(), strict=True)
    ):
        if sum(abs(x - peaks.points[other, 0]) <= 3 * spacing for other in chosen) < 2:
            chosen.append(index)
            if len(chosen) == _LEADERS:
                break
    return peaks.taken(np.array(chosen))

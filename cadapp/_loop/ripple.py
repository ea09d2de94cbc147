"""Finding the worst of the ripple that dead time puts on a closed loop's gains.

Far above the crossover, a mesh that is even in ratio only samples the turns of L.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cadapp._arrays import Array, parabola_tops
from cadapp._dynamics.frequency_mesh import merge_meshes
from cadapp._loop.nyquist import Contour
from cadapp._loop.snapshot import LoopSnapshot

Height = Callable[[Array], Array]

_RESOLVED = 1.0  # Radians of delay between mesh points, up to which polishing finds each crest.
_FARTHEST = 1e10  # In radians of delay. Further up, rounding blurs the phase.
_SUMMITS = 3
_POINTS_ROUND_A_SUMMIT = 33
_NEIGHBOURS = 8
_SWEEP_STEP = 0.8  # In radians of the longest delay.
_BATCH, _MOST_BATCHES = 4000, 25
_CRESTS_KEPT = 32


@np.errstate(all="ignore")
def with_worst_ripple(loop: LoopSnapshot, mesh: Array, side: int, height: Height) -> Array:
    """A mesh with the same ends that shows where `height` is highest. It is a gain times `side`, ±1."""
    contour = loop.stability.contour
    if not (contour and contour.delay):
        return mesh
    sparse = (np.diff(mesh) * contour.delay > _RESOLVED) & (mesh[1:] * contour.delay < _FARTHEST)
    if not sparse.any():
        return mesh
    wiring = loop.wiring
    if wiring.is_scalar and not any(
        np.isnan(each.entry_delays(loop.values)).any() for each in wiring.elements
    ):
        return _along_envelope(contour, mesh, sparse, side, height)
    return _swept(_SWEEP_STEP / contour.delay, mesh, sparse, height)


def _along_envelope(contour: Contour, mesh: Array, sparse: Array, side: int, height: Height) -> Array:
    """With one dead time, every gain is largest where L points at −1, and least where it points away."""
    turn = 2 * math.pi / contour.delay

    def aligned(omega: Array) -> Array:
        for _ in range(2):
            omega = omega + np.nan_to_num(np.angle(side * (1 - contour.sample(omega).value))) / contour.delay
        return _one_a_turn(omega[(omega > mesh[0]) & (omega < mesh[-1])], turn)

    # Starting half a turn inside a gap finds the crest nearest to each end of the mesh.
    crests = aligned(np.append(mesh[:-1][sparse] + turn / 2, mesh[1:][sparse][-1] - turn / 2))
    if not len(crests):
        return mesh
    summits = _highest(height(crests))
    for _ in range(2):
        below, above = crests[np.maximum(summits - 1, 0)], crests[np.minimum(summits + 1, len(crests) - 1)]
        if (wide := above - below > 2.5 * turn).any():
            closer = aligned(np.geomspace(below[wide], above[wide], _POINTS_ROUND_A_SUMMIT).ravel())
            crests = _one_a_turn(np.append(crests, closer), turn)
            summits = _highest(height(crests))
    # Without its own flanks, a summit would be placed by a parabola through other crests, and so off its own.
    flanks = (crests[summits, None] + np.array([-0.05, 0.05]) * turn).clip(mesh[0], mesh[-1]).ravel()
    replaced = sparse & (np.diff(mesh) > turn)
    return merge_meshes(
        mesh[~np.concatenate(([False], replaced[1:] & replaced[:-1], [False]))], crests, flanks
    )


def _highest(heights: Array) -> Array:
    padded = np.pad(heights, 1, constant_values=-np.inf)
    summits = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    return summits[np.argsort(-heights[summits])[:_SUMMITS]]


def _one_a_turn(crests: Array, turn: float) -> Array:
    crests = np.sort(crests)
    return crests[np.diff(crests, prepend=-turn) > turn / 2]


def _swept(step: float, mesh: Array, sparse: Array, height: Height) -> Array:
    """Several dead times beat with each other, so each turn is visited wherever the ripple could win."""
    heights = np.nan_to_num(height(mesh), nan=-np.inf)
    around = sliding_window_view(np.pad(heights, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)[:-1]
    hopes = np.where(sparse, 1.5 * around.max(axis=1) - 0.5 * around.min(axis=1), -np.inf)
    order = np.argsort(-hopes)
    counts = np.minimum(np.diff(mesh)[order] / step, _BATCH).astype(int) + 1
    batches = np.cumsum(counts) // _BATCH
    top, found = heights.max(), [np.zeros((0, 2))]
    for batch in range(_MOST_BATCHES):
        chosen = np.flatnonzero((batches == batch) & (hopes[order] > top + 1e-8 * abs(top)))
        if len(chosen):
            omega = np.concatenate([mesh[order[k]] + step * np.arange(-1, counts[k] + 1) for k in chosen])
            omega = omega.clip(mesh[0], mesh[-1])
            found.append(_crests(omega, height(omega)))
            top = max(top, found[-1][:, 1].max(initial=top))
    crests = np.concatenate(found)
    best = crests[np.argsort(-crests[:, 1])[:_CRESTS_KEPT], :1] + step * np.array([-1, 0, 1])
    return merge_meshes(mesh, best[(best > mesh[0]) & (best < mesh[-1])])


def _crests(omega: Array, heights: Array) -> Array:
    """A row for each local maximiser on an even stretch: where it is, and the height of its parabola."""
    indices, _, tops = parabola_tops(heights)
    below, above = omega[indices] - omega[indices - 1], omega[indices + 1] - omega[indices]
    return np.column_stack((omega[indices], tops))[np.abs(above - below) < 1e-3 * np.abs(above)]

"""Following the envelope of the ripple that dead time puts on a closed loop's gains.

Far above the crossover no mesh can resolve each turn of L. But every gain of the closed loop is largest
where L points at −1, and least where it points away, so a mesh moved to those places traces its envelope.
"""

import math
from collections.abc import Callable

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.frequency_mesh import merge_meshes
from cadapp._loop.nyquist import Contour

_RESOLVED = 1.0  # Radians of delay between mesh points, up to which polishing finds each crest.
_MOST_TURNS = 1e9  # Further up, rounding blurs the phase.
_SUMMITS = 3
_POINTS_ROUND_A_SUMMIT = 33


@np.errstate(all="ignore")
def along_envelope(contour: Contour, mesh: Array, side: int, height: Callable[[Array], Array]) -> Array:
    """The mesh with its sparse part on the crests (side +1) or the troughs (−1), and closer round the
    places where `height` peaks along them. Its ends stay.
    """
    turn = 2 * math.pi / contour.delay
    gaps = np.diff(mesh)
    sparse = (gaps * contour.delay > _RESOLVED) & (mesh[1:] < _MOST_TURNS * turn)
    if not sparse.any():
        return mesh

    def aligned(omega: Array) -> Array:
        for _ in range(2):
            omega = omega + np.nan_to_num(np.angle(side * (1 - contour.sample(omega).value))) / contour.delay
        omega = np.sort(omega[(omega > mesh[0]) & (omega < mesh[-1])])
        return omega[np.diff(omega, prepend=-turn) > turn / 2]

    # Starting half a turn inside a gap finds the crest nearest to each end of the mesh.
    crests = aligned(np.append(mesh[:-1][sparse] + turn / 2, mesh[1:][sparse][-1] - turn / 2))
    if len(crests) > 2:
        heights = height(crests)
        summits = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        summits = summits[np.argsort(-heights[summits])[:_SUMMITS]]
        if len(summits):
            closer = np.geomspace(crests[summits - 1], crests[summits + 1], _POINTS_ROUND_A_SUMMIT)
            crests = np.sort(np.append(crests, aligned(closer.ravel())))
            crests = crests[np.diff(crests, prepend=-turn) > turn / 2]
    replaced = sparse & (gaps > turn)
    return merge_meshes(mesh[~np.concatenate(([False], replaced[1:] & replaced[:-1], [False]))], crests)

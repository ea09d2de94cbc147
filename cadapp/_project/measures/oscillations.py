"""A mesh for an expression whose sines turn too often for an even grid."""

from collections.abc import Callable, Sequence

import numpy as np

from cadapp._arrays import Array, merged, parabola_tops

_RESOLVED = 1.0  # Radians between grid points, up to which polishing finds each crest.
_STEP = 0.25  # In radians.
_MOST_POINTS = 1_000_000
_CRESTS_KEPT = 100


@np.errstate(all="ignore")
def with_highest_crests(grid: Array, angles: Sequence[Array], height: Callable[[Array], Array]) -> Array:
    """`angles` are the sines' arguments on the grid. Their turns add up, as they do in a product."""
    turned = np.nan_to_num(sum(np.abs(np.diff(angle)) for angle in angles), posinf=0)
    if not np.max(turned, initial=0) > _RESOLVED:
        return grid
    along = np.append(0, np.cumsum(np.maximum(turned, _STEP)))
    x = np.interp(np.linspace(0, along[-1], int(min(along[-1] / _STEP, _MOST_POINTS))), along, grid)
    heights = height(x)
    indices, shifts, tops = parabola_tops(heights)
    kept = np.argsort(-tops)[:_CRESTS_KEPT]
    places = (indices + np.nan_to_num(shifts))[kept, None] + np.array([-0.5, 0, 0.5])
    return merged(grid, np.interp(places, np.arange(len(x)), x), x[np.isnan(heights)][:1])

"""Names for the array types used throughout, and what is done to meshes everywhere."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Parameter values by name. Each is a number, or an array with one entry per point evaluated.
Values: TypeAlias = Mapping[str, Any]

# Derivatives by parameter name; each broadcasts against the value. An absent name means zero.
Slopes: TypeAlias = dict[str, Any]


def merged(*arrays: Array) -> Array:
    """Every value once, rising. numpy's own `unique` is slower, and imports 10 ms more on first use."""
    every = np.concatenate(arrays, axis=None)
    every.sort()
    return every[np.concatenate(([True], every[1:] != every[:-1]))[: len(every)]]


def parabola_tops(heights: Array) -> tuple[Array, Array, Array]:
    """The inner local maximisers of evenly spaced heights, each with the parabola through its neighbours.

    Gives their indices, each vertex's distance from there in spacings, and each vertex's height.
    """
    indices = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    left, middle, right = heights[indices - 1], heights[indices], heights[indices + 1]
    shifts = (right - left) / (2 * (2 * middle - left - right))
    return indices, shifts, middle + shifts * (right - left) / 4

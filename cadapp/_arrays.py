"""Names for the array types used throughout, and the union of meshes."""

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

"""Names for the array types used throughout."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Parameter values by name. Each is a number, or an array with one entry per point evaluated.
Values: TypeAlias = Mapping[str, Any]

# Derivatives by parameter name; each broadcasts against the value. An absent name means zero.
Slopes: TypeAlias = dict[str, Any]

"""Frequencies that resolve a circuit's responses."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.frequency_mesh import frequency_mesh, merge_meshes

# By fineness. A notch shows from afar on a scale of decibels, so its cluster need not reach the bottom.
_LEAST_NOTCH_WIDTH = (0.03, 1e-4)
_POINTS_PER_RIPPLE = (8, 16)
_RIPPLES = (12, 64)
_MOST_RIPPLES = (1000, 10_000)
_KEPT = 24


def resolving_mesh(poles: Array, zeros: Array, fine: bool) -> Array:
    if len(zeros):
        sizes = np.abs(poles[poles != 0])
        # Rounding leaves a zero at the origin or at infinity merely very far away.
        low, high = (1e-7 * sizes.min(), 1e7 * sizes.max()) if len(sizes) else (0.0, math.inf)
        zeros = zeros[(np.abs(zeros) > low) & (np.abs(zeros) < high)]
        zeros = np.maximum(np.abs(zeros.real), _LEAST_NOTCH_WIDTH[fine] * np.abs(zeros)) + 1j * zeros.imag
    return frequency_mesh(np.concatenate((poles, zeros)), fine)


def ripple_mesh(round_trip: float, bands: Iterable[tuple[float, float]], fine: bool) -> Array:
    """Echoes repeat evenly in frequency. They are followed for their first periods, and over the bands."""
    period, density = 2 * math.pi / round_trip, _POINTS_PER_RIPPLE[fine]
    places: list[Array] = [np.arange(_RIPPLES[fine] * density)]
    for low, high in bands:
        first, last = (end / period * density for end in (low, high))
        stride = math.ceil((last - first) / (_MOST_RIPPLES[fine] * density)) | 1
        places.append(np.arange(max(np.floor(first) - 1, 0.0), last + 1, float(stride)))
    return merge_meshes(*((each + 0.5) * period / density for each in places))


@np.errstate(all="ignore")
def refined(mesh: Array, longest: float, responses: Sequence[Callable[[Array], Array]]) -> Array:
    """Halve each step, up to the `longest`, over which a response changes much: it may hide a resonance."""
    for response in responses:
        values = response(mesh)
        left, right, at_left, at_right = mesh[:-1], mesh[1:], values[:-1], values[1:]
        added = [mesh]
        for _ in range(16):
            coarse = (np.abs(np.log(at_right / at_left)) > 0.5) & (
                right - left < np.minimum(longest, left / 2)
            )
            if not 0 < coarse.sum() < 100_000:
                break
            middle = (left[coarse] + right[coarse]) / 2
            at_middle = response(middle)
            added.append(middle)
            left, right = np.append(left[coarse], middle), np.append(middle, right[coarse])
            at_left, at_right = np.append(at_left[coarse], at_middle), np.append(at_middle, at_right[coarse])
        mesh = merge_meshes(*added)
    return mesh


class _Anchor(NamedTuple):
    low: list[float]
    high: list[float]
    mesh: Array


class NearbyMeshes:
    """Coarse meshes, each good for as long as no value moves by more than the sharpest pole's damping."""

    def __init__(self) -> None:
        self._anchors: list[_Anchor] = []

    def find(self, values: Sequence[float]) -> Array | None:
        for low, high, mesh in self._anchors:
            if all(map(float.__le__, low, values)) and all(map(float.__ge__, high, values)):
                return mesh
        return None

    def keep(self, values: Sequence[float], poles: Array, mesh: Array) -> None:
        reach = min([0.25, *(abs(pole.real / abs(pole)) for pole in poles.tolist() if pole.imag > 0)])
        low = [value - reach * abs(value) for value in values]
        high = [value + reach * abs(value) for value in values]
        self._anchors = [_Anchor(low, high, mesh), *self._anchors[:_KEPT]]

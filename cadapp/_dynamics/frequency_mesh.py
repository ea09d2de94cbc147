"""Frequency meshes that resolve the features of a response with given poles and zeros."""

import math

import numpy as np

from cadapp._arrays import Array

_DECADE = math.log(10)
_LIGHT_DAMPING = 0.25
_LEAST_DAMPING = 1e-9
_EVERYWHERE = (0.0, math.inf)

# Decades past the dense part of a mesh: (coarse, fine).
_TAILS = (np.array([0.25, 0.6, 1.1, 2, 3.3, 5]), np.linspace(0.1, 2.25, 24) ** 2)
_BELOW = tuple(-_DECADE * tail[::-1] for tail in _TAILS)
_ABOVE = tuple(_DECADE * tail for tail in _TAILS)

# Distances from a resonance in half-widths. None is zero, so no point falls on an undamped pole.
_OFFSETS = tuple(np.sinh(np.arange(step / 2, 21, step)) for step in (0.55, 0.12))


def frequency_mesh(roots: Array, fine: bool, band: tuple[float, float] = _EVERYWHERE) -> Array:
    """Rising positive frequencies for poles and zeros in s, clustered round the lightly damped ones.

    The mesh is dense to a decade past the roots on each side, and sparse for five decades more.
    It is cut to `band`, and holds each end of the band that is positive and finite.
    """
    finite = [root for root in roots.tolist() if 0 < abs(root) < math.inf]
    sizes = [abs(root) for root in finite] or [1.0]
    low, high = math.log(min(sizes)) - _DECADE, math.log(max(sizes)) + _DECADE
    if band[1] < math.inf:
        high = math.log(band[1])
        low = math.log(band[0]) if band[0] else min(low, high - 2 * _DECADE)
    decades = (high - low) / _DECADE
    count = int(max(1000, 50 * decades) if fine else max(90, 12 * decades))
    dense = low + (high - low) / count * np.arange(count + 1)
    mesh = np.exp(np.concatenate((low + _BELOW[fine], dense, high + _ABOVE[fine])))
    resonances = {root for root in finite if abs(root.real) < _LIGHT_DAMPING * root.imag}
    if resonances:
        mesh = merge_meshes(mesh, *(_cluster(root, fine) for root in resonances))
    return mesh if band == _EVERYWHERE else clip_mesh(mesh, band)


def merge_meshes(*meshes: Array, resolution: float = 1e-11) -> Array:
    """The union, without points so close that rounding would decide which has the larger response."""
    mesh = np.concatenate(meshes)
    mesh.sort()
    distinct = mesh[1:] > mesh[:-1] * (1 + resolution)
    return mesh if distinct.all() else mesh[np.append(True, distinct)]


def clip_mesh(mesh: Array, band: tuple[float, float]) -> Array:
    low, high = band
    inside = mesh[(mesh > low * (1 + 1e-11)) & (mesh < high * (1 - 1e-11))]
    return np.concatenate(([low] if low else [], inside, [high] if high < math.inf else []))


def _cluster(root: complex, fine: bool) -> Array:
    width = max(abs(root.real), _LEAST_DAMPING * root.imag)
    offsets = _OFFSETS[fine]
    near = width * offsets[: offsets.searchsorted(0.3 * root.imag / width)]
    return np.concatenate((root.imag - near, root.imag + near))

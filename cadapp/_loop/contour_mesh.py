"""The frequency mesh of a loop with dead time or without a model, from the samples of its contour."""

import math
from collections.abc import Callable

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.frequency_mesh import clip_mesh, frequency_mesh, merge_meshes
from cadapp._loop.nyquist import Contour, Samples, subdivide

# (coarse, fine): radians of delay between points, the gain whose ripple matters, the most turns followed.
_RIPPLE_STEP = (0.6, 0.15)
_RIPPLE_GAIN = (0.03, 1e-3)
_RIPPLE_TURNS = (5, 60)


@np.errstate(all="ignore")
def contour_mesh(
    features: list[complex], contour: Contour, samples: Samples, fine: bool, band: tuple[float, float]
) -> Array:
    """The open loop's mesh, with the crossovers, the passes close to −1 and the ripple of the delay."""
    omega, above = samples.omega, samples.gain > 1
    crossing = np.flatnonzero(above[1:] != above[:-1])
    crossovers = np.append(omega[crossing], omega[crossing + 1])
    base = frequency_mesh(np.concatenate((features, crossovers)), fine, band)
    close = np.flatnonzero(np.abs(samples.value[:-1]) < 0.25)
    meshes = [base, crossovers, omega[close]]
    if fine:
        near = np.flatnonzero((samples.gain[1:] > 0.5) & (samples.gain[1:] < 2))
        meshes.append(subdivide(omega[near], omega[near + 1], np.full(len(near), 3)))
    if contour.delay:
        meshes += _ripple(contour, samples, base, fine)
    mesh = merge_meshes(*meshes)
    if fine and (large := omega[1:][samples.gain[:-1] > 0.3]).size:
        mesh = merge_meshes(_sharpened(contour, mesh[mesh <= large[-1]]), mesh[mesh > large[-1]])
    # Past the last sample an irrational expression may overflow.
    return clip_mesh(mesh[mesh <= omega[-1]] if contour.fractional else mesh, band)


def _sharpened(contour: Contour, mesh: Array) -> Array:
    """With more points wherever L passes −1 closely enough to make a peak between two of them."""
    for _ in range(12):
        value = contour.sample(mesh).value
        sharp = (np.abs(value[1:] - value[:-1]) > 0.2 * np.abs(value[1:])) & (np.abs(value[1:]) < 0.7)
        rough = np.flatnonzero(sharp & (np.diff(mesh) * contour.delay < 2 * _RIPPLE_STEP[True]))
        if not 0 < len(rough) < 1000:
            break
        mesh = merge_meshes(mesh, subdivide(mesh[rough], mesh[rough + 1], np.full(len(rough), 4)))
    return mesh


def _ripple(contour: Contour, samples: Samples, base: Array, fine: bool) -> list[Array]:
    omega, gain = samples.omega, samples.gain
    step, turn = _RIPPLE_STEP[fine] / contour.delay, 2 * math.pi / contour.delay
    crossover = omega[:-1][gain[:-1] >= 1].max(initial=0.0)
    matters = omega[gain > _RIPPLE_GAIN[fine]].max(initial=0.0)
    end = min(max(matters, 2 * turn), min(crossover, 200 * turn) + _RIPPLE_TURNS[fine] * turn)
    sparse = base[:-1][base[1:] - base[:-1] > step]
    meshes = [np.arange(sparse[0] + step / 2, end, step)] if len(sparse) else []
    # Further up, the ripple is worst where the gain peaks, and at infinity if the gain rises to there.
    middle = gain[1:-1]
    peaks = 1 + np.flatnonzero(
        (middle > gain[:-2] * 1.000001) & (middle > gain[2:]) & (omega[1:-1] > end - turn)
    )
    peaks = peaks[np.argsort(-gain[peaks])[: 8 if fine else 3]]
    centres = [_summit(contour.sample, omega[k - 1], omega[k + 1], turn) for k in peaks]
    if gain[-1] > 0.99 * gain[-2] > 0:
        centres.append(min(omega[-1] / 100, 1e7 * turn))
    window = np.arange(-1.1 * turn, 1.1 * turn, step)
    return meshes + [(centre + window)[window > -centre] for centre in centres]


def _summit(sample: Callable[[Array], Samples], low: float, high: float, width: float) -> float:
    for _ in range(4):
        if high - low > width:
            grid = np.linspace(low, high, 17)
            best = 1 + int(sample(grid[1:-1]).gain.argmax())
            low, high = grid[best - 1], grid[best + 1]
    return (low + high) / 2

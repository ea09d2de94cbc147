"""The uncertainty of a least-squares fit whose residuals are not independent.

The residuals are taken as white noise plus a first-order drift, which the cosine transform makes nearly
independent. Each mixture is weighted by its restricted likelihood, which allows for the part of the drift
that the fit has absorbed. The mean spectrum then enters the sandwich (JᵀJ)⁻¹·JᵀΣJ·(JᵀJ)⁻¹.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from cadapp._arrays import Array

_DRIFT_SHARES = (0.0, *np.geomspace(0.01, 1000, 11))  # The drift's variance, over the white noise's.
_MEMORIES = 12
_SEPARATE, _BANDS = 64, 64  # The lowest frequencies count singly, and the rest in bands.


class Spread(NamedTuple):
    covariance: Array
    independent: float  # How many independent samples the residuals are worth.
    deviance: float  # −2 ln of the residuals' likelihood, but for a constant.


def spread_of_fit(slopes: Array, residuals: Array) -> Spread:
    count, unknowns = slopes.shape
    sizes = np.linalg.norm(slopes, axis=0)
    sizes[sizes == 0] = 1
    both = dct(np.column_stack([slopes / sizes, residuals]), axis=0, norm="ortho")
    edges = np.unique(
        np.append(np.arange(_SEPARATE), np.geomspace(_SEPARATE, max(count, _SEPARATE), _BANDS).astype(int))
    )
    edges = np.append(edges[edges < count], count)
    grams = np.array([part.T @ part for part in np.split(both, edges[1:-1])])
    widths, angles = np.diff(edges), (edges[:-1] + edges[1:] - 1) * math.pi / (2 * count)
    memories = np.geomspace(0.5, count / 2, _MEMORIES)
    spectra = np.array([1 + share * _drift(angles, memory) for share in _DRIFT_SHARES for memory in memories])
    ridge = 1e-13 * np.eye(unknowns)  # A parameter that does nothing gets a vast variance.
    weighted = np.tensordot(1 / spectra, grams, 1)
    normal, cross = weighted[:, :-1, :-1] + ridge, weighted[:, :-1, -1:]
    left = weighted[:, -1, -1] - (cross * np.linalg.solve(normal, cross)).sum(axis=(1, 2))
    freedom = max(count - unknowns, 1)
    white = np.maximum(left, 1e-300) / freedom
    roughness = np.log(spectra) @ widths
    deviances = freedom * np.log(white) + roughness + np.linalg.slogdet(normal)[1]
    weights = np.exp((deviances.min() - deviances) / 2)
    spectrum = (weights * white) @ spectra / weights.sum()
    inverse = np.linalg.inv(grams.sum(axis=0)[:-1, :-1] + ridge)
    covariance = inverse @ (np.tensordot(spectrum, grams[:, :-1, :-1], 1) + spectrum.min() * ridge) @ inverse
    independent = float(spectrum @ widths / spectrum[0])
    deviance = float((count * np.log(white * freedom / count) + roughness).min())
    return Spread(covariance / np.outer(sizes, sizes), independent, deviance)


def _drift(angles: Array, memory: float) -> Array:
    """The spectrum of a first-order process of unit variance."""
    kept = math.exp(-1 / memory)
    return (1 - kept**2) / (1 - 2 * kept * np.cos(angles) + kept**2)

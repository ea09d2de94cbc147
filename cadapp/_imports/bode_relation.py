"""What the gain says about the phase (Bode, "Network Analysis and Feedback Amplifier Design", ch. 14)."""

import math

import numpy as np

from cadapp._arrays import Array

_STEP = 0.05  # In ln ω.
_REACH = 160  # Steps, beyond which the weight is negligible.


def minimum_phase(omega: Array, log_gain: Array) -> Array:
    """φ = (1/π) ∫ (d ln|G| / du) ln coth(|u|/2) du, with the end slopes continued. `omega` rises."""
    x = np.log(omega)
    count = max(4, math.ceil((x[-1] - x[0]) / _STEP))
    edges = np.linspace(x[0], x[-1], count + 1)
    slopes = np.diff(np.interp(edges, x, log_gain)) / (edges[1] - edges[0])
    padded = np.pad(slopes, _REACH, mode="mean", stat_length=6)
    distance = np.maximum(np.abs(np.arange(-_REACH, _REACH + 1)), 0.5 / math.e) * _STEP
    weights = -np.log(np.tanh(distance / 2))
    phase = np.convolve(padded, weights / weights.sum(), mode="valid") * math.pi / 2
    return np.interp(x, (edges[1:] + edges[:-1]) / 2, phase)


def phase_unit(frequency: Array, log_gain: Array, phase: Array) -> str:
    """ "deg" or "rad" where the numbers leave no doubt, and otherwise nothing."""
    frequency, first = np.unique(frequency, return_index=True)
    log_gain, phase = log_gain[first][frequency > 0], phase[first][frequency > 0]
    frequency = frequency[frequency > 0]
    if len(frequency) < 8 or not np.isfinite(log_gain).all() or frequency[-1] < 1.5 * frequency[0]:
        return ""
    steps, largest = np.diff(phase), np.abs(phase).max()
    if largest <= 360 and steps.max() > 180:  # Only a wrap makes the phase rise by so much.
        return "deg"
    unwrapped = np.unwrap(phase) if largest <= 2 * math.pi else phase
    # Both phases are rid of what a sign and a dead time could explain. What is left must be in proportion.
    trend = np.linalg.qr(np.column_stack([np.ones(len(phase)), frequency / frequency[-1]]))[0]
    expected, found = (
        each - trend @ (trend.T @ each) for each in (minimum_phase(frequency, log_gain), unwrapped)
    )
    if expected.std() < 0.05 or expected @ found < 0.8 * np.linalg.norm(expected) * np.linalg.norm(found):
        return ""
    ratio = expected @ found / (expected @ expected)
    return "rad" if 0.4 < ratio < 3 else "deg" if 0.4 < math.radians(ratio) < 3 else ""

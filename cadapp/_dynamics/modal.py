"""The step response of a rational system as a sum of its modes: the quickest way, where it is accurate."""

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.recording import MAX_PIECES
from cadapp._dynamics.trajectory import Trajectory

_REACH = 3.0  # |pole|·width at which a piece follows a mode to _TOLERANCE of its amplitude.
_TOLERANCE = 1e-11
_WORST_CANCELLATION = 1e4
_RINGING_PIECES = 20_000  # Kept of a response that is too long to store whole.


def modal_response(system: DelaySystem, final: float | None) -> Trajectory | None:
    """None if poles are too nearly repeated, or too far apart, for their residues to be trusted."""
    try:
        poles, vectors = np.linalg.eig(system.a)
        inverse = np.linalg.inv(vectors)
    except np.linalg.LinAlgError:
        return None
    b, c = system.b[:, 0], system.c[0]
    residues = (c @ vectors) * (inverse @ b)
    terms = (np.abs(c) @ np.abs(vectors)) * (np.abs(inverse) @ np.abs(b))
    speeds = np.abs(poles)
    decaying = poles.real < -1e-14 * speeds.max()
    if not decaying.all():
        # A mode that does not decay must be hidden, and only the known limit can confirm that it is.
        if final is None or not decaying.any() or np.abs(residues[~decaying]).max() > 1e-12 * terms.max():
            return None
        poles, residues, terms, speeds = (part[decaying] for part in (poles, residues, terms, speeds))
    amplitudes = residues / poles
    limit = float(system.d[0, 0] - amplitudes.sum().real)
    probes = (np.exp(np.concatenate([[0], 2 / speeds])[:, None] * poles) @ amplitudes).real
    size = max(np.abs(limit + probes).max(), abs(limit))
    final = limit if final is None else final
    if not ((terms / speeds).sum() < _WORST_CANCELLATION * size and abs(limit - final) <= 1e-10 * size):
        return None
    amplitudes = amplitudes * (1 + np.sign(poles.imag))  # One of each conjugate pair stands for both.
    seen = np.abs(amplitudes) > 1e-14 * size
    return _sum_of_modes(poles[seen], amplitudes[seen], final, size) if seen.any() else None


def _sum_of_modes(poles: Array, amplitudes: Array, final: float, size: float) -> Trajectory:
    levels, counts = _graded_mesh(poles, np.abs(amplitudes) / size)
    settled = bool(counts.sum() <= MAX_PIECES)
    totals = np.minimum(np.cumsum(counts), MAX_PIECES if settled else _RINGING_PIECES).astype(int)
    shapes = amplitudes[:, None] * np.exp(levels[:, None, None] * (poles[:, None] * poly.FRACTIONS))
    breaks, values = np.zeros(totals[-1] + 1), np.empty((totals[-1], poly.POINTS))
    first = 0
    for width, shape, last in zip(levels.tolist(), shapes, totals.tolist(), strict=True):
        breaks[first : last + 1] = breaks[first] + width * np.arange(last - first + 1)
        values[first:last] = (np.exp(breaks[first:last, None] * poles) @ shape).real
        first = last
    residual = float(np.abs(amplitudes) @ np.exp(poles.real * breaks[-1]))
    return Trajectory(breaks, poly.fit(values), final, settled, residual=residual)


def _graded_mesh(poles: Array, shares: Array) -> tuple[Array, Array]:
    """Widths that double as the fast modes die away, and the number of pieces of each."""
    speeds, decays = np.abs(poles), -poles.real
    # A faint slow mode is followed for as long as its area counts in an integral of the error.
    areas = shares / decays
    lives = np.log(np.maximum(shares, areas / areas.sum()) / _TOLERANCE)
    widths = _REACH / speeds.max() * 2.0 ** np.arange(int(np.log2(speeds.max() / speeds.min())) + 3)
    # The error of a piece grows as (|pole|·width)^POINTS, and shrinks with the mode.
    excess = np.log(np.maximum(shares, areas / areas.sum())) + poly.POINTS * np.log(
        widths[:, None] * (speeds / _REACH)
    )
    excess[-1] = np.inf
    allowed_from = np.maximum((np.minimum(excess, lives) / decays).max(axis=1), 0)
    allowed_from[0] = 0
    counts = np.ceil((allowed_from[1:] - allowed_from[:-1]) / widths[:-1])
    return widths[:-1][counts > 0], counts[counts > 0]

"""Stability margins and crossover frequencies, one branch for each crossing, with exact slopes.

They describe the curve of L whether or not the loop is stable; judging that is the caller's part.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.stacks import solve_each
from cadapp._loop.crossings import Crossing, Motions, shifted_point
from cadapp._loop.faults import UNDEFINED
from cadapp._loop.loop import Loop

_DECIBELS = 20 / math.log(10)
_STENCIL = np.array([0.0, 1, -1, 2, -2])[:, None]
_DERIVATIVE = np.array([0.0, 8, -8, -1, 1]) / 12


class Branches(NamedTuple):
    values: Array
    frequencies: Array  # Rising, in rad/s.
    slopes: dict[str, Array]


class _Moving(NamedTuple):
    """Crossings, and how they move with each parameter."""

    omega: Array
    logarithm: Array  # ln(−L): the gain in nepers, and the phase lead from −180°.
    by_name: Motions


def phase_margins(loop: Loop, values: Values, names: Sequence[str] = ()) -> Branches:
    """Degrees of rotation, either way, that put each crossover on −1."""
    omega, logarithm, by_name = _follow(loop, values, names, phase=False)
    scale = np.copysign(180 / math.pi, logarithm.imag)
    return Branches(scale * logarithm.imag, omega, {n: scale * move.imag for n, (_, move) in by_name.items()})


def gain_margins(loop: Loop, values: Values, names: Sequence[str] = ()) -> Branches:
    """Decibels of rise or fall that put each crossing of the negative real axis on −1."""
    omega, logarithm, by_name = _follow(loop, values, names, phase=True)
    scale = np.copysign(_DECIBELS, logarithm.real)
    return Branches(scale * logarithm.real, omega, {n: scale * move.real for n, (_, move) in by_name.items()})


def delay_margins(loop: Loop, values: Values, names: Sequence[str] = ()) -> Branches:
    """Seconds of further delay that put each crossover on −1. Any will do if the gain stays above 1."""
    omega, logarithm, by_name = _follow(loop, values, names, phase=False)
    delays = logarithm.imag % (2 * math.pi) / omega
    slopes = {name: (move.imag - delays * shift) / omega for name, (shift, move) in by_name.items()}
    if loop.band[1] == math.inf and loop.at(values).loci.ends_outside:
        return Branches(
            np.append(delays, 0), np.append(omega, math.inf), {n: np.append(s, 0) for n, s in slopes.items()}
        )
    return Branches(delays, omega, slopes)


def crossovers(loop: Loop, values: Values, names: Sequence[str] = ()) -> Branches:
    """The frequencies at which the gain is 1."""
    omega, _, by_name = _follow(loop, values, names, phase=False)
    return Branches(omega, omega, {name: shift for name, (shift, _) in by_name.items()})


@np.errstate(all="ignore")
def _follow(loop: Loop, values: Values, names: Sequence[str], phase: bool) -> _Moving:
    snapshot = loop.at(values)
    try:
        found = snapshot.loci.phase_crossings if phase else snapshot.loci.gain_crossings
    except UNDEFINED:
        found = []
    omega = np.array([crossing.omega for crossing in found], float)
    value = np.array([crossing.value for crossing in found], complex)
    if not (found and names):
        return _Moving(omega, np.log(-value), {})
    known, key = snapshot.loci.motions, (phase, *names)
    if key not in known:
        known[key] = _motions(loop, snapshot.values, found, names, phase)
    return _Moving(omega, np.log(-value), known[key])


def _motions(loop: Loop, values: Values, found: list[Crossing], names: Sequence[str], phase: bool) -> Motions:
    """By the implicit function theorem: the frequency shifts so that one part of ln(−L) stays zero."""
    mesh = loop.at(values).loci.omega
    omega = [min(max(crossing.omega, mesh[0]), mesh[-1]) for crossing in found]
    along, moves = _from_polynomials(loop, values, omega, names) or _from_responses(
        loop, values, found, np.array(omega), names
    )
    stacked = np.array(list(moves.values())).reshape(len(moves), len(found))
    inner = np.array([crossing.width > 0 for crossing in found])
    shifts = np.where(inner, -stacked.imag / along.imag if phase else -stacked.real / along.real, 0)
    return dict(
        zip(moves, zip(shifts, stacked + np.where(inner, along, 0) * shifts, strict=True), strict=True)
    )


def _from_polynomials(
    loop: Loop, values: Values, omega: list[float], names: Sequence[str]
) -> tuple[Array, Slopes] | None:
    """The derivatives of ln L by frequency and by the names, in Python's own numbers for speed."""
    closed, period = loop.wiring.characteristic(values), loop.sample_time
    if closed is None or closed is not loop.wiring.general_characteristic():
        return None
    points = [shifted_point(float(each), period) for each in omega]
    try:
        found = [closed.log_slopes(values, x, names) for x in points]
    except UNDEFINED:
        return None
    along = [
        slope * 1j * (period * (1 + x) if period else 1) for x, (slope, _) in zip(points, found, strict=True)
    ]
    return np.array(along), {name: [moves[name] for _, moves in found] for name in found[0][1]}


def _from_responses(
    loop: Loop, values: Values, found: list[Crossing], omega: Array, names: Sequence[str]
) -> tuple[Array, Slopes]:
    """The same for any loop, along each crossing's own locus."""
    _, value, width = (np.array(column) for column in zip(*found, strict=True))
    step, count = 2e-3 * width, len(found)
    points = np.clip(omega + _STENCIL * step, *loop.band)
    response, slopes = loop.wiring.responses.on_axis("L", points.ravel(), values, names)
    # The protocol has no derivative by frequency; this difference is good to about 1e-11.
    along = (_DERIVATIVE @ response.reshape(5, -1)).reshape(count, *response.shape[1:])
    changes = [along, *(np.broadcast_to(slope, response.shape)[:count] for slope in slopes.values())]
    if response.ndim > 1:
        changes = _along_loci(response[:count], value, changes)
    along, *moves = np.array(changes) / value
    return along / step, dict(zip(slopes, moves, strict=True))


def _along_loci(loop: Array, value: Array, changes: list[Array]) -> list[Array]:
    """First-order changes of the eigenvalues nearest to `value`."""
    found, right = np.linalg.eig(np.nan_to_num(loop))
    rows, locus = np.arange(len(loop)), np.abs(found - value[:, None]).argmin(axis=1)
    left = solve_each(right, np.eye(loop.shape[1]))[rows, locus]
    return [np.einsum("ki,kij,kj->k", left, change, right[rows, :, locus]) for change in changes]

"""Transfer matrices at their McMillan degree: a pole that entries share counts only as often as needed.

The degree at a pole is the rank of the block Hankel matrix of its Laurent coefficients, and factoring that
matrix realises it (Ho and Kalman, "Effective construction of linear state-variable models").
"""

import cmath
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._loop.elements import Structure
from cadapp._loop.entries import Analysis, Entry
from cadapp._loop.models import Model, dead_time, series, side_by_side, static
from cadapp._loop.polynomials import from_roots

_SAME_POLE = 1e-9
_RANK = 1e-10

Place = tuple[int, ...]


@dataclass(frozen=True)
class _Roots:
    """An entry whose poles are drawn from one set for the whole matrix."""

    zeros: list[complex]
    poles: Counter[complex]
    gain: float
    delay: float


def matrix_structure(cases: Sequence[Analysis], shape: tuple[int, ...], values: Values) -> Structure:
    entries = [case.entry(values) for case in cases]
    parts = [case.structure(values) for case, entry in zip(cases, entries, strict=True) if entry.gain]
    poles = [pole for part in parts for pole in part.poles]
    plain = {
        place: entry
        for place, entry, case in zip(np.ndindex(shape), entries, cases, strict=True)
        if entry.gain and entry.is_plain and not case.is_irrational
    }
    origin = max(entry.origin for entry in entries)
    rooted = _common_poles(plain, origin)
    for pole, count in _shared(rooted).items():
        for _ in range(count - len(_realise_pole(rooted, pole, shape)[0])):
            poles.remove(min(poles, key=lambda other: abs(other - origin - pole)))
    return Structure(
        poles=poles,
        features=[root for part in parts for root in (*part.zeros, *part.features)],
        delay=max((part.delay for part in parts), default=0.0),
        unlisted=sum(part.unlisted for part in parts),
        irrational=any(part.irrational for part in parts),
    )


def matrix_model(entries: Sequence[Entry], shape: tuple[int, ...]) -> Model | None:
    present = {place: entry for place, entry in zip(np.ndindex(shape), entries, strict=True) if entry.gain}
    origin = max(entry.origin for entry in entries)
    if all(entry.is_plain for entry in present.values()):
        rooted = _common_poles(present, origin)
        delays = _row_and_column_delays(rooted, shape)
        rooted = {place: replace(entry, delay=0.0) for place, entry in rooted.items()}
        excess = any(len(_realise_pole(rooted, pole, shape)[0]) < n for pole, n in _shared(rooted).items())
        if delays and (excess or any(map(any, delays))):
            undelayed = {place: replace(entry, delay=0.0) for place, entry in present.items()}
            core = _partial_fractions(rooted, shape, origin) if excess else _stacked(undelayed, shape)
            after, before = (side_by_side([dead_time(delay) for delay in side]) for side in delays)
            if excess or not before.delays:
                return core and series(before, core, after)
    return _stacked(present, shape)


def _stacked(entries: dict[Place, Entry], shape: tuple[int, ...]) -> Model | None:
    """Each entry on states of its own."""
    if not entries:
        return static(np.zeros(shape))
    models = [model for entry in entries.values() if (model := entry.model())]
    if len(models) < len(entries):
        return None
    rows, columns = (list(indices) for indices in zip(*entries, strict=True))
    return series(static(np.eye(shape[1])[columns]), side_by_side(models), static(np.eye(shape[0])[:, rows]))


def _row_and_column_delays(entries: dict[Place, _Roots], shape: tuple[int, ...]) -> list[list[float]] | None:
    """Delays for the outputs and the inputs that add up to those of the entries, if there are such."""
    rows = [
        min((e.delay for (i, _), e in entries.items() if i == row), default=0.0) for row in range(shape[0])
    ]
    columns = [
        max((e.delay - rows[i] for (i, j), e in entries.items() if j == column), default=0.0)
        for column in range(shape[1])
    ]
    fits = all(math.isclose(rows[i] + columns[j], entry.delay) for (i, j), entry in entries.items())
    return [rows, columns] if fits else None


def _common_poles(entries: dict[Place, Entry], origin: float) -> dict[Place, _Roots]:
    known: list[complex] = []

    def canonical(pole: complex) -> complex:
        match = next((other for other in known if abs(other - pole) <= _SAME_POLE * abs(pole)), None)
        if match is None:
            known.extend((pole, pole.conjugate()))
        return pole if match is None else match

    result = {}
    for place, entry in entries.items():
        zeros, poles, gain = entry.zero_pole_gain()
        shift = entry.origin - origin
        merged = Counter(map(canonical, _merge_repeated([pole + shift for pole in poles])))
        result[place] = _Roots([zero + shift for zero in zeros], merged, gain, entry.delay)
    return result


def _merge_repeated(poles: list[complex]) -> list[complex]:
    """Rounding scatters a repeated root round a small circle; this puts it back at the centre."""
    merged = []
    for pole in poles:
        for radius in (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 0):
            group = [other for other in poles if abs(other - pole) <= radius * abs(pole)]
            centre = sum(group) / len(group)
            if len(set(group)) == 1 or np.abs(np.poly(np.array(group) / centre - 1)[1:]).max() < 1e-12:
                break
        merged.append(centre if abs(centre.imag) > 1e-12 * abs(centre) else complex(centre.real))
    return merged


def _shared(entries: dict[Place, _Roots]) -> dict[complex, int]:
    """The poles of two entries in one row or column, and how many times each occurs in all."""
    holders: dict[complex, list[Place]] = {}
    for place, entry in entries.items():
        for pole in entry.poles:
            holders.setdefault(pole, []).append(place)
    return {
        pole: sum(entries[place].poles[pole] for place in places)
        for pole, places in holders.items()
        if any(len(set(indices)) < len(places) for indices in zip(*places, strict=True))
    }


def _laurent(entry: _Roots, pole: complex, scale: float) -> Array:
    """The coefficients of (scale/(s − pole))ᵏ for k from 1 to the pole's multiplicity."""
    count = entry.poles[pole]
    powers = np.arange(count)
    taylor = np.array([(-entry.delay * scale) ** k / math.factorial(k) for k in range(count)], complex)
    taylor *= entry.gain * cmath.exp(-entry.delay * pole) / scale**count
    for zero in entry.zeros:
        gap = 0 if abs(pole - zero) <= _SAME_POLE * abs(pole) else pole - zero
        taylor = np.convolve(taylor, [gap, scale])[:count]
    for other in entry.poles.elements():
        if other != pole:
            taylor = np.convolve(taylor, (scale / (other - pole)) ** powers / (pole - other))[:count]
    return taylor[::-1]


def _realise_pole(
    entries: dict[Place, _Roots], pole: complex, shape: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    """Complex A, B and C of the principal part at a pole, with a state more for each that an entry hides."""
    holders = {place: entry for place, entry in entries.items() if pole in entry.poles}
    count = max(entry.poles[pole] for entry in holders.values())
    gaps = [abs(root - pole) for entry in holders.values() for root in (*entry.zeros, *entry.poles)]
    gaps += [1 / entry.delay for entry in holders.values() if entry.delay]
    scale = min((gap for gap in gaps if gap > _SAME_POLE * abs(pole)), default=abs(pole) or 1.0)
    laurent, hidden = np.zeros((2 * count, *shape), complex), 0
    for (row, column), entry in holders.items():
        coefficients = _laurent(entry, pole, scale)
        laurent[: len(coefficients), row, column] = coefficients
        hidden += len(coefficients) - len(np.trim_zeros(coefficients, "b"))
    laurent = laurent if pole.imag else laurent.real
    hankel, shifted = (
        np.block([[laurent[i + j + k] for j in range(count)] for i in range(count)]) for k in (0, 1)
    )
    # The rank must not depend on the units of the inputs and outputs.
    rows = np.abs(hankel).max(axis=1, keepdims=True)
    rows[rows == 0] = 1
    columns = np.abs(hankel / rows).max(axis=0, keepdims=True)
    columns[columns == 0] = 1
    left, sizes, right = np.linalg.svd(hankel / rows / columns)
    rank = int((sizes > _RANK * sizes[0]).sum())
    left, root, right = left[:, :rank], np.sqrt(sizes[:rank]), right[:rank]
    nilpotent = left.conj().T @ (shifted / rows / columns) @ right.conj().T / np.outer(root, root)
    a = np.pad(scale * nilpotent, (0, hidden)) + (pole if pole.imag else pole.real) * np.eye(rank + hidden)
    b = np.pad(scale * (root[:, None] * right * columns)[:, : shape[1]], ((0, hidden), (0, 0)))
    return a, b, np.pad((rows * left * root)[: shape[0]], ((0, 0), (0, hidden)))


def _partial_fractions(entries: dict[Place, _Roots], shape: tuple[int, ...], origin: float) -> Model:
    excess = {place: len(entry.zeros) - entry.poles.total() for place, entry in entries.items()}
    polynomial = np.zeros((max(0, *excess.values()) + 1, *shape))
    for (row, column), entry in entries.items():
        if excess[row, column] >= 0:
            top, bottom = (
                from_roots(r + origin for r in side)[::-1] for side in (entry.zeros, entry.poles.elements())
            )
            polynomial[: excess[row, column] + 1, row, column] = entry.gain * np.polydiv(top, bottom)[0][::-1]
    parts = [replace(static(polynomial[0]), d=polynomial)]
    for pole in dict.fromkeys(pole for entry in entries.values() for pole in entry.poles if pole.imag >= 0):
        a, b, c = _realise_pole(entries, pole, shape)
        if pole.imag:
            a = np.block([[a.real, -a.imag], [a.imag, a.real]])
            b, c = np.vstack((b.real, b.imag)), 2 * np.hstack((c.real, -c.imag))
        parts.append(Model(a + origin * np.eye(len(a)), b, c, np.zeros((1, *shape))))
    gather, spread = (np.tile(np.eye(size), len(parts)) for size in shape)
    return series(static(spread.T), side_by_side(parts), static(gather))

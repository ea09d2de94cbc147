"""What can be learnt of a function of s that is known only by evaluating it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._loop.faults import Fault

_MOST_POINTS = 50_000


@np.errstate(all="ignore")
def bends(function: Callable[[Array], Array]) -> list[complex]:
    """Negative real points whose sizes span the frequencies where the response is no power law."""
    omega = np.logspace(-24, 24, 97)
    size = np.abs(function(1j * omega)).reshape(len(omega), -1).max(axis=1)
    known = np.flatnonzero((size > 1e-100) & (size < 1e100))
    if len(known) < 4:
        return []
    omega, slope = omega[known], np.diff(np.log(size[known])) / np.diff(np.log(omega[known]))
    after_start = np.flatnonzero(np.abs(slope - slope[0]) > 0.1)
    before_end = np.flatnonzero(np.abs(slope - slope[-1]) > 0.1)
    if not len(after_start) or not len(before_end):
        return []
    # A response that falls faster than any power has ended once its slope is steep.
    steep = np.flatnonzero(slope < slope[0] - 10)
    last = min(before_end[-1], steep[0]) if len(steep) else before_end[-1]
    return [complex(-omega[after_start[0]]), complex(-omega[last + 1])]


@np.errstate(all="ignore")
def count_right_zeros(
    function: Callable[[Array], Array], scales: Sequence[float], delay: float
) -> tuple[int, int]:
    """Zeros in the open right half-plane, and the order at the origin, by the argument principle.

    The contour is the upper half of a ring's right half, as the function is real on the real axis.
    """
    inner, outer = 1e-5 * min(scales, default=1.0), 1e4 * max(scales, default=1.0)
    outer = min(outer, max(300 / delay, outer * 1e-3)) if delay else outer
    while outer > inner and not (np.abs(np.log(function(outer * np.array([1, 1j])))) < 200).all():
        outer /= 2
    quarter = 0.5j * math.pi * np.linspace(0, 1, 17)
    low, high = math.log(inner), math.log(outer)
    even = np.linspace(inner, outer, 1000 + min(int(outer * delay), 9000))[1:-1]
    axis = np.sort(np.append(np.linspace(low, high, 400)[1:-1], np.log(even))) + quarter[-1]
    path = np.concatenate((low + quarter, axis, high + 0.5j * math.pi * np.linspace(1, 0, 600)))
    # Leaning a little to the right leaves zeros on the axis outside.
    path = path.real + 1j * path.imag * (1 - 1e-7)
    values = function(np.exp(path))
    for _ in range(40):
        steps = np.log(values[1:] / values[:-1])
        rough = np.flatnonzero(~(np.abs(steps) < 1))
        if not len(rough):
            order = np.log10(abs(function(np.array([10j * inner]))[0] / values[16]))
            return round(-steps.imag.sum() / math.pi), max(round(order), 0)
        if len(path) > _MOST_POINTS:
            break
        middles = (path[rough] + path[rough + 1]) / 2
        path, values = (
            np.insert(path, rough + 1, middles),
            np.insert(values, rough + 1, function(np.exp(middles))),
        )
    raise Fault("Stability cannot be judged: the poles of an expression cannot be counted.")

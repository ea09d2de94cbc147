"""Searches along the frequency axis, in Python's own numbers."""

import math
from collections.abc import Callable


def other_side(
    function: Callable[[float], float], low: float, high: float, sign: float
) -> tuple[float, float]:
    """Golden-section search of an extremum, which stops once the function has lost its `sign`."""
    share = (3 - math.sqrt(5)) / 2
    best = low + share * (high - low)
    at_best = function(best)
    for _ in range(30):
        if sign * at_best < 0:
            break
        low, high = (low, high) if abs(high - best) > abs(low - best) else (high, low)
        trial = best + share * (high - best)
        at_trial = function(trial)
        if sign * at_trial < sign * at_best:
            low, best, at_best = best, trial, at_trial
        else:
            high = trial
    return best, at_best


def root_between(function: Callable[[float], float], a: float, at_a: float, b: float, at_b: float) -> float:
    """Anderson and Björck's false position, in the logarithm of the frequency."""
    for _ in range(60):
        trial = b * (a / b) ** (at_b / (at_b - at_a))
        if not abs(trial - b) > 4e-16 * b:
            break
        at_trial = function(trial)
        if (at_trial > 0) == (at_b > 0):
            shrink = 1 - at_trial / at_b
            at_a *= shrink if shrink > 0 else 0.5
        else:
            a, at_a = b, at_b
        b, at_b = trial, at_trial
        if abs(at_b) < 4e-16:
            break
    return b

"""The coordinates x in which an algorithm sees the design z."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.problem import Problem

_WIDE_RATIO = 20.0


class Scaling:
    """x = z/unit, or x = log|z| for the variables marked logarithmic."""

    def __init__(self, problem: Problem, units: Array, logarithmic: Array | None = None) -> None:
        self._low, self._high = problem.lower, problem.upper
        self.logarithmic = np.zeros(len(units), dtype=bool) if logarithmic is None else logarithmic
        self._any_logarithmic = bool(self.logarithmic.any())
        self._units = np.where(self.logarithmic, np.sign(problem.lower), units)
        self._is_identity = not self._any_logarithmic and bool((units == 1).all())
        ends = self.coordinates(problem.lower), self.coordinates(problem.upper)
        self.lower, self.upper = np.minimum(*ends), np.maximum(*ends)
        rising = self._units > 0
        self._at_lower = np.where(rising, self._low, self._high)
        self._at_upper = np.where(rising, self._high, self._low)

    def coordinates(self, z: Array) -> Array:
        x = z / self._units
        return np.log(x, out=x, where=self.logarithmic)

    def design(self, x: Array) -> Array:
        """A coordinate on its bound gives the bound itself, free of round-off."""
        if self._is_identity:
            return x.copy()
        z = self._units * (np.exp(x, out=x.copy(), where=self.logarithmic) if self._any_logarithmic else x)
        np.copyto(z, self._at_lower, where=x == self.lower)
        np.copyto(z, self._at_upper, where=x == self.upper)
        return z

    def slopes(self, z: Array) -> Array:
        """dz/dx for each variable."""
        return np.where(self.logarithmic, z, self._units) if self._any_logarithmic else self._units


def as_written(problem: Problem, z: Array) -> Scaling:
    return Scaling(problem, np.ones(len(z)))


def spanning_decades(problem: Problem) -> Array:
    """Which variables keep one sign between bounds that are far apart in ratio."""
    small, large = np.sort(np.abs([problem.lower, problem.upper]), axis=0)
    one_sign = (problem.lower > 0) | (problem.upper < 0)
    return one_sign & np.isfinite(large) & (large >= _WIDE_RATIO * small)


def with_logarithms(problem: Problem, z: Array) -> Scaling:
    """Gains, corner frequencies and part values act through their ratios."""
    return Scaling(problem, np.ones(len(z)), None if problem.is_linear else spanning_decades(problem))


def to_ranges(problem: Problem, z: Array) -> Scaling:
    """Each variable in units of its range; one without bounds in units of its start."""
    span = problem.span
    return Scaling(problem, np.where(np.isfinite(span), span, np.where(z == 0, 1, np.abs(z))))

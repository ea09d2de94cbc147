"""Other designs to start from, when the given one leads nowhere. They are the same in every run."""

from collections.abc import Iterator

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize import sampling
from cadapp._optimize.problem import Problem
from cadapp._optimize.scaling import spanning_decades

_SPREAD_COUNT = 400


def gentler(problem: Problem, z: Array) -> Iterator[Array]:
    """Suggested designs, then z shrunk towards zero: low gains steady most plants."""
    for suggestion in problem.suggestions():
        yield suggestion.clip(problem.lower, problem.upper)
    for factor in (0.3, 0.1, 1e-2, 1e-3, 1e-5):
        yield (factor * z).clip(problem.lower, problem.upper)


def scattered(problem: Problem) -> Array:
    """Designs spread over the bounds, evenly in ratio where a variable may span decades."""
    z, low, high = problem.start, problem.lower, problem.upper
    unit = sampling.spread(_SPREAD_COUNT, len(z))
    reach = np.maximum(np.abs(z), 1.0) * (2.0 * 2.0 ** (np.arange(_SPREAD_COUNT) % 5))[:, None]
    first = np.where(np.isfinite(low), low, np.minimum(z, high) - reach)
    last = np.where(np.isfinite(high), high, np.maximum(z, low) + reach)
    even = first + unit * (last - first)
    with np.errstate(all="ignore"):
        by_ratio = low * (high / low) ** unit
    # A range from zero gives no scale, so most samples are spread over the three decades below its end.
    from_zero = ((low == 0) | (high == 0)) & (np.arange(_SPREAD_COUNT) % 4 > 0)[:, None]
    even = np.where(from_zero, (first + last) * 1e-3**unit, even)
    return np.where(spanning_decades(problem), by_ratio, even).clip(low, high)

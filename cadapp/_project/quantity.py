"""What a measure computes, in terms of named parameters. `functions.py` turns it into a φ(z, point)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.kinks import Outer
from cadapp._optimize.problem import Axis, difference

_RELATIVE_STEP = 1e-5


class Parts(NamedTuple):
    """The smooth parts of a quantity with kinks: it equals outer(values) + offset."""

    outer: Outer
    values: Array
    slopes: Slopes
    offset: Array | float = 0.0
    offset_slopes: Slopes | None = None


class Sample(NamedTuple):
    values: Array  # One for each position: NaN if undefined, −∞ if nothing limits it.
    slopes: Slopes
    parts: Parts | None = None  # Only needed when slopes were asked for.


class Quantity(ABC):
    """A real function of a sweep position and the parameters, whose largest value is its worst."""

    names: frozenset[str] = frozenset()  # The parameters that it depends on.
    sweep: Axis | None = None
    over: tuple[Axis, ...] = ()  # Further indices, whose values arrive among the parameters.
    toleranced: bool = True  # False if variables stand for their nominal values.
    costly: bool = False
    differenced: bool = False
    linear: bool = False  # Whether it, or each of its smooth parts, is known to be linear in the design.
    convex: bool = False  # Whether it is known to be convex in the design.
    cusped: bool = False  # Whether a peak may be a corner, whose slopes then hold for the moving peak alone.
    guides: tuple[Quantity, ...] = ()

    @abstractmethod
    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        """The quantity at each position in `x`, with its slopes by `names`."""

    def sample_each(self, x: Array, several: Sequence[Values]) -> Array:
        """One row of values for each set of parameter values. They may be computed side by side."""
        return np.array([self.sample(x, values, ()).values for values in several])

    def mesh(self, values: Values, fine: bool) -> Array | None:
        """Sweep positions that show every peak at these scalar values; None for an even grid."""
        return None

    def supremum(self, x: float, values: Values, value: float) -> float:
        return value

    def locate(self, values: Values) -> dict[str, float]:
        """Where a quantity without a sweep takes its value, such as {"frequency": 5.6}."""
        return {}


class _OneScenarioAtATime(Quantity):
    """Its slopes are differences, with steps that suit each parameter's typical size."""

    costly = True
    differenced = True

    def __init__(self, names: frozenset[str], sizes: Mapping[str, float]) -> None:
        self.names = names
        self._sizes = sizes


class SimulatedCurve(_OneScenarioAtATime):
    """A quantity with a sweep."""

    @abstractmethod
    def curve(self, x: Array, values: Values) -> Array:
        """The quantity at these positions, for scalar parameter values."""

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        result = np.empty(len(x))
        slopes = {name: np.zeros(len(x)) for name in names}
        for rows, scalars in scenarios(values, len(x)):
            curve = partial(self.curve, x[rows])
            result[rows] = curve(scalars)
            for name, slope in _differences(curve, result[rows], scalars, names, self._sizes).items():
                slopes[name][rows] = slope
        return Sample(result, slopes)


class Branched(_OneScenarioAtATime):
    """One number for each scenario: the largest of several smooth branches, such as one per crossover."""

    @abstractmethod
    def branches(self, values: Values) -> Array:
        """The branches at scalar parameter values, in a steady order. None at all means −∞."""

    def branches_with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        """Override this, and clear `differenced`, where exact slopes are known."""
        here = self.branches(values)

        def matching(moved: Values) -> Array:
            there = self.branches(moved)
            if len(there) == len(here):
                return there
            if not len(there):
                return np.full(len(here), np.nan)
            return there[np.abs(there - here[:, None]).argmin(axis=1)]

        return here, _differences(matching, here, values, names, self._sizes)

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        result = np.empty(len(x))
        if not names:
            for rows, scalars in scenarios(values, len(x)):
                result[rows] = self.branches(scalars).max(initial=-np.inf)
            return Sample(result, {})
        found = [(rows, *self.branches_with_slopes(each, names)) for rows, each in scenarios(values, len(x))]
        width = max(1, *(len(branches) for _, branches, _ in found))
        parts = np.full((len(x), width), -np.inf)
        part_slopes = {name: np.zeros(parts.shape) for name in names}
        for rows, branches, slopes in found:
            parts[rows, : len(branches)] = branches
            for name, slope in slopes.items():
                part_slopes[name][rows, : len(branches)] = slope
        top = (np.arange(len(x)), parts.argmax(axis=1))
        slopes = {name: slope[top] for name, slope in part_slopes.items()}
        return Sample(parts[top], slopes, Parts(Outer.MAX, parts, part_slopes) if width > 1 else None)


def scenarios(values: Values, count: int) -> Iterator[tuple[slice, Values]]:
    """Split values given per point into runs of points that share them, each with scalar values."""
    varying = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    if not varying:
        yield slice(0, count), values
        return
    table = np.array(list(varying.values()))
    changes = np.flatnonzero((table[:, 1:] != table[:, :-1]).any(axis=0)) + 1
    for start, stop in pairwise([0, *changes.tolist(), count]):
        checkpoint.get()()
        yield slice(start, stop), {**values, **dict(zip(varying, table[:, start], strict=True))}


def _differences(
    compute: Callable[[Values], Array],
    here: Array,
    values: Values,
    names: Sequence[str],
    sizes: Mapping[str, float],
) -> Slopes:
    slopes = {}
    for name in names:
        step = _RELATIVE_STEP * max(abs(values[name]), 1e-2 * sizes.get(name, 1.0))
        behind, ahead = (compute({**values, name: values[name] + move}) for move in (-step, step))
        slopes[name] = difference(behind, here, ahead, step)
    return slopes

"""The problem that every algorithm solves.

    minimise  max over f in objective, over its index set, of f(z, point)
    so that   φ(z, point) ≤ 0 for every function φ of every constraint, over its index set,
              lower ≤ z ≤ upper, and the guard is negative.

A point is a row [x, p₁ … pₖ]: x lies on the function's sweep (a frequency, a time; 0 if it has none)
and p in its box (uncertain parameters, tolerances, further indices). One p is called a scenario.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.kinks import Kink

FunctionKey = tuple[int, int]  # The constraint's position, or OBJECTIVE; and the function's within it.
OBJECTIVE = -1

DIFFERENCE_STEP = 6e-6  # About the cube root of the machine precision, as suits central differences.


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    unit: str = ""
    logarithmic: bool = False
    nominal: float | None = None  # For a box axis that is an uncertain parameter, not a mere index.
    is_tolerance: bool = False

    def grid(self, intervals: int) -> Array:
        if self.low == self.high:
            return np.array([self.low])
        if self.logarithmic and self.low > 0:
            return np.geomspace(self.low, self.high, intervals + 1)
        return np.linspace(self.low, self.high, intervals + 1)


class Linearisation(NamedTuple):
    values: Array  # (points,)
    gradients: Array  # (points, variables)
    kink: Kink | None = None  # The smooth parts, if the function is not smooth itself.


class Function(ABC):
    """φ(z, point). It is NaN where it is undefined, and −∞ where nothing limits it."""

    name: str = ""
    sweep: Axis | None = None
    box: tuple[Axis, ...] = ()
    scale: float = 1.0  # A change in φ that the user would call large.
    tolerance: float = 1e-6  # How far above zero a constraint still counts as met, at the least.
    costly: bool = False  # Whether each new scenario costs a simulation, not one more array entry.
    differenced: bool = True  # Whether its gradients come from differences, and so cost evaluations.
    needs_guard: bool = True  # Whether it has a meaning only where the problem's guard is negative.
    linear: bool = False  # Whether it, or each of its smooth parts, is known to be linear in the design.
    convex: bool = False  # Whether it is known to be convex in the design.
    cusped: bool = False  # Whether a peak may be a corner, whose slopes then hold for the moving peak alone.
    guides: tuple[Function, ...] = ()  # Smooth functions that peak wherever this one may spike.

    @abstractmethod
    def values(self, z: Array, points: Array) -> Array: ...

    def values_at_each(self, designs: Array, points: Array) -> Array:
        """One row of values for each design. These are independent, so they may run side by side."""
        return np.array([self.values(z, points) for z in designs])

    def linearise(self, z: Array, points: Array) -> Linearisation:
        steps = np.diag(DIFFERENCE_STEP * np.where(z == 0, 1, np.abs(z)))
        rows = self.values_at_each(np.vstack([z, z + steps, z - steps]), points)
        here, ahead, behind = rows[0], rows[1 : len(z) + 1], rows[len(z) + 1 :]
        return Linearisation(here, difference(behind, here, ahead, steps.diagonal()[:, None]).T)

    def box_gradients(self, z: Array, points: Array) -> tuple[Array, Array]:
        """The values, and their derivatives by the box coordinates."""
        low, high = box_limits(self.box)
        steps = 1e-6 * (high - low) * np.where(points[:, 1:] > (low + high) / 2, -1, 1)
        moved = np.repeat(points[None], len(low) + 1, axis=0)
        for axis in range(len(low)):
            moved[axis + 1, :, axis + 1] += steps[:, axis]
        rows = self.values(z, moved.reshape(-1, points.shape[1])).reshape(len(low) + 1, -1)
        return rows[0], (rows[1:] - rows[0]).T / np.where(steps == 0, 1, steps)

    def mesh(self, z: Array, scenario: Array, fine: bool) -> Array:
        """Rising sweep positions that show every peak at this design. The fine mesh is for verification."""
        assert self.sweep is not None
        return self.sweep.grid(even_intervals(fine, in_box=bool(self.box)))

    def meshes(self, z: Array, scenarios: Array, fine: bool) -> list[Array]:
        return [self.mesh(z, scenario, fine) for scenario in scenarios]

    def supremum(self, z: Array, point: Array, value: float) -> float:
        """The worst value, given the worst point found: infinite if φ still climbs at an open end."""
        return value

    def holds(self, z: Array, points: Array) -> bool:
        """For a guard: whether it is negative at all these points, which may be quicker to tell."""
        return bool(self.values(z, points).max() < 0)

    def tolerance_at(self, point: Array) -> float:
        return self.tolerance

    def describe(self, z: Array, point: Array) -> dict[str, float]:
        """A point in the user's terms."""
        axes = zip((self.sweep, *self.box), point, strict=True)
        return {axis.name: float(position) for axis, position in axes if axis}


@dataclass(frozen=True, eq=False)
class Requirement:
    """One thing that the user asked for: a constraint, or the objective."""

    name: str
    functions: tuple[Function, ...]
    # Equivalent functions for the algorithms to work on, where those above jump or are flat.
    surrogates: tuple[Function, ...] = ()

    @property
    def working(self) -> tuple[Function, ...]:
        return self.surrogates or self.functions


@dataclass(frozen=True, eq=False)
class Problem:
    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    objective: Requirement | None = None
    constraints: tuple[Requirement, ...] = ()
    # Negative where the other functions have a meaning: for a loop, where it is stable.
    guard: Function | None = None
    # Designs that are worth a try when the start leads nowhere.
    suggestions: Callable[[], Iterable[Array]] = tuple
    has_many_optima: bool = False  # As a filter has: one for each way to arrange its ripples.
    cost_is_ratio: bool = False  # Whether the cost keeps its sign, and may range over decades.
    is_cheap: bool = False  # Whether further starts cost next to nothing.
    maximize: bool = False  # Whether the objective's functions are the negative of what the user sees.
    fixed: Mapping[str, float] = field(default_factory=dict)  # Variables that are held, for reports.

    @cached_property
    def functions(self) -> dict[FunctionKey, Function]:
        """Everything that an algorithm works on, but for the guard."""
        numbered = [*enumerate(self.constraints), *([(OBJECTIVE, self.objective)] if self.objective else [])]
        return {(i, j): function for i, each in numbered for j, function in enumerate(each.working)}

    @cached_property
    def is_linear(self) -> bool:
        return self.guard is None and all(function.linear for function in self.functions.values())

    @cached_property
    def span(self) -> Array:
        return self.upper - self.lower

    @cached_property
    def start_sizes(self) -> Array:
        """Each variable's size at the start. One that starts at 0 goes by its bounds, or by the others."""
        sizes = np.abs(self.start)
        others = max(1.0, sizes.max(initial=0)) / 30
        return np.where(sizes > 0, sizes, np.where(np.isfinite(self.span), self.span, others))

    def variables(self, z: Array) -> dict[str, float]:
        return {**self.fixed, **dict(zip(self.names, z.tolist(), strict=True))}


def even_intervals(fine: bool, *, in_box: bool) -> int:
    return (128 if in_box else 2048) if fine else (32 if in_box else 128)


def box_limits(box: tuple[Axis, ...]) -> tuple[Array, Array]:
    return np.array([axis.low for axis in box], float), np.array([axis.high for axis in box], float)


def nominal_scenario(box: tuple[Axis, ...]) -> Array:
    middles = [(axis.low + axis.high) / 2 if axis.nominal is None else axis.nominal for axis in box]
    return np.array(middles, float)


def points_at(positions: Array, scenario: Array) -> Array:
    """The points at these sweep positions, in one scenario or in one each."""
    points = np.empty((len(positions), 1 + scenario.shape[-1]))
    points[:, 0] = positions
    points[:, 1:] = scenario
    return points


@np.errstate(all="ignore")
def difference(behind: Array, here: Array, ahead: Array, step: Array | float) -> Array:
    """Central differences; one-sided where a neighbour is undefined, and zero where both are."""
    slope = (ahead - behind) / (2 * step)
    for other in ((ahead - here) / step, (here - behind) / step, 0.0):
        slope = np.where(np.isfinite(slope), slope, other)
    return slope

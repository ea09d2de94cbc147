"""The measure behind a problem of plain Python functions. A project file cannot name it."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._errors import unknown
from cadapp._fields import Field, Kind
from cadapp._optimize.kinks import Outer
from cadapp._optimize.problem import DIFFERENCE_STEP, Axis, difference
from cadapp._project.measures.base import Measure
from cadapp._project.quantity import Parts, Quantity, Sample
from cadapp._project.scope import Scope
from cadapp._project.user_function import UserFunction


class PythonFunction(Measure):
    type = "function"
    title = "Python function"
    help = "A function that was given through the Python API."
    subjects = ()  # So no form offers it for a new spec.
    needs_stability = False
    fields = (Field("function", Kind.TEXT, "The function's name.", required=True),)
    example = MappingProxyType({"max": 0})

    def __init__(self, settings: Mapping[str, Any], scope: Scope) -> None:
        super().__init__(settings, scope)
        if settings["function"] not in scope.callables:
            raise unknown("function", settings["function"], scope.callables, key=("function",))

    def quantities(self, sign: int) -> list[Quantity]:
        return [_Called(self.scope.callables[self.settings["function"]], self.scope, sign)]


class _Called(Quantity):
    toleranced = False

    def __init__(self, function: UserFunction, scope: Scope, sign: int) -> None:
        self._function, self._sign = function, sign
        self._variables = scope.variables
        axes = [Axis(index, low, high) for index, (low, high) in function.over.items()]
        self.sweep, self.over = axes[0] if axes else None, tuple(axes[1:])
        self.names = frozenset(variable.name for variable in scope.variables)
        self.differenced = function.gradient is None

    def _design(self, values: Values) -> Array:
        return np.array([values[variable.name] for variable in self._variables], dtype=float)

    def _indices(self, x: Array, values: Values) -> Array:
        indices = np.empty((len(x), len(self._function.over)))
        indices[:, :1] = x[:, None]
        for column, axis in enumerate(self.over, 1):
            indices[:, column] = values[axis.name]
        return indices

    def sample_each(self, x: Array, several: Sequence[Values]) -> Array:
        designs = [self._design(values) for values in several]
        return (self._sign * self._function.values(designs, self._indices(x, several[0]))).max(axis=2)

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        z, indices = self._design(values), self._indices(x, values)
        parts = self._function.values([z], indices)[0]
        slopes = self._by_variables(z, indices, parts, names) | self._by_indices(z, indices, parts, names)
        parts, slopes = self._sign * parts, {name: self._sign * slope for name, slope in slopes.items()}
        top = (np.arange(len(x)), parts.argmax(axis=1))
        several = Parts(Outer.MAX, parts, slopes) if parts.shape[1] > 1 else None
        return Sample(parts[top], {name: slope[top] for name, slope in slopes.items()}, several)

    def _by_variables(self, z: Array, indices: Array, here: Array, names: Sequence[str]) -> dict[str, Array]:
        wanted = [(column, each) for column, each in enumerate(self._variables) if each.name in names]
        if wanted and self._function.gradient:
            gradients = self._function.gradients(z, indices)
            return {variable.name: gradients[:, :, column] for column, variable in wanted}
        steps = {column: DIFFERENCE_STEP * max(abs(z[column]), 0.1 * each.size) for column, each in wanted}
        # The function may have no meaning outside the bounds, so it is never called there.
        moves = [
            (column, side)
            for column, variable in wanted
            for side in (-1, 1)
            if variable.low <= z[column] + side * steps[column] <= variable.high
        ]
        designs = [z + side * steps[column] * (np.arange(len(z)) == column) for column, side in moves]
        found = dict(zip(moves, self._function.values(designs, indices) if moves else (), strict=True))
        undefined = np.full(here.shape, np.nan)
        return {
            variable.name: difference(
                found.get((column, -1), undefined), here, found.get((column, 1), undefined), steps[column]
            )
            for column, variable in wanted
        }

    def _by_indices(self, z: Array, indices: Array, here: Array, names: Sequence[str]) -> dict[str, Array]:
        slopes = {}
        for column, axis in enumerate(self.over, 1):
            if axis.name in names and axis.low < axis.high:
                inwards = np.where(indices[:, column] > (axis.low + axis.high) / 2, -1e-7, 1e-7)
                step = inwards[:, None] * (axis.high - axis.low)
                moved = indices + step * (np.arange(indices.shape[1]) == column)
                slopes[axis.name] = (self._function.values([z], moved)[0] - here) / step
        return slopes

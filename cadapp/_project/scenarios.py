"""From a design z and a scenario in the box to the value of every named parameter, and back for slopes."""

from typing import Any

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._expressions import Program
from cadapp._optimize import sampling
from cadapp._optimize.problem import Axis, box_limits, nominal_scenario
from cadapp._project.model import Project


class ParameterMap:
    """For one quantity. Its box has only the axes that the quantity depends on, in this order:
    its own further indices, uncertain parameters, and tolerances, each running from −1 to 1.
    """

    def __init__(
        self,
        project: Project,
        names: frozenset[str],
        over: tuple[Axis, ...] = (),
        *,
        uncertain: bool = True,
        toleranced: bool = True,
    ) -> None:
        self._tuned = [variable.name for variable in project.variables if variable.tuned]
        self._nominal = {name: np.float64(value) for name, value in project.scope.nominal.items()}
        self._tolerances = {
            parameter: (tolerance.name, Program(tolerance.amount))
            for tolerance in project.tolerances
            if (parameter := project.multipliers.get(tolerance.name, tolerance.name)) in names
            and toleranced
            and not tolerance.amount.is_constant(0)
        }
        amounts = [amount for _, amount in self._tolerances.values()]
        in_amounts = frozenset().union(*(amount.names for amount in amounts))
        varied = [
            each
            for each in project.uncertain
            if uncertain and (each.name in names or each.name in in_amounts) and each.low < each.high
        ]
        self._direct = (
            *over,
            *(Axis(each.name, each.low, each.high, nominal=each.nominal) for each in varied),
        )
        # The uncertain parameters that set a tolerance, each with its place in the box.
        self._widening = {e.name: i for i, e in enumerate(varied, len(over)) if e.name in in_amounts}
        self._fixed_amounts = np.array([amount({}) for amount in amounts]) if not in_amounts else None
        self._multipliers = set(project.multipliers.values())
        self.box = (
            *self._direct,
            *(Axis(key, -1, 1, nominal=0, is_tolerance=True) for key, _ in self._tolerances.values()),
        )
        self._columns = {name: index for index, name in enumerate(self._tuned)}
        moved = self._columns.keys() & names
        moved |= {
            name for name, (_, amount) in self._tolerances.items() if self._columns.keys() & amount.names
        }
        self.moved_by_z = tuple(name for name in self._nominal if name in moved)
        self.moved_by_box = (*(axis.name for axis in self._direct), *self._tolerances)

    def _at(self, z: Array) -> dict[str, Any]:
        values = self._nominal.copy()
        values.update(zip(self._tuned, z, strict=True))
        return values

    def _in_box(self, z: Array, scenarios: Array, shape: tuple[int, ...] = (-1,)) -> dict[str, Any]:
        """The values that set the tolerances, in one scenario or in rows of them."""
        values = self._at(z)
        for name, column in self._widening.items():
            values[name] = scenarios[:, column].reshape(shape) if scenarios.ndim > 1 else scenarios[column]
        return values

    def _spreads(self, values: Values, ndim: int) -> tuple[Array, Array]:
        """Each toleranced parameter's nominal value and relative tolerance, with a column per scenario."""
        amounts = self._fixed_amounts
        if amounts is None:
            amounts = np.array(np.broadcast_arrays(*(each(values) for _, each in self._tolerances.values())))
        shape = (len(amounts), -1)[:ndim]
        return np.array([values[name] for name in self._tolerances]).reshape(shape), amounts.reshape(shape)

    def values(self, z: Array, scenarios: Array) -> Values:
        """Scalars for one scenario; for rows of scenarios, an array for each parameter that varies."""
        values = self._in_box(z, scenarios)
        if not self.box:
            return values
        columns, first = scenarios.T.copy(), len(self._direct)
        if self._tolerances:
            nominal, amounts = self._spreads(values, columns.ndim)
            columns[first:] = nominal * (1 + amounts * columns[first:])
        values.update(zip(self.moved_by_box, columns, strict=True))
        return values

    def by_design(self, z: Array, scenarios: Array, slopes: Slopes, result: Array) -> Array:
        """Fill `result`, whose last axis is z's, from slopes by parameter."""
        shape = (-1, *(1,) * (result.ndim - 2))
        values = self._in_box(z, scenarios, shape) if self._tolerances else {}
        positions = dict(zip(self._tolerances, scenarios.T[len(self._direct) :], strict=True))
        for name, slope in slopes.items():
            if name in positions:
                position = positions[name].reshape(shape)
                amount, amount_slopes = self._tolerances[name][1].with_slopes(values, self._tuned)
                for other, rate in amount_slopes.items():
                    result[..., self._columns[other]] += slope * (values[name] * rate * position)
                slope = slope * (1 + amount * position)
            if name in self._columns:
                result[..., self._columns[name]] += slope
        return result

    def by_box(self, z: Array, slopes: Slopes, count: int, scenarios: Array | None = None) -> Array:
        """Slopes by each axis, in these rows of scenarios or else at the nominal one."""
        result = np.empty((len(self.box), count))
        for row, name in zip(result, self.moved_by_box, strict=True):
            row[:] = slopes.get(name, 0.0)
        if not self._tolerances:
            return result.T
        scenarios = nominal_scenario(self.box)[None] if scenarios is None else scenarios
        values, first = self._in_box(z, scenarios), len(self._direct)
        for axis, (name, (_, amount)) in enumerate(self._tolerances.items() if self._widening else (), first):
            for other, rate in amount.with_slopes(values, tuple(self._widening))[1].items():
                result[self._widening[other]] += result[axis] * values[name] * rate * scenarios[:, axis]
        result[first:] *= np.multiply(*self._spreads(values, 2))
        return result.T

    def describe(self, z: Array, scenario: Array) -> dict[str, float]:
        """Each axis's value; for a circuit's part, the factor on its nominal value."""
        values = self.values(z, scenario)
        return {
            f"{axis.name} factor" if name in self._multipliers else name: float(values[name])
            for axis, name in zip(self.box, self.moved_by_box, strict=True)
        }


def present_design(project: Project) -> Array:
    return np.array([variable.value for variable in project.variables if variable.tuned], dtype=float)


def spread(project: Project, count: int) -> list[Values]:
    """Up to `count` sets of parameter values: the nominal one, then corners, then the interior."""
    parameters = ParameterMap(project, frozenset(project.scope.nominal))
    scenarios = nominal_scenario(parameters.box)[None]
    if parameters.box and count > 1:
        low, high = box_limits(parameters.box)
        corners = sampling.corners(max(2, 2 * count // 3), len(low))
        unit = np.vstack((corners, sampling.spread(count, len(low))))
        scenarios = np.vstack((scenarios, low + unit * (high - low)))[:count]
    return [parameters.values(present_design(project), scenario) for scenario in scenarios]

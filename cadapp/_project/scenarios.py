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
        varied = [
            each for each in project.uncertain if uncertain and each.name in names and each.low < each.high
        ]
        self._direct = (
            *over,
            *(Axis(each.name, each.low, each.high, nominal=each.nominal) for each in varied),
        )
        self._tolerances = {
            parameter: (tolerance.name, Program(tolerance.amount))
            for tolerance in project.tolerances
            if (parameter := project.multipliers.get(tolerance.name, tolerance.name)) in names
            and toleranced
            and not tolerance.amount.is_constant(0)
        }
        amounts = [amount for _, amount in self._tolerances.values()]
        fixed = not any(amount.names for amount in amounts)
        self._fixed_amounts = np.array([amount({}) for amount in amounts]) if fixed else None
        self._multipliers = set(project.multipliers.values())
        self.box = (*self._direct, *(Axis(key, -1, 1, nominal=0) for key, _ in self._tolerances.values()))
        assigned = {name for name, (_, amount) in self._tolerances.items() if amount.names & {*self._tuned}}
        self._columns = {name: index for index, name in enumerate(self._tuned)}
        self.moved_by_z = tuple(
            name for name in self._nominal if name in assigned or name in names & {*self._tuned}
        )
        self.moved_by_box = (*(axis.name for axis in self._direct), *self._tolerances)

    def _at(self, z: Array) -> dict[str, Any]:
        values = self._nominal.copy()
        values.update(zip(self._tuned, z, strict=True))
        return values

    def _spreads(self, values: Values) -> tuple[Array, Array]:
        """Each toleranced parameter's nominal value, and its relative tolerance."""
        amounts = self._fixed_amounts
        if amounts is None:
            amounts = np.array([amount(values) for _, amount in self._tolerances.values()])
        return np.array([values[name] for name in self._tolerances]), amounts

    def values(self, z: Array, scenarios: Array) -> Values:
        """Scalars for one scenario; for rows of scenarios, an array for each parameter that varies."""
        values = self._at(z)
        if not self.box:
            return values
        columns, first = scenarios.T.copy(), len(self._direct)
        if self._tolerances:
            nominal, amounts = self._spreads(values)
            shape = (-1, 1) if columns.ndim > 1 else (-1,)
            columns[first:] = nominal.reshape(shape) * (1 + amounts.reshape(shape) * columns[first:])
        values.update(zip(self.moved_by_box, columns, strict=True))
        return values

    def by_design(self, z: Array, scenarios: Array, slopes: Slopes, result: Array) -> Array:
        """Fill `result`, whose last axis is z's, from slopes by parameter."""
        values = self._at(z) if self._tolerances else {}
        positions = dict(zip(self._tolerances, scenarios.T[len(self._direct) :], strict=True))
        for name, slope in slopes.items():
            if name in positions:
                position = positions[name].reshape(-1, *(1,) * (result.ndim - 2))
                amount, amount_slopes = self._tolerances[name][1].with_slopes(values, self._tuned)
                for other, rate in amount_slopes.items():
                    result[..., self._columns[other]] += slope * (values[name] * rate * position)
                slope = slope * (1 + amount * position)
            if name in self._columns:
                result[..., self._columns[name]] += slope
        return result

    def by_box(self, z: Array, slopes: Slopes, count: int) -> Array:
        result = np.empty((len(self.box), count))
        for row, name in zip(result, self.moved_by_box, strict=True):
            row[:] = slopes.get(name, 0.0)
        if self._tolerances:
            result[len(self._direct) :] *= np.multiply(*self._spreads(self._at(z)))[:, None]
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

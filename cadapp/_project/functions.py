"""A measure's quantity as a function φ(z, point): parameters filled in, the bound taken off."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cadapp._arrays import Array, Slopes, Values, merged
from cadapp._optimize.kinks import Kink
from cadapp._optimize.problem import Function, Linearisation
from cadapp._project.bounds import MET_TOLERANCE, Bound
from cadapp._project.quantity import Branched, Quantity
from cadapp._project.quantity import scenarios as each_scenario
from cadapp._project.scenarios import ParameterMap
from cadapp._project.scope import Scope


class QuantityFunction(Function):
    def __init__(
        self,
        name: str,
        quantity: Quantity,
        parameters: ParameterMap,
        bound: Bound | None = None,
        *,
        sign: int = 1,
        scale: float = 1.0,
        needs_guard: bool = True,
    ) -> None:
        self.name = name
        self.quantity = quantity
        self.parameters = parameters
        self.bound = bound
        self.sign = sign
        self.scale = scale
        self.needs_guard = needs_guard
        self.sweep = quantity.sweep
        self.box = parameters.box
        self.costly = quantity.costly
        self.differenced = quantity.differenced
        self.linear, self.convex, self.cusped = quantity.linear, quantity.convex, quantity.cusped
        self.tolerance = MET_TOLERANCE * max(1.0, float(np.abs(bound.levels).min()) if bound else 0.0)
        self._grids: dict[bool, Array] = {}

    @cached_property
    def guides(self) -> tuple[Function, ...]:  # type: ignore[override]
        return tuple(
            QuantityFunction(self.name, guide, self.parameters, needs_guard=self.needs_guard)
            for guide in self.quantity.guides
        )

    def _excess(self, x: Array, values: Array) -> Array:
        return values - self.bound.sign * self.bound.at(x) if self.bound else values

    def values(self, z: Array, points: Array) -> Array:
        x = points[:, 0]
        return self._excess(x, self.quantity.sample(x, self.parameters.values(z, points[:, 1:]), ()).values)

    def values_at_each(self, designs: Array, points: Array) -> Array:
        several = [self.parameters.values(z, points[:, 1:]) for z in designs]
        return self._excess(points[:, 0], self.quantity.sample_each(points[:, 0], several))

    def linearise(self, z: Array, points: Array) -> Linearisation:
        x, scenarios, parameters = points[:, 0], points[:, 1:], self.parameters
        values, slopes, parts = self.quantity.sample(
            x, parameters.values(z, scenarios), parameters.moved_by_z
        )

        def by_design(slopes: Slopes, shape: Sequence[int], kind: Any = float) -> Array:
            return parameters.by_design(z, scenarios, slopes, np.zeros((*shape, len(z)), kind))

        kink = None
        if parts:
            jacobian = by_design(parts.slopes, parts.values.shape, parts.values.dtype)
            offset = self._excess(x, np.zeros(len(x)) + parts.offset)
            kink = Kink(
                parts.outer, parts.values, jacobian, offset, by_design(parts.offset_slopes or {}, x.shape)
            )
        return Linearisation(self._excess(x, values), by_design(slopes, x.shape), kink)

    def box_gradients(self, z: Array, points: Array) -> tuple[Array, Array]:
        x, parameters = points[:, 0], self.parameters
        values, slopes, _ = self.quantity.sample(
            x, parameters.values(z, points[:, 1:]), parameters.moved_by_box
        )
        return self._excess(x, values), parameters.by_box(z, slopes, len(x), points[:, 1:])

    def mesh(self, z: Array, scenario: Array, fine: bool) -> Array:
        mesh = None if fine in self._grids else self.quantity.mesh(self.parameters.values(z, scenario), fine)
        if mesh is None:
            if fine not in self._grids:
                self._grids[fine] = self._with_corners(super().mesh(z, scenario, fine))
            return self._grids[fine]
        return self._with_corners(mesh)

    def meshes(self, z: Array, scenarios: Array, fine: bool) -> list[Array]:
        first = self.mesh(z, scenarios[0], fine)
        if fine in self._grids or len(scenarios) == 1:
            return [first] * len(scenarios)
        meshes, last = [first], None
        for rows, values in each_scenario(self.parameters.values(z, scenarios[1:]), len(scenarios) - 1):
            mesh = self.quantity.mesh(values, fine)
            assert mesh is not None
            meshes += [meshes[-1] if mesh is last else self._with_corners(mesh)] * (rows.stop - rows.start)
            last = mesh
        return meshes

    def _with_corners(self, mesh: Array) -> Array:
        if not (self.bound and self.bound.extent):
            return mesh
        corners = self.bound.corners
        corners = corners[(corners >= mesh[0]) & (corners <= mesh[-1])]
        # A mesh point a hair's breadth from a breakpoint would leave no room to search beside it.
        apart = np.abs(mesh[:, None] - corners).min(axis=1, initial=np.inf) > 1e-9 * mesh
        return merged(mesh[apart], corners)

    def supremum(self, z: Array, point: Array, value: float) -> float:
        if not np.isfinite(value):
            return value
        values = self.parameters.values(z, point[1:])
        own = value - float(self._excess(point[:1], np.zeros(1))[0])
        limit = self.quantity.supremum(point[0], values, own)
        return value if np.isfinite(limit) else limit

    def tolerance_at(self, point: Array) -> float:
        level = np.abs(self.bound.at(point[:1])).max() if self.bound else 0.0
        return MET_TOLERANCE * max(1.0, float(level))

    def describe(self, z: Array, point: Array) -> dict[str, float]:
        values = self.parameters.values(z, point[1:])
        place = ({self.sweep.name: float(point[0])} if self.sweep else {}) | self.quantity.locate(values)
        return {**{key: float(at) for key, at in place.items()}, **self.parameters.describe(z, point[1:])}


class Instability(Branched):
    def __init__(self, scope: Scope, guides: tuple[Quantity, ...]) -> None:
        super().__init__(scope.dynamics.names, scope.sizes)
        self.system = scope.dynamics
        self.guides = guides

    def branches(self, values: Values) -> Array:
        # A system with nothing that could be unstable still needs a finite value.
        found = self.system.at(values).instability
        return np.sort(found)[::-1] if len(found) else np.array([-1.0])


class StabilityGuard(QuantityFunction):
    def __init__(self, instability: Instability, parameters: ParameterMap) -> None:
        super().__init__("stability", instability, parameters)
        self.tolerance = 0.0
        self._system = instability.system

    def holds(self, z: Array, points: Array) -> bool:
        return all(self._system.at(self.parameters.values(z, point[1:])).stable for point in points)

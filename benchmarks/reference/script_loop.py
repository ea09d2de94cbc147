"""A loop in python-control, as a script would have it."""

from typing import Any

import control
import numpy as np

from benchmarks.reference.coefficients import coefficients
from benchmarks.reference.dense_loop import DenseLoop
from benchmarks.reference.formulas import Array, Table, variables_of

_PADE_ORDER = 5


class ScriptLoop(DenseLoop):
    """python-control objects, with Padé approximants where it needs a rational system."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        written = str(self.plant)
        self._plant_names = [
            name for name in (*table.get("variables", ()), *table.get("uncertain", ())) if name in written
        ]
        start = {name: entry["value"] for name, entry in variables_of(table).items()}
        start |= {name: entry["nominal"] for name, entry in table.get("uncertain", {}).items()}
        self._kept: dict[Any, Any] = {}
        self._pace = self.corners(start)[0]

    def _once(self, key: tuple[Any, ...], compute: Any) -> Any:
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def plant_at(self, s: Array, values: Table) -> Array:
        key = ("response", s[0], s[-1], len(s), *(values[name] for name in self._plant_names))
        return np.asarray(self._once(key, lambda: DenseLoop.plant_at(self, s, values)))

    def _approximate_plant(self, values: Table) -> Any:
        key = ("plant", *(values[name] for name in self._plant_names))
        return self._once(key, lambda: self._rational_plant(values, _PADE_ORDER))

    def _compensator(self, blocks: list[Any], values: Table) -> Any:
        """Coefficients by numpy, which a script would write out by hand, and one python-control object."""
        key = (*blocks, *(value for name, value in values.items() if name not in self._plant_names))
        return self._once(
            key,
            lambda: control.tf(
                *coefficients("*".join(f"({b})" for b in blocks), values), self.sample_time or 0
            ),
        )

    def compensator_at(self, s: Array, values: Table) -> Array:
        point = np.exp(s * self.sample_time) if self.sample_time else s
        if not self.is_matrix:
            return np.asarray(self._compensator(self.blocks, values)(point))
        (rows,) = self.blocks
        return np.array(
            [[self._compensator([entry], values)(point) for entry in row] for row in rows]
        ).transpose(2, 0, 1)

    def poles(self, values: Table) -> Array:
        return np.asarray(
            control.feedback(self._approximate_plant(values) * self._compensator(self.blocks, values)).poles()
        )

    def instability(self, values: Table) -> float:
        if not self.is_rational:
            return -1.0
        poles = self.poles(values)
        return float(np.abs(poles).max() - 1 if self.sample_time else poles.real.max() / self._pace)

    def closed_loop(self, spec: Table, values: Table) -> Any:
        self._path(spec, 1, 1, 1)
        p, c = self._approximate_plant(values), self._compensator(self.blocks, values)
        if spec.get("input") == "load":
            return -control.feedback(p * c) if spec.get("output") == "u" else control.feedback(p, c)
        closed = control.feedback(c, p) if spec.get("output") == "u" else control.feedback(p * c)
        if all(
            block.replace("(1)*", "") == weighted.replace("(1)*", "")
            for block, weighted in zip(self.blocks, self.weighted, strict=True)
        ):
            return closed
        setpoint = self._compensator(self.weighted, values)
        numerator = np.polymul(setpoint.num[0][0], (p.den if spec.get("output") == "u" else p.num)[0][0])
        return control.tf(numerator, closed.den[0][0])

    def step(self, spec: Table, times: Array, values: Table) -> tuple[Array, float]:
        key = ("step", spec.get("input"), spec.get("output") == "u", times[-1], *values.values())
        system = self.closed_loop(spec, values)
        return self._once(key, lambda: control.step_response(system, times).outputs), float(system.dcgain())

    def squared_error(self, spec: Table, values: Table) -> float:
        closed = self.closed_loop(spec, values)
        error = closed if spec.get("input") == "load" else 1 - closed
        system = control.ss(control.tf(error.num[0][0][:-1], error.den[0][0]))
        return float((system.C @ control.lyap(system.A, system.B @ system.B.T) @ system.C.T).item())

"""What a competent engineer writes today: scipy's SLSQP on fixed grids, at the corners of the box.

Variables and functions are scaled, a worst-case objective gets an epigraph variable, the plant's response
is computed once, and the cost and the constraints share one evaluation. SLSQP takes its own differences.
"""

import time
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks.reference.formulas import Array, Table
from benchmarks.reference.grids import Density, Gridded, box_corners, sides, size_of

_POINTS = Density(loop=1025, circuit=101, time=501, indices=1025)
_MOST_CORNERS = 64
_PENALTY = 1e6  # Stands in for a value that is undefined.


class PeerResult(NamedTuple):
    variables: dict[str, float]
    seconds: float


class _Script:
    def __init__(self, table: Table) -> None:
        self.model = model = Gridded(table, _POINTS, scripted=True)
        self.objective = table.get("objective")
        self.values = {name: float(entry["value"]) for name, entry in model.variables.items()}
        self.tuned = {name: entry for name, entry in model.variables.items() if not entry.get("fixed")}
        limits = np.array(
            [(entry.get("min", -np.inf), entry.get("max", np.inf)) for entry in self.tuned.values()], float
        )
        start = np.array([self.values[name] for name in self.tuned])
        span = np.diff(limits)[:, 0]
        self.scales = np.where(
            np.isfinite(span),
            np.maximum(np.abs(start), np.where(limits[:, 0] > 0, 0, span / 10)),
            np.maximum(np.abs(start), 1),
        )
        self.start, self.bounds = start / self.scales, [*(limits / self.scales[:, None])]
        self.units = box_corners(model.dimension, _MOST_CORNERS)
        self.at = lru_cache(maxsize=4 * len(start) + 8)(self._at)

    def design(self, x: Array) -> dict[str, float]:
        return self.values | dict(
            zip(self.tuned, (x[: len(self.scales)] * self.scales).tolist(), strict=True)
        )

    def _at(self, key: bytes) -> tuple[Array, Array]:
        """The objective along its grids, and every constraint as a slack."""
        model, design = self.model, self.design(np.frombuffer(key))
        excesses = [
            model.over_box(spec, side, design, self.units).ravel() / max(1.0, size_of(spec[side]))
            for spec in model.specs
            for side in sides(spec)
        ]
        costs = np.zeros(1)
        if self.objective:
            costs = model.over_box(
                self.objective, "min" if self.objective.get("maximize") else "max", design, self.units
            ).ravel()
        if model.loop:
            instabilities = np.array(
                [model.loop.instability(model.scenario(design, unit)) for unit in self.units]
            )
            excesses.append(instabilities + 1e-6)
            if (
                instabilities.max() >= 0
                and self.objective
                and self.objective["type"] in ("ise", "iae", "itae")
            ):
                costs = np.full(len(costs), _PENALTY)
        slacks = -np.concatenate([np.zeros(0), *excesses])
        return np.nan_to_num(costs, nan=_PENALTY, posinf=_PENALTY), np.nan_to_num(
            slacks, nan=-_PENALTY, posinf=1, neginf=-_PENALTY
        )

    def solve(self) -> Array:
        count = len(self.start)
        first = self.at(self.start.tobytes())[0]
        size = abs(first.max()) if 0 < abs(first.max()) < _PENALTY else 1.0
        epigraph = len(first) > 1

        def cost(x: Array) -> float:
            return float(x[count] if epigraph else self.at(x.tobytes())[0][0] / size)

        def slacks(x: Array) -> Array:
            costs, others = self.at(x[:count].tobytes())
            return np.concatenate((others, x[count] - costs / size)) if epigraph else others

        start = np.append(self.start, first.max() / size) if epigraph else self.start
        bounds = self.bounds + [(-np.inf, np.inf)] * epigraph
        constraints = [{"type": "ineq", "fun": slacks}] if len(slacks(start)) else []
        options = {"maxiter": 100, "ftol": 1e-7}
        return np.asarray(
            minimize(cost, start, method="SLSQP", bounds=bounds, constraints=constraints, options=options).x
        )


def solve_as_a_script(table: Table) -> PeerResult:
    started = time.process_time()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        script = _Script(table)
        try:
            design = script.design(script.solve())
        except (np.linalg.LinAlgError, ValueError):
            design = script.values  # It crashed on the way, as scripts do.
    return PeerResult(design, time.process_time() - started)

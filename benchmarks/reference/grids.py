"""A project's measures on fixed grids."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.reference.circuits import NodalCircuit
from benchmarks.reference.dense_loop import DenseLoop
from benchmarks.reference.formulas import Array, Table, UnsupportedError, evaluate, variables_of
from benchmarks.reference.script_loop import ScriptLoop

_GENERAL = ("expression", "max_of", "abs_sum", "max_eigenvalue")
_IN_TIME = ("step", "overshoot", "undershoot", "rise_time", "settling_time", "ise", "iae", "itae")
_MARGINS = ("phase_margin", "gain_margin", "delay_margin", "crossover")
_UNLIMITED = 1e3


class Density(NamedTuple):
    loop: int
    circuit: int
    time: int
    indices: int  # Over a whole box of indices.


class Gridded:
    """`scripted` takes python-control's route rather than the exact one."""

    def __init__(self, table: Table, points: Density, scripted: bool) -> None:
        self.table, self.points = table, points
        self.loop = (ScriptLoop if scripted else DenseLoop)(table) if "plant" in table else None
        self.circuit = NodalCircuit(table) if "circuit" in table else None
        self.variables = variables_of(table)
        self.uncertain, self.tolerances = table.get("uncertain", {}), table.get("tolerances", {})
        self.specs = [spec for spec in table.get("spec", ()) if spec.get("enabled", True)]
        self.radians = 2 * np.pi if table.get("frequency_unit", "Hz" if self.circuit else "") == "Hz" else 1.0
        self.nominal = {name: entry["nominal"] for name, entry in self.uncertain.items()}
        start = {name: entry["value"] for name, entry in self.variables.items()}
        self.corners = self.loop.corners(start | self.nominal) if self.loop else (1.0, 1.0)
        self._grids: dict[tuple[int, str], Any] = {}

    @property
    def dimension(self) -> int:
        return len(self.uncertain) + len(self.tolerances)

    def scenario(self, design: Table, unit: Sequence[Any] | Array) -> dict[str, Any]:
        """The parameters at a point of the box, which runs from 0 to 1. Coordinates may be columns."""
        values, shares = dict(design), iter(unit)
        for name, entry in self.uncertain.items():
            values[name] = entry["min"] + next(shares) * (entry["max"] - entry["min"])
        for name, written in self.tolerances.items():
            amount = float(written[:-1]) / 100 if str(written).endswith("%") else evaluate(written, design)
            factor = 1 + amount * (2 * next(shares) - 1)
            values |= {name: design[name] * factor} if name in design else {f"{name}%": factor}
        return values

    def over_box(self, goal: Table, side: str, design: Table, units: Array) -> Array:
        """One row for each scenario: the measure along its grid, less the bound if that side has one."""
        if goal.get("nominal") or not self.dimension or goal["type"] in _GENERAL:
            rows = np.atleast_2d(self._measure(goal, side, {**design, **self.nominal}))
        elif self.circuit:
            chunks = np.array_split(units, 1 + len(units) * self.points.circuit // 40_000)
            scenarios = [self.scenario(design, chunk.T[:, :, None]) for chunk in chunks if len(chunk)]
            rows = np.concatenate([self._measure(goal, side, values) for values in scenarios])
        else:
            rows = np.array([self._measure(goal, side, self.scenario(design, unit)) for unit in units])
        return np.asarray((1 if side == "max" else -1) * (rows - self._grid(goal, side)[1]))

    def _grid(self, goal: Table, side: str) -> tuple[Any, Any]:
        if (id(goal), side) not in self._grids:
            self._grids[id(goal), side] = self._new_grid(goal, side)
        return self._grids[id(goal), side]

    def _new_grid(self, goal: Table, side: str) -> tuple[Any, Any]:
        """The positions, and the bound at each."""
        bound = goal.get(side, 0)
        if goal["type"] in _GENERAL:
            box = goal.get("over", {})
            count = max(3, round(self.points.indices ** (1 / max(1, len(box)))))
            axes = np.meshgrid(*(np.linspace(low, high, count) for low, high in box.values()))
            return {name: axis.ravel() for name, axis in zip(box, axes, strict=True)}, bound
        corners, levels = np.array(bound, float).T if isinstance(bound, list) else (np.zeros(0), np.zeros(0))
        extent = corners[[0, -1]] if len(corners) else goal.get("range")
        if goal["type"] in _IN_TIME:
            x = along = np.linspace(
                0,
                extent[1] if extent is not None else goal.get("horizon", 5 / self.corners[0]),
                self.points.time,
            )
            along_corners = corners
        else:
            x = np.union1d(self._frequencies(extent), corners[corners > 0])
            along, along_corners = np.log(x), np.log(np.maximum(corners, x[0]))
        if not len(corners):
            return x, bound
        heights = np.interp(along, along_corners, levels)
        heights[x < corners[0]] = np.inf if side == "max" else -np.inf  # The band is not yet in force.
        for corner in corners:
            heights[x == corner] = (min if side == "max" else max)(levels[corners == corner])
        return x, heights

    def _frequencies(self, extent: Any) -> Array:
        count = self.points.circuit if self.circuit else self.points.loop
        reach = 1e4 if count > 5000 else 1e2
        low, high = (
            (self.corners[0] / reach / self.radians, self.corners[1] * reach / self.radians)
            if extent is None
            else extent
        )
        if self.loop and self.loop.sample_time:
            high = min(high, np.pi / self.loop.sample_time / self.radians)
        return (
            np.linspace(high * 1e-6, high, count)
            if low == 0
            else np.geomspace(low, high, count if low < high else 1)
        )

    def _measure(self, goal: Table, side: str, values: Table) -> Array:
        x, kind = self._grid(goal, side)[0], goal["type"]
        if kind in _GENERAL:
            return _general(goal, side, {**values, **x})
        system = self.circuit or self.loop
        assert system is not None
        if kind in _IN_TIME and self.loop:
            return self._in_time(self.loop, goal, x, values)
        omega = x * self.radians
        response = system.response(goal.get("signal", "L"), omega, values)
        if kind in _MARGINS:
            return np.array([_margins(omega, response)[kind] / (self.radians if kind == "crossover" else 1)])
        if kind == "nyquist_parabola":
            return np.asarray(response.imag - goal["curvature"] * (1 + response.real) ** 2 + goal["offset"])
        if kind == "group_delay":
            # The delay is even in ω, and far below the band a difference would be all round-off.
            middle, step = np.maximum(omega, 1e-3 * omega[-1]), 1e-5 * omega[-1]
            below, above = (system.response(goal["signal"], middle + each, values) for each in (-step, step))
            return np.asarray(np.angle(below / above) / (2 * step))
        if kind not in ("peak_gain", "magnitude"):
            raise UnsupportedError(f"the measure {kind}")
        gain = (
            np.linalg.norm(response, 2 if side == "max" else -2, (1, 2))
            if self.loop and self.loop.is_matrix
            else np.abs(response)
        )
        return np.asarray(
            20 * np.log10(gain)
            if kind == "magnitude"
            else gain * np.abs(evaluate(goal.get("weight", 1), {"s": 1j * omega}))
        )

    def _in_time(self, loop: DenseLoop, goal: Table, times: Array, values: Table) -> Array:
        kind, height = goal["type"], float(goal.get("input") != "load")
        if kind == "ise" and "horizon" not in goal and isinstance(loop, ScriptLoop):
            return np.array([loop.squared_error(goal, values)])
        response, final = loop.step(goal, times, values)
        # The dense check looks as far ahead as the response needs.
        for _ in range(0 if kind == "step" or "horizon" in goal or isinstance(loop, ScriptLoop) else 6):
            if np.abs(response[-len(times) // 4 :] - final).max() < 1e-5 * np.abs(response).max():
                break
            times = 3 * times
            response, final = loop.step(goal, times, values)
        if kind == "step":
            return height - response if goal.get("output") == "e" else response
        error = np.abs(height - response)
        if kind in ("ise", "iae", "itae"):
            return np.array(
                [np.trapezoid({"ise": error**2, "iae": error, "itae": times * error}[kind], times)]
            )
        return np.array([_step_figure(goal, times, response / final)])


def _general(goal: Table, side: str, values: Table) -> Array:
    if goal["type"] == "max_eigenvalue":
        entries = np.array(
            np.broadcast_arrays(*(evaluate(entry, values) for row in goal["matrix"] for entry in row)), float
        )
        return np.linalg.eigvalsh(entries.T.reshape(-1, len(goal["matrix"]), len(goal["matrix"]))).ravel()
    terms = [evaluate(term, values) for term in goal.get("terms", [goal.get("expr")])]
    if goal["type"] == "max_of" and side == "min":
        return np.ravel(np.max(np.broadcast_arrays(*terms), axis=0))
    return np.ravel(sum(map(np.abs, terms)) if goal["type"] == "abs_sum" else np.broadcast_arrays(*terms))


def _step_figure(goal: Table, times: Array, relative: Array) -> float:
    if goal["type"] in ("overshoot", "undershoot"):
        return float(100 * max(0, relative.max() - 1 if goal["type"] == "overshoot" else -relative.min()))
    if goal["type"] == "rise_time":
        first, last = np.interp([0.1, 0.9], np.maximum.accumulate(relative), times)
        return float(last - first)
    envelope = np.maximum.accumulate(np.abs(relative - 1)[::-1])
    return float(np.interp(goal.get("band", 0.02), envelope, times[::-1]))


def _margins(omega: Array, loop_gain: Array) -> dict[str, float]:
    gain, phase = np.log(np.abs(loop_gain)), np.unwrap(np.angle(loop_gain))

    def where_zero(curve: Array, *others: Array) -> list[Array]:
        at = np.flatnonzero(curve[:-1] * curve[1:] < 0)
        share = curve[at] / (curve[at] - curve[at + 1])
        return [other[at] + share * (other[at + 1] - other[at]) for other in others]

    crossovers, phases = where_zero(gain, omega, phase)
    lag = (phases + np.pi) % (2 * np.pi)
    return {
        "phase_margin": float(np.degrees(np.minimum(lag, 2 * np.pi - lag)).min(initial=_UNLIMITED)),
        "gain_margin": float(
            (20 / np.log(10) * np.abs(where_zero(np.cos(phase / 2), gain)[0])).min(initial=_UNLIMITED)
        ),
        "delay_margin": float((lag / crossovers).min(initial=_UNLIMITED)),
        "crossover": float(crossovers.max(initial=0)),
    }


def sides(spec: Table) -> list[str]:
    return [side for side in ("min", "max") if side in spec]


def size_of(bound: Any) -> float:
    return float(np.abs(np.array(bound)[:, 1] if isinstance(bound, list) else bound).max())


def box_corners(dimension: int, most: int) -> Array:
    """All of them if there are few; else the two extremes and a seeded choice of the rest."""
    if 2**dimension <= most:
        return (np.arange(2**dimension)[:, None] >> np.arange(dimension)) % 2.0
    chosen = np.random.default_rng(0).integers(2, size=(most - 2, dimension))
    return np.vstack((np.zeros(dimension), np.ones(dimension), chosen))

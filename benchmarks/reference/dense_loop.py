"""A loop in plain numpy, for the dense check."""

from functools import reduce
from typing import Any

import control
import numpy as np

from benchmarks.reference.formulas import (
    Array,
    Table,
    UnsupportedError,
    block_formula,
    evaluate,
    pid_formula,
    plant_formula,
)


class DenseLoop:
    """Exact dead time throughout. Time responses come from the Bromwich integral, by FFT."""

    def __init__(self, table: Table) -> None:
        self.plant = table["plant"]
        self.sample_time = self.plant.get("sample_time")
        self.variable = "z" if self.sample_time else "s"
        self.formula = plant_formula(self.plant, self.variable)
        blocks = table.get("compensator", [])
        if self.sample_time and any(block["type"] != "tf" for block in blocks):
            raise UnsupportedError("a continuous block in a discrete loop")
        self.blocks = [block_formula(block) for block in blocks]
        self.weighted = [
            pid_formula(block, block.get("b", 1), block.get("c", 1)) if block["type"] == "pid" else formula
            for block, formula in zip(blocks, self.blocks, strict=True)
        ]
        self.is_matrix = isinstance(self.formula, list)

    def _at(self, formula: Any, s: Array, values: Table) -> Array:
        point = {**values, self.variable: np.exp(s * self.sample_time) if self.sample_time else s}
        if isinstance(formula, list):
            return np.array([[evaluate(entry, point) + 0 * s for entry in row] for row in formula]).transpose(
                2, 0, 1
            )
        return np.asarray(evaluate(formula, point) + 0 * s)

    def _matrices(self, values: Table) -> list[Array]:
        written = [self.plant.get(key, [[0]]) for key in "ABCD"]
        return [
            np.array([[evaluate(entry, values) for entry in row] for row in rows], float) for rows in written
        ]

    def plant_at(self, s: Array, values: Table) -> Array:
        if self.formula is None:
            a, b, c, d = self._matrices(values)
            point = np.exp(s * self.sample_time) if self.sample_time else s
            chunks = np.array_split(point, 1 + len(point) * a.size // 2_000_000)
            states = [np.linalg.solve(each[:, None, None] * np.eye(len(a)) - a, b + 0j) for each in chunks]
            response = (c @ np.concatenate(states) + d)[:, 0, 0]
        else:
            response = self._at(self.formula, s, values)
        delay = np.exp(-s * evaluate(self.plant.get("delay", 0), values))
        return np.asarray(response * (delay[:, None, None] if self.is_matrix else delay))

    def compensator_at(self, s: Array, values: Table) -> Array:
        join = np.matmul if self.is_matrix else np.multiply
        return np.asarray(reduce(join, [self._at(block, s, values) for block in self.blocks[::-1]]))

    def response(self, signal: str, omega: Array, values: Table) -> Array:
        p, c = self.plant_at(1j * omega, values), self.compensator_at(1j * omega, values)
        join, unit = (np.matmul, np.eye(p.shape[1])) if self.is_matrix else (np.multiply, 1)
        if signal in ("P", "C", "L"):
            return {"P": p, "C": c, "L": join(p, c)}[signal]
        s = np.linalg.inv(unit + p @ c) if self.is_matrix else 1 / (1 + p * c)
        return np.asarray(
            s
            if signal == "S"
            else unit - s
            if signal == "T"
            else join(c, s)
            if signal == "CS"
            else join(s, p)
        )

    def corners(self, values: Table) -> tuple[float, float]:
        """The frequencies between which the plant's phase does its turning."""
        omega = np.geomspace(1e-9, np.pi / self.sample_time if self.sample_time else 1e12, 2000)
        response = self.plant_at(1j * omega, values).reshape(len(omega), -1)[:, 0]
        turned = np.cumsum(np.nan_to_num(np.abs(np.angle(response[1:] / response[:-1]))))
        if turned[-1] < 0.1:
            return 1.0, 1.0
        low, high = np.interp([0.3, min(turned[-1] - 0.3, 8)], turned, omega[1:])
        return float(low), float(max(low, high))

    def _system(self, formula: Any, values: Table, pade_order: int) -> Any:
        def delayed(exponent: Any) -> Any:
            return control.tf(*control.pade(-exponent(1).real, pade_order)) if pade_order else 1

        unit = control.tf([1], [1], self.sample_time or 0)
        point = {**values, self.variable: control.tf([1, 0], [1], self.sample_time or 0), "exp": delayed}
        return unit * evaluate(formula, point)

    def _rational_plant(self, values: Table, pade_order: int) -> Any:
        if self.formula is None:
            system = control.ss2tf(*self._matrices(values), self.sample_time or 0)
        else:
            system = self._system(self.formula, values, pade_order)
        delay = evaluate(self.plant.get("delay", 0), values)
        return system * control.tf(*control.pade(delay, pade_order)) if delay and pade_order else system

    @property
    def is_rational(self) -> bool:
        """Whether python-control can hold it as one transfer function, dead time aside."""
        return not self.is_matrix and "sqrt(s" not in str(self.formula)

    def instability(self, values: Table) -> float:
        """The count of unstable closed-loop poles, less a half, by Nyquist's criterion."""
        low, high = self.corners(values)
        omega = np.geomspace(
            1e-9 * low, np.pi / self.sample_time if self.sample_time else 1e5 * high, 200_000
        )
        s = 1e-7 * low + 1j * omega
        p, c = self.plant_at(s, values), self.compensator_at(s, values)
        difference = np.linalg.det(np.eye(p.shape[1]) + p @ c) if self.is_matrix else 1 + p * c
        phase = np.unwrap(np.angle(difference))
        open_loop = 0
        if self.is_rational:
            poles = (
                np.linalg.eigvals(self._matrices(values)[0])
                if self.formula is None
                else self._rational_plant(values, 0).poles()
            )
            open_loop = int(np.sum(np.abs(poles) > 1 + 1e-6 if self.sample_time else poles.real > 1e-7 * low))
        turns = 2 * round(phase[-1] / (2 * np.pi)) if not self.sample_time else round(phase[-1] / np.pi)
        return abs(open_loop - (turns - round(phase[0] / np.pi))) - 0.5

    def _path(self, spec: Table, p: Any, c: Any, setpoint: Any) -> Any:
        """The transfer from the step to the signal that a time measure looks at."""
        if self.is_matrix or self.sample_time or spec.get("limited"):
            raise UnsupportedError("a time measure of a multivariable, discrete or limited loop")
        from_load = spec.get("input") == "load"
        if spec.get("output") == "u":
            return -p * c / (1 + p * c) if from_load else setpoint / (1 + p * c)
        return p / (1 + p * c) if from_load else p * setpoint / (1 + p * c)

    def step(self, spec: Table, times: Array, values: Table) -> tuple[Array, float]:
        """The response at these evenly spaced times, and its final value."""

        def transfer(s: Array) -> Array:
            setpoint = reduce(np.multiply, [self._at(block, s, values) for block in self.weighted])
            return np.asarray(
                self._path(spec, self.plant_at(s, values), self.compensator_at(s, values), setpoint)
            )

        count, period = 2**20, 4 * times[-1]
        shift = 16 / period
        s = shift + 2j * np.pi * np.arange(count // 2 + 1) / period
        # The jump and the slope at t = 0 are taken out, since a Fourier series would ring at them.
        far = 1e3 * count / period
        near, farther = transfer(np.array([far, 2 * far]) + 0j).real
        jump, slope = 2 * farther - near, 2 * far * (near - farther)
        rate = 100 / period
        smooth = np.fft.irfft((transfer(s) - jump) / s - slope / (s + rate) ** 2) * count / period
        grid = np.arange(count) * period / count
        response = (
            np.interp(times, grid, smooth) * np.exp(shift * times)
            + jump
            + slope * times * np.exp(-rate * times)
        )
        return response, float(transfer(np.array([1e-10 / period + 0j])).real[0])

"""A loop with every parameter fixed."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.caching import lazy
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.frequency_mesh import frequency_mesh, merge_meshes
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.trajectory import Tangents, Trajectory
from cadapp._loop import steps
from cadapp._loop.contour_mesh import contour_mesh
from cadapp._loop.crossings import Loci
from cadapp._loop.elements import Structure
from cadapp._loop.faults import UNDEFINED
from cadapp._loop.limits import Limits
from cadapp._loop.models import Model
from cadapp._loop.parseval import Rule, delayed_integral, delayed_rules, undelayed_integral
from cadapp._loop.saturated.response import limited_response
from cadapp._loop.squared_error import rational_squared_error
from cadapp._loop.stability import Stability
from cadapp._loop.step_tangents import unit_step_tangents
from cadapp._loop.wiring import Wiring

_SAFE_ORDER = 12


class LoopSnapshot:
    """Computes each thing on first use, and keeps it. Nothing here raises, whatever the values."""

    def __init__(self, wiring: Wiring, values: Values, limits: Limits | None) -> None:
        self.wiring, self.values, self.limits = wiring, values, limits
        self._meshes: dict[bool, Array] = {}
        self._steps: dict[StepTest, tuple[float, Trajectory | None]] = {}
        self._tangents: dict[tuple[StepTest, tuple[str, ...]], Tangents | None] = {}
        self._squares: dict[tuple[StepTest, tuple[str, ...]], tuple[float, Slopes] | None] = {}

    @lazy
    def stability(self) -> Stability:
        return Stability(self.wiring, self.values)

    @property
    def stable(self) -> bool:
        return not self.stability.fault

    @property
    def fault(self) -> str:
        return self.stability.fault

    @property
    def instability(self) -> Array:
        """Always four branches, falling: the slowest poles' real parts on the plant's own scale."""
        return self.stability.instability

    @property
    def poles(self) -> Array:
        try:
            return self.stability.poles
        except UNDEFINED:
            return np.zeros(0, complex)

    @lazy
    def loci(self) -> Loci:
        delay = self.stability.structure.delay if self.stability.samples else 0.0
        return Loci(self.wiring, self.values, self.frequencies(bool(self.wiring.measured)), delay)

    @property
    def plant_roots(self) -> tuple[Array, Array]:
        """Zeros and poles, in z if discrete. Of a matrix only the poles are given."""
        return self._roots((lambda _: Structure()) if self.wiring.measured else self.wiring.plant_structure)

    @property
    def compensator_roots(self) -> tuple[Array, Array]:
        return self._roots(self.wiring.compensator_structure)

    def plant_model(self) -> DelaySystem | None:
        """With its delay. None if it is improper, irrational or measured."""
        model = self._model(self.wiring.plant_model)
        return model.proper(self.wiring.sample_time) if model else None

    def compensator_model(self, weighted: bool = False) -> Model | None:
        """From e to u, or if `weighted` from [e; r] to u. Its d[1] is the gain of an ideal derivative."""
        return self._model(self.wiring.weighted_model if weighted else self.wiring.compensator_model)

    def frequencies(self, fine: bool) -> Array:
        if fine not in self._meshes:
            try:
                self._meshes[fine] = self._within_range(self._mesh(fine))
            except UNDEFINED:
                self._meshes[fine] = frequency_mesh(np.zeros(0), fine, self.wiring.band)
        return self._meshes[fine]

    def step(self, test: StepTest, horizon: float = 0.0) -> Trajectory | None:
        if test not in self._steps or self._steps[test][0] < horizon:
            try:
                with np.errstate(all="ignore"):
                    self._steps[test] = horizon, self._step(test, horizon) if self.stable else None
            except UNDEFINED:
                self._steps[test] = math.inf, None
        return self._steps[test][1]

    def step_tangents(self, test: StepTest, scales: Mapping[str, float]) -> Tangents | None:
        """Exact derivatives by those names in `scales` that have them. Each scale is a large change."""
        key = (test, tuple(scales))
        if key not in self._tangents:
            self._tangents[key] = None
            if not test.limited and (response := self.step(test)) and response.settled:
                with suppress(*UNDEFINED), np.errstate(all="ignore"):
                    unit = unit_step_tangents(self.wiring, self.values, test, scales)
                    self._tangents[key] = (
                        unit.scaled(test.amplitude) if unit and test.amplitude != 1 else unit
                    )
        return self._tangents[key]

    def squared_error(self, test: StepTest, names: Sequence[str] = ()) -> tuple[float, Slopes] | None:
        """∫e² to infinity with its slopes; infinite if e does not vanish. None leaves it to simulation."""
        if test.limited or test.output != "e" or self.wiring.sample_time or not self.stable:
            return None
        key = (test, tuple(names))
        if key not in self._squares:
            self._squares[key] = None
            with suppress(*UNDEFINED):
                self._squares[key] = self._squared_error(test, names)
        result = self._squares[key]
        if result is None or test.amplitude == 1:
            return result
        scale = test.amplitude**2
        return scale * result[0], {name: scale * slope for name, slope in result[1].items()}

    def _squared_error(self, test: StepTest, names: Sequence[str]) -> tuple[float, Slopes] | None:
        wiring, values, stability = self.wiring, self.values, self.stability
        closed = wiring.characteristic(values)
        if closed and stability.exact_poles is not None:
            # Where a coefficient vanishes, only the general case has the slope by it.
            closed = wiring.general_characteristic() if names else closed
            if closed and (result := rational_squared_error(closed, test, values, names)):
                return result
        structure = stability.structure
        if structure.irrational or (structure.delay and (structure.features or not wiring.is_scalar)):
            return None
        mesh = self.frequencies(False)
        if steps.unit_final(wiring, values, test, mesh[0]):
            return math.inf, {}
        if not structure.delay:
            return undelayed_integral(wiring, values, test, names, mesh)
        return self._rules and delayed_integral(wiring, values, test, names, self._rules)

    @lazy
    def _rules(self) -> tuple[Rule, Rule] | None:
        return delayed_rules(self.wiring, self.values, self.frequencies(False))

    def _mesh(self, fine: bool) -> Array:
        stability, wiring = self.stability, self.wiring
        features = stability.features + (stability.exact_poles or [])
        if stability.contour and stability.samples:
            mesh = contour_mesh(features, stability.contour, stability.samples, fine, wiring.band)
        else:
            mesh = frequency_mesh(np.array(features, complex), fine, wiring.band)
        if wiring.measured:
            return merge_meshes(mesh, wiring.measured.points(fine))
        if wiring.sample_time:
            # Each pole or zero, even at z = 0, may turn the phase by half a cycle on the way to Nyquist's.
            count = max(len(stability.structure.poles), 8) * (20 if fine else 4)
            return merge_meshes(mesh, wiring.band[1] / count * np.arange(count // 8, count))
        return mesh

    def _within_range(self, mesh: Array) -> Array:
        """Far out in the tails, the powers of s in an expression of high order overflow."""
        if len(self.stability.features) <= _SAFE_ORDER:
            return mesh
        loop_gain = self.wiring.responses.on_axis("L", mesh, self.values, ())[0]
        finite = np.isfinite(loop_gain.reshape(len(mesh), -1).sum(axis=1))
        return mesh[finite] if finite.sum() > len(mesh) / 2 else mesh

    def _step(self, test: StepTest, horizon: float) -> Trajectory | None:
        if test.limited and self.limits:
            parts = steps.open_parts(self.wiring, self.values)
            response = parts and limited_response(parts, self.limits, test, self.step)
            return response and response.reaching(horizon)
        if test.amplitude != 1 or test.limited:
            response = self.step(replace(test, amplitude=1.0, limited=False), horizon)
            return response and response.scaled(test.amplitude)
        return steps.unit_step(self.wiring, self.values, test, horizon, lambda: self.frequencies(False)[0])

    def _roots(self, describe: Callable[[Values], Structure]) -> tuple[Array, Array]:
        try:
            structure = describe(self.values)
        except UNDEFINED:
            structure = Structure()
        return np.array(structure.zeros, complex), np.array(structure.poles, complex)

    def _model(self, build: Callable[[Values], Model | None]) -> Model | None:
        try:
            return build(self.values)
        except UNDEFINED:
            return None

"""A circuit with every parameter fixed."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._circuit import meshes, stability
from cadapp._circuit.descriptor import Singular
from cadapp._circuit.signals import CircuitSignal, Reading
from cadapp._circuit.topology import value_at
from cadapp._dynamics.caching import lazy
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.frequency_mesh import merge_meshes
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.simulation import step_response
from cadapp._dynamics.stability import UNDEFINED_INSTABILITY, padded, worst_branches
from cadapp._dynamics.trajectory import Trajectory

if TYPE_CHECKING:
    from cadapp._circuit.circuit import Circuit

_NO_ROOTS = np.zeros(0, complex)


class CircuitSnapshot:
    def __init__(self, circuit: Circuit, values: Values) -> None:
        self._circuit, self._values = circuit, values
        self._meshes: dict[bool, Array] = {}
        self._steps: dict[StepTest, Trajectory | None] = {}

    @lazy
    def _coefficients(self) -> Array:
        return self._circuit.rational.coefficients(self._values)

    @lazy
    def _delays(self) -> list[float]:
        return [float(delay(self._values)) for delay in self._circuit.delays]

    @lazy
    def _all_poles(self) -> Array | None:
        if not (np.isfinite(self._coefficients).all() and all(delay >= 0 for delay in self._delays)):
            return None
        try:
            return self._circuit.rational.poles(self._coefficients)
        except (Singular, np.linalg.LinAlgError):
            return None

    @lazy
    def poles(self) -> Array:
        """Without the modes of trapped charge and circling current, which stay at rest."""
        poles = _NO_ROOTS if self._all_poles is None else self._all_poles
        if resting := self._circuit.resting_modes:
            return poles[np.argsort(np.abs(poles), kind="stable")[resting:]]
        return poles

    @property
    def stable(self) -> bool:
        return not self.fault

    @lazy
    def fault(self) -> str:
        circuit = self._circuit
        if circuit.conditions is not None:
            passive = all(value_at(each, self._values) >= 0 for each in circuit.conditions)
            return "" if passive else "A part has a negative value."
        if self._all_poles is None:
            return "The circuit's equations have no single solution at these values."
        fault = stability.fault_of(self.poles)
        if fault or not any(self._delays):
            return fault
        try:
            model = circuit.exact.state_space(circuit.exact.coefficients(self._values), [])
            return stability.fault_beyond_pade(model, np.array(self._delays))
        except (Singular, np.linalg.LinAlgError):
            return "Stability cannot be judged: the circuit has no solution until its delays have passed."

    @lazy
    def instability(self) -> Array:
        if self._circuit.always_stable or not len(self.poles):
            return np.array([UNDEFINED_INSTABILITY if self.fault else -1.0])
        found = worst_branches(stability.branches(self.poles))
        if self.fault and found[0] < 0:
            found[0] = 1.0
        return padded(found)

    def frequencies(self, fine: bool) -> Array:
        if fine not in self._meshes:
            self._meshes[fine] = self._mesh(True) if fine else self._nearby_mesh()
        return self._meshes[fine]

    def _nearby_mesh(self) -> Array:
        nearby, values = self._circuit.nearby_meshes, self._coefficients.tolist()
        mesh = nearby.find(values)
        if mesh is None:
            mesh = self._mesh(False)
            nearby.keep(values, self._features[0], mesh)
        return mesh

    def _mesh(self, fine: bool) -> Array:
        mesh, round_trip = meshes.resolving_mesh(*self._features, fine), sum(self._delays)
        if not 0 < round_trip < math.inf:
            return mesh
        mesh = merge_meshes(mesh, meshes.ripple_mesh(round_trip, self._circuit.bands, fine))
        responses = [partial(self._response, signal) for signal in self._circuit.signals.values()]
        return meshes.refined(mesh, 1 / round_trip, responses) if fine else mesh

    def _response(self, signal: CircuitSignal, omega: Array) -> Array:
        return signal.response(omega, self._values)[0]

    @lazy
    def _features(self) -> tuple[Array, Array]:
        """The poles and the zeros of the signals in use. A zero of a divisor counts as a pole."""
        poles, zeros = [self.poles], [_NO_ROOTS]
        if self._all_poles is not None and not self._delays:  # With delays, sampling finds the notches.
            for signal in self._circuit.signals.values():
                if self._circuit.has_zeros(signal):
                    (zeros if signal.reading.linear else poles).append(self.zeros(signal.reading))
        if self._delays:  # Padé's roots mean nothing far above 1/T, but for those of the lumped parts.
            poles = [np.where(np.abs(self.poles) * max(self._delays) < 10, self.poles, -np.abs(self.poles))]
        return np.concatenate(poles), np.concatenate(zeros)

    def zeros(self, reading: Reading) -> Array:
        pencil = self._circuit.rational
        outputs = (reading.output(factor, self._values) for factor in reading.factors)
        return np.concatenate([_NO_ROOTS, *(pencil.zeros(self._coefficients, each) for each in outputs)])

    @np.errstate(all="ignore")
    def realise(self, reading: Reading) -> DelaySystem | None:
        """From the AC sources to the signal; None if it is improper or not linear in them."""
        pencil, sides = self._circuit.exact, reading.ratio
        coefficients = pencil.coefficients(self._values)
        if sides is None or not np.isfinite(coefficients).all() or not all(t > 0 for t in self._delays):
            return None
        try:
            a, b, c, d, proper = pencil.state_space(
                coefficients, [reading.output(s, self._values) for s in sides]
            )
        except Singular:
            return None
        if len(sides) == 2:
            # Only a divisor that the sources set directly, such as V(in), leaves a linear system.
            if c[1].any() or d[1, 1:].any() or not d[1, 0]:
                return None
            c[0], d[0] = c[0] / d[1, 0], d[0] / d[1, 0]
            c, d = np.delete(c, 1, axis=0), np.delete(d, 1, axis=0)
        return DelaySystem(a, b, c, d, tuple(self._delays)) if proper else None

    def step(self, test: StepTest, horizon: float = 0.0) -> Trajectory | None:
        if test not in self._steps:
            self._steps[test] = self._step(test)
        response = self._steps[test]
        return response.reaching(horizon) if response and horizon else response

    def _step(self, test: StepTest) -> Trajectory | None:
        signal = self._circuit.signal(test.output)
        system = self.realise(signal.reading) if self.stable else None
        if system is None:
            return None
        response = step_response(system, final=self._final(signal) if self._circuit.resting_modes else None)
        return response if test.amplitude == 1 else response.scaled(test.amplitude, 0.0)

    def _final(self, signal: CircuitSignal) -> float | None:
        """The limit as s → 0, by extrapolation, where the equations are singular at 0 itself."""
        slowest = np.abs(self.poles[self.poles != 0]).min(initial=np.inf)
        far, near = self._response(signal, np.array([1e-5, 1e-6]) * (slowest if slowest < np.inf else 1.0))
        if abs(near) < 0.2 * abs(far):
            return 0.0
        return float(near.real) if abs(near - far) <= 1e-2 * abs(near) else None

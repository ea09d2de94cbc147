"""Measures of the closed loop's poles."""

from abc import abstractmethod
from types import MappingProxyType

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._project.measures.base import LOOP_OR_CIRCUIT, Measure
from cadapp._project.quantity import Branched, Quantity


class _PoleMeasure(Measure):
    """The least, over the poles, of some figure."""

    subjects = LOOP_OR_CIRCUIT
    plot = "poles"
    needs_stability = False

    @abstractmethod
    def figures(self, poles: Array) -> Array: ...

    def quantities(self, sign: int) -> list[Quantity]:
        return [_PoleFigures(self, sign)]


class _PoleFigures(Branched):
    def __init__(self, measure: _PoleMeasure, sign: int) -> None:
        super().__init__(measure.scope.dynamics.names, measure.scope.sizes)
        self._measure = measure
        self._sign = sign

    def branches(self, values: Values) -> Array:
        snapshot = self._measure.scope.dynamics.at(values)
        poles = snapshot.poles
        if not len(poles):
            # Poles that cannot be computed, as for measured data, must not pass for having none.
            return np.array([np.nan])
        figures = np.sort(self._measure.figures(poles[poles.imag >= 0]))
        return -figures if self._sign < 0 else figures[:1]


class DecayRate(_PoleMeasure):
    type = "decay_rate"
    title = "Decay rate"
    help = "The least −Re p over the closed-loop poles: how fast the slowest mode dies away."
    unit = "1/s"
    example = MappingProxyType({"min": 0.1})

    def figures(self, poles: Array) -> Array:
        return -poles.real


class Damping(_PoleMeasure):
    type = "damping"
    title = "Damping"
    help = "The least damping ratio over the closed-loop poles."
    example = MappingProxyType({"min": 0.5})

    def figures(self, poles: Array) -> Array:
        return np.where(poles == 0, 0, -np.cos(np.angle(poles)))

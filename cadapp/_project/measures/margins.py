"""Stability margins and the crossover frequency."""

from abc import abstractmethod
from collections.abc import Sequence
from types import MappingProxyType
from typing import ClassVar, cast

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._loop.loop import Loop
from cadapp._loop.margins import Branches, crossovers, delay_margins, gain_margins, phase_margins
from cadapp._project.measures.base import Measure
from cadapp._project.quantity import Branched, Quantity

_GRAZING = 1e-5


class _Margin(Measure):
    """The least of its values over all crossings."""

    plot = "bode"
    takes_least: ClassVar[bool] = True

    @abstractmethod
    def crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches: ...

    def sure_crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches:
        """Those that may count towards a lower bound."""
        return self.crossings(loop, values, names)

    def without_crossings(self, values: Values) -> float:
        return np.inf

    def quantities(self, sign: int) -> list[Quantity]:
        return [_Crossings(self, sign)]


class _Crossings(Branched):
    differenced = False

    def __init__(self, measure: _Margin, sign: int) -> None:
        scope = measure.scope
        super().__init__(scope.dynamics.names, scope.sizes)
        self._measure = measure
        self._loop = cast(Loop, scope.system)
        self._sign = sign
        self._find = measure.crossings if sign > 0 else measure.sure_crossings
        self._factor = sign / (scope.radians_per_unit if measure.unit == "frequency" else 1)

    def branches(self, values: Values) -> Array:
        return self.branches_with_slopes(values, ())[0]

    def branches_with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        found = self._find(self._loop, values, names)
        if not len(found.values):
            return np.array([self._factor * self._measure.without_crossings(values)]), {}
        # Every crossing must clear a lower bound on the least; only the deciding one an upper bound.
        every = self._measure.takes_least == (self._sign < 0)
        kept = slice(None) if every else [self._deciding(found)]
        slopes = {name: self._factor * slope[kept] for name, slope in found.slopes.items()}
        return self._factor * found.values[kept], slopes

    def _deciding(self, found: Branches) -> int:
        return int(found.values.argmin() if self._measure.takes_least else found.values.argmax())

    def locate(self, values: Values) -> dict[str, float]:
        found = self._find(self._loop, values, ())
        if not len(found.values):
            return {}
        return {"frequency": found.frequencies[self._deciding(found)] / self._measure.scope.radians_per_unit}


class PhaseMargin(_Margin):
    type = "phase_margin"
    title = "Phase margin"
    help = "The smallest rotation either way, over all crossovers, that puts L on −1."
    unit = "°"
    example = MappingProxyType({"min": 45})

    def crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches:
        return phase_margins(loop, values, names)


class GainMargin(_Margin):
    type = "gain_margin"
    title = "Gain margin"
    help = "The smaller of the rise and the fall in gain that make the loop unstable."
    unit = "dB"
    example = MappingProxyType({"min": 6})

    def crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches:
        return gain_margins(loop, values, names)


class DelayMargin(_Margin):
    type = "delay_margin"
    title = "Delay margin"
    help = "The least added dead time that makes the loop unstable."
    unit = "s"
    example = MappingProxyType({"min": 0.1})

    def crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches:
        return delay_margins(loop, values, names)


class Crossover(_Margin):
    type = "crossover"
    title = "Crossover"
    help = "The highest frequency at which |L| = 1."
    unit = "frequency"
    example = MappingProxyType({"min": 1})
    takes_least = False

    def crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches:
        return crossovers(loop, values, names)

    def sure_crossings(self, loop: Loop, values: Values, names: Sequence[str]) -> Branches:
        """A hump of |L| that only grazes 1 is no bandwidth: round-off would decide whether it is there."""
        found = crossovers(loop, values, names)
        count = len(found.values)
        while count > 1 and not loop.shape:
            between = np.array([found.frequencies[count - 2 : count].mean()])
            if abs(abs(loop.signal("L").response(between, values)[0][0]) - 1) > _GRAZING:
                break
            count -= 2
        slopes = {name: slope[:count] for name, slope in found.slopes.items()}
        return Branches(found.values[:count], found.frequencies[:count], slopes)

    def without_crossings(self, values: Values) -> float:
        """Zero if the gain stays below one, and infinite if it stays above."""
        system = self.scope.dynamics
        gain = system.signal("L").response(system.at(values).frequencies(False)[-1:], values)[0]
        return np.inf if np.abs(gain).max() > 1 else 0.0

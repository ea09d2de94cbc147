"""Integrals of the error after a step."""

import math
from collections.abc import Sequence
from functools import partial
from types import MappingProxyType

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.step_figures import integral_of_magnitude, integral_of_square
from cadapp._fields import Field, Kind
from cadapp._loop.loop import Loop
from cadapp._project.measures.time import STEP_FIELDS, ErrorMeasure
from cadapp._project.measures.time_quantities import Experiment, figure
from cadapp._project.quantity import Branched, Quantity


class _Integral(ErrorMeasure):
    fields = (
        *STEP_FIELDS,
        Field(
            "horizon",
            Kind.NUMBER,
            "Where the integral ends; never, if left out.",
            unit="s",
            minimum=0,
            exclusive=True,
        ),
    )
    example = MappingProxyType({"max": 1})

    @property
    def horizon(self) -> float:
        return float(self.settings["horizon"] or math.inf)


class Ise(_Integral):
    type = "ise"
    title = "ISE"
    help = "The integral of the squared error after a step, ∫e² dt."

    def quantities(self, sign: int) -> list[Quantity]:
        simulated = figure(self.experiment, sign, partial(integral_of_square, horizon=self.horizon))
        if self.horizon == math.inf and isinstance(self.scope.system, Loop):
            return [_ClosedFormIse(self.scope.system, self.experiment, sign, simulated)]
        return [simulated]


class _ClosedFormIse(Branched):
    """From the loop's coefficients, with exact slopes, wherever the loop has such a form."""

    def __init__(self, loop: Loop, experiment: Experiment, sign: int, simulated: Branched) -> None:
        super().__init__(loop.names, experiment.scope.sizes)
        self._loop, self._test, self._sign, self._simulated = loop, experiment.test, sign, simulated
        self._nominal = experiment.scope.nominal

    @property
    def differenced(self) -> bool:  # type: ignore[override]
        return self._loop.at(self._nominal).squared_error(self._test) is None

    def branches(self, values: Values) -> Array:
        return self.branches_with_slopes(values, ())[0]

    def branches_with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        exact = self._loop.at(values).squared_error(self._test, names)
        if exact is None:
            return self._simulated.branches_with_slopes(values, names)
        value, slopes = exact
        return np.array([self._sign * value]), {name: self._sign * slope for name, slope in slopes.items()}


class Iae(_Integral):
    type = "iae"
    title = "IAE"
    help = "The integral of the absolute error after a step, ∫|e| dt."

    def quantities(self, sign: int) -> list[Quantity]:
        return [figure(self.experiment, sign, partial(integral_of_magnitude, horizon=self.horizon))]


class Itae(_Integral):
    type = "itae"
    title = "ITAE"
    help = "The integral of time × absolute error after a step, ∫t·|e| dt."

    def quantities(self, sign: int) -> list[Quantity]:
        return [
            figure(self.experiment, sign, partial(integral_of_magnitude, horizon=self.horizon, timed=True))
        ]

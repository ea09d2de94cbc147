"""Integrals of the error after a step."""

import math
from functools import partial
from types import MappingProxyType

from cadapp._dynamics.step_figures import integral_of_magnitude, integral_of_square
from cadapp._fields import Field, Kind
from cadapp._project.measures.time import STEP_FIELDS, ErrorMeasure
from cadapp._project.measures.time_quantities import figure
from cadapp._project.quantity import Quantity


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
        return [figure(self.experiment, sign, partial(integral_of_square, horizon=self.horizon))]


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

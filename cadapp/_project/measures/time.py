"""Measures of a step response."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from cadapp._dynamics import step_figures as figures
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.peaks import Peaks, peaks
from cadapp._dynamics.trajectory import Trajectory
from cadapp._errors import InputError, under
from cadapp._fields import Field, Kind
from cadapp._project.bounds import MET_TOLERANCE
from cadapp._project.measures import time_settling
from cadapp._project.measures.base import LOOP_OR_CIRCUIT, BandMeasure, Measure
from cadapp._project.measures.frequency import CIRCUIT_SIGNAL
from cadapp._project.measures.time_quantities import Experiment, Reader, StepBranches, StepCurve, figure
from cadapp._project.quantity import Quantity
from cadapp._project.scope import Scope

_OF_LOOP = (
    Field(
        "input",
        Kind.CHOICE,
        "Where the step enters: the set-point, or as a load at the plant's input.",
        "setpoint",
        choices=("setpoint", "load"),
    ),
    Field(
        "output",
        Kind.CHOICE,
        "Where it is seen: the plant's output y, the control u or the error e.",
        "y",
        choices=("y", "u", "e"),
    ),
    Field("channel", Kind.CHANNEL, "The output and input of a multivariable loop, counted from 1.", (1, 1)),
    Field("limited", Kind.FLAG, "Simulate with the limits of the [actuator].", False),
)
STEP_FIELDS = (*_OF_LOOP, Field("amplitude", Kind.NUMBER, "The height of the step.", 1))


class StepMeasure(Measure):
    subjects = LOOP_OR_CIRCUIT
    plot = "step"
    fields: ClassVar[tuple[Field, ...]] = STEP_FIELDS

    def __init__(self, settings: Mapping[str, Any], scope: Scope) -> None:
        super().__init__(settings, scope)
        if not settings["amplitude"]:
            raise InputError("must not be zero", key=("amplitude",))
        if scope.subject == "circuit":
            self.test = StepTest(output=settings["signal"], amplitude=settings["amplitude"])
        else:
            row, column = settings["channel"]
            where = (settings["input"], settings["output"], (row - 1, column - 1))
            self.test = StepTest(*where, settings["limited"], settings["amplitude"])
        self.experiment = self._experiment()
        with under(*(["signal"] if scope.subject == "circuit" else [])):
            scope.dynamics.check_step(self.experiment.test)

    def _experiment(self) -> Experiment:
        return Experiment(self.scope, self.test)

    @classmethod
    def fields_for(cls, subject: str) -> tuple[Field, ...]:
        if subject == "loop":
            return cls.fields
        return (CIRCUIT_SIGNAL, *(field for field in cls.fields if field not in _OF_LOOP))


class Step(StepMeasure, BandMeasure):
    type = "step"
    title = "Step band"
    help = "A band on the step response."
    logarithmic = False
    fields = (
        *STEP_FIELDS,
        Field("range", Kind.RANGE, "The times at which a constant bound holds; all if left out.", unit="s"),
    )
    example = MappingProxyType({"range": [0, 10], "max": 1.1})

    def curve(self, sign: int, extent: tuple[float, float] | None) -> Quantity:
        start, end = extent or (0.0, math.inf)
        if end < math.inf:
            return StepCurve(self.experiment, sign, (start, end))

        def choose(response: Trajectory) -> Reader | None:
            if not (response.settled or (start < response.end and response.residual < math.inf)):
                return None
            found = peaks(response, (sign,), start)
            if not response.ends_within(found.top):
                return None
            return lambda near: found.heights_on(near) + sign * near.final

        return StepBranches(self.experiment, choose, lambda y: peaks(y, (sign,), start).time_of_top)


class _Excursion(StepMeasure):
    """How far the response goes past a level, with one branch for each peak."""

    unit = "%"
    side: ClassVar[int]  # 1 in the direction of the final value, −1 against it.
    offset: ClassVar[int]  # The excursion at the final value itself, in final values.

    def _peaks(self, response: Trajectory) -> Peaks:
        return peaks(response, (self.side * math.copysign(1, response.final),))

    def _branches(self, response: Trajectory) -> Reader | None:
        if not figures.has_level(response):
            return None
        found = self._peaks(response)
        if not response.ends_within(max(found.top, -self.offset * abs(response.final))):
            return None
        # Neither the rest before the step nor the final value is a peak that a design can move.
        beyond = found.heights + self.offset * abs(response.final)
        found = found.only(np.abs(beyond) > figures.ACCURACY * response.size)
        return lambda near: 100 * (found.heights_on(near) / abs(near.final) + self.offset)

    def _when(self, response: Trajectory) -> float:
        found = self._peaks(response)
        reached = found.top + self.offset * abs(response.final) > figures.ACCURACY * response.size
        return found.time_of_top if reached else math.nan

    def quantities(self, sign: int) -> list[Quantity]:
        def choose(response: Trajectory) -> Reader | None:
            if (read := self._branches(response)) is None:
                return None
            if sign > 0:
                return lambda near: np.append(0.0, read(near))
            return lambda near: -read(near).max(initial=0.0, keepdims=True)

        return [StepBranches(self.experiment, choose, self._when)]

    def surrogates(self, sign: int, bound: float | None) -> list[Quantity]:
        if sign < 0 or (bound or 0) < 0:
            return []
        # Exactly none would have to be chased through ever later and fainter peaks.
        aim = max(bound or 0.0, MET_TOLERANCE / 2)

        def choose(response: Trajectory) -> Reader | None:
            if (read := self._branches(response)) is None:
                return None
            if bound is None:
                negligible = read(response).max(initial=0) <= MET_TOLERANCE
                return (lambda _: np.zeros(1)) if negligible else lambda near: np.append(0.0, read(near))
            return lambda near: (read(near) - aim) / max(aim, 1.0)

        return [StepBranches(self.experiment, choose, self._when)]


class Overshoot(_Excursion):
    type = "overshoot"
    title = "Overshoot"
    help = "How far the step response passes its final value, in % of that value."
    example = MappingProxyType({"max": 10})
    side, offset = 1, 0


class Undershoot(_Excursion):
    type = "undershoot"
    title = "Undershoot"
    help = "How far the step response goes to the wrong side of zero, in % of its final value."
    example = MappingProxyType({"max": 5})
    side, offset = -1, -1


class RiseTime(StepMeasure):
    type = "rise_time"
    title = "Rise time"
    help = "The time from first reaching 10 % of the final value to first reaching 90 %."
    unit = "s"
    example = MappingProxyType({"max": 1})

    def quantities(self, sign: int) -> list[Quantity]:
        return [figure(self.experiment, sign, figures.rise_time)]

    def surrogates(self, sign: int, bound: float | None) -> list[Quantity]:
        if sign < 0 or not self.scope.sample_time:
            return []
        return [figure(self.experiment, sign, partial(time_settling.sampled_rise, bound=bound))]


class SettlingTime(StepMeasure):
    type = "settling_time"
    title = "Settling time"
    help = "The time after which the step response stays within a band around its final value."
    unit = "s"
    fields = (
        *STEP_FIELDS,
        Field(
            "band",
            Kind.NUMBER,
            "The band's half-width, as a share of the final value or, if that is zero, of the peak.",
            0.02,
            minimum=1e-7,
            maximum=1,
            exclusive=True,
        ),
    )
    example = MappingProxyType({"max": 5})

    def quantities(self, sign: int) -> list[Quantity]:
        return [figure(self.experiment, sign, partial(figures.settling_time, band=self.settings["band"]))]

    def surrogates(self, sign: int, bound: float | None) -> list[Quantity]:
        band = self.settings["band"]
        if sign < 0 or (bound is not None and bound < 0):
            return []
        if bound is None:
            return [StepBranches(self.experiment, partial(time_settling.penalised_settling, band=band))]
        return [StepBranches(self.experiment, partial(time_settling.inside_after, band=band, start=bound))]


class ErrorMeasure(StepMeasure):
    """Of the error, unless `output` is u. A circuit's error is the step's height less its signal."""

    def _experiment(self) -> Experiment:
        if self.scope.subject == "circuit":
            return Experiment(self.scope, self.test, as_error=True)
        return Experiment(
            self.scope, self.test if self.test.output == "u" else replace(self.test, output="e")
        )


class SteadyStateError(ErrorMeasure):
    type = "steady_state_error"
    title = "Steady-state error"
    help = "The magnitude of the error that remains after a step."
    example = MappingProxyType({"max": 0.01})

    def quantities(self, sign: int) -> list[Quantity]:
        if sign < 0:
            return [figure(self.experiment, sign, lambda error: abs(error.final))]
        return [
            StepBranches(self.experiment, lambda _: lambda error: np.array([error.final, -error.final]) + 0.0)
        ]

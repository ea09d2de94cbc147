"""Integrals of the error after a step."""

import math
from collections.abc import Sequence
from functools import partial
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.step_figures import areas, integral_of_magnitude, integral_of_square, sign_changes
from cadapp._dynamics.trajectory import Trajectory, rising
from cadapp._fields import Field, Kind
from cadapp._loop.loop import Loop
from cadapp._optimize.kinks import Outer
from cadapp._project.measures.time import STEP_FIELDS, ErrorMeasure
from cadapp._project.measures.time_quantities import Experiment, Reader, StepBranches, figure
from cadapp._project.quantity import Branched, Parts, Quantity, Sample, scenarios

_MOST_KINKS = 12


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
    is_ratio = True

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
        return self._simulated.differenced and self._loop.at(self._nominal).squared_error(self._test) is None

    def branches(self, values: Values) -> Array:
        return self.branches_with_slopes(values, ())[0]

    def branches_with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        exact = self._loop.at(values).squared_error(self._test, names)
        if exact is None:
            return self._simulated.branches_with_slopes(values, names)
        value, slopes = exact
        return np.array([self._sign * value]), {name: self._sign * slope for name, slope in slopes.items()}


class _OfMagnitude(_Integral):
    timed: ClassVar[bool]

    def quantities(self, sign: int) -> list[Quantity]:
        def choose(response: Trajectory) -> Reader:
            if not self.scope.sample_time and len(response.jumps):
                # A change of sign at a jump moves with a dead time, and takes area with it.
                return lambda near: np.array([sign * integral_of_magnitude(near, self.horizon, self.timed)])
            # Elsewhere the response is zero there, so to first order it does not matter that they move.
            cuts = sign_changes(response, self.horizon)
            return lambda near: sign * np.abs(areas(near, cuts, self.horizon, self.timed)).sum(keepdims=True)

        return [StepBranches(self.experiment, choose)]

    def surrogates(self, sign: int, bound: float | None) -> list[Quantity]:
        if sign < 0 or not self.scope.sample_time:
            return []
        return [_HeldAreas(self.experiment, self.horizon, self.timed, bound)]


class _HeldAreas(StepBranches):
    """The same integral for a discrete loop, showing the kink where a sample is about to change sign."""

    def __init__(self, experiment: Experiment, horizon: float, timed: bool, bound: float | None) -> None:
        period = experiment.scope.sample_time or 0.0
        scale = abs(bound or 1.0)
        self._offset = -(bound or 0.0) / scale

        def choose(response: Trajectory) -> Reader:
            changes = sign_changes(response, horizon)
            beside = (changes[:_MOST_KINKS, None] + period * np.array([-2, -1, 1, 2])).ravel()
            cuts = rising(changes, beside[(beside > 0) & (beside < horizon)])
            return lambda near: areas(near, cuts, horizon, timed) / scale

        super().__init__(experiment, choose)

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        found = [(rows, *self.branches_with_slopes(each, names)) for rows, each in scenarios(values, len(x))]
        parts = np.zeros((len(x), max(len(own) for _, own, _ in found)))
        by_name = {name: np.zeros(parts.shape) for name in names}
        for rows, own, slopes in found:
            parts[rows, : len(own)] = own
            for name, slope in slopes.items():
                by_name[name][rows, : len(own)] = slope
        slopes = {
            name: (np.sign(np.nan_to_num(parts)) * slope).sum(axis=1) for name, slope in by_name.items()
        }
        kink = Parts(Outer.ABS_SUM, parts, by_name, self._offset) if np.isfinite(parts).all() else None
        return Sample(np.abs(parts).sum(axis=1) + self._offset, slopes, kink)


class Iae(_OfMagnitude):
    type = "iae"
    title = "IAE"
    help = "The integral of the absolute error after a step, ∫|e| dt."
    timed = False


class Itae(_OfMagnitude):
    type = "itae"
    title = "ITAE"
    help = "The integral of time × absolute error after a step, ∫t·|e| dt."
    timed = True

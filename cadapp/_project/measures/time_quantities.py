"""Quantities of a step response, shaped so that an optimiser can see what is about to matter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cadapp._arrays import Array, Slopes, Values, merged
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.peaks import MOST_PEAKS
from cadapp._dynamics.trajectory import Tangents, Trajectory, rising
from cadapp._loop.loop import Loop
from cadapp._optimize.problem import Axis
from cadapp._project.quantity import Branched, Sample, SimulatedCurve, scenarios
from cadapp._project.scope import Scope

# Reads smooth branches from the response that it was made for, or from one very near it.
Reader: TypeAlias = Callable[[Trajectory], Array]

# How far a response is moved along its tangent, as a share of its size, to see what a reader makes of it.
_NUDGE = 3e-8


@dataclass(frozen=True)
class Experiment:
    scope: Scope
    test: StepTest
    as_error: bool = False  # Whether to take the step's height less the response.

    def response(self, values: Values) -> Trajectory | None:
        """None where it is undefined. A loop that its limits keep from settling meets no spec."""
        response = self.scope.dynamics.at(values).step(self.test)
        if response is None or (self.test.limited and not response.settled):
            return None
        return response.scaled(-1, self.test.amplitude) if self.as_error else response

    def tangents(self, values: Values, names: Sequence[str]) -> Tangents | None:
        """By those names that have exact derivatives. For the others, differences must serve."""
        loop, sizes = self.scope.system, self.scope.sizes
        if not (names and isinstance(loop, Loop)):
            return None
        scales = {name: abs(values[name]) or 1e-2 * sizes.get(name, 1.0) for name in names}
        return loop.at(values).step_tangents(self.test, scales)

    @property
    def is_differenced(self) -> bool:
        """Whether the loop is of a kind whose responses never have exact derivatives."""
        loop = self.scope.system
        return self.test.limited or not (isinstance(loop, Loop) and loop.wiring.general_characteristic())


class StepCurve(SimulatedCurve):
    """sign × the response, over a finite stretch of time."""

    def __init__(self, experiment: Experiment, sign: int, extent: tuple[float, float]) -> None:
        super().__init__(experiment.scope.dynamics.names, experiment.scope.sizes)
        self.sweep = Axis("time", *extent, unit="s")
        self._experiment = experiment
        self._sign = sign
        self._extent = extent
        self.differenced = experiment.is_differenced

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        result = np.empty(len(x))
        slopes = {name: np.empty(len(x)) for name in names}
        for rows, scalars in scenarios(values, len(x)):
            tangents = self._experiment.tangents(scalars, names)
            exact = tangents.slopes if tangents else {}
            result[rows], found, _ = super().sample(x[rows], scalars, [n for n in names if n not in exact])
            for name, slope in slopes.items():
                slope[rows] = self._sign * exact[name](x[rows]) if name in exact else found[name]
        return Sample(result, slopes)

    def curve(self, x: Array, values: Values) -> Array:
        response = self._experiment.response(values)
        return np.full(len(x), np.nan) if response is None else self._sign * response(x)

    def mesh(self, values: Values, fine: bool) -> Array:
        response, (start, end) = self._experiment.response(values), self._extent
        times = np.zeros(0) if response is None else response.times
        times = np.concatenate([[start], times[(times > start) & (times < end)], [end]])
        if fine and len(times) < 20_000:
            between = times[:-1, None] + np.diff(times)[:, None] * [0.25, 0.5, 0.75]
            times = np.concatenate([rising(times[:-1], between.ravel()), [end]])
        return merged(times)


class _Followed(Branched):
    def __init__(self, experiment: Experiment, read: Reader) -> None:
        super().__init__(experiment.scope.dynamics.names, experiment.scope.sizes)
        self._experiment = experiment
        self._read = read

    def branches(self, values: Values) -> Array:
        response = self._experiment.response(values)
        return np.zeros(0) if response is None else self._read(response)


class StepBranches(Branched):
    """Branches that are chosen at one design, and then followed to its neighbours for their slopes."""

    def __init__(
        self,
        experiment: Experiment,
        choose: Callable[[Trajectory], Reader | None],
        when: Callable[[Trajectory], float] | None = None,
    ) -> None:
        """`choose` gives None where the quantity is undefined. `when` gives the instant that decides it."""
        super().__init__(experiment.scope.dynamics.names, experiment.scope.sizes)
        self._experiment = experiment
        self._choose = choose
        self._when = when
        self.differenced = experiment.is_differenced

    def branches(self, values: Values) -> Array:
        return self.branches_with_slopes(values, ())[0]

    def branches_with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        response = self._experiment.response(values)
        read = None if response is None else self._choose(response)
        if response is None or read is None:
            return np.array([np.nan]), {}
        if not names:
            return read(response), {}
        tangents = self._experiment.tangents(values, names)
        exact = _slopes_along(tangents, read) if tangents else {}
        others = [name for name in names if name not in exact]
        branches, slopes = _Followed(self._experiment, read).branches_with_slopes(values, others)
        return branches, slopes | exact

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        """Peaks come and go in the tail. A fixed count of parts lets an optimiser follow the earlier ones."""
        sample = super().sample(x, values, names)
        if sample.parts is None:
            return sample
        spare = np.zeros((len(x), MOST_PEAKS + 1 - sample.parts.values.shape[1]))
        slopes = {name: np.hstack((slope, spare)) for name, slope in sample.parts.slopes.items()}
        parts = sample.parts._replace(values=np.hstack((sample.parts.values, spare - np.inf)), slopes=slopes)
        return sample._replace(parts=parts)

    def locate(self, values: Values) -> dict[str, float]:
        response = self._experiment.response(values)
        instant = (
            self._when(response)
            if self._when and response and response.ends_within(response.size)
            else np.nan
        )
        return {"time": instant} if np.isfinite(instant) else {}


def _slopes_along(tangents: Tangents, read: Reader) -> Slopes:
    """The pieces stay as they are, so a one-sided difference meets no error but rounding."""
    here, slopes = read(tangents.response), {}
    if not np.isfinite(here).all():
        return {}
    for name, slope in tangents.slopes.items():
        step = _NUDGE * (tangents.response.size or 1.0) / slope.size if slope.size else 1.0
        slopes[name] = np.nan_to_num((read(tangents.moved(name, step)) - here) / step, posinf=0, neginf=0)
    return slopes


def figure(experiment: Experiment, sign: int, compute: Callable[[Trajectory], float]) -> StepBranches:
    """sign × one figure of the response."""
    return StepBranches(experiment, lambda _: lambda response: np.array([sign * compute(response)]))

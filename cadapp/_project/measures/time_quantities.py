"""Quantities of a step response, shaped so that an optimiser can see what is about to matter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.trajectory import Trajectory, rising
from cadapp._optimize.problem import Axis
from cadapp._project.quantity import Branched, SimulatedCurve
from cadapp._project.scope import Scope

# Reads smooth branches from the response that it was made for, or from one very near it.
Reader: TypeAlias = Callable[[Trajectory], Array]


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


class StepCurve(SimulatedCurve):
    """sign × the response, over a finite stretch of time."""

    def __init__(self, experiment: Experiment, sign: int, extent: tuple[float, float]) -> None:
        super().__init__(experiment.scope.dynamics.names, experiment.scope.sizes)
        self.sweep = Axis("time", *extent, unit="s")
        self._experiment = experiment
        self._sign = sign
        self._extent = extent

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
        return np.unique(times)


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

    def branches(self, values: Values) -> Array:
        return self.branches_with_slopes(values, ())[0]

    def branches_with_slopes(self, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        response = self._experiment.response(values)
        read = None if response is None else self._choose(response)
        if response is None or read is None:
            return np.array([np.nan]), {}
        if not names:
            return read(response), {}
        return _Followed(self._experiment, read).branches_with_slopes(values, names)

    def locate(self, values: Values) -> dict[str, float]:
        response = self._experiment.response(values)
        instant = self._when(response) if self._when and response and response.settled else np.nan
        return {"time": instant} if np.isfinite(instant) else {}


def figure(experiment: Experiment, sign: int, compute: Callable[[Trajectory], float]) -> StepBranches:
    """sign × one figure of the response."""
    return StepBranches(experiment, lambda _: lambda response: np.array([sign * compute(response)]))

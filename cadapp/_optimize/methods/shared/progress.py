"""Ends a first-order method that has stopped gaining, or whose cost falls without limit."""

from collections import deque
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Ending, Reason
from cadapp._optimize.methods.shared.survey import Survey
from cadapp._optimize.stationarity import cost_floor

Look: TypeAlias = Callable[[Array], Survey | None]

MOST_STEPS = 2000
_WINDOW = 30  # Steps.
_DIVERGED = 1e11  # Growth of the design, relative to its start, that is taken for unbounded.


class Progress:
    def __init__(self, start: Survey) -> None:
        self.steps = 0
        self.last_gain = 0.0
        self._floor = cost_floor(start.raw_cost)
        self._far = _DIVERGED * max(1.0, np.abs(start.x).max())
        self._recent = deque([start], maxlen=_WINDOW + 1)

    @property
    def is_spent(self) -> bool:
        return self.steps >= MOST_STEPS

    def cost_size(self, here: Survey) -> float:
        return max(abs(here.raw_cost), self._floor)

    def begin_again(self, here: Survey) -> None:
        """Forget the recent steps, whose values a finer look has put out of date."""
        self._recent = deque([here], maxlen=_WINDOW + 1)

    def ending(self, here: Survey, look: Look, tolerance: float) -> Ending | None:
        """Take in a step, and say whether it is the last."""
        self.steps += 1
        self._recent.append(here)
        if self._has_diverged(here):
            return Ending(here.x, Reason.UNBOUNDED)
        if self.steps % 10 == 0 and (ending := self.runaway(here, look)):
            return ending
        if self.is_spent:
            return Ending(here.x, Reason.STALLED, f"It had not converged after {MOST_STEPS} steps.")
        earlier = self._recent[0]
        if len(self._recent) <= _WINDOW or earlier.feasible != here.feasible:
            return None
        size = here.space.cost_weight * self.cost_size(here) if here.feasible else 1e3 * here.violation
        if abs(here.gain_over(earlier)) <= 10 * tolerance * size:
            return Ending(here.x, Reason.STALLED)
        return None

    def _has_diverged(self, here: Survey) -> bool:
        if not (here.space.objective and here.feasible):
            return False
        return bool(here.raw_cost < -1e30 or np.abs(here.x).max() > self._far)

    def runaway(self, here: Survey, look: Look) -> Ending | None:
        """Follow the recent drift ever further. Unbounded if it stays feasible and its gains never shrink."""
        space = here.space
        earlier = next((each for each in self._recent if each.feasible), here)
        drift = here.x - earlier.x
        drift = np.where(np.isinf(np.where(drift > 0, space.upper, space.lower)), drift, 0)
        if not (space.objective and here.feasible and drift.any()):
            return None
        last, gain = here, 0.0
        for power in range(1, 30):
            trial = look(here.x + 10.0**power * drift)
            if trial is None or not trial.gain_over(last) > 0.99 * gain:
                return None
            if self._has_diverged(trial):
                return Ending(trial.x, Reason.UNBOUNDED)
            last, gain = trial, trial.gain_over(last)
        return None

"""Gradients gathered in a ball of radius ε: the map for any kink at all (Polak and Mayne, (2.4))."""

from collections import deque
from collections.abc import Callable

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.methods.shared.descent import Descent, LineSearch
from cadapp._optimize.methods.shared.directions import ActiveDirections, Direction, steep_enough
from cadapp._optimize.methods.shared.rows import Rows, TermSlopes, rows_of, slopes_at
from cadapp._optimize.methods.shared.survey import Survey

_SHORT_STEP = 0.05  # As a share of ε. No smooth function cuts a step so short.


def top_slopes(survey: Survey, radius: float = 0.0) -> list[TermSlopes]:
    """One gradient of each function, at its highest point."""
    tops = zip(survey.space.terms, survey.scans, strict=True)
    return [slopes_at(term, survey.x, seen.peaks.points[:1], branches=False) for term, seen in tops]


class Ball:
    """Chooses ε and a direction. It starts to gather once a step shows a kink that the rows lacked."""

    def __init__(
        self, descent: Descent, slopes_of: Callable[[Survey, float], list[TermSlopes]] = top_slopes
    ) -> None:
        self.gathers = False
        self.epsilon = descent.options["active_band"]
        self._descent, self._slopes_of = descent, slopes_of
        self._gathered: deque[tuple[Array, list[TermSlopes]]] = deque(maxlen=3 * len(descent.here.x) + 6)

    def direction(self, directions: ActiveDirections, factor: float = 0.5) -> Direction | None:
        """The direction for the largest ε at which θ ≤ −δε. None if the design is stationary."""
        descent = self._descent
        first, delta = descent.options["active_band"], descent.options["steepness"]
        direction_at: Callable[[float], Direction] = directions
        if self.gathers:
            first = min(first, max(4 * self.epsilon, 16 * descent.least_epsilon))
            for y, slopes in self._gathered:
                directions.add(self._rows(y, slopes))
            direction_at = lambda epsilon: self._tested(directions, epsilon)  # noqa: E731
        direction, self.epsilon = steep_enough(direction_at, first, descent.least_epsilon, delta, factor)
        return direction

    def search(self, direction: Direction, shortest: float = 0.0, first: float = 1.0) -> LineSearch:
        search = self._descent.descend(direction, self._rate(self.epsilon), shortest, first)
        if not search.found or search.length * np.linalg.norm(direction.h) < _SHORT_STEP * self.epsilon:
            self.gathers = True
        return search

    def _rate(self, epsilon: float) -> float:
        options = self._descent.options
        return float(options["sufficient_gain"] * options["steepness"] * epsilon)

    def _rows(self, y: Array, slopes: list[TermSlopes]) -> list[Rows]:
        """A gradient counts while its function is ε-active here, and y lies within ε."""
        here = self._descent.here
        distance = np.linalg.norm(y - here.x)
        found = [
            rows_of(here, each._replace(values=np.full(len(each.values), seen.peaks.top)))
            for each, seen in zip(slopes, here.scans, strict=True)
        ]
        return [rows._replace(depths=np.maximum(rows.depths, distance)) for rows in found]

    def _tested(self, directions: ActiveDirections, epsilon: float) -> Direction:
        """Add gradients from along the direction, until it leads down across the ball or is too flat."""
        descent, radius = self._descent, 0.7 * epsilon
        direction = directions(epsilon)
        for _ in range(2 * len(descent.here.x) + 4):
            if direction.theta > -descent.options["steepness"] * epsilon:
                return direction
            length = radius / np.linalg.norm(direction.h)
            trial = descent.look(descent.along(direction.h, length))
            if trial and trial.gain_over(descent.here) >= self._rate(epsilon) * length:
                return direction
            if trial:
                self._gathered.append((trial.x, self._slopes_of(trial, radius)))
                directions.add(self._rows(*self._gathered[-1]))
            earlier, direction = direction, directions(epsilon)
            if direction.theta <= earlier.theta:
                radius /= 2
        return direction._replace(theta=0.0)

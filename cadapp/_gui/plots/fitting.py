"""When a plot's axes follow its curves, and when they stand still."""

import math
from enum import Enum

from cadapp._studies.curves.chart import Extent

View = tuple[Extent, Extent]


class Fit(Enum):
    """The axes stand still while no more than one share of a chart is cut off, and it fills another."""

    EXACT = (0.0, 1.0)
    SNUG = (0.03, 0.7)  # At rest.
    LOOSE = (0.06, 0.25)  # During a run.
    TALLER = (0.06, 0.0)  # During a drag elsewhere: only the y axis gives way, to a curve that leaves it.
    HOLD = (math.inf, 0.0)  # Under the mouse.

    def choose(self, present: View, wanted: View) -> View:
        x = present[0] if self is Fit.TALLER else self._along(present[0], wanted[0])
        return x, self._along(present[1], wanted[1])

    def _along(self, present: Extent, wanted: Extent) -> Extent:
        cut, fill = self.value
        span = wanted[1] - wanted[0]
        if span < fill * (present[1] - present[0]):
            return wanted
        if max(present[0] - wanted[0], wanted[1] - present[1]) <= cut * span:
            return present
        # A moving curve that has outgrown its view is given room to go on growing.
        spare = 0.2 * span * (self in (Fit.LOOSE, Fit.TALLER))
        return wanted[0] - spare * (wanted[0] < present[0]), wanted[1] + spare * (wanted[1] > present[1])

"""The direction problem (A4) of Mayne, Polak and Trahan, in which each row lies back by its depth."""

from collections.abc import Mapping

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.kinks import Outer
from cadapp._optimize.methods.shared.descent import Descent
from cadapp._optimize.methods.shared.directions import Direction, quadratic_direction
from cadapp._optimize.methods.shared.rows import Rows, TermSlopes, all_rows, slopes_from, stacked
from cadapp._optimize.workspace import Term

_MOST_CUTS = 20


class DualDirections:
    """A sum of absolute values or an eigenvalue is itself a maximum, whose rows are added as needed."""

    def __init__(self, descent: Descent, points: Mapping[Term, Array]) -> None:
        self._descent, here = descent, descent.here
        linear = {term: term.linearise(here.x, at) for term, at in points.items() if len(at)}
        slopes = [slopes_from(term, points[term], each) for term, each in linear.items()]
        self._kinks = [
            (term, points[term], each.kink.scaled(1 / term.weight, np.ones(1)))
            for term, each in linear.items()
            if each.kink and each.kink.outer is not Outer.MAX
        ]
        descent.weigh(slopes)
        self._rows = all_rows(here, slopes)
        self._head_start = descent.head_start(descent.options["feasibility_weight"])
        self._solved: dict[int, Direction] = {}

    def __call__(self, epsilon: float) -> Direction:
        if self._count(epsilon) not in self._solved:
            direction = self._with_cuts(epsilon)
            self._solved[self._count(epsilon)] = direction
        return self._solved[self._count(epsilon)]

    def _count(self, epsilon: float) -> int:
        return int((self._rows.depths > epsilon).sum())

    def _offsets(self, rows: Rows) -> Array:
        return rows.depths / self._descent.stride + self._head_start * rows.of_cost

    def _with_cuts(self, epsilon: float) -> Direction:
        for _ in range(_MOST_CUTS):
            rows = self._rows.taken(self._rows.depths <= epsilon)
            direction = quadratic_direction(rows.gradients, self._offsets(rows), self._descent.box)
            if not self._kinks:
                break
            cuts = self._attained(self._descent.stride * direction.h)
            missed = cuts.gradients @ direction.h - self._offsets(cuts) > 0.7 * direction.slope + 1e-15
            cuts = cuts.taken(missed & (cuts.depths <= epsilon))
            if not len(cuts.depths):
                break
            self._rows = stacked([self._rows, cuts])
        return direction

    def _attained(self, step: Array) -> Rows:
        slopes = [
            TermSlopes(term, at, *kink.rows(np.arange(len(at)), kink.weights(step))).usable()
            for term, at, kink in self._kinks
        ]
        return all_rows(self._descent.here, slopes)

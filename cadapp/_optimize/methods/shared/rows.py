"""Values and gradients at chosen points: the rows of a direction problem."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.kinks import Outer
from cadapp._optimize.methods.shared.survey import Survey, allowance, leading_peaks
from cadapp._optimize.problem import Linearisation
from cadapp._optimize.workspace import Term


class TermSlopes(NamedTuple):
    """One term at several points, unweighted. A point repeats for each branch of a maximum."""

    term: Term
    points: Array
    values: Array
    gradients: Array

    def taken(self, which: Array | np.intp) -> "TermSlopes":
        return TermSlopes(self.term, self.points[which], self.values[which], self.gradients[which])

    def usable(self) -> "TermSlopes":
        """An infinite slope, as of a square root at zero, says nothing that a step could use."""
        gradients = np.where(np.isfinite(self.gradients), self.gradients, 0.0)
        return self._replace(gradients=gradients).taken(np.isfinite(self.values))


def slopes_at(term: Term, x: Array, points: Array, branches: bool = True) -> TermSlopes:
    """With `branches`, each branch of a finite maximum is a function of its own, as the papers' gʲ."""
    if not len(points):
        return TermSlopes(term, points, np.zeros(0), np.zeros((0, len(x))))
    return slopes_from(term, points, term.linearise(x, points), branches)


def slopes_from(term: Term, points: Array, linear: Linearisation, branches: bool = True) -> TermSlopes:
    values, gradients, kink = linear
    if branches and kink and kink.outer is Outer.MAX:
        owners, parts = np.nonzero(np.isfinite(kink.parts))
        points, values = points[owners], kink.parts[owners, parts] + kink.offset[owners]
        gradients = kink.jacobian[owners, parts] + kink.drift[owners]
    return TermSlopes(term, points, values / term.weight, gradients / term.weight).usable()


class Rows(NamedTuple):
    """Weighted gradients, each with the depth at which it lies below the cost or below ψ₊."""

    gradients: Array
    depths: Array
    of_cost: Array

    def taken(self, which: Array) -> "Rows":
        return Rows(self.gradients[which], self.depths[which], self.of_cost[which])


def stacked(several: Sequence[Rows]) -> Rows:
    return Rows(*(np.concatenate(column) for column in zip(*several, strict=True)))


def rows_of(here: Survey, slopes: TermSlopes) -> Rows:
    term = slopes.term
    gradients = term.weight * slopes.gradients
    depths = np.maximum(here.depths(term, slopes.values), 0)
    if here.space.scaled and not term.is_cost:
        norms = np.linalg.norm(gradients, axis=1)
        # A met constraint that nothing moves, such as a step response at t = 0, would bar every direction.
        idle = (norms <= 1e-9) & (slopes.values <= max(allowance(here.space, term), 0))
        if here.feasible:
            # Each row has unit length, so that its depth is the distance to its boundary.
            norms = np.maximum(norms, 1e-9)
            gradients, depths = gradients / norms[:, None], depths / norms
        depths = np.where(idle, np.inf, depths)
    return Rows(gradients, depths, np.full(len(depths), term.is_cost))


def all_rows(here: Survey, slopes: Sequence[TermSlopes]) -> Rows:
    return stacked([rows_of(here, each) for each in slopes])


def peak_slopes(survey: Survey) -> list[TermSlopes]:
    """The slopes at the left local maximisers, and at a few mesh points that tie with the highest."""
    found = []
    for index, (term, seen) in enumerate(zip(survey.space.terms, survey.scans, strict=True)):
        points = leading_peaks(survey, index)
        ties = seen.points[seen.values == seen.peaks.top]
        if len(ties) > 1 and np.isfinite(seen.peaks.top):
            points = np.concatenate((points, ties[:0:-1][:: 1 + len(ties) // 16]))
        found.append(slopes_at(term, survey.x, points))
    return found

"""Polak and Mayne, "Algorithm models for nondifferentiable optimization", Model 3.1."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._fields import Field, Kind
from cadapp._optimize.iterate import Method, Reason
from cadapp._optimize.kinks import Outer
from cadapp._optimize.methods.shared import declare
from cadapp._optimize.methods.shared.ball import Ball, top_slopes
from cadapp._optimize.methods.shared.descent import Descent, Moves
from cadapp._optimize.methods.shared.directions import ActiveDirections, Box, Direction
from cadapp._optimize.methods.shared.gradient_sets import KinkedPoint, Spectral, Zonotope, hull_direction
from cadapp._optimize.methods.shared.rows import Rows, TermSlopes, all_rows, rows_of, slopes_from
from cadapp._optimize.methods.shared.survey import Surveyor, leading_peaks, mesh_marks
from cadapp._optimize.workspace import Workspace


class _CrossOver(ActiveDirections):
    """(3.5) to (3.9), with the sign of θ turned to match the other methods."""

    def __init__(self, rows: Rows, kinks: list[tuple[Rows, KinkedPoint]], share: float, box: Box) -> None:
        super().__init__(rows, 0.0, box)
        self._kinks, self._share = kinks, share
        self._found: dict[tuple[int, ...], Direction] = {}

    def __call__(self, epsilon: float) -> Direction:
        rows = self.rows.taken(self.rows.depths <= epsilon)
        sets = [(row, kink.gradients(epsilon)) for row, kink in self._kinks if row.depths[0] <= epsilon]
        key = (len(self.rows.depths), len(rows.depths), *(each.order for _, each in sets))
        if key not in self._found:
            self._found[key] = self._blend(rows, sets)
        return self._found[key]

    def _blend(self, rows: Rows, sets: list[tuple[Rows, Zonotope | Spectral]]) -> Direction:
        h_f = h_psi = np.zeros(rows.gradients.shape[1])
        if self._share > 0:
            h_f = self._share * hull_direction(rows.gradients, [each for _, each in sets], self.box).h
        if self._share < 1:
            of_specs = [each for row, each in sets if not row.of_cost[0]]
            h_psi = (1 - self._share) * hull_direction(rows.gradients[~rows.of_cost], of_specs, self.box).h
        theta = -float(max(h_f @ h_f, h_psi @ h_psi))
        return Direction(h_f + h_psi, theta, theta, np.zeros(0))


class _PolakMayne(Descent):
    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any]) -> None:
        super().__init__(space, x, options, Surveyor(space, x, options["mesh"], polished=True))
        self._ball = Ball(self)

    def moves(self) -> Moves:
        ball = self._ball
        while True:
            ball.gathers |= self.options["direction_map"] == "ball"
            gathered = ball.gathers
            direction = ball.direction(self._directions(), self.options["band_factor"])
            if direction is None:
                return Reason.CONVERGED
            search = ball.search(direction)
            if search.found:
                yield self.take(search, "descent", mesh_marks(search.found, ball.epsilon))
            elif gathered:
                return Reason.STALLED

    def _directions(self) -> _CrossOver:
        here = self.here
        kinks: list[tuple[Rows, KinkedPoint]] = []
        if self.options["direction_map"] == "ball":
            slopes = top_slopes(here)
            self.weigh(slopes)
        else:
            slopes, kinks = self._by_structure()
        share = np.exp(-self.options["feasibility_weight"] * here.excess) if self.space.objective else 0.0
        return _CrossOver(all_rows(here, slopes), kinks, share, self.box)  # (3.7)

    def _by_structure(self) -> tuple[list[TermSlopes], list[tuple[Rows, KinkedPoint]]]:
        """The local maximisers (2.26a), and at each its branches (2.17c) or its kink (2.23), (2.38)."""
        here, terms = self.here, self.space.terms
        points = [leading_peaks(here, index) for index in range(len(terms))]
        linear = [term.linearise(here.x, at) for term, at in zip(terms, points, strict=True)]
        slopes = list(map(slopes_from, terms, points, linear))
        weights = [term.weight for term in terms]
        self.weigh(slopes)
        kinks = []
        for each, (values, _, kink), weight in zip(slopes, linear, weights, strict=True):
            if kink is None or kink.outer is Outer.MAX:
                continue
            rows = rows_of(here, each)
            for row, index in enumerate(np.flatnonzero(np.isfinite(values)).tolist()):
                # The set is scaled as its row is.
                length = np.linalg.norm(each.gradients[row])
                factor = np.linalg.norm(rows.gradients[row]) / length if length else each.term.weight
                kinks.append((rows.taken(np.array([row])), KinkedPoint(kink, index, float(factor) / weight)))
        return slopes, kinks


METHOD = Method(
    name="polak-mayne",
    title="Polak–Mayne (nondifferentiable)",
    help="Descent that knows the kinks of maxima, absolute values, eigenvalues and singular values.",
    options=(
        Field(
            "direction_map",
            Kind.CHOICE,
            "Use each function's structure, or only gradients gathered in a ball around the design.",
            "structure",
            choices=("structure", "ball"),
        ),
        declare.mesh(None),
        declare.active_band(0.1),
        Field(
            "band_factor",
            Kind.NUMBER,
            "What the active band is multiplied by when no direction is steep enough (ν).",
            0.5,
            minimum=0.01,
            maximum=0.95,
        ),
        declare.steepness(0.06),
        declare.feasibility_weight(30.0),
        declare.sufficient_gain(0.3),
        declare.STEP_FACTOR,
        declare.TOLERANCE,
    ),
    run=lambda space, x, options: _PolakMayne(space, x, options).run(),
    scaling=declare.to_natural_units,
    refusal=declare.needs_intervals,
)

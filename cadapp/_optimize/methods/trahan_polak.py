"""Trahan and Polak, "A derivative-free algorithm for a class of infinitely constrained problems", §IV."""

from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._fields import Field, Kind
from cadapp._optimize.iterate import Method, Reason, Step
from cadapp._optimize.methods.shared import declare
from cadapp._optimize.methods.shared.ball import Ball
from cadapp._optimize.methods.shared.descent import Descent, LineSearch, Moves
from cadapp._optimize.methods.shared.differences import Stencil, controlled_steps
from cadapp._optimize.methods.shared.directions import ActiveDirections, linear_direction, quadratic_direction
from cadapp._optimize.methods.shared.rows import TermSlopes, all_rows
from cadapp._optimize.methods.shared.survey import (
    Survey,
    Surveyor,
    large_moves,
    leading_peaks,
    mesh_marks,
    scan_of,
    survey_of,
)
from cadapp._optimize.workspace import Workspace

_LOCAL, _FEASIBLE = "local_variation", "feasible_direction"


class _TrahanPolak(Descent):
    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any]) -> None:
        super().__init__(space, x, options, Surveyor(space, x, options["mesh"], polished=True))
        self._tau = self._rho = options["first_variation"]
        self._ball = Ball(self, self._slopes_nearby)
        self._owed = 0.0  # The feasible-direction steps by which the run lags behind the balance.
        self._way = 0  # j − 1 of the last variation that succeeded.
        self._difference_steps = np.full(len(x), 1e-4)
        self._centre: Survey | None = None

    def moves(self) -> Moves:
        self._tau = max(self._tau, min(1e-3, self.options["first_variation"]))
        while self._tau >= 1e-2 * self.least_epsilon:
            origin = self.here
            yield from self._local_variations()
            if self.options["balance"] > 0:
                search = self._spacer()
                if search is None:
                    return Reason.CONVERGED
                if search.found:
                    self._owed = max(self._owed + self.options["balance"] - 1, -1)
                    yield self.take(search, _FEASIBLE, mesh_marks(search.found, self._ball.epsilon))
            self._adapt(self.here.gain_over(origin))
        return Reason.STALLED

    def _adapt(self, gain: float) -> None:
        """Step 15."""
        asked = self.options["round_gain"] * self._tau
        if not gain >= asked:
            self._tau /= 2
        elif self.space.scaled and gain > 8 * asked:
            self._tau = min(2 * self._tau, self.options["first_variation"])

    def _local_variations(self) -> Generator[Step, None, None]:
        """Subprocedures 1 and 2, for as long as the balance lets them go on."""
        rho = self._tau * self.options["variation_range"]
        while (balance := self.options["balance"]) == 0 or (balance < 1 and self._owed + balance <= 0.5):
            self._rho = rho
            if found := self._variation(rho):
                self._owed = self._owed + balance if balance else 0.0
                yield self.move(found, _LOCAL, mesh_marks(found, self._ball.epsilon))
            elif rho <= self._tau:
                return
            else:
                rho /= 2

    def _variation(self, rho: float) -> Survey | None:
        """Steps 1 to 4: a better neighbour along an axis."""
        stencil, here = self._stencil(), self.here
        ways = 2 * len(here.x)
        for way in np.roll(np.arange(ways), -self._way).tolist():
            x = stencil.neighbour(way // 2, -rho if way % 2 else rho)
            scans = map(scan_of, stencil.points, stencil.values([x])[0])
            # The stored values flatter a neighbour, so only one that passes on them needs a closer look.
            glance = survey_of(self.space, x, list(scans))
            found = self.look(x) if glance and glance.gain_over(here) > 0 else None
            if found and found.gain_over(here) > 0:
                self._way = way
                return found
        return None

    def _stencil(self) -> Stencil:
        """The values around the present design: first at the points that need slopes, then on the mesh."""
        here = self.here
        if self._centre is not here:
            leading = [leading_peaks(here, index) for index in range(len(here.scans))]
            points = [
                np.concatenate((first, seen.points)) if term.function.sweep else first
                for term, first, seen in zip(self.space.terms, leading, here.scans, strict=True)
            ]
            self._centre, self._counts = here, [len(first) for first in leading]
            self._around = Stencil(self.space, here.x, points)
        return self._around

    def _slopes(self) -> list[TermSlopes]:
        """Step 3, from the values that the last variations stored wherever those are precise enough."""
        stencil, noise = self._stencil(), self.options["noise"]
        sizes = large_moves(self.space, stencil.x)
        if not self.options["difference_control"]:
            return stencil.slopes(np.full(len(sizes), min(self._rho, self._tau)), self._counts, noise)[0]
        room = np.minimum(stencil.x - self.space.lower, self.space.upper - stencil.x)
        stored = np.array([stencil.has(axis, self._rho) for axis in range(len(sizes))]) & (room >= self._rho)
        steps = np.where(
            stored, self._rho, np.maximum(np.minimum(self._difference_steps, 1e-4), 1e-10 * sizes)
        )
        slopes, ratios = stencil.slopes(steps, self._counts, noise)
        better = controlled_steps(steps, ratios, sizes)
        self._difference_steps = better
        # A longer step is worth its evaluations only where round-off could show.
        again = (better < steps) | ((better > steps) & (steps < 1e4 * noise * sizes))
        return (
            stencil.slopes(np.where(again, better, steps), self._counts, noise)[0] if again.any() else slopes
        )

    def _spacer(self) -> LineSearch | None:
        """Steps 2 to 13. None if no direction leads down."""
        options, slopes = self.options, self._slopes()
        self.weigh(slopes)
        directions = ActiveDirections(
            all_rows(self.here, slopes),
            self.head_start(options["feasibility_weight"]),
            self.box,
            linear_direction if options["direction"] == "lp" else quadratic_direction,
        )
        direction = self._ball.direction(directions)
        if direction is None:
            return None if options["difference_control"] else LineSearch(None, 0.0, None)
        search = self._ball.search(direction, self._tau * options["shortest_step"], options["first_step"])
        if not search.found and self.space.scaled:
            self.stride /= 10
        return search

    def _slopes_nearby(self, survey: Survey, radius: float) -> list[TermSlopes]:
        """Differences short enough to stay on one side of a kink that lies within `radius`."""
        stencil = Stencil(self.space, survey.x, [seen.peaks.points[:1] for seen in survey.scans])
        steps = np.minimum(self._difference_steps, 0.01 * radius)
        return stencil.slopes(steps, [1] * len(survey.scans), self.options["noise"])[0]


METHOD = Method(
    name="trahan-polak",
    title="Trahan–Polak (derivative-free)",
    help="Local variations, with feasible-direction steps between them. It needs no derivatives.",
    options=(
        Field(
            "balance",
            Kind.NUMBER,
            "0 takes local variations only, 1 feasible directions only.",
            0.5,
            minimum=0,
            maximum=1,
        ),
        Field(
            "direction", Kind.CHOICE, "A quadratic or a linear direction problem.", "qp", choices=("qp", "lp")
        ),
        declare.mesh(None),
        declare.positive("first_variation", "The first length of a local variation (τ₀).", 0.05, live=False),
        Field(
            "variation_range",
            Kind.NUMBER,
            "How many times longer the variations of a round start than they end (ρ̂).",
            2.0,
            minimum=1,
            maximum=1e6,
        ),
        declare.fraction("round_gain", "The gain per unit of τ below which a round halves τ (α₂).", 0.9),
        Field("difference_control", Kind.FLAG, "Choose difference steps as Curtis and Reid do.", True),
        declare.fraction("noise", "The relative error of a computed value, for that choice.", 1e-12),
        declare.active_band(0.1),
        declare.steepness(0.03),
        declare.feasibility_weight(4.0),
        declare.sufficient_gain(0.3),
        declare.STEP_FACTOR,
        declare.positive("first_step", "Without scaling, the first step tried along a direction (λ₀).", 1.0),
        declare.fraction("shortest_step", "The shortest step tried, as a share of τ (λmin).", 0.01),
        declare.TOLERANCE,
    ),
    run=lambda space, x, options: _TrahanPolak(space, x, options).run(),
    scaling=declare.to_natural_units,
    refusal=declare.needs_intervals,
    counted_steps=(_LOCAL, _FEASIBLE),
)

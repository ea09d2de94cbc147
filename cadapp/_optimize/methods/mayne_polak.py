"""Mayne and Polak, "A quadratically convergent algorithm for solving infinite dimensional inequalities"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.iterate import Method, Reason
from cadapp._optimize.methods.shared import declare
from cadapp._optimize.methods.shared.ball import Ball
from cadapp._optimize.methods.shared.descent import Descent, Moves
from cadapp._optimize.methods.shared.directions import ActiveDirections
from cadapp._optimize.methods.shared.rows import Rows, all_rows, peak_slopes
from cadapp._optimize.methods.shared.survey import Survey, Surveyor, mesh_marks
from cadapp._optimize.quadratic import solve_qp
from cadapp._optimize.workspace import Workspace


class _MaynePolak(Descent):
    """Algorithm 3. Polishing a maximiser repeats the shift (42) until the mesh no longer matters."""

    def __init__(self, space: Workspace, x: Array, options: Mapping[str, Any]) -> None:
        super().__init__(space, x, options, Surveyor(space, x, options["mesh"], polished=True))
        self._ball = Ball(self)

    def moves(self) -> Moves:
        ball, newton_steps = self._ball, 0
        while True:
            slopes = peak_slopes(self.here)
            self.weigh(slopes)
            rows = all_rows(self.here, slopes)
            longest = self.options["newton_reach"] * self.options["newton_decay"] ** newton_steps
            if found := self._newton(rows.taken(rows.depths <= self.options["active_band"]), longest):
                newton_steps += 1
                yield self.move(found, "newton", mesh_marks(found, self.options["active_band"]))
                continue
            gathered = ball.gathers
            direction = ball.direction(ActiveDirections(rows, 0.0, self.box))  # (64)
            search = ball.search(direction) if direction else None
            if search and search.found:
                yield self.take(search, "first_order", mesh_marks(search.found, ball.epsilon))
            elif search is None or gathered:
                return Reason.STALLED

    def _newton(self, rows: Rows, longest: float) -> Survey | None:
        """Step 2: the shortest v that meets the linearised inequalities, if it is short enough."""
        here, space = self.here, self.space
        n, violation = len(here.x), here.violation
        lengths = np.maximum(np.linalg.norm(rows.gradients, axis=1), 1e-100)
        # Aimed at the boundary itself, the iterates would only ever approach it from outside.
        for inside in (min(self.options["margin"], 0.1 * violation), 0.0):
            limits = (rows.depths - violation - inside) / lengths
            unit = -limits.min(initial=-1e-100)
            box = (space.lower - here.x) / unit, (space.upper - here.x) / unit
            solution = solve_qp(
                np.eye(n), np.zeros(n), rows.gradients / lengths[:, None], limits / unit, *box
            )
            if solution and 1e-15 < unit * np.linalg.norm(solution[0]) <= longest:
                found = self.look(self.along(solution[0], unit))
                # Near a resonance the linearisation can be wrong by far more than later steps could mend.
                return None if found and space.scaled and found.violation > 3 * violation else found
        return None


METHOD = Method(
    name="mayne-polak",
    title="Mayne–Polak (specs only)",
    help="Newton's method for the specs alone: it stops at a design that meets them, whatever its cost.",
    options=(
        declare.mesh(None),
        declare.positive("newton_reach", "The longest first Newton step (k).", 3.0),
        declare.fraction(
            "newton_decay", "What that length is multiplied by after each Newton step (γ).", 0.9
        ),
        declare.positive("margin", "How far inside the specs a Newton step aims, at most.", 1e-3),
        declare.active_band(8.0),
        declare.steepness(0.5),
        declare.sufficient_gain(0.5),
        declare.STEP_FACTOR,
        declare.TOLERANCE,
    ),
    run=lambda space, x, options: _MaynePolak(space, x, options).run(),
    scaling=declare.to_natural_units,
    refusal=declare.needs_intervals,
    ignores_cost=True,
    counted_steps=("newton", "first_order"),
)

"""`auto`: trust-region SQP on the peaks of every function, with an exchange loop for the boxes."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._fields import Field, Kind
from cadapp._optimize.iterate import Ending, Method, Reason, Step, Steps
from cadapp._optimize.local_model import LocalModel, Proposal
from cadapp._optimize.position import Position, PositionMarks, locate
from cadapp._optimize.scaling import as_written, with_logarithms
from cadapp._optimize.simplex import simplex_search
from cadapp._optimize.sqp import FIRST_RADIUS, GAIN_TOLERANCE, Sqp
from cadapp._optimize.stationarity import THETA_TOLERANCE, steepest_descent
from cadapp._optimize.workspace import InadmissibleError, Workspace

_MOST_STEPS = 600
_DIVERGED = 1e12  # Growth of the design, relative to its start, that is taken for unbounded.
_AT_THE_EDGE = "Only stability limits the objective, so the design is at its edge: add a margin spec."


class _Descent:
    """One run from one start: when to search the boxes, and how it ends."""

    def __init__(self, space: Workspace, position: Position, centre: bool) -> None:
        self._space = space
        self._has_boxes = any(term.function.box for term in space.terms)
        self._seeks_feasibility = not space.objective and not centre
        # Without a cost it aims inside the constraints, so that it arrives there and need not creep up.
        aim = 0.0 if space.objective else -1e3 if centre else -0.02
        self._sqp = Sqp(space, position, aim, position.cost)
        self._start_size = max(1.0, np.abs(space.design(position.x)).max())
        self._modest = position.x  # The last design that met the constraints at an ordinary size.
        self._widen_below = np.inf  # The gain under which the boxes are searched again.
        self._widened_at = -np.inf
        self._violations: deque[float] = deque(maxlen=20)
        self._last_standing = np.inf
        self._settled: tuple[LocalModel | None, Proposal | None] = (None, None)
        self._blind_searches_left = 0 if self._seeks_feasibility else 3

    def run(self) -> Steps:
        sqp, space = self._sqp, self._space
        for _ in range(_MOST_STEPS):
            arrived = self._seeks_feasibility and sqp.position.violation <= 0
            if not arrived and (sqp.gain < self._widen_below or sqp.travelled > self._widened_at + 0.5):
                self._widen(1e-2 * min(sqp.gain, 0.1))
            if not arrived and sqp.position.cost > -np.inf and sqp.advance():
                position = sqp.position
                cost = space.cost_weight * position.cost if space.objective else None
                yield Step(position.x, "sqp", cost, position.violation, PositionMarks(space, position))
                if self._is_creeping():
                    return Ending(position.x, Reason.STALLED)
                if not self._has_diverged():
                    continue
            if ending := self._conclude():
                return ending
        return Ending(sqp.position.x, Reason.STALLED, f"It had not converged after {_MOST_STEPS} steps.")

    def _is_creeping(self) -> bool:
        """Whether many steps in a row have left a large violation almost as it was."""
        recent = self._violations
        recent.append(self._sqp.position.violation)
        return len(recent) == recent.maxlen and min(recent) > max(0.1, 0.97 * max(recent))

    def _resume(self, x: Array, *, afresh: bool = False) -> None:
        """Take in what has been added to the working sets."""
        position = locate(self._space, x)
        if position is None:
            raise InadmissibleError(self._space.design(x))
        self._sqp.go_on_from(position, 0.03, afresh=afresh)

    def _widen(self, slack: float) -> bool:
        """Look through the boxes near the present peaks. Returns whether that found anything worse."""
        if not self._has_boxes:
            return False
        sqp, position = self._sqp, self._sqp.position
        before, wide = sqp.merit(position), sqp.travelled >= self._widened_at + 0.05
        if wide:
            self._widened_at = sqp.travelled
        if not self._space.widen(position.x, position.scans, slack, wide):
            self._widen_below = 1e-2 * sqp.gain
            return False
        self._resume(position.x)
        # It is time to look again once the steps gain less than this search took back.
        self._widen_below = sqp.merit(sqp.position) - before
        return True

    def _has_diverged(self, growth: float = _DIVERGED) -> bool:
        sqp, position = self._sqp, self._sqp.position
        size = max(map(abs, self._space.design(position.x).tolist())) / self._start_size
        # Far out, round-off alone breaks the constraints.
        if not self._space.objective or position.violation > max(sqp.feasible, 1e-10 * size):
            return False
        if size < 1e4 and position.violation <= sqp.feasible:
            self._modest = position.x
        return bool(position.cost < -1e30 * max(1, sqp.cost_floor) or size > growth)

    def _conclude(self) -> Ending | None:
        """How the descent ends here; None if it should go on after all."""
        sqp, space, position = self._sqp, self._space, self._sqp.position
        if self._has_diverged() or (self._has_diverged(1e7) and steepest_descent(sqp.model)[0] < -1e-2):
            return self._unbounded()
        if sqp.sharpen():
            return None
        infeasible = position.violation > 5 * sqp.feasible
        optimising = bool(space.objective) and not infeasible
        if self._widen(1e-3 * position.violation if infeasible else 0.0):
            return None
        # A linear model's own step is a surer test than any other.
        unsure = (optimising or infeasible) and not (sqp.is_linear and sqp.radius > 1)
        theta, steepest = steepest_descent(sqp.model) if unsure else (0.0, sqp.proposal)
        doubtful = theta < -THETA_TOLERANCE or (unsure and sqp.is_linear)
        if doubtful and sqp.has_settled:
            self._settled = sqp.model, sqp.proposal
        if (doubtful and self._start_afresh(infeasible)) or (unsure and self._leap()):
            return None
        is_stuck = doubtful and not sqp.has_settled
        if infeasible:
            return self._end_infeasible(is_stuck)
        if is_stuck and not self._is_at_zero() and self._search_blindly():
            return None
        if not space.confirm(position.x, 0.0, position.scans):
            self._resume(position.x)
            return None
        return (
            self._end_in_doubt() if doubtful else self._converged(sqp.model, steepest if optimising else None)
        )

    def _end_infeasible(self, is_stuck: bool) -> Ending | None:
        """Finding still more violation could not change the verdict, so that is left to the driver."""
        position = self._sqp.position
        if (is_stuck and position.violation < 0.05 and self._search_blindly()) or self._back_to_feasible():
            return None
        return Ending(position.x, Reason.STALLED)

    def _end_in_doubt(self) -> Ending:
        """θ is not small. That is no fault if the quasi-Newton test passed here, and nothing did better."""
        sqp, (model, proposal) = self._sqp, self._settled
        if model and abs(sqp.merit(model.position) - sqp.merit(sqp.position)) <= 10 * GAIN_TOLERANCE:
            return self._converged(model, proposal)._replace(x=sqp.position.x)
        return Ending(sqp.position.x, Reason.STALLED)

    def _back_to_feasible(self) -> bool:
        """A step has led from a feasible design to a place with no way back. Try again, more carefully."""
        sqp = self._sqp
        position = locate(self._space, self._modest) if sqp.leeway > 0.01 else None
        if position is None or position.violation > sqp.feasible:
            return False
        sqp.take_care()
        sqp.go_on_from(position, 0.0, afresh=True)
        return True

    def _is_at_zero(self) -> bool:
        return abs(self._sqp.position.cost) < 1e-5 * self._sqp.cost_floor and self._settled[0] is not None

    def _search_blindly(self) -> bool:
        sqp = self._sqp
        if not self._blind_searches_left:
            return False
        self._blind_searches_left -= 1

        def merit(position: Position) -> float:
            return sqp.merit(position) + 10 * max(position.violation, 0.0)

        best = simplex_search(self._space, sqp.position, sqp.units, merit)
        if merit(best) > merit(sqp.position) - 100 * GAIN_TOLERANCE:
            return False
        self._resume(best.x, afresh=True)
        return True

    def _converged(self, model: LocalModel, final: Proposal | None) -> Ending:
        # Unscaled, its tolerances mean little, so the driver must judge for itself.
        if final is None or not self._space.scaled:
            return Ending(model.position.x, Reason.CONVERGED)
        at_edge = any(pieces.term is self._space.guard for pieces, _, _ in model.binding(final))
        return Ending(
            model.position.x, Reason.CONVERGED, _AT_THE_EDGE if at_edge else "", model.multipliers(final)
        )

    def _unbounded(self) -> Ending | None:
        """The design reported is one of ordinary size, which can be verified."""
        space, position = self._space, self._sqp.position
        if position.cost == -np.inf:
            self._modest = position.x
        round_off = 1e-9 * np.abs(space.design(position.x)).max()
        if space.confirm(self._modest) and space.confirm(position.x, round_off):
            return Ending(self._modest, Reason.UNBOUNDED)
        self._resume(self._modest, afresh=True)
        return None

    def _leap(self) -> bool:
        """Try long moves of each variable that seems not to matter: its true scale may be far larger."""
        sqp, space, x = self._sqp, self._space, self._sqp.position.x
        for index in np.flatnonzero(sqp.model.sensitivities * sqp.units < 1e-3):
            best, step = sqp.position, np.zeros(len(x))
            slope = sum(pieces.top_gradient[index] for pieces in sqp.model.pieces)
            for power in range(1, 20 if slope else 0):
                length = (
                    power * np.log(30) if space.scaling.logarithmic[index] else sqp.units[index] * 30.0**power
                )
                step[index] = -np.sign(slope) * length
                inside = space.lower[index] <= x[index] + step[index] <= space.upper[index]
                trial = locate(space, x + step) if inside else None
                if trial is None or not sqp.merit(trial) < sqp.merit(best):
                    break
                best = trial
            if sqp.merit(best) < sqp.merit(sqp.position) - 100 * GAIN_TOLERANCE:
                sqp.go_on_from(best, FIRST_RADIUS, afresh=True)
                return True
        return False

    def _start_afresh(self, infeasible: bool) -> bool:
        """Forget the curvature, which may be holding the steps back, unless that was just tried in vain."""
        sqp, space, x = self._sqp, self._space, self._sqp.position.x
        standing = sqp.position.violation if infeasible else sqp.position.cost
        if abs(standing - self._last_standing) <= (1e-3 if infeasible else 1e-5) * (
            abs(standing) + 0.1 * sqp.cost_floor
        ):
            return False
        self._last_standing = standing
        if (sqp.model.natural_units[space.scaling.logarithmic] > 10).any():
            # A variable has sunk so low that its logarithm no longer shows what raising it would gain.
            x, self._modest = space.design(x), space.design(self._modest)
            space.rescale(as_written(space.problem, x))
        self._resume(x, afresh=True)
        return True


def _run(space: Workspace, x: Array, options: Mapping[str, Any]) -> Steps:
    position = locate(space, x)
    if position is None:
        return Ending(x, Reason.STALLED, "The functions are undefined at the start.")
    return (yield from _Descent(space, position, options["centre"] and not space.objective).run())


METHOD = Method(
    name="auto",
    title="Automatic",
    help="Sequential quadratic programming on the peaks of every spec. The fastest: try it first.",
    options=(
        Field(
            "starts",
            Kind.INTEGER,
            "How many starts to try at most. Left out, more are tried only where there is reason to.",
            minimum=1,
            live=False,
        ),
        Field("centre", Kind.FLAG, "With no objective, seek the largest margin.", False, live=False),
    ),
    run=_run,
    scaling=with_logarithms,
)

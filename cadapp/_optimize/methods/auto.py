"""`auto`: trust-region SQP on the peaks of every function, with an exchange loop for the boxes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._fields import Field, Kind
from cadapp._optimize.curvature import Curvature
from cadapp._optimize.iterate import Ending, Method, Reason, Step, Steps
from cadapp._optimize.local_model import LocalModel, Position, Proposal, locate
from cadapp._optimize.scaling import as_written, with_logarithms
from cadapp._optimize.stationarity import THETA_TOLERANCE, cost_floor, natural_units, steepest_descent
from cadapp._optimize.workspace import InadmissibleError, Workspace

_GAIN_TOLERANCE = 1e-7  # The predicted gain, relative to the cost, below which it has converged.
_FIRST_RADIUS = 1.0
_LARGEST_RADIUS = 8.0
_SMALLEST_RADIUS = 1e-10
_LARGEST_PENALTY = 1e6
_MOST_STEPS = 600
_DIVERGED = 1e13  # Growth of the design, relative to its start, that is taken for unbounded.


class _Descent:
    """Minimises the merit cost + penalty·max(ψ, aim) from one start."""

    def __init__(self, space: Workspace, position: Position, centre: bool) -> None:
        self.space = space
        self._has_boxes = any(term.function.box for term in space.terms)
        self._seeks_feasibility = not space.objective and not centre
        # Without a cost it aims inside the constraints, so that it arrives there and need not creep up.
        self._aim = 0.0 if space.objective else -1e3 if centre else -0.02
        self._cost_floor = cost_floor(position.cost)
        self._start_size = max(1.0, np.abs(space.design(position.x)).max())
        self._penalty = 1.0
        self._radius = _FIRST_RADIUS
        self._gain = 1.0  # The last predicted gain in merit.
        self._next_widening = np.inf
        self._travelled = 0.0  # Since the boxes were last searched, in natural units.
        self._modest = position.x  # The last design that met the constraints at an ordinary size.
        self._checked_merit = np.inf
        self._weigh(position)
        self._curvature = Curvature(self._units())

    @property
    def position(self) -> Position:
        return self.model.position

    def _weigh(self, position: Position) -> None:
        """Choose the weights, and build the first model."""
        space = self.space
        if space.scaled:
            space.weigh_cost(1 / max(abs(position.cost), self._cost_floor))
        self.model = LocalModel(space, position)
        if space.scaled and self._balance():
            self.model = LocalModel(space, locate(space, position.x) or position)
        allowed = [0.2 * term.weight * term.function.tolerance for term in space.constraints]
        self._feasible = max(1e-13, min([1e-7, *allowed]))

    def _balance(self) -> bool:
        """Reweigh what has no size of its own, such as a cost that starts at 0, by its slope."""
        space, z = self.space, self.space.design(self.position.x)
        span = space.problem.upper - space.problem.lower
        sizes = np.maximum(np.abs(z), np.where(np.isfinite(span), span / 30, z == 0)) / np.abs(
            space.scaling.slopes(z)
        )
        slopes = {p.term: np.abs(p.gradients * sizes).max(initial=0) for p in self.model.pieces}
        steepest = max((slopes[term] for term in space.objective), default=0.0)
        changed = steepest > 0 and self.position.cost == 0
        if changed:
            self._cost_floor = cost_floor(steepest / space.cost_weight)
            space.weigh_cost(space.cost_weight / steepest)
        for term, seen in zip(space.terms, self.position.scans, strict=True):
            size = max(slopes[term], term.weight * abs(seen.peaks.top))
            if term in space.constraints and not term.function.needs_guard and 0 < size < np.inf:
                factor = np.clip(size, 1e-1, 1e3) / size
                term.weight *= factor
                changed |= factor != 1
        return bool(changed)

    def _units(self) -> Array:
        if not self.space.scaled:
            return np.maximum(1, np.abs(self.position.x))
        return np.where(self.space.scaling.logarithmic, 1.0, natural_units(self.model))

    def _merit(self, position: Position) -> float:
        return self.space.cost_weight * position.cost + self._penalty * max(position.violation, self._aim)

    def _predicted_gain(self, proposal: Proposal) -> float:
        relief = max(self.position.violation, self._aim) - proposal.violation
        return self._penalty * relief - proposal.cost_change - proposal.curvature

    def _propose(self, units: Array, errors: list[Array] | None = None) -> Proposal | None:
        x, reach = self.position.x, self._radius * units
        box = np.maximum(self.space.lower - x, -reach), np.minimum(self.space.upper - x, reach)
        return self.model.propose(self._curvature.matrix, box, units, self._penalty, self._aim, errors)

    def _steered(self, units: Array) -> Proposal | None:
        """A step under a penalty that is high enough to make the most of the way to feasibility."""
        proposal = self._propose(units)
        if proposal is None:
            self._curvature.reset(units)
            proposal = self._propose(units)
        violation = max(self.position.violation, 0.0)
        while self.space.objective and proposal and proposal.violation > 0.1 * self._feasible:
            if self._penalty >= _LARGEST_PENALTY:
                break
            self._penalty *= 10
            firmer = self._propose(units)
            gained = violation - proposal.violation
            if firmer is None or (gained > 0 and proposal.violation - firmer.violation < 0.2 * gained):
                self._penalty /= 10
                break
            proposal = firmer
        if proposal and self.space.objective and proposal.violation <= 0.1 * self._feasible:
            needed = sum(
                float(found.sum())
                for pieces, found in zip(self.model.pieces, proposal.multipliers, strict=True)
                if pieces.term.key[0] >= 0
            )
            # A penalty far above the multipliers would refuse good steps along a curved constraint.
            self._penalty = max(
                1.5 * needed, min(self._penalty, (self._penalty + 3 * needed) / 4), self._least_penalty(units)
            )
        return proposal

    def _least_penalty(self, units: Array) -> float:
        slopes = [np.abs(p.gradients[p.values.argmax()] * units).max() for p in self.model.constraint_pieces]
        return 0.03 / max([1.0, *slopes])

    def advance(self) -> bool:
        """Take one step. False if none is to be had."""
        units = self._units()
        while self._radius > _SMALLEST_RADIUS:
            proposal = self._steered(units)
            if proposal is None:
                return False
            self._gain = self._predicted_gain(proposal)
            if self._is_negligible(proposal):
                return False
            length = float(np.abs(proposal.step / units).max())
            trial = self._try(proposal)
            ratio = self._ratio(trial)
            if trial and ratio < 0.1:
                proposal, trial, ratio = self._corrected(units, proposal, trial, ratio)
            if trial and ratio > 1e-3:
                if ratio > 0.5:
                    self._radius = min(max(self._radius, 2.5 * length), _LARGEST_RADIUS)
                elif ratio < 0.2:
                    self._radius = 0.6 * length
                self._travelled += length
                self._move(trial, proposal)
                return True
            self._radius = 0.35 * length
            self._learn_from(trial, proposal)
        return False

    def _is_negligible(self, proposal: Proposal) -> bool:
        violation = self.position.violation
        if violation <= self._feasible or self._aim < -1:
            return self._gain <= _GAIN_TOLERANCE
        relief = violation - proposal.violation
        return self._gain <= 1e-14 or (
            relief <= 1e-6 * violation and self._gain <= 1e-6 * self._penalty * violation
        )

    def _try(self, proposal: Proposal) -> Position | None:
        precision = max(1e-4 * min(self._gain, 1.0) ** 2, 1e-2 * min(_GAIN_TOLERANCE, self._feasible))
        return locate(self.space, self._after(proposal), precision / max(1.0, self._penalty))

    def _after(self, proposal: Proposal) -> Array:
        space, x = self.space, self.position.x + proposal.step
        near = 1e-9 * np.abs(proposal.step)
        return np.where(
            x <= space.lower + near, space.lower, np.where(x >= space.upper - near, space.upper, x)
        )

    def _ratio(self, trial: Position | None) -> float:
        return (self._merit(self.position) - self._merit(trial)) / self._gain if trial else -np.inf

    def _corrected(
        self, units: Array, proposal: Proposal, trial: Position, ratio: float
    ) -> tuple[Proposal, Position, float]:
        """Bend a step that curved constraints have spoilt (the Maratos effect)."""
        if ratio < -30 and self._gain > 1e-2:
            return proposal, trial, ratio
        bent = self._propose(units, self.model.errors(proposal, trial))
        if bent is None or self._predicted_gain(bent) < 0.1 * self._gain:
            return proposal, trial, ratio
        other = self._try(bent)
        better = other is not None and self._ratio(other) > ratio
        return (bent, other, self._ratio(other)) if other and better else (proposal, trial, ratio)

    def _learn_from(self, trial: Position | None, proposal: Proposal) -> None:
        """Give the model what spoilt a step: a peak that it lacked, or the guard."""
        space = self.space
        if trial is None:
            known = any(pieces.term is space.guard for pieces in self.model.pieces)
            if (
                space.guard
                and not known
                and self._radius < 0.1
                and not space.admissible(self._after(proposal))
            ):
                self.model.extend(space.guard, space.guard_points())
            return
        self.model.learn_from(trial)

    def _move(self, trial: Position, proposal: Proposal) -> None:
        earlier, space = self.model, self.space
        binding = [
            (p, np.flatnonzero(m), m) for p, m in zip(earlier.pieces, proposal.multipliers, strict=True)
        ]
        binding = [entry for entry in binding if len(entry[1])]
        self.model = LocalModel(space, trial, [(p, which) for p, which, _ in binding])
        change = np.zeros(len(trial.x))
        for (pieces, which, multipliers), now in zip(binding, self.model.carried, strict=True):
            if now is not None:
                own = multipliers[which] @ (now - pieces.gradients[which])
                change += own
                pieces.term.bends_down |= own @ proposal.step < -20 * proposal.curvature
        if all(now is not None for now in self.model.carried):
            self._curvature.update(trial.x - earlier.position.x, change, self._units())
        ratio = 1 / (space.cost_weight * max(abs(trial.cost), self._cost_floor))
        if space.scaled and space.objective and np.isfinite(trial.cost) and not 0.3 < ratio < 3:
            self._reweigh(min(ratio, 10.0))

    def _reweigh(self, ratio: float) -> None:
        self.space.weigh_cost(self.space.cost_weight * ratio)
        self._curvature.matrix *= ratio
        self._penalty = min(self._penalty * ratio, _LARGEST_PENALTY)
        for pieces in self.model.pieces:
            if pieces.term in self.space.objective:
                pieces.rescale(ratio)

    def _resume(self, x: Array) -> None:
        """Take in what has been added to the working sets."""
        position = locate(self.space, x)
        if position is None:
            raise InadmissibleError(self.space.design(x))
        self.model = LocalModel(self.space, position)
        self._radius = max(self._radius, 0.03)
        self._checked_merit = np.inf

    def _widen(self, slack: float) -> bool:
        if not self._has_boxes:
            return False
        before, self._travelled = self._merit(self.position), 0.0
        self.space.prune(self.position.scans)
        if not self.space.widen(self.position.x, self.position.scans, slack):
            self._next_widening = 1e-2 * self._gain
            return False
        self._resume(self.position.x)
        self._next_widening = 1.0 * (self._merit(self.position) - before)
        return True

    def _step(self) -> Step:
        position, space = self.position, self.space
        cost = space.cost_weight * position.cost if space.objective else None
        return Step(position.x, "sqp", cost, position.violation, position.marks(space))

    def run(self) -> Steps:
        for _ in range(_MOST_STEPS):
            arrived = self._seeks_feasibility and self.position.violation <= 0
            if (self._gain < self._next_widening or self._travelled > 0.5) and not arrived:
                self._widen(1e-4 * min(self._gain, 1.0))
            if not arrived and self.position.cost > -np.inf and self.advance():
                yield self._step()
                if not self._has_diverged():
                    continue
            if ending := self._conclude():
                return ending
        return Ending(self.position.x, Reason.STALLED, f"It had not converged after {_MOST_STEPS} steps.")

    def _has_diverged(self, growth: float = _DIVERGED) -> bool:
        size = np.abs(self.space.design(self.position.x)).max() / self._start_size
        # Far out, round-off alone breaks the constraints.
        if not self.space.objective or self.position.violation > max(self._feasible, 1e-10 * size):
            return False
        if size < 1e4 and self.position.violation <= self._feasible:
            self._modest = self.position.x
        return bool(self.position.cost < -1e30 * max(1, self._cost_floor) or size > growth)

    def _conclude(self) -> Ending | None:
        """How the descent ends here; None if it should go on after all."""
        space, position = self.space, self.position
        if self._has_diverged() or (self._has_diverged(1e7) and steepest_descent(self.model)[0] < -1e-2):
            return self._unbounded()
        infeasible = position.violation > 5 * self._feasible
        if not infeasible and self._widen(0.0):
            return None
        optimising = bool(space.objective) and not infeasible
        theta, steepest = steepest_descent(self.model) if optimising else (0.0, None)
        if (theta < -THETA_TOLERANCE or infeasible) and self._start_afresh():
            return None
        if (optimising or infeasible) and self._leap():
            return None
        if not space.confirm(position.x, 1e-3 * position.violation if infeasible else 0.0):
            self._resume(self.position.x)
            return None
        if infeasible or (theta < -THETA_TOLERANCE and self._radius < 1e-6):
            return Ending(position.x, Reason.STALLED)
        final = steepest if theta >= -THETA_TOLERANCE else self._propose(self._units())
        if not (optimising and final):
            return Ending(position.x, Reason.CONVERGED)
        at_edge = any(
            pieces.term is space.guard and found.any()
            for pieces, found in zip(self.model.pieces, final.multipliers, strict=True)
        )
        message = "Only stability limits the objective, so the design is at its edge: add a margin spec."
        return Ending(position.x, Reason.CONVERGED, message if at_edge else "", self.model.multipliers(final))

    def _unbounded(self) -> Ending | None:
        """The design reported is one of ordinary size, which can be verified."""
        space, x = self.space, self.position.x
        if self.position.cost == -np.inf:
            self._modest = x
        if space.confirm(self._modest) and space.confirm(x, 1e-9 * np.abs(space.design(x)).max()):
            return Ending(self._modest, Reason.UNBOUNDED)
        self._resume(self._modest)
        self._curvature.reset(self._units())
        return None

    def _leap(self) -> bool:
        """Try long moves of each variable that seems not to matter: its true scale may be far larger."""
        space, model, x = self.space, self.model, self.position.x
        units = self._units()
        slopes = sum(
            pieces.gradients[pieces.values.argmax()] for pieces in model.pieces if len(pieces.values)
        )
        for index in np.flatnonzero(model.sensitivities() * units < 1e-3):
            best, step = self.position, -np.sign(slopes[index]) * units * (np.arange(len(x)) == index)
            while (
                step.any()
                and (space.lower <= x + (step := 300 * step)).all()
                and (x + step <= space.upper).all()
            ):
                trial = locate(space, x + step)
                if trial is None or not self._merit(trial) < self._merit(best) or np.abs(step).max() > 1e30:
                    break
                best = trial
            if self._merit(best) < self._merit(self.position) - 100 * _GAIN_TOLERANCE:
                self.model = LocalModel(space, best)
                self._curvature.reset(self._units())
                self._radius = _FIRST_RADIUS
                return True
        return False

    def _start_afresh(self) -> bool:
        """Forget the curvature, which may be what holds the steps back; unless that has just been in vain."""
        position = self.position
        standing = position.violation if position.violation > 5 * self._feasible else position.cost
        if abs(standing - self._checked_merit) <= 1e-5 * abs(standing) + 1e-6 * self._cost_floor:
            return False
        self._checked_merit = standing
        space, z = self.space, self.space.design(position.x)
        if (natural_units(self.model)[space.scaling.logarithmic] > 10).any():
            # A variable has sunk so low that its logarithm no longer shows what raising it would gain.
            space.rescale(as_written(space.problem, z))
            self.model = LocalModel(space, locate(space, z) or position)
        self._curvature.reset(self._units())
        self._radius = max(self._radius, 0.01)
        return True


def _run(space: Workspace, x: Array, options: Mapping[str, Any]) -> Steps:
    position = locate(space, x)
    if position is None:
        return Ending(x, Reason.STALLED, "The functions are undefined at the start.")
    return (yield from _Descent(space, position, options["centre"] and not space.objective).run())


METHOD = Method(
    name="auto",
    title="Automatic",
    help="Sequential quadratic programming on the peaks of every spec. The fastest, and the one to try first.",
    options=(
        Field(
            "starts",
            Kind.INTEGER,
            "How many starts to try at most. Left out, further ones are tried only after a failure.",
            minimum=1,
            live=False,
        ),
        Field("centre", Kind.FLAG, "With no objective, seek the largest margin.", False, live=False),
    ),
    run=_run,
    scaling=with_logarithms,
)

"""Trust-region steps on the merit cost + penalty·max(ψ, aim)."""

import math

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.curvature import Curvature
from cadapp._optimize.local_model import LocalModel, Proposal, Subproblem
from cadapp._optimize.position import Position, locate
from cadapp._optimize.stationarity import cost_floor
from cadapp._optimize.workspace import Workspace

GAIN_TOLERANCE = 1e-7  # The predicted gain, relative to the cost, below which it has converged.
FIRST_RADIUS = 1.0
_LARGEST_RADIUS = 8.0
_SMALLEST_RADIUS = 1e-10
_LARGEST_PENALTY = 1e6
_MESH_LIFE = 0.15  # How far, in natural units, the design may move before its meshes are laid afresh.


class Sqp:
    def __init__(self, space: Workspace, position: Position, aim: float, first_cost: float) -> None:
        self.space = space
        self.is_linear = space.scaled and space.problem.is_linear and not space.scaling.logarithmic.any()
        self.cost_floor = cost_floor(first_cost)
        # A cost that acts through its ratios is minimised as its logarithm, which is far closer to quadratic.
        self._by_ratio = space.scaled and space.problem.cost_is_ratio and bool(space.objective)
        # The ψ that no gain in cost can make up for. In a loop, more than 1 is near to instability.
        self.leeway, self._leeway_growth = 1.0 if space.guard else np.inf, 2.0
        self.radius = FIRST_RADIUS
        self.proposal: Proposal | None = None  # The last one made.
        self.gain = 1.0  # The last predicted gain in merit.
        self.travelled = 0.0  # The length of all steps so far, in natural units.
        self._aim = aim
        self._penalty = 1.0
        self._precision = 1e-9  # Of the present peaks, in weighted units.
        self._meshed_at = 0.0  # What `travelled` was when the meshes were laid.
        if space.scaled:
            space.weigh_cost(1 / max(abs(position.cost), self.cost_floor))
        self._adopt(LocalModel(space, position))
        if space.scaled and self._balance():
            self._adopt(LocalModel(space, locate(space, position.x) or position))
        allowed = [0.2 * term.weight * term.function.tolerance for term in space.constraints]
        self.feasible = max(1e-13, min([1e-7, *allowed]))  # The ψ that counts as none.
        self._curvature = Curvature(self.units)
        if self.is_linear:
            self.cost_floor *= 1e-3  # Nothing blurs a linear model, so even a tiny cost can be told exactly.
            self.radius = _LARGEST_RADIUS

    def _adopt(self, model: LocalModel) -> None:
        self.model, self.position, logarithmic = model, model.position, self.space.scaling.logarithmic
        if self.is_linear or not self.space.scaled:
            self.units = np.maximum(1, np.abs(self.position.x))
        elif logarithmic.all():
            self.units = np.ones(len(logarithmic))
        else:
            self.units = np.where(logarithmic, 1.0, model.natural_units)

    def go_on_from(self, position: Position, radius: float, *, afresh: bool = False) -> None:
        """Move without a step, with at least this radius; `afresh` forgets the curvature."""
        if self._by_ratio:
            self.space.weigh_cost(1 / math.hypot(position.cost, self.cost_floor))
        self._adopt(LocalModel(self.space, position))
        self.radius = _LARGEST_RADIUS if self.is_linear else max(self.radius, radius)
        self._meshed_at, self._precision = self.travelled, 1e-9
        if afresh:
            self._curvature.reset(self.units)

    @property
    def has_settled(self) -> bool:
        """Whether the last step was negligible by its own curvature, and not for want of room."""
        proposal = self.proposal
        return (
            proposal is not None
            and self.gain <= GAIN_TOLERANCE
            and (proposal.length < 0.5 * self.radius or self.radius > 1e-3)
        )

    def take_care(self) -> None:
        """From now on, stay close to the constraints."""
        self.leeway, self._leeway_growth = min(self.leeway, 1.0) / 20, 1.0
        self._penalty, self.radius = 10.0, 0.3

    def sharpen(self) -> bool:
        """Polish the present peaks fully, if they were not. Returns whether that was needed."""
        if self._precision <= 10 * self._finest_precision:
            return False
        self._precision = self._finest_precision
        self._adopt(
            LocalModel(self.space, locate(self.space, self.position.x, self._precision) or self.position)
        )
        return True

    @property
    def _finest_precision(self) -> float:
        return 1e-2 * min(GAIN_TOLERANCE, self.feasible) / max(1.0, min(self._penalty, 1e3))

    def _balance(self) -> bool:
        """Reweigh what has no size of its own, such as a cost that starts at 0, by its slope."""
        space, z = self.space, self.space.design(self.position.x)
        span = space.problem.span
        sizes = np.maximum(np.abs(z), np.where(np.isfinite(span), span / 30, z == 0)) / space.scaling.slopes(
            z
        )
        slopes = {pieces.term: float(np.abs(pieces.gradients * sizes).max()) for pieces in self.model.pieces}
        steepest = max((slopes[term] for term in space.objective), default=0.0)
        changed = steepest > 0 and self.position.cost == 0
        if changed:
            self.cost_floor = cost_floor(steepest / space.cost_weight)
            space.weigh_cost(space.cost_weight / steepest)
        for term, seen in zip(space.terms, self.position.scans, strict=True):
            size = max(slopes[term], term.weight * abs(seen.peaks.top))
            if not (term.is_cost or term.function.needs_guard or 0.1 <= size <= 1e3) and 0 < size < np.inf:
                term.weight *= min(max(size, 0.1), 1e3) / size
                changed = True
        return changed

    def merit(self, position: Position) -> float:
        cost = self.space.cost_weight * position.cost
        if self._by_ratio:
            cost = math.asinh(position.cost / self.cost_floor)
        return cost + self._penalty * max(position.violation, self._aim)

    def _predicted_gain(self, proposal: Proposal) -> float:
        relief = max(self.position.violation, self._aim) - proposal.violation
        return self._penalty * relief - proposal.cost_change - proposal.curvature

    def propose(self, errors: list[Array] | None = None) -> Proposal | None:
        x, reach = self.position.x, self.radius * self.units
        if self.is_linear:
            return self.model.propose(self._linear_subproblem(), errors)
        lower, upper = np.maximum(self.space.lower - x, -reach), np.minimum(self.space.upper - x, reach)
        subproblem = Subproblem(self._curvature.matrix, lower, upper, self.units, self._penalty, self._aim)
        return self.model.propose(subproblem, errors)

    def _linear_subproblem(self) -> Subproblem:
        x, space = self.position.x, self.space
        reach = self.radius * max(1.0, self.position.violation)
        hessian = np.eye(len(x)) * (1e-6 * max(1.0, self._penalty) / max(1.0, self.position.violation))
        limits = space.lower - x, space.upper - x
        return Subproblem(
            hessian, *limits, self.units, self._penalty, self._aim, self.model.even_basis, reach
        )

    def _steered(self) -> Proposal | None:
        """A step under a penalty that is high enough to make the most of the way to feasibility."""
        proposal = self.propose()
        if proposal is None:
            self._curvature.reset(self.units)
            proposal = self.propose()
        if proposal is None or not (self.space.objective and self.space.constraints):
            return proposal
        while proposal.violation > 0.1 * self.feasible:
            if self._penalty >= _LARGEST_PENALTY:
                return self._with_lighter_cost(proposal)
            self._penalty *= 10
            firmer = self.propose()
            gained = max(self.position.violation, 0.0) - proposal.violation
            if firmer is None or (gained > 0 and proposal.violation - firmer.violation < 0.2 * gained):
                self._penalty /= 10
                return proposal
            proposal = firmer
        self._ease_penalty(proposal)
        return proposal

    def _with_lighter_cost(self, proposal: Proposal) -> Proposal | None:
        """A cost that happens to be near zero has been given a weight that no penalty can match."""
        if self._by_ratio or self.space.cost_weight <= 1 or not self.space.scaled:
            return proposal
        self._reweigh(1e-3)
        return self._steered()

    def _ease_penalty(self, proposal: Proposal) -> None:
        """A penalty far above the multipliers would refuse good steps along a curved constraint."""
        pairs = zip(self.model.pieces, proposal.multipliers, strict=True)
        own = [(pieces, found) for pieces, found in pairs if pieces.term in self.space.constraints]
        needed = sum(sum(found.tolist()) for _, found in own)
        if not needed and self.space.guard:
            return
        self._penalty = max(1.5 * needed, min(self._penalty, (self._penalty + 3 * needed) / 4))
        if self._penalty < 0.03:
            steepest = max(np.abs(pieces.top_gradient * self.units).max() for pieces, _ in own)
            self._penalty = max(self._penalty, 0.03 / max(1.0, steepest))

    def advance(self) -> bool:
        """Take one step. False if none is to be had."""
        while self.radius > _SMALLEST_RADIUS:
            proposal = self.proposal = self._steered()
            if proposal is None:
                return False
            self.gain = self._predicted_gain(proposal)
            if self._is_negligible(proposal):
                return False
            length = proposal.length / (max(1.0, self.position.violation) if self.is_linear else 1.0)
            nearby = self.travelled + length < self._meshed_at + _MESH_LIFE and self.space.trusts_neighbours
            trial = self._try(proposal, nearby)
            if trial and self._ratio(trial) < 0.1 and not self.is_linear:
                proposal, trial = self._corrected(proposal, trial, nearby)
            if trial and (ratio := self._ratio(trial)) > 1e-3:
                if ratio > 0.5:
                    self.radius = min(max(self.radius, 2.5 * length), _LARGEST_RADIUS)
                elif ratio < 0.2 and not self.is_linear:
                    self.radius = 0.6 * length
                self.travelled += length
                self._precision = self._trial_precision()
                self._meshed_at = self._meshed_at if nearby else self.travelled
                self._move(trial, proposal)
                return True
            # A linear model errs only by lacking points, which it is about to be given.
            self.radius = 0.7 * self.radius if self.is_linear and trial else 0.35 * min(length, self.radius)
            # Peaks that were only roughly polished may make every trial look worse.
            if not (self._precision * self._penalty > 0.01 * self.gain and self.sharpen()):
                self._learn_from(trial, proposal)
        return False

    def _is_negligible(self, proposal: Proposal) -> bool:
        violation = self.position.violation
        if violation <= self.feasible:
            return self.gain <= GAIN_TOLERANCE
        is_stuck = violation - proposal.violation <= 1e-5 * violation
        return self.gain <= 1e-14 or (is_stuck and self.gain <= 1e-5 * self._penalty * violation)

    def _trial_precision(self) -> float:
        """The peaks need only be known well enough to judge the gain of the step after this one."""
        rough = 0.0 if self.is_linear else 1e-3 * min(self.gain, 1.0) ** 2 / max(1.0, self._penalty)
        return max(rough, self._finest_precision)

    def _try(self, proposal: Proposal, nearby: bool) -> Position | None:
        near = self.position if nearby else None
        return locate(self.space, self._after(proposal), self._trial_precision(), near)

    def _after(self, proposal: Proposal) -> Array:
        """Round-off must not leave a variable a hair's breadth from the bound that stopped it."""
        lower, upper, x = self.space.lower, self.space.upper, self.position.x + proposal.step
        hair = 1e-9 * np.abs(proposal.step) + 1e-14 * self.units
        np.copyto(x, lower, where=x <= lower + hair)
        np.copyto(x, upper, where=x >= upper - hair)
        return x

    def _ratio(self, trial: Position) -> float:
        if trial.violation > max(self.leeway, self._leeway_growth * self.position.violation):
            return -np.inf
        return (self.merit(self.position) - self.merit(trial)) / self.gain

    def _corrected(self, proposal: Proposal, trial: Position, nearby: bool) -> tuple[Proposal, Position]:
        """Bend a step that curved constraints have spoilt (the Maratos effect)."""
        if self._ratio(trial) < -30 and self.gain > 1e-2:
            return proposal, trial
        bent = self.propose(self.model.errors(proposal, trial))
        if bent is None or self._predicted_gain(bent) < 0.1 * self.gain:
            return proposal, trial
        other = self._try(bent, nearby)
        return (bent, other) if other and self.merit(other) < self.merit(trial) else (proposal, trial)

    def _learn_from(self, trial: Position | None, proposal: Proposal) -> None:
        """Give the model what spoilt a step: a peak that it lacked, or the guard."""
        guard = self.space.guard
        if trial:
            self.model.learn_from(trial)
        elif guard and self.radius < 0.1 and not self.space.admissible(self._after(proposal)):
            guard.working.misses += 1
            if all(pieces.term is not guard for pieces in self.model.pieces):
                self.model.extend(guard, self.space.guard_points())

    def _move(self, trial: Position, proposal: Proposal) -> None:
        space, binding, step = self.space, self.model.binding(proposal), trial.x - self.position.x
        if self._by_ratio:
            space.weigh_cost(1 / math.hypot(trial.cost, self.cost_floor))
        model = LocalModel(space, trial, [(pieces, which) for pieces, which, _ in binding])
        self._adopt(model)
        changes = []
        for (pieces, which, multipliers), now in zip(binding, model.carried, strict=True):
            if now is not None:
                changes.append(change := multipliers @ (now - pieces.gradients[which]))
                pieces.term.bends_down = pieces.term.bends_down or change @ step < -20 * proposal.curvature
        if len(changes) == len(binding) and not self.is_linear:
            self._curvature.update(step, sum(changes, np.zeros(len(step))), self.units)
        ratio = 1 / (space.cost_weight * max(abs(trial.cost), self.cost_floor))
        # Outside the constraints, a small cost says little about the size of the optimum.
        is_telling = ratio < 1 or self._penalty * ratio < 1e4 or trial.violation <= self.feasible
        if space.scaled and space.objective and ratio > 0 and not 0.3 < ratio < 3 and is_telling:
            self._reweigh(ratio if self.is_linear else min(ratio, 10.0))

    def _reweigh(self, ratio: float) -> None:
        """Keep the weighted cost near 1, so that the tolerances stay relative."""
        self.space.weigh_cost(self.space.cost_weight * ratio)
        self._curvature.matrix *= ratio
        self._precision *= max(ratio, 1.0)
        if ratio > 1 or not self.space.guard or self._penalty >= _LARGEST_PENALTY:
            self._penalty = min(self._penalty * ratio, _LARGEST_PENALTY)
        for pieces in self.model.pieces:
            if pieces.term.is_cost:
                pieces.rescale(ratio)

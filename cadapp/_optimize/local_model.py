"""A whole problem near one design, and the best step that its linear pieces promise."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array, merged
from cadapp._optimize.conic import Program, solve_conic
from cadapp._optimize.iterate import Multiplier
from cadapp._optimize.kinks import Outer
from cadapp._optimize.pieces import IDLE, Pieces, points_to_linearise, successors
from cadapp._optimize.position import NEAR, Position
from cadapp._optimize.quadratic import solve_qp
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import Term, Workspace

_MOST_CUTS = 60
_CUTS_BEFORE_CONIC = 12
_MOST_BLOCKS = 40

Binding = Sequence[tuple[Pieces, Array]]  # Pieces, and which of them had a multiplier.


class Subproblem(NamedTuple):
    """Minimise ½·dᵀ·hessian·d + cost + penalty·max(ψ, aim) for lower ≤ d ≤ upper."""

    hessian: Array
    lower: Array
    upper: Array
    units: Array  # A large change in each coordinate. They only condition the program.
    penalty: float
    aim: float
    # For a linear problem: the step is basis·y with every |y| at most `reach`, and the Hessian is y's.
    basis: Array | None = None
    reach: float = np.inf


class Proposal(NamedTuple):
    step: Array
    cost_change: float  # By the linear pieces, weighted.
    violation: float  # ψ by the linear pieces, but no lower than the aim.
    curvature: float  # ½·stepᵀ·hessian·step
    length: float  # In units, or in the basis.
    multipliers: list[Array]  # For each Pieces.


class LocalModel:
    def __init__(self, space: Workspace, position: Position, binding: Binding = ()) -> None:
        """`binding` picks pieces of an earlier model to keep; `carried` holds their gradients here."""
        self.space = space
        self.position = position
        self.pieces: list[Pieces] = []
        self.carried: list[Array | None] = [None] * len(binding)
        for term, seen in zip(space.terms, position.scans, strict=True):
            self._add(term, points_to_linearise(term, seen, position), binding, seen)
        if space.guard and any(pieces.term is space.guard for pieces, _ in binding):
            self._add(space.guard, space.guard_points(), binding, None)

    def _add(self, term: Term, points: Array, binding: Binding, seen: Scan | None) -> None:
        own = [(index, old, which) for index, (old, which) in enumerate(binding) if old.term is term]
        if own and term.is_indexed:
            points = np.concatenate([*(old.moved(old.owners[which], seen) for _, old, which in own), points])
        self.pieces.append(pieces := Pieces(term, self.position.x, points, seen))
        first = 0
        for index, old, which in own:
            self.carried[index] = pieces.gradients_of(old, which, first)
            first += len(which)
        if term.is_spiky:
            pieces.values[pieces.owners < first] = IDLE  # On a spike's flank a fixed point is a false wall.

    def extend(self, term: Term, points: Array) -> None:
        self.pieces.append(Pieces(term, self.position.x, points))

    def learn_from(self, trial: Position) -> None:
        """Add the peaks that spoilt a step, unless they are known ones that have moved."""
        for term, before, after in zip(self.space.terms, self.position.scans, trial.scans, strict=True):
            points = after.peaks.points[after.peaks.values > self.position.level(term)]
            points = points if term.function.linear else points[:2]
            if term.follows_peaks and term.function.sweep and len(points):
                points = points[successors(term, points, before.peaks) < 0]
            if len(points) and term.is_indexed:
                self.extend(term, points)

    def errors(self, proposal: Proposal, trial: Position) -> list[Array]:
        scans = dict(zip(self.space.terms, trial.scans, strict=True))
        return [pieces.errors(proposal.step, trial.x, scans.get(pieces.term)) for pieces in self.pieces]

    @cached_property
    def sensitivities(self) -> Array:
        """For each coordinate, the most that it changes any decisive piece, relative to the piece's size."""
        rows = [np.full((1, len(self.position.x)), 1e-300)]
        for pieces in self.pieces:
            top = pieces.values.item(pieces.values.argmax())
            size = max(1.0, abs(top))
            several = len(pieces.values) > 1
            rows.append(
                (pieces.gradients[pieces.values >= top - NEAR * size] if several else pieces.gradients) / size
            )
        return np.abs(np.concatenate(rows)).max(axis=0)

    @cached_property
    def natural_units(self) -> Array:
        """For each coordinate, a change that is large: its own size, or what it takes to matter."""
        z, problem = self.space.design(self.position.x), self.space.problem
        size, slopes = np.abs(z), np.abs(self.space.scaling.slopes(z))
        widest = np.minimum(problem.span / 4, 30 * np.maximum(size, problem.start_sizes))
        to_matter = np.minimum(slopes / self.sensitivities, widest)
        return np.maximum(np.minimum(size, problem.span), np.maximum(to_matter, 1e-12 * widest)) / slopes

    @cached_property
    def even_basis(self) -> Array:
        """Directions that each change the pieces independently, by about 1 or by their slack.

        A fit in powers of t is hopeless in its own coefficients, and easy in these.
        """
        rows = np.concatenate([p.gradients / np.maximum(1, -p.values)[:, None] for p in self.pieces])
        columns = np.abs(rows).max(axis=0)
        columns[columns == 0] = 1
        padding = np.zeros((max(0, len(columns) - len(rows)), len(columns)))
        _, sizes, directions = np.linalg.svd(np.concatenate((rows / columns, padding)), full_matrices=False)
        # A direction that changes nothing may still be needed to get round a bound.
        sizes = np.where(sizes > 1e-14 * sizes[0], sizes, sizes[0] or 1.0)
        return directions.T * (len(rows) ** 0.5 / sizes) / columns[:, None]

    def propose(self, subproblem: Subproblem, errors: list[Array] | None = None) -> Proposal | None:
        """`errors` raises each piece by what it missed at a rejected step: a second-order correction."""
        kinked = (
            []
            if errors
            else [pieces for pieces in self.pieces if pieces.kink and pieces.kink.outer is not Outer.MAX]
        )
        if not kinked:
            return self._solve(subproblem, errors)
        cost = self.space.cost_weight * self.position.cost
        for cuts in range(_MOST_CUTS):
            if cuts == _CUTS_BEFORE_CONIC and (proposal := self._solve_conic(subproblem)):
                return proposal
            proposal = self._solve(subproblem, errors)
            if proposal is None:
                return None
            levels = {True: cost + proposal.cost_change, False: proposal.violation}
            gain = abs(proposal.cost_change) / max(1.0, subproblem.penalty)
            gain += abs(max(self.position.violation, subproblem.aim) - proposal.violation)
            added = [pieces.cut(proposal.step, levels[pieces.term.is_cost], gain) for pieces in kinked]
            if not any(added):
                return proposal
        return self._solve(subproblem, errors)

    def _solve(self, subproblem: Subproblem, errors: list[Array] | None) -> Proposal | None:
        program = self._program(subproblem, errors)
        solution = solve_qp(*program)
        return self._proposal(subproblem, program[0], *solution) if solution else None

    def _solve_conic(self, subproblem: Subproblem) -> Proposal | None:
        """With each largest eigenvalue as a matrix inequality. Its multiplier becomes one more piece."""
        places = [
            (pieces, point)
            for pieces in self.pieces
            if pieces.kink and pieces.kink.outer is Outer.EIGENVALUE
            for point in merged(pieces.owners[len(pieces.points) :]).tolist()
        ]
        if not 0 < len(places) <= _MOST_BLOCKS:
            return None
        program = self._program(subproblem, None)
        solution = solve_conic(program, [self._block(subproblem, *place) for place in places])
        if solution is None:
            return None
        proposal = self._proposal(subproblem, program[0], *solution[:2])
        for (pieces, point), dual in zip(places, solution[2], strict=True):
            if (multiplier := dual.trace()) > 1e-7:
                pieces.add(np.array([point]), dual[None] / multiplier)
                index = self.pieces.index(pieces)
                proposal.multipliers[index] = np.append(proposal.multipliers[index], multiplier)
        return proposal

    def _block(self, subproblem: Subproblem, pieces: Pieces, point: int) -> tuple[Array, Array]:
        kink, n, violation = pieces.kink, len(subproblem.units), max(self.position.violation, subproblem.aim)
        assert kink is not None
        identity = np.eye(len(kink.parts[point]))
        by_step = kink.jacobian[point] + identity[:, :, None] * kink.drift[point]
        slopes = np.zeros((*identity.shape, n + 2))
        slopes[..., :n] = (
            by_step * subproblem.units if subproblem.basis is None else by_step @ subproblem.basis
        )
        if pieces.term.is_cost:
            slopes[..., n], level = -identity, self.space.cost_weight * self.position.cost
        else:
            slopes[..., n + 1], level = -max(1.0, abs(violation)) * identity, violation
        return slopes, (level - kink.offset[point]) * identity - kink.parts[point]

    def _program(self, subproblem: Subproblem, errors: list[Array] | None) -> Program:
        """The unknowns are the step's coordinates, the change in cost, and the change in ψ."""
        hessian, lower, upper, units, penalty, aim, basis, reach = subproblem
        n = len(units)
        violation = max(self.position.violation, aim)
        size = max(1.0, abs(violation))
        rows, limits = self._rows(violation, size, errors)
        quadratic, (linear, least, most) = np.zeros((n + 2, n + 2)), np.zeros((3, n + 2))
        if basis is None:
            rows[:, :n] *= units
            quadratic[:n, :n], least[:n], most[:n] = (
                hessian * units * units[:, None],
                lower / units,
                upper / units,
            )
        else:
            rows[:, :n] = rows[:, :n] @ basis
            quadratic[:n, :n], least[:n], most[:n] = hessian, -reach, reach
            rows, limits = _with_bounds(rows, limits, basis, lower, upper)
        # The solver needs a definite Hessian; these two terms vanish with the step.
        quadratic[n, n], quadratic[n + 1, n + 1] = 1e-2, 1e-2 * penalty * size
        linear[n], linear[n + 1] = bool(self.space.objective), penalty * size
        least[n], least[n + 1], most[n:] = -np.inf, (aim - violation) / size, np.inf
        return quadratic, linear, rows, limits, least, most

    def _proposal(
        self, subproblem: Subproblem, quadratic: Array, unknowns: Array, multipliers: Array
    ) -> Proposal:
        y, violation = unknowns[:-2], max(self.position.violation, subproblem.aim)
        step = y * subproblem.units if subproblem.basis is None else subproblem.basis @ y
        ends = accumulate((len(pieces.values) for pieces in self.pieces), initial=0)
        return Proposal(
            np.minimum(np.maximum(step, subproblem.lower), subproblem.upper),
            unknowns.item(-2),
            max(subproblem.aim, violation + max(1.0, abs(violation)) * unknowns.item(-1)),
            0.5 * float(y @ quadratic[:-2, :-2] @ y),
            max(map(abs, y.tolist())),
            [multipliers[start:stop] for start, stop in pairwise(ends)],
        )

    def _rows(self, violation: float, size: float, errors: list[Array] | None) -> tuple[Array, Array]:
        """Every piece as rows·unknowns ≤ limits."""
        n, cost = len(self.position.x), self.space.cost_weight * self.position.cost
        count = sum(len(pieces.values) for pieces in self.pieces)
        rows, limits, own = np.zeros((count, n + 2)), np.empty(count), slice(0)
        for index, pieces in enumerate(self.pieces):
            own = slice(own.stop, own.stop + len(pieces.values))
            values = pieces.values + errors[index] if errors else pieces.values
            rows[own, :n] = pieces.gradients
            if pieces.term is self.space.guard:
                limits[own] = -0.9 * values  # Never all the way to the edge, where nothing is defined.
            elif pieces.term.is_cost:
                rows[own, n], limits[own] = -1, cost - values
            else:
                rows[own, n + 1], limits[own] = -size, violation - values
        return rows, limits

    def binding(self, proposal: Proposal) -> list[tuple[Pieces, Array, Array]]:
        """The pieces that have multipliers: which of them, and those multipliers."""
        pairs = zip(self.pieces, proposal.multipliers, strict=False)  # Pieces may have been added since.
        return [(pieces, which, found[which]) for pieces, found in pairs if len(which := found.nonzero()[0])]

    def multipliers(self, proposal: Proposal) -> tuple[Multiplier, ...]:
        return tuple(
            Multiplier(term.key, point, value * term.weight / self.space.cost_weight)
            for pieces, which, found in self.binding(proposal)
            if (term := pieces.term) in self.space.constraints
            for point, value in zip(pieces.points[pieces.owners[which]], found.tolist(), strict=True)
        )


def _with_bounds(rows: Array, limits: Array, basis: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """In a basis, the bounds on the variables are rows like any other."""
    room = np.concatenate((upper, -lower))
    finite = np.isfinite(room)
    if not finite.any():
        return rows, limits
    sides = np.concatenate((basis, -basis))[finite]
    norms = np.abs(sides).max(axis=1)
    padded = np.concatenate((sides / norms[:, None], np.zeros((len(sides), 2))), axis=1)
    return np.concatenate((rows, padded)), np.concatenate((limits, room[finite] / norms))

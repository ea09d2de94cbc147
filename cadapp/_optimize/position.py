"""A design together with the peaks of every function there."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.problem import FunctionKey
from cadapp._optimize.scan import Scan
from cadapp._optimize.workspace import Term, Workspace

NEAR = 0.3  # How far below the decisive level, in weighted units, a peak is still followed closely.


@dataclass(frozen=True, eq=False)
class Position:
    x: Array
    scans: list[Scan]  # One for each of the workspace's terms.
    cost: float  # Unweighted; 0 without an objective.
    violation: float  # ψ, weighted; −∞ without constraints.

    def level(self, term: Term) -> float:
        """What the term's peaks must stay under."""
        return self.cost if term.is_cost else 0.0

    def count_near(self, term: Term, seen: Scan) -> int:
        floor = self.level(term) - NEAR / term.weight
        return sum(value >= floor for value in seen.peaks.values.tolist())


class PositionMarks(Mapping[FunctionKey, Mapping[str, Array]]):
    """A position's meshes and active peaks, picked out only if someone looks."""

    def __init__(self, space: Workspace, position: Position) -> None:
        self._position = position
        pairs = zip(space.terms, position.scans, strict=True)
        self._scans = {term.key: (term, seen) for term, seen in pairs if term.is_indexed}

    def __getitem__(self, key: FunctionKey) -> Mapping[str, Array]:
        term, seen = self._scans[key]
        return {"mesh": seen.points, "active": seen.peaks.points[: self._position.count_near(term, seen)]}

    def __iter__(self) -> Iterator[FunctionKey]:
        return iter(self._scans)

    def __len__(self) -> int:
        return len(self._scans)


def locate(
    space: Workspace, x: Array, precision: float = 1e-9, near: Position | None = None
) -> Position | None:
    """None where the guard fails or anything is undefined.

    A position very `near` lends its meshes and vouches for the guard, which saves most of the work on a
    loop. Verification takes neither on trust.
    """
    if near is None and not space.admissible(x):
        return None
    scans, cost, violation = [], -np.inf if space.objective else 0.0, -np.inf
    for index, term in enumerate(space.terms):
        scans.append(seen := term.scan(x, precision, near.scans[index] if near else None))
        top = seen.peaks.top
        if not top < np.inf:
            return None
        if term.is_cost:
            cost = max(cost, top)
        else:
            violation = max(violation, term.weight * top)
    return Position(x, scans, cost, violation)

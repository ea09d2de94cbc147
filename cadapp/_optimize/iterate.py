"""What an algorithm says as it runs, and what the driver makes of it."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

from cadapp._arrays import Array
from cadapp._fields import Field
from cadapp._optimize.problem import FunctionKey, Problem
from cadapp._optimize.scaling import Scaling, to_ranges
from cadapp._optimize.workspace import Workspace

# The points that an algorithm is working with, by function and kind: mesh, active, kept, dropped, memory.
Marks: TypeAlias = Mapping[FunctionKey, Mapping[str, Array]]


class Step(NamedTuple):
    """An accepted point, in the workspace's coordinates and weighted units."""

    x: Array
    kind: str
    cost: float | None
    violation: float  # ψ
    marks: Marks = {}  # noqa: RUF012 (never changed)


class Reason(Enum):
    CONVERGED = auto()  # The algorithm's own test passed; without a cost, the constraints are met.
    STALLED = auto()  # It can make no more progress.
    UNBOUNDED = auto()


class Multiplier(NamedTuple):
    key: FunctionKey
    point: Array
    value: float  # The cost gained per unit by which the function is lowered there, both unweighted.


class Ending(NamedTuple):
    x: Array
    reason: Reason
    message: str = ""
    # Given only by an algorithm that has itself shown x stationary. Otherwise the driver tests that.
    multipliers: tuple[Multiplier, ...] | None = None


Steps: TypeAlias = Generator[Step, None, Ending]


@dataclass(frozen=True)
class Method:
    """An algorithm. `run` starts from an admissible x, and reads its options afresh at each step."""

    name: str
    title: str
    help: str
    options: tuple[Field, ...]
    run: Callable[[Workspace, Array, Mapping[str, Any]], Steps]
    scaling: Callable[[Problem, Array], Scaling] = to_ranges
    refusal: Callable[[Problem], str | None] = lambda problem: None  # Why it cannot take a problem.
    ignores_cost: bool = False
    counted_steps: tuple[str, ...] = ()  # The kinds of step whose counts the result reports.


@dataclass(frozen=True, eq=False)
class Iterate:
    number: int
    z: Array
    variables: Mapping[str, float]
    cost: float | None  # The objective as the user wrote it; None if there is none, or it is undefined.
    violation: float  # ψ: the largest constraint, each relative to its size. At most 0 when all are met.
    step: str
    evaluations: int
    seconds: float
    marks: Marks = field(default_factory=dict)

"""What a run has learnt about its problem, kept across phases and starts."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.problem import Function, Problem
from cadapp._optimize.scan import Scan
from cadapp._optimize.verification import Verdict, Verifier
from cadapp._optimize.worst_case import distinct, first_scenarios


@dataclass
class WorkingSet:
    """Where an algorithm looks at one function. Verification adds what it had missed."""

    scenarios: Array
    positions: Array = field(default_factory=lambda: np.zeros(0))  # On the sweep, besides any mesh.
    misses: int = 0  # How often a peak hid between the mesh points of a known scenario.
    latest: tuple[tuple[bytes, int], float, Scan] | None = None  # Where, how precisely, and what was seen.


class Evidence:
    def __init__(self, on_evaluation: Callable[[], None] = lambda: None) -> None:
        self.verifier = Verifier()
        self.revision = 0  # Rises whenever a working set grows, which outdates earlier values.
        self.evaluations = 0
        self._on_evaluation = on_evaluation
        self._sets: dict[Function, WorkingSet] = {}
        self._seen: set[tuple[bytes, bool]] = set()

    def working_set(self, function: Function) -> WorkingSet:
        if function not in self._sets:
            self._sets[function] = WorkingSet(first_scenarios(function))
        return self._sets[function]

    def add_scenarios(self, function: Function, scenarios: Array) -> bool:
        """Returns whether any of them was new."""
        working = self.working_set(function)
        before = len(working.scenarios)
        working.scenarios = distinct(function, np.vstack((working.scenarios, scenarios)), 1e-8)
        self.revision += len(working.scenarios) > before
        return len(working.scenarios) > before

    def add_position(self, function: Function, position: float) -> None:
        working = self.working_set(function)
        working.positions = np.append(working.positions[-31:], position)
        working.misses += 1
        self.revision += 1

    def count(self, z: Array, *, differences: bool = False) -> None:
        """Count a design, or the 2n around it that central differences need, once."""
        key = (z.tobytes(), differences)
        if key not in self._seen:
            self._seen.add(key)
            self.evaluations += 2 * len(z) if differences else 1
            checkpoint.get()()
            self._on_evaluation()

    def verdict(self, problem: Problem, z: Array) -> Verdict:
        known = {function: working.scenarios for function, working in self._sets.items()}
        return self.verifier.verdict(problem, z, known)

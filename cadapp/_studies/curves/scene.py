"""Everything that a plot may draw on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from cadapp._arrays import Values
from cadapp._dynamics.interfaces import Snapshot, System
from cadapp._project.goals import Goal
from cadapp._project.model import Design, Project
from cadapp._project.scenarios import spread
from cadapp._studies.curves.chart import Extent, Layer, Note, uprights
from cadapp._studies.curves.scales import Scale

if TYPE_CHECKING:
    from cadapp._circuit.circuit import Circuit
    from cadapp._optimize.iterate import Iterate
    from cadapp._studies.result import Result

_SCENARIOS = 24
WORST = "text"  # The colour of the worst plant or unit.
LOOP_COLOURS = {"L": 0, "S": 1, "T": 2, "CS": 3, "PS": 4, "C": 6, "P": 7}


@dataclass(frozen=True, eq=False)
class Scene:
    project: Project
    result: Result | None = None  # Of this design or of a recent one. It gives the worst parameters.
    iterate: Iterate | None = None
    past: Sequence[Iterate] = ()  # The iterates of the run, up to and without the present one.
    designs: Sequence[Design] = ()  # To overlay.
    selected: int | None = None
    hurried: bool = False  # Whether to leave out envelopes that need a simulation for each scenario.
    span: Extent | None = None  # The part of the x axis that the user has zoomed to.
    memory: dict[str, Any] = field(
        default_factory=dict, init=False
    )  # What several plots would work out alike.

    @property
    def system(self) -> System:
        return self.project.scope.dynamics

    @property
    def values(self) -> Values:
        return self.project.scope.nominal

    @property
    def snapshot(self) -> Snapshot:
        return self.system.at(self.values)

    @property
    def circuit(self) -> Circuit | None:
        return cast("Circuit", self.system) if self.project.subject == "circuit" else None

    @property
    def radians(self) -> float:
        return self.project.scope.radians_per_unit

    @property
    def frequency_scale(self) -> Scale:
        return Scale("Frequency", self.project.frequency_unit, logarithmic=True)

    @property
    def fault(self) -> str:
        return "" if self.system.always_stable else self.snapshot.fault

    @property
    def warning(self) -> str:
        """The fault without its particulars, for a plot that has curves to show all the same."""
        if not self.fault and self.varies and self.result and self.result.stable is False:
            return "" if self.result.variables != self.project.values else "Unstable in part of the box"
        return self.fault.partition(":")[0].rstrip(".")

    @property
    def varies(self) -> bool:
        return bool(self.project.uncertain or self.project.tolerances)

    @cached_property
    def scenarios(self) -> list[Values]:
        """Parameter values over the box, without the nominal ones, and with each spec's worst."""
        if not self.varies:
            return []
        worst = (self.worst_of(index) for index, _ in self.specs())
        sampled = spread(self.project, _SCENARIOS)[1 : 9 if self.hurried else None]
        return [*sampled, *(each for each in worst if each)]

    def specs(self, wanted: Callable[[Goal], bool] = bool) -> list[tuple[int, Goal]]:
        """The specs in force, each with its place in the project."""
        return [
            (index, spec) for index, spec in enumerate(self.project.specs) if spec.enabled and wanted(spec)
        ]

    def goals(self, wanted: Callable[[Goal], bool] = bool) -> list[Goal]:
        """The specs in force, then the objective."""
        objective = self.project.objective
        return [spec for _, spec in self.specs(wanted)] + (
            [objective] if objective and wanted(objective) else []
        )

    def worst_of(self, index: int) -> Values | None:
        """The parameters at which a spec was found worst, carried over to the present design."""
        rows = self.result.specs if self.result and self.varies else ()
        found = next((row.parameters for row in rows if row.index == index), None)
        if not (found and self.result):
            return None
        judged, values = self.result.variables, dict(self.values)
        for name in found.keys() & values.keys():
            if name not in self.project.values:
                values[name] = found[name]
            elif judged.get(name):
                values[name] *= found[name] / judged[name]
        return None if values == self.values else values

    def worst(self, specs: Sequence[tuple[int, Goal]]) -> tuple[str, Values] | None:
        """The name and parameters of the worst case for the selected spec among these, or the tightest."""
        margins = {row.index: row.margin for row in self.result.specs} if self.result else {}

        def rank(entry: tuple[int, Goal]) -> tuple[bool, float]:
            return entry[0] != self.selected, float(np.nan_to_num(margins.get(entry[0]) or 0.0, nan=-np.inf))

        for index, spec in sorted(specs or self.specs(), key=rank):
            if values := self.worst_of(index):
                return f"worst for {spec.name}", values
        return None

    def overlays(self) -> Iterator[tuple[str, Values, int]]:
        """The name, parameters and colour of each pinned design."""
        for place, design in enumerate(self.designs):
            yield design.name, {**self.values, **design.values}, (6, 3, 4, 5, 2, 7)[place % 6]

    def conflicts(self, sweep: str) -> list[Layer]:
        """Marks at the frequencies or times at which the specs were found to conflict."""
        found = (self.result.conflict if self.result else None) or ()
        places = [(each.name, each.worst[sweep]) for each in found if each.worst and sweep in each.worst]
        notes = [Note(f"conflict: {name}", x, -np.inf, "bad") for name, x in places]
        return [uprights([x for _, x in places], "bad", 0.9), *notes] if places else []

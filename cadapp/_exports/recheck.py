"""Judging the sampled, rounded controller against the project's specs.

There are two models of the sampled loop. The exact one is discrete, and needs a plant with a state-space
model at fixed parameters. The continuous one suits any plant and the whole box: the controller is mapped
back by Tustin's rule and the hold is a delay of half a sample, which is right to second order in ω·T.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cadapp._exports.digital import Controller
from cadapp._exports.hold import held_plant
from cadapp._exports.parts import crossover_frequency, loop_of
from cadapp._exports.sections import Polynomials, quotient
from cadapp._project.goals import Goal
from cadapp._project.model import Project
from cadapp._project.scenarios import spread
from cadapp._studies.result import SpecResult
from cadapp._studies.tuning import check

# Below this ω·T at crossover the two models agree to within the specs' tolerance.
_FINE_SAMPLING = 1e-3
_SCENARIOS = 9
_PLACEHOLDER = {"type": "expression", "expr": "0", "max": 0, "enabled": False}

Table = dict[str, Any]


@dataclass(frozen=True)
class Verdict:
    controller: Controller
    exact: bool  # Whether the discrete model gave it.
    stable: bool
    specs: tuple[SpecResult, ...]  # Those in force that could be judged.
    unseen: tuple[int, ...] = ()  # Those that lie wholly above the Nyquist frequency, by index.

    @property
    def met(self) -> bool:
        return self.stable and not self.unseen and all(spec.met for spec in self.specs)


def recheck(project: Project, controller: Controller, latency: float) -> Verdict:
    period = controller.sample_time
    unseen = tuple(i for i, spec in enumerate(project.specs) if spec.enabled and _is_unseen(spec, period))
    table = _without_compensator(project, unseen)
    if loop_of(project).sample_time:
        samples = math.ceil(latency / period - 1e-9)
        model = _delayed(table, samples * period) | {"compensator": _blocks(controller, _in_z)}
        return _judge(project, model, controller, exact=True)

    def approximately() -> Verdict:
        blocks = _blocks(controller, lambda sides: _in_s(sides, period))
        model = _delayed(table, period / 2 + latency) | {"compensator": blocks}
        return replace(_judge(project, model, controller, exact=False), unseen=unseen)

    if crossover_frequency(project) * period < _FINE_SAMPLING:
        return approximately()
    # The continuous model searches the box, and the exact one visits its corners and the worst points found.
    rough = approximately() if project.uncertain or project.tolerances else None
    verdicts = []
    for scenario in _scenarios(project, rough):
        plant = held_plant(loop_of(project), {**project.scope.nominal, **scenario}, period, latency)
        if plant is None:
            return rough or approximately()
        model = _fixed(table, project, scenario) | {"plant": plant, "compensator": _blocks(controller, _in_z)}
        found = _judge(project, model, controller, exact=True)
        verdicts.append(replace(found, specs=tuple(_placed(spec, scenario) for spec in found.specs)))
    return replace(_worst(project, verdicts, rough), unseen=unseen)


def _is_unseen(spec: Goal, period: float) -> bool:
    nyquist = math.pi / period / spec.measure.scope.radians_per_unit
    sweeps = [quantity.sweep for _, _, quantities in spec.sides for quantity in quantities]
    written = spec.measure.settings.get("range") or any(bound.extent for bound in spec.bounds)
    return bool(written) and any(s and s.name == "frequency" and s.low > nyquist * (1 + 1e-4) for s in sweeps)


def _without_compensator(project: Project, unseen: Sequence[int]) -> Table:
    """Code has no tolerances, so those of a circuit block's parts go with it."""
    table = project.get()
    for section in ("compensator", "objective", "solver", "design"):
        table.pop(section, None)
    table["tolerances"] = {k: v for k, v in table.get("tolerances", {}).items() if k in project.values}
    kept = [spec.enabled and index not in unseen for index, spec in enumerate(project.specs)]
    table["spec"] = [
        entry | {"name": spec.name} if keep else _PLACEHOLDER
        for entry, spec, keep in zip(table.get("spec", []), project.specs, kept, strict=True)
    ]
    return table


def _delayed(table: Table, seconds: float) -> Table:
    return table | {"plant": table["plant"] | {"delay": f"({table['plant'].get('delay', 0)}) + {seconds!r}"}}


def _fixed(table: Table, project: Project, scenario: Mapping[str, float]) -> Table:
    values = {each.name: scenario.get(each.name, each.nominal) for each in project.uncertain}
    return table | {"variables": project.values | values, "uncertain": {}, "tolerances": {}}


def _judge(project: Project, model: Table, controller: Controller, exact: bool) -> Verdict:
    result = check(Project(model, project.path))
    return Verdict(controller, exact, bool(result.stable), result.specs)


def _scenarios(project: Project, rough: Verdict | None) -> list[dict[str, float]]:
    """The nominal point first. Each names only what differs from it."""
    if rough is None:
        return [{}]
    nominal = project.scope.nominal
    found = [{}, *spread(project, _SCENARIOS), *(spec.parameters for spec in rough.specs)]
    moved = [{k: float(v) for k, v in each.items() if k in nominal and v != nominal[k]} for each in found]
    return list({tuple(sorted(each.items())): each for each in moved}.values())


def _placed(spec: SpecResult, scenario: Mapping[str, float]) -> SpecResult:
    return replace(spec, worst={**spec.worst, **scenario})


def _worst(project: Project, verdicts: Sequence[Verdict], rough: Verdict | None) -> Verdict:
    if rough is None:
        return verdicts[0]
    stable = rough.stable and all(verdict.stable for verdict in verdicts)
    specs = []
    for searched, *visited in zip(rough.specs, *(verdict.specs for verdict in verdicts), strict=True):
        goal = project.specs[searched.index]
        if "general" in goal.measure.subjects:  # An expression: sampling does not change it.
            specs.append(searched)
        else:
            specs.append(visited[0] if goal.nominal else max(visited, key=_severity))
    return replace(verdicts[0], stable=stable, specs=tuple(specs))


def _severity(spec: SpecResult) -> tuple[bool, float]:
    return not spec.met, math.inf if math.isnan(spec.excess) else spec.excess


def _blocks(controller: Controller, write: Callable[[Polynomials], str]) -> list[Table]:
    """[[compensator]] tables with exactly the controller's rounded coefficients."""
    pid = controller.pid and controller.pid.equivalent(controller.sample_time)
    blocks: list[Table] = [{"type": "pid", **pid._asdict()}] if pid else []
    if rows := controller.written(write):
        blocks.append({"type": "tf", "tf": rows if len(rows) * len(rows[0]) > 1 else rows[0][0]})
    return blocks


def _in_z(sides: Polynomials) -> str:
    return quotient(sides, "(z-1)")


def _in_s(sides: Polynomials, period: float) -> str:
    """With z − 1 = s·T/(1 − s·T/2), cleared of fractions."""
    order = len(sides[0]) - 1
    difference, mean = np.poly1d([period, 0]), np.poly1d([-period / 2, 1])
    top, bottom = (
        sum((difference ** (order - k) * mean**k * c for k, c in enumerate(side)), np.poly1d(0.0)).c.tolist()
        for side in sides
    )
    return quotient((top, bottom), "s")

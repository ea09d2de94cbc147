"""What a new spec, objective or block starts as, suited to the project's signals and time scale."""

import math
from itertools import count
from typing import Any

import numpy as np

from cadapp._fields import Field
from cadapp._gui.editors.circuit_parts import parts_by_name
from cadapp._gui.editors.notation import tidy
from cadapp._loop.loop import Loop
from cadapp._project.blocks import BlockKind
from cadapp._project.measures import Measure
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of

NEW_VARIABLE = {"value": 1}
NEW_UNCERTAIN = {"nominal": 1, "min": 0.8, "max": 1.2}


def typical_frequency(project: Project) -> float:
    """In rad/s: the crossover of a loop, or else the middle of the system's features."""
    if (system := project.system) is None:
        return 1.0
    values = project.scope.nominal
    with np.errstate(all="ignore"):
        omega = system.at(values).frequencies(False)
        if isinstance(system, Loop):
            gain = np.abs(system.signal("L").response(omega, values)[0]).reshape(len(omega), -1).max(axis=1)
            if len(crossings := np.flatnonzero((gain[:-1] > 1) & (gain[1:] <= 1))):
                return float(omega[crossings[-1]])
    return float(np.median(omega)) if len(omega) else 1.0


def typical_range(project: Project, in_time: bool) -> tuple[float, float]:
    """In seconds, or in the project's frequency unit."""
    omega = typical_frequency(project)
    if in_time:
        return 0, tidy(10 / omega, 1)
    return _within_band(project, [omega / 10, omega * 10])


def _within_band(project: Project, omegas: list[float]) -> tuple[float, float]:
    lowest, highest = project.system.band if project.system else (0, math.inf)
    low, high = (
        min(max(omega, 1.1 * lowest), 0.9 * highest) / project.scope.radians_per_unit for omega in omegas
    )
    return tidy(low, 2), tidy(high, 2)


def new_spec(project: Project, measure: type[Measure]) -> dict[str, Any]:
    """The measure's example, which is written for a loop that crosses over at 1 rad/s."""
    table = {"type": measure.type, **measure.example}
    fields = {field.name: field for field in measure.fields_for(project.subject)}
    omega = tidy(typical_frequency(project), 1)
    if "signal" in fields and project.subject == "circuit":
        table["signal"] = _circuit_signal(project)
    if "range" in table and fields["range"].unit == "frequency":
        table["range"] = list(_within_band(project, [end * omega for end in table["range"]]))
    elif "range" in table:
        table["range"] = [tidy(end / omega, 2) for end in table["range"]]
    scales = {"s": 1 / omega, "1/s": omega, "frequency": omega / project.scope.radians_per_unit}
    for side in table.keys() & {"min", "max"}:
        table[side] = (
            tidy(table[side] * scales.get(measure.unit, 1), 2) if measure.unit in scales else table[side]
        )
    if project.variables:
        first = project.variables[0].name
        table |= {key: value for key, value in (("expr", first), ("terms", [first])) if key in table}
    return table


def new_objective(project: Project, measure: type[Measure]) -> dict[str, Any]:
    """What a spec would bound from below is maximised."""
    table = new_spec(project, measure)
    maximize = {"maximize": True} if "max" not in table else {}
    return {key: value for key, value in table.items() if key not in ("min", "max")} | maximize


def _circuit_signal(project: Project) -> str:
    """The signal that other specs use; or else the likeliest output."""
    for goal in (*project.specs, project.objective):
        if goal and goal.measure.settings.get("signal"):
            return str(goal.measure.settings["signal"])
    return circuits_of(project)[0].outputs[0]


def new_block(project: Project, kind: BlockKind) -> dict[str, Any]:
    """A block that changes the loop little, with its corners about the crossover."""
    omega = tidy(typical_frequency(project), 1)
    starts: dict[str, Any] = {"kp": 1, "k": 1, "zero": tidy(omega / 2, 2), "pole": tidy(omega * 2, 2)}
    starts |= {"frequency": tidy(10 * omega, 2), "zeta_zero": 0.1, "zeta_pole": 0.7}
    if kind.type == "circuit":
        starts |= {"netlist": _amplifier(project), "invert": True}
    table = {"type": kind.type, **({"form": kind.form} if kind.form not in (None, "parallel") else {})}
    for field in kind.fields:
        if field.name in starts or field.required:
            table[field.name] = starts.get(field.name, 1)
    return table


def _amplifier(project: Project) -> str:
    """An inverting stage of unit gain, whose parts have names that are still free."""
    taken = {*parts_by_name(project), *(name.lower() for name in project.scope.names)}
    free = (f"R{number}" for number in count(1) if f"r{number}" not in taken)
    lines = (
        "V1 in 0 AC 1",
        f"{next(free)} in minus 10k",
        f"{next(free)} minus out 10k",
        "Eamp out 0 0 minus 1Meg",
    )
    return "\n".join(("Inverting amplifier", *lines, ""))


def tuning_start(project: Project, field: Field, value: float | None) -> dict[str, float]:
    """A variable for a block's field: its value, and bounds two decades either way that keep its sign."""
    omega = typical_frequency(project)
    typical = {"s": 1 / omega, "1/s": omega, "rad/s": omega}.get(field.unit, 10 if field.name == "n" else 1)
    if field.name in ("b", "c"):
        value = 1 if value is None else value
        return {"value": value, "min": min(0, value), "max": max(1, value)}
    if value is None:
        value = tidy(typical * (10 if field.name == "ti" else 1), 2)
    if not value:
        return {"value": 0, "min": 0, "max": tidy(100 * typical, 1)}
    low, high = sorted((tidy(value / 100, 1), tidy(value * 100, 1)))
    return {"value": value, "min": low, "max": high}

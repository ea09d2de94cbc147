"""The functions φ(z, point) of a scene, as the algorithms see them."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize import sampling
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.problem import OBJECTIVE, box_limits, nominal_scenario
from cadapp._project.functions import QuantityFunction
from cadapp._project.goals import Goal
from cadapp._project.scenarios import present_design
from cadapp._project.transcription import requirement
from cadapp._studies.curves.chart import Colour, Dots
from cadapp._studies.curves.scene import LOOP_COLOURS, Scene

_MARK_SCENARIOS = 6
# The name, symbol, size, colour and hollowness of each kind of point that an algorithm reports.
_MARKS: dict[str, tuple[str, str, float, Colour, bool]] = {
    "mesh": ("mesh", "tick", 7, "muted", False),
    "dropped": ("dropped", "cross", 8, "muted", False),
    "kept": ("kept", "square", 9, "good", True),
    "memory": ("memory", "diamond", 13, 3, True),
    "active": ("ε-active", "circle", 8, "bad", False),
}


class Trace(NamedTuple):
    spec: int | None  # The spec's place in the project; None for the objective.
    goal: Goal
    function: QuantityFunction
    z: Array
    marks: Mapping[str, Array]
    colour: Colour

    def at(self, points: Array, z: Array | None = None) -> Array:
        checkpoint.get()()
        with np.errstate(all="ignore"):
            return self.function.values(self.z if z is None else z, points)


def traces(scene: Scene) -> Iterator[Trace]:
    """Those of the specs in force, then those of the objective, that have a sweep."""
    project, z = scene.project, present_design(scene.project)
    numbered: list[tuple[int, int | None, Goal]] = [(n, i, spec) for n, (i, spec) in enumerate(scene.specs())]
    numbered += [(OBJECTIVE, None, project.objective)] if project.objective else []
    marks = scene.iterate.marks if scene.iterate else {}
    swept = [each for each in numbered if sweep_of(each[2])]
    for colour, (number, index, goal) in zip(_colours([each[2] for each in swept]), swept, strict=True):
        for place, function in enumerate(requirement(project, goal).working):
            if function.sweep and isinstance(function, QuantityFunction):
                width = 1 + len(function.box)
                found = marks.get((number, place), {})
                own = {kind: points for kind, points in found.items() if points.shape[1:] == (width,)}
                yield Trace(index, goal, function, z, own, colour)


def _colours(goals: list[Goal]) -> list[int]:
    """The first goal on each signal of a loop has that signal's colour, as it has on the other plots."""
    wishes = [LOOP_COLOURS.get(goal.measure.settings.get("signal", "").strip()) for goal in goals]
    spare = (colour for colour in count() if colour not in wishes)
    return [next(spare) if wish is None or wish in wishes[:n] else wish for n, wish in enumerate(wishes)]


def sweep_of(goal: Goal) -> str:
    """The name of what a goal sweeps over; empty if it is a single number."""
    swept = (each.sweep for _, _, quantities in goal.sides for each in quantities)
    return next((sweep.name for sweep in swept if sweep), "")


def known_scenarios(scene: Scene, trace: Trace) -> Array:
    """The nominal scenario, those that the algorithm works on, and the one that a check found worst."""
    function = trace.function
    found = [nominal_scenario(function.box)[None]]
    if not function.box:
        return found[0]
    found += [trace.marks[kind][:_MARK_SCENARIOS, 1:] for kind in ("active", "kept") if kind in trace.marks]
    rows = scene.result.specs if scene.result else ()
    worst = next((row.worst for row in rows if row.index == trace.spec), {})
    # The user's terms are affine in the box's own coordinates.
    low, high = box_limits(function.box)
    first, last = (function.parameters.describe(trace.z, end) for end in (low, high))
    if first.keys() <= worst.keys():
        shares = [(worst[name] - first[name]) / (last[name] - first[name] or 1) for name in first]
        found.append((low + np.clip(shares, 0, 1) * (high - low))[None])
    return np.unique(np.vstack(found), axis=0)


def sampled_scenarios(scene: Scene, trace: Trace) -> Array:
    """The known scenarios, and as many more over the box as can be afforded."""
    function, known = trace.function, known_scenarios(scene, trace)
    if not function.box or (function.costly and scene.hurried):
        return known
    low, high = box_limits(function.box)
    unit = sampling.corners(8, len(low))
    if function.quantity.over:
        unit = np.vstack([unit, sampling.spread(96, len(low))])
    return np.vstack([known, low + unit * (high - low)])


def mark_dots(kind: str, x: Array, y: Array | float) -> list[Dots]:
    name, symbol, size, colour, hollow = _MARKS[kind]
    return [Dots(name, x, y, colour, symbol=symbol, size=size, hollow=hollow, listed=True)] * (len(x) > 0)


def mark_kinds(found: list[Trace]) -> list[str]:
    """The kinds of point that these have, from the back to the front."""
    return [kind for kind in _MARKS if any(kind in trace.marks for trace in found)]

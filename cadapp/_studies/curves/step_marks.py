"""The figures of a step response, and the specs on them, as marks on its plot."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import step_figures
from cadapp._dynamics.trajectory import Trajectory
from cadapp._project.bounds import Bound
from cadapp._project.goals import Goal
from cadapp._project.measures.time import StepMeasure
from cadapp._studies.curves.bands import bound_layers
from cadapp._studies.curves.chart import Area, Colour, Grip, Layer, Line, Note, between
from cadapp._studies.curves.grips import bound_grip, handles, level_of, relation
from cadapp._studies.curves.scene import Scene

INTEGRALS = ("ise", "iae", "itae")
_POSITIVE = (0.0, math.inf)


def for_spec(scene: Scene, index: int, spec: Goal, response: Trajectory, colour: Colour) -> Iterator[Layer]:
    draw = {
        "overshoot": _Marks.excursion,
        "undershoot": _Marks.excursion,
        "rise_time": _Marks.rise,
        "settling_time": _Marks.settling,
        "steady_state_error": _Marks.offset,
    }.get(spec.type)
    for bound in spec.bounds if draw and response.settled else ():
        assert draw
        yield from draw(_Marks(scene, index, spec, bound, response, colour))


def error_area(scene: Scene, goal: Goal, response: Trajectory, x: Array, y: Array) -> Area:
    """The error that an integral measures."""
    within = x <= (goal.measure.settings.get("horizon") or math.inf)
    return between(x[within], y[within], _target(scene, goal), 0, 0.12)


def _target(scene: Scene, goal: Goal) -> float:
    """The response at which the error is zero."""
    assert isinstance(goal.measure, StepMeasure)
    test = goal.measure.test
    follows = test.input == "setpoint" and test.output == "y" and test.channel[0] == test.channel[1]
    return test.amplitude if follows or scene.project.subject == "circuit" else 0.0


@dataclass(frozen=True)
class _Marks:
    scene: Scene
    index: int
    spec: Goal
    bound: Bound
    response: Trajectory
    colour: Colour

    def _limit(self, start: float, y: float, sign: int, grip: Grip | None) -> list[Layer]:
        """From `start` on, the response must not pass y on this side."""
        bold, shaded = self.index == self.scene.selected, self.bound.sign > 0
        name = relation(self.spec, self.bound)
        return bound_layers(name, (start, math.inf), y, sign, self.colour, grip, bold=bold, shaded=shaded)

    def _note(self, x: float, y: float, side: tuple[int, int]) -> Note:
        return Note(relation(self.spec, self.bound), x, y, self.colour, side=side)

    def excursion(self) -> Iterator[Layer]:
        if not step_figures.has_level(self.response):
            return
        final, over = self.response.final, self.spec.type == "overshoot"
        per_cent = final / (100 if over else -100)
        grip = bound_grip(self.index, self.spec, self.bound, "y", lambda at: at.y / per_cent, _POSITIVE)
        y, sign = final * over + per_cent * level_of(self.bound), int(np.sign(per_cent))
        yield from self._limit(0, y, sign, grip)
        yield self._note(math.inf, y, (-1, sign))

    def rise(self) -> Iterator[Layer]:
        if not step_figures.has_level(self.response):
            return
        start = float(step_figures.rise_instants(self.response)[0])
        end, (low, high) = start + level_of(self.bound), step_figures.RISE_LEVELS * self.response.final
        grip = bound_grip(self.index, self.spec, self.bound, "x", lambda at: at.x, _POSITIVE)
        yield Line("", [start, end, end], [low, low, high], self.colour, width=1, dashed=True, grip=grip)
        yield handles(end, high, self.colour, grip)
        yield self._note(end, low, (1, 1))

    def settling(self) -> Iterator[Layer]:
        start, final = level_of(self.bound), self.response.final
        width = self.spec.measure.settings["band"] * step_figures.settling_reference(self.response)
        grip = bound_grip(self.index, self.spec, self.bound, "x", lambda at: at.x, _POSITIVE)
        for sign in (-1, 1):
            yield from self._limit(start, final + sign * width, sign, None)
            yield Line("", start, [final + sign * width, sign * math.inf], self.colour, width=1, grip=grip)
        yield handles(start, [final - width, final + width], self.colour, grip)
        yield self._note(start, final / 2, (1, 0))

    def offset(self) -> Iterator[Layer]:
        target = _target(self.scene, self.spec)
        start = step_figures.settling_time(self.response, 0.02)
        grip = bound_grip(self.index, self.spec, self.bound, "y", lambda at: abs(at.y - target), _POSITIVE)
        name = relation(self.spec, self.bound)
        for sign in (-1, 1):
            y = target + sign * level_of(self.bound)
            yield Line(name, (start, math.inf), y, self.colour, width=1, dashed=True, grip=grip)
        yield self._note(math.inf, target - level_of(self.bound), (-1, -1))

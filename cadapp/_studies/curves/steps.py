"""Step responses with their envelopes, and the time specs drawn over them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics import step_figures
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.trajectory import Trajectory
from cadapp._optimize.checkpoint import checkpoint
from cadapp._project.goals import Goal
from cadapp._project.measures.time import StepMeasure
from cadapp._studies.curves import step_marks
from cadapp._studies.curves.bands import band_corners, band_layers, band_levels, sketcher
from cadapp._studies.curves.chart import Chart, Colour, Layer, Line, envelope, extent, level
from cadapp._studies.curves.scales import Scale
from cadapp._studies.curves.scene import WORST, Scene

_MOST_STAIRS = 600
_OUTPUTS = {"y": "Output y", "u": "Control u", "e": "Error e"}


def experiment_of(goal: Goal) -> StepTest | None:
    """The linear step test on whose plot a goal belongs."""
    return replace(goal.measure.test, limited=False) if isinstance(goal.measure, StepMeasure) else None


def step(scene: Scene, tests: Sequence[StepTest]) -> list[Chart]:
    """One test, or several channels of it."""
    first = tests[0]
    chart = Chart(Scale("Time", "s"), Scale(_OUTPUTS.get(first.output, first.output)), [level(0)])
    found = [_simulate(scene, test, scene.values) for test in tests]
    specs = scene.specs(lambda spec: experiment_of(spec) in tests)
    end = _horizon(scene, [each for each in found if each], specs)
    chart.x_view = (0.0, end)
    end = max(end, scene.span[1]) if scene.span else end
    curves: list[Layer] = []
    front: list[Layer] = []
    for place, (test, response) in enumerate(zip(tests, found, strict=True)):
        for layer in _overlays(scene, test, response, chart.x_view[1], "bad" if len(tests) == 1 else place):
            (front if layer.grip or layer.name else chart.layers).append(layer)
        if response:
            curves += _family(scene, test, response, end, place, _name(test, len(tests) > 1))
    chart.layers += curves + front + scene.conflicts("time")
    seen = [each.y[each.x <= chart.x_view[1]] for each in curves if each.name]
    chart.y_view = extent([0, band_levels(specs), *seen, *(each.y for each in front if each.grip)])
    chart.notice = _notice(scene, first, found)
    if len(listed := [each for each in curves if each.listed]) == 1:
        listed[0].listed = False  # The axis names it.
    if len(tests) == 1:
        x, y = _drawn(found[0], end) if found[0] else (np.zeros(0), np.zeros(0))
        chart.sketch = sketcher(scene, _band_table(scene, first), x[np.isfinite(x)], y[np.isfinite(x)])
    return [chart]


def _simulate(scene: Scene, test: StepTest, values: Values) -> Trajectory | None:
    checkpoint.get()()
    snapshot = scene.system.at(values)
    return snapshot.step(test) if scene.system.always_stable or snapshot.stable else None


def _name(test: StepTest, one_of_several: bool) -> str:
    if not one_of_several:
        return test.output
    source = "r" if test.input == "setpoint" else "d"
    return f"{source}{test.channel[1] + 1} → {test.output}{test.channel[0] + 1}"


def _notice(scene: Scene, test: StepTest, found: Sequence[Trajectory | None]) -> str:
    if fault := scene.fault:
        return f"No step response. {fault}"
    if not all(found):
        advice = " Filter the derivative, or set c = 0." if test.output == "u" else ""
        return f"This response has an impulse or cannot be computed.{advice}"
    return (
        scene.warning
        if all(each and each.settled for each in found)
        else "It has not settled where the curve ends."
    )


def _horizon(scene: Scene, found: Sequence[Trajectory], specs: Sequence[tuple[int, Goal]]) -> float:
    """Long enough to see it settle, and to see the bands."""
    settled = [1.4 * step_figures.settling_time(each, 0.02) if each.settled else each.end for each in found]
    own = max(settled, default=0.0) or max((each.end for each in found), default=0.0)
    ends = [x for _, spec in specs if spec.is_band for x in band_corners(spec)]
    if ends and not 0 < 20 * own < max(ends):
        return 1.03 * max(ends)
    limits = [float(bound.levels[0]) for _, spec in specs if spec.unit == "s" for bound in spec.bounds]
    return max([own, *(1.4 * each for each in limits), 10 * (scene.project.scope.sample_time or 0)]) or 1.0


def _drawn(response: Trajectory, end: float) -> tuple[Array, Array]:
    """From rest, through every turn and jump, and on for ever if it settles."""
    period = response.sample_time
    if period and end / period <= _MOST_STAIRS:
        samples = np.arange(math.ceil(3 * end / period) + 1) * period
        times, values = np.repeat(samples, 2)[1:], np.repeat(response(samples), 2)[:-1]
        later = response.times[response.times > samples[-1]]
        times, values = np.append(times, later), np.append(values, response(later))
    else:
        times = response.times
        values = response(times)
    rest = ([math.inf], [response.final]) if response.settled else ([], [])
    return np.concatenate([[0], times, rest[0]]), np.concatenate([[0], values, rest[1]])


def _family(
    scene: Scene, test: StepTest, nominal: Trajectory, end: float, colour: Colour, name: str
) -> Iterator[Layer]:
    alone = name == test.output
    if scene.scenarios and not scene.hurried:
        x = np.append(np.linspace(0, end, 240), np.linspace(end, 4 * end, 90)[1:])
        others = [_simulate(scene, test, values) for values in scene.scenarios]
        yield from envelope(name, x, [each(x) for each in (nominal, *others) if each], colour)
    for title, values, own in scene.overlays():
        if other := _simulate(scene, test, values):
            label = title if alone else f"{title}: {name}"
            yield Line(
                label, *_drawn(other, end), own if alone else colour, width=1, dashed=True, listed=alone
            )
    worst = scene.worst(scene.specs(lambda spec: experiment_of(spec) == test)) if alone else None
    if worst and (other := _simulate(scene, test, worst[1])):
        yield Line(worst[0], *_drawn(other, end), WORST, width=1, listed=True)
    limited = getattr(scene.system, "limits", None) and _simulate(
        scene, replace(test, limited=True), scene.values
    )
    yield Line(f"{name}, linear" if limited else name, *_drawn(nominal, end), colour, listed=True)
    if limited:
        yield Line(
            f"{name}, limited", *_drawn(limited, end), 2 if alone else colour, dashed=not alone, listed=True
        )


def _overlays(
    scene: Scene, test: StepTest, linear: Trajectory | None, end: float, colour: Colour
) -> list[Layer]:
    layers: list[Layer] = [level(linear.final, opacity=0.3)] if linear and linear.settled else []
    for index, spec in scene.specs(lambda spec: experiment_of(spec) == test):
        assert isinstance(spec.measure, StepMeasure)
        if spec.is_band:
            layers += band_layers(scene, index, spec, (0, end), colour)
        elif linear and (
            response := _simulate(scene, spec.measure.test, scene.worst_of(index) or scene.values)
        ):
            layers += step_marks.for_spec(scene, index, spec, response, colour)
    integrals = scene.goals(lambda goal: goal.type in step_marks.INTEGRALS and experiment_of(goal) == test)
    if integrals and linear:
        layers.append(step_marks.error_area(scene, integrals[0], linear, *_drawn(linear, end)))
    return layers


def _band_table(scene: Scene, test: StepTest) -> dict[str, Any]:
    """The fields of a new band on this test, without those that have their default."""
    table: dict[str, Any] = {"type": "step"} | ({"amplitude": test.amplitude} if test.amplitude != 1 else {})
    if scene.project.subject == "circuit":
        return table | {"signal": test.output}
    fields = {"input": test.input, "output": test.output, "channel": [each + 1 for each in test.channel]}
    return table | {key: value for key, value in fields.items() if value not in ("setpoint", "y", [1, 1])}

"""The margins, and the specs on them, as marks on the Bode, Nichols and Nyquist plots."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from cadapp._project.bounds import Bound
from cadapp._project.goals import Goal
from cadapp._studies.curves.chart import (
    Chart,
    Dots,
    Grip,
    Layer,
    Line,
    Note,
    Pointer,
    extent,
    level,
    uprights,
)
from cadapp._studies.curves.grips import bound_grip, handles, level_of
from cadapp._studies.curves.responses import Crossing, margin_crossing
from cadapp._studies.curves.scales import number
from cadapp._studies.curves.scene import Scene

_ANGLES = (0.0, 180.0)
_POSITIVE = (0.0, math.inf)
_LARGEST_MARGIN = 200  # Decibels; a wider one is drawn at this.


def _bounds(scene: Scene, measure: str) -> Iterator[tuple[int, Goal, Bound]]:
    for index, spec in scene.specs(lambda spec: spec.type == measure):
        yield from ((index, spec, bound) for bound in spec.bounds)


def _keep_out(x: object, y: object, bound: Bound, grip: Grip, end: int | slice = -1) -> list[Layer]:
    """The stretch that the curve must not cross, with a handle at its end. A `max` has the handle alone."""
    bar = Line("", x, y, "bad", width=5, opacity=0.35)
    return [*([bar] if bound.sign < 0 else []), handles(bar.x[end], bar.y[end], "bad", grip)]


def _measured(title: str, text: str, x: object, y: object, side: tuple[int, int]) -> list[Layer]:
    """A margin as it stands: a stroke that ends on the curve."""
    stroke = Line("", x, y, "text", width=1)
    end = stroke.x[-1], stroke.y[-1]
    return [stroke, Dots(title, *end, "text", size=5), Note(text, *end, "text", side=side)]


def _phase_text(crossing: Crossing) -> str:
    return f"{crossing.whose}PM {number(crossing.margin, 3, '°')}"


def _gain_text(crossing: Crossing) -> str:
    return f"{crossing.whose}GM {number(crossing.margin, 3, 'dB')}"


def _gain_at(crossing: Crossing) -> float:
    return 20 * math.log10(max(abs(crossing.response), 1e-300))


def _critical_phase(curve: Layer, crossing: Crossing) -> tuple[float, int]:
    """The odd multiple of 180° that the unwrapped phase is nearest at a crossover, and on which side."""
    lead = math.degrees(cmath.phase(-crossing.response))
    drawn = np.nan_to_num(np.interp(crossing.frequency, curve.x, curve.y), nan=-180)
    return 360.0 * round((drawn - lead + 180) / 360) - 180, 1 if lead >= 0 else -1


def on_bode(scene: Scene, magnitude: Chart, phase: Chart) -> None:
    curve = next(layer for layer in reversed(phase.layers) if layer.name == "L")
    critical = -180.0
    if crossing := margin_crossing(scene, "phase_margin"):
        x, (critical, side) = crossing.frequency, _critical_phase(curve, crossing)
        text = f"{_phase_text(crossing)} at {number(x, 3, scene.project.frequency_unit)}"
        phase.layers += _measured(
            "phase margin", text, x, [critical, critical + side * crossing.margin], (1, side)
        )
        for chart in (magnitude, phase):
            chart.layers.insert(0, uprights([x], opacity=0.25))
    marks = list(_phase_bounds(scene, curve))
    phase.layers = [level(critical), *phase.layers, *marks]
    phase.y_view = extent([phase.y_view or (), critical - 20, critical + 20, *(each.y for each in marks)])
    crossing = margin_crossing(scene, "gain_margin")
    if crossing:
        gain = _gain_at(crossing)
        magnitude.layers += _measured(
            "gain margin", _gain_text(crossing), crossing.frequency, [0, gain], (-1, -1)
        )
    side = 1 if crossing and abs(crossing.response) > 1 else -1
    # With no phase crossover the bound is still there to be dragged, at the edge.
    low, high = magnitude.x_view or (1.0, 1.0)
    x = min(max(crossing.frequency if crossing else math.inf, low * 1.1), high / 1.1)
    for index, spec, bound in _bounds(scene, "gain_margin"):
        grip = bound_grip(index, spec, bound, "y", lambda at: side * at.y, _POSITIVE)
        magnitude.layers += _keep_out(x, [0, side * level_of(bound)], bound, grip)
    for index, spec, bound in _bounds(scene, "crossover"):
        grip = bound_grip(index, spec, bound, "x", lambda at: at.x, as_ratio=True)
        x = level_of(bound)
        bar = Line("", [x, math.inf if bound.sign > 0 else 0], 0, "bad", width=5, opacity=0.35)
        magnitude.layers += [bar, handles(x, 0, "bad", grip)]


def _phase_bounds(scene: Scene, curve: Layer) -> Iterator[Layer]:
    for measure in ("phase_margin", "delay_margin"):
        bounds = list(_bounds(scene, measure))
        if not (bounds and (crossing := margin_crossing(scene, measure))):
            continue
        critical, side = _critical_phase(curve, crossing)
        degrees, limits = float(side), _ANGLES
        if measure == "delay_margin":
            # A dead time only adds lag, so it is measured down to the critical phase below.
            critical -= 360 * (side < 0)
            degrees, limits = math.degrees(crossing.frequency * scene.radians), _POSITIVE

        def reading(at: Pointer, degrees: float = degrees) -> float:
            return at.y / degrees

        for index, spec, bound in bounds:
            grip = bound_grip(index, spec, bound, "y", reading, limits)
            yield from _keep_out(
                crossing.frequency, [critical, critical + degrees * level_of(bound)], bound, grip
            )


def on_nichols(scene: Scene, x: Layer) -> tuple[float, list[Layer]]:
    """The critical phase and the marks, given the phase against frequency."""
    critical, side, layers = -180.0, 1, []
    if crossing := margin_crossing(scene, "phase_margin"):
        critical, side = _critical_phase(x, crossing)
        reach = [critical, critical + side * crossing.margin]
        layers += _measured("phase margin", _phase_text(crossing), reach, 0, (side, -1))
    for index, spec, bound in _bounds(scene, "phase_margin"):
        grip = bound_grip(index, spec, bound, "x", lambda at: abs(at.x - critical), _ANGLES)
        layers += _keep_out(critical + level_of(bound) * np.array([-1, 1]), 0, bound, grip, slice(None))
    if crossing := margin_crossing(scene, "gain_margin"):
        turned = np.nan_to_num(np.interp(crossing.frequency, x.x, x.y), nan=critical)
        place = 360 * round((turned + 180) / 360) - 180
        layers += _measured("gain margin", _gain_text(crossing), place, [0, _gain_at(crossing)], (1, -1))
    for index, spec, bound in _bounds(scene, "gain_margin"):
        grip = bound_grip(index, spec, bound, "y", lambda at: abs(at.y), _POSITIVE)
        layers += _keep_out(critical, level_of(bound) * np.array([-1, 1]), bound, grip, slice(None))
    return critical, layers


def on_nyquist(scene: Scene) -> list[Layer]:
    layers: list[Layer] = []
    for measure, text, side in (("phase_margin", _phase_text, (1, -1)), ("gain_margin", _gain_text, (-1, 1))):
        if crossing := margin_crossing(scene, measure):
            at = crossing.response
            layers += _measured(measure.replace("_", " "), text(crossing), at.real, at.imag, side)
    for index, spec, bound in _bounds(scene, "phase_margin"):
        arc = -np.exp(1j * math.radians(level_of(bound)) * np.linspace(-1, 1, 25))
        grip = bound_grip(
            index, spec, bound, "xy", lambda at: abs(math.degrees(math.atan2(at.y, -at.x))), _ANGLES
        )
        layers += _keep_out(arc.real, arc.imag, bound, grip, slice(None, None, 24))
    for index, spec, bound in _bounds(scene, "gain_margin"):
        ends = -(10 ** (min(abs(level_of(bound)), _LARGEST_MARGIN) / 20 * np.array([-1, 1])))
        grip = bound_grip(
            index, spec, bound, "x", lambda at: abs(20 * math.log10(max(-at.x, 0.01))), _POSITIVE
        )
        layers += _keep_out(ends, 0, bound, grip, slice(None))
    return layers

"""Magnitude, phase and group delay against frequency, with their bands and envelopes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._expressions import Program
from cadapp._project.goals import Goal
from cadapp._studies.curves import margin_marks, responses, shaping
from cadapp._studies.curves.bands import band_corners, band_layers, band_levels, bound_layers, sketcher
from cadapp._studies.curves.chart import Chart, Colour, Extent, Layer, Line, envelope, extent, level
from cadapp._studies.curves.grips import bound_grip, handles, level_of, side_of
from cadapp._studies.curves.responses import signal_of
from cadapp._studies.curves.scales import Scale
from cadapp._studies.curves.scene import LOOP_COLOURS, WORST, Scene

GAIN_MEASURES = ("magnitude", "peak_gain")
_DEPTH = 80  # Decibels shown below the peak, unless a bound asks for more.
_CLOSE_DEPTH = 20  # And below its bound, in a close-up.
_Curve = Callable[[str, Values], Array]


def bode(scene: Scene, signal: str = "L") -> list[Chart]:
    """A loop's Bode plot. That of L has the margins, and every other signal that has a spec."""
    sweep = Sweep(scene, responses.frequency_view(scene))
    whole = signal == "L"

    def signals(*measures: str) -> list[str]:
        others = (signal_of(spec) for _, spec in scene.specs(lambda spec: whole and spec.type in measures))
        return list(dict.fromkeys([signal, *others]))

    charts = [sweep.magnitude(signals(*GAIN_MEASURES))]
    if responses.is_scalar(scene, signal):
        charts.append(sweep.phase(signals("phase")))
        delayed = [signal_of(spec) for _, spec in scene.specs(lambda spec: spec.type == "group_delay")]
        if shown := [each for each in dict.fromkeys(delayed) if whole or each == signal]:
            charts.append(sweep.delay(shown))
        if whole:
            margin_marks.on_bode(scene, *charts[:2])
        if signal in ("L", "C"):
            charts[0].layers += shaping.layers(scene, signal, charts[0])
    _name_once(charts, signal)
    return charts


def _name_once(charts: list[Chart], signal: str) -> None:
    """A legend takes a row, which a pane that has nothing new to name can use better."""
    named = {signal}
    for chart in charts:
        own = {layer.name for layer in chart.layers if layer.listed}
        for layer in chart.layers:
            layer.listed &= not own <= named
        named |= own


def magnitudes(scene: Scene, signals: Sequence[str]) -> list[Chart]:
    return [Sweep(scene, responses.frequency_view(scene), alike=True).magnitude(signals)]


def phases(scene: Scene, signals: Sequence[str]) -> list[Chart]:
    return [Sweep(scene, responses.frequency_view(scene), alike=True).phase(signals)]


def delays(scene: Scene, signals: Sequence[str]) -> list[Chart]:
    return [Sweep(scene, responses.frequency_view(scene), alike=True).delay(signals)]


def close_up(scene: Scene, index: int) -> list[Chart]:
    """One band, filling the plot: a pass band's ripple is invisible beside its stop band."""
    spec, whole = scene.project.specs[index], responses.frequency_view(scene)
    extents = [bound.extent or spec.measure.settings["range"] or whole for bound in spec.bounds]
    starts, ends = zip(*extents, strict=True)
    corners = band_corners(spec) or list(whole)
    low, high = min(corners) if min(starts) else min(*corners, max(corners) / 30), max(corners)
    beyond = min(max(high / low, 2) ** 0.08, max(high / low, 1.01) ** 0.75)
    sweep = Sweep(replace(scene, selected=index), (low / beyond, high * beyond), alike=True)
    draw = {"phase": sweep.phase, "group_delay": sweep.delay}.get(spec.type, sweep.magnitude)
    chart = draw([signal_of(spec)])
    bounded = (sweep.x >= max(low, *starts)) & (sweep.x <= min(ends))
    curves = [each.y[bounded] for each in chart.layers if each.name and each.x is sweep.x]
    levels = band_levels([(index, spec)])
    if spec.unit == "dB":  # A notch would squeeze the band into a sliver.
        curves = [np.maximum(each, min(levels, default=-np.inf) - _CLOSE_DEPTH) for each in curves]
    if seen := extent([levels, *curves]):
        chart.y_view = (seen[0] - 0.15 * (seen[1] - seen[0]), seen[1] + 0.15 * (seen[1] - seen[0]))
    return [chart]


@dataclass(frozen=True)
class Sweep:
    scene: Scene
    view: Extent
    alike: bool = False  # Whether every signal has an envelope and overlays, and not just the first.

    @cached_property
    def x(self) -> Array:
        return responses.frequency_grid(self.scene, self.view)

    def magnitude(self, signals: Sequence[str]) -> Chart:
        scene = self.scene

        def gain(signal: str, values: Values) -> Array:
            return responses.decibels(responses.response(scene, signal, self.x, values))

        title = "Gain" if responses.is_scalar(scene, signals[0]) else "Singular values"
        chart, seen, bounds = self._chart(Scale(title, "dB"), signals, gain, GAIN_MEASURES)
        low, high = extent([seen]) or (0.0, 0.0)
        for line in self._objective(chart, signals):
            chart.layers.append(line)
            bounds.append(float(line.y[0]))
        if "L" in signals and scene.project.subject == "loop":
            low, high = min(max(low, -60), -20), max(min(high, 60), 20)
            chart.layers.insert(0, level(0))
        peaks = [each.y[self._inside] for each in chart.layers if each.grip and each.x.shape == self.x.shape]
        chart.y_view = extent(
            [max(low, high - _DEPTH), high, _with_room(bounds, high - max(low, high - _DEPTH))]
        )
        if chart.y_view and peaks and (lowest := extent(peaks)):
            chart.y_view = (chart.y_view[0], max(chart.y_view[1], min(lowest[0], high + 40)))
        if "L" in signals and chart.y_view:
            chart.y_view = (min(chart.y_view[0], low), chart.y_view[1])
        chart.notice = scene.warning
        chart.layers += scene.conflicts("frequency")
        return chart

    def phase(self, signals: Sequence[str]) -> Chart:
        scene = self.scene

        def angle(signal: str, values: Values) -> Array:
            return responses.phase(scene, signal, self.x, values, self._phase_origin(signal))[:, None]

        chart, seen, bounds = self._chart(Scale("Phase", "°"), signals, angle, ("phase",))
        low, high = extent([seen]) or (-180.0, 0.0)
        if scene.project.subject == "loop":
            low = max(low, high - 280)  # A dead time's phase falls without end.
        middle = (low + high) / 2
        chart.y_view = extent([low, high, middle - 5, middle + 5, _with_room(bounds, high - low)])
        return chart

    def delay(self, signals: Sequence[str]) -> Chart:
        def delay(signal: str, values: Values) -> Array:
            return responses.group_delay(self.scene, signal, self.x, values)[:, None]

        chart, seen, bounds = self._chart(Scale("Group delay", "s"), signals, delay, ("group_delay",))
        seen = seen[np.isfinite(seen)]
        # A notch's spike would flatten all the rest.
        low, high = np.percentile(seen, [3, 97]).tolist() if len(seen) else (0.0, 0.0)
        shown = seen.clip(2 * low - high, 3 * high - 2 * low)
        chart.y_view = extent([0, shown, _with_room(bounds, high - low)])
        return chart

    def _objective(self, chart: Chart, signals: Sequence[str]) -> Iterator[Line]:
        """The level of a gain that is to be made small, over its range."""
        goal = self.scene.project.objective
        if not (goal and goal.type in GAIN_MEASURES and signal_of(goal) in signals) or goal.maximize:
            return
        low, high = goal.measure.settings["range"] or (0, math.inf)
        names, within = (signal_of(goal), f"{signal_of(goal)}, greatest"), (self.x >= low) & (self.x <= high)
        peak = extent(each.y[within] for each in chart.layers if each.name in names[: 2 - goal.nominal])
        weight = goal.measure.settings.get("weight")
        if peak and low < high and (weight is None or weight.is_constant(1)):
            yield Line("objective", (low, high), peak[1], "good", width=1, dashed=True, listed=True)

    @cached_property
    def _inside(self) -> Array:
        return (self.x >= self.view[0]) & (self.x <= self.view[1])

    def _phase_origin(self, signal: str) -> float | None:
        """A circuit's phase is unwrapped from the start of its band."""
        if self.scene.project.subject == "loop":
            return None
        for _, spec in self.scene.specs(lambda spec: spec.type == "phase" and signal_of(spec) == signal):
            return (spec.bounds[0].extent or spec.measure.settings["range"] or (0.0,))[0]
        return self.view[0]

    def _chart(
        self, scale: Scale, signals: Sequence[str], curve: _Curve, measures: tuple[str, ...]
    ) -> tuple[Chart, Array, list[float]]:
        """The chart, the values that its curves take in the view, and the levels of its bands."""
        scene, curves, levels = self.scene, [], []
        behind: list[Layer] = []
        front: list[Layer] = []
        for place, signal in reversed(list(enumerate(signals))):
            colour = LOOP_COLOURS[signal.partition("[")[0]] if scene.project.subject == "loop" else place
            specs = scene.specs(partial(_bounds_signal, signal, measures))
            leading = self.alike or not place
            curves += self._family(
                signal, measures[0], partial(curve, signal), colour, specs, leading, not place
            )
            # Shading a bound on one signal would seem to forbid the others.
            lone = len(signals) == 1 or not (place or self.alike)
            for index, spec in specs:
                for layer in self._limits(index, spec, "bad" if lone else colour, lone):
                    (front if layer.grip else behind).append(layer)
            levels += band_levels(specs)
        chart = Chart(scene.frequency_scale, scale, behind + curves + front, self.view)
        first = next(each for each in reversed(curves) if each.name.startswith(signals[0]))
        table: dict[str, Any] = {"type": measures[0], "signal": signals[0]}
        if entry := responses.entries(scene).get(signals[0]):
            settings = entry.measure.settings
            table |= {"signal": settings["signal"], "channel": list(settings["channel"])}
        chart.sketch = sketcher(scene, table, first.x, first.y)
        return chart, np.concatenate([each.y[self._inside] for each in curves if each.name]), levels

    def _limits(self, index: int, spec: Goal, colour: Colour, shaded: bool) -> list[Layer]:
        if spec.is_band:
            return band_layers(self.scene, index, spec, self.view, colour, shaded)
        low, high = spec.measure.settings["range"] or (0, math.inf)
        x = np.array([low]) if low == high else self.x[(self.x >= low) & (self.x <= high)]
        weight, layers = _weight(self.scene, spec, x), []
        for bound in (bound for bound in spec.bounds if level_of(bound) > 0):
            y = 20 * math.log10(level_of(bound)) - weight
            grip = bound_grip(index, spec, bound, "y", lambda at: 10 ** min(at.y / 20, 99), as_ratio=True)
            name, bold = f"{spec.name}, {side_of(bound)}", index == self.scene.selected
            layers += bound_layers(
                name, x, y, bound.sign, colour, grip, bold=bold, shaded=shaded and bound.sign > 0
            )
            layers += [handles(x, y, colour, grip)] * (low == high)
        return layers

    def _family(
        self,
        signal: str,
        measure: str,
        curve: Callable[[Values], Array],
        colour: Colour,
        specs: list[tuple[int, Goal]],
        leading: bool,
        first: bool,
    ) -> list[Layer]:
        """One signal: its envelope, pinned designs, worst case and nominal curves."""
        scene, x, nominal = self.scene, self.x, curve(self.scene.values)
        layers: list[Layer] = []
        if scene.scenarios:
            scenarios = [*responses.extremes(scene, signal, x, measure), *scene.scenarios]
            columns = np.hstack([nominal, *(curve(values) for values in scenarios)])
            if measure == "phase" and len(
                known := np.flatnonzero(np.isfinite(columns).all(axis=1) & self._inside)
            ):
                # Near ±180° the principal value from which each is unwrapped may differ by a turn.
                columns -= 360 * np.round((columns[known[0]] - columns[known[0], 0]) / 360)
            layers += envelope(signal, x, list(columns.T), colour)
        if first:
            for name, values, own in scene.overlays():
                layers.append(Line(name, x, curve(values)[:, 0], own, width=1, dashed=True, listed=True))
            if worst := scene.worst(specs):
                layers.append(Line(worst[0], x, curve(worst[1])[:, 0], WORST, width=1, listed=True))
        count = nominal.shape[1] if leading or any(spec.bounds[0].sign < 0 for _, spec in specs) else 1
        for column in reversed(range(count)):
            name = f"{signal}, σ{column + 1}" if column else signal
            width = 2 if leading and not column else 1
            layers.append(Line(name, x, nominal[:, column], colour, width=width, listed=not column))
        return layers


def _bounds_signal(signal: str, measures: tuple[str, ...], spec: Goal) -> bool:
    return spec.type in measures and signal_of(spec) == signal


def _with_room(levels: Sequence[float], span: float) -> list[float]:
    """The levels, with enough on each side to see which side is shaded."""
    return [each + side * 0.04 * span for each in levels for side in (-1, 1)]


@np.errstate(all="ignore")
def _weight(scene: Scene, spec: Goal, x: Array) -> Array:
    """A peak gain's weight, in decibels."""
    s, period = 1j * x * scene.radians, scene.project.scope.sample_time
    values = {"s": s, **({"z": np.exp(s * period)} if period else {}), **scene.values}
    return 20 * np.log10(np.abs(Program(spec.measure.settings["weight"])(values) + 0 * s))

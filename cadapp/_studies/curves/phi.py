"""φ(z, ω): how far each spec is past its bound at every frequency, instant or index."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.problem import box_limits, nominal_scenario, points_at
from cadapp._studies.curves.chart import EVERYWHERE, Chart, Dots, Extent, Layer, Line, between, extent, level
from cadapp._studies.curves.responses import frequency_view
from cadapp._studies.curves.scales import Scale
from cadapp._studies.curves.scene import Scene
from cadapp._studies.curves.traces import Trace, mark_dots, mark_kinds, sampled_scenarios, sweep_of, traces

_POINTS = 200
_FADING = (0.6, 0.45, 0.35, 0.25)  # The opacity of the previous iterates, newest first.
_MOST_PANES = 3
_DEPTH = 100  # Knees below zero that are shown.


class _Curve(NamedTuple):
    trace: Trace
    x: Array
    y: Array  # At its worst over the scenarios.
    points: Array  # Each position, in the scenario that is worst there.


def phi(scene: Scene, only: int | None = None) -> list[Chart]:
    """One chart for each thing that the specs sweep over."""
    groups: dict[str, list[Trace]] = {}
    for trace in traces(scene):
        if trace.spec is not None and only in (None, trace.spec) and trace.function.sweep:
            groups.setdefault(trace.function.sweep.name, []).append(trace)
    return [_constraints(scene, group) for group in list(groups.values())[:_MOST_PANES]]


def objective(scene: Scene) -> list[Chart]:
    """A minimax objective along its sweep."""
    found = [trace for trace in traces(scene) if trace.spec is None]
    goal, (scale, view) = found[0].goal, _axis(scene, found)
    curves, sign = [_curve(scene, trace, view) for trace in found], -1 if goal.maximize else 1
    top = extent(each.y for each in curves)
    layers = [*([level(sign * top[1])] if top else []), *_layers(scene, curves, [sign] * len(curves), sign)]
    y_view = extent(sign * each.y[(each.x >= view[0]) & (each.x <= view[1])] for each in curves)
    if top and y_view:
        y_view = extent([y_view, sign * top[1]])
        # Where φ is the larger of f and −f, only the upper half says anything.
        y_view = (0.0, top[1]) if len(curves) > 1 and sign > 0 and top[0] < 0 < top[1] else y_view
    return [Chart(scale, Scale("Objective", goal.unit), layers, view, y_view, _notice(scene, found))]


def _constraints(scene: Scene, found: list[Trace]) -> Chart:
    scale, view = _axis(scene, found)
    curves = [_curve(scene, trace, view) for trace in found]
    units = {trace.goal.unit for trace in found}
    sizes = [trace.function.scale for trace in found]
    # Specs of different units or sizes share an axis only once each is taken relative to its bound.
    relative = len(units) > 1 or max(sizes) > 10 * min(sizes)
    factors = [1 / size if relative else 1.0 for size in sizes]
    knee = 0.1 if relative else 10.0 ** math.floor(math.log10(min(sizes)) - 0.7)
    y_scale = Scale("φ, relative", knee=knee) if relative else Scale("φ", units.pop(), knee=knee)
    layers: list[Layer] = [between(np.array(EVERYWHERE), 0, math.inf, "bad", 0.07), level(0, opacity=0.9)]
    layers += _layers(scene, curves, factors) + scene.conflicts(sweep_of(found[0].goal))
    for curve in curves:
        view = _with_violation(curve, view)
    inside = (f * c.y[(c.x >= view[0]) & (c.x <= view[1])] for c, f in zip(curves, factors, strict=True))
    low, high = extent(inside) or (-knee, knee)
    low = max(low, min(-_DEPTH * knee, 30 * high))
    risen = extent(c.x[f * c.y > low] for c, f in zip(curves, factors, strict=True))
    if scale.logarithmic and risen and view[0] < risen[0] / 4 < view[1] / 30:
        view = (risen[0] / 4, view[1])  # Further down, every curve is below the view.
    bottom, top = y_scale.forward([min(low, 0), max(high, 0)])
    y_view = y_scale.inverse([min(bottom, -top / 4), max(top, -bottom / 4)])
    return Chart(scale, y_scale, layers, view, (y_view[0], y_view[1]), _notice(scene, found))


def _notice(scene: Scene, found: list[Trace]) -> str:
    return scene.warning if any(trace.function.needs_guard for trace in found) else ""


def _axis(scene: Scene, found: list[Trace]) -> tuple[Scale, Extent]:
    sweeps = [trace.function.sweep for trace in found if trace.function.sweep]
    first, low, high = sweeps[0], min(each.low for each in sweeps), max(each.high for each in sweeps)
    if not first.logarithmic:
        return Scale("Time" if first.unit else first.name, first.unit), (low, high)
    # A range may reach down for many decades in which nothing happens.
    least, most = frequency_view(scene)
    if max(low, least) < min(high, most):
        low, high = max(low, least), min(high, most)
    return scene.frequency_scale, (low, high)


def _with_violation(curve: _Curve, view: Extent) -> Extent:
    """The view, widened if the spec fails worst outside it."""
    y, inside = np.nan_to_num(curve.y, nan=-np.inf), (curve.x >= view[0]) & (curve.x <= view[1])
    if y.max() > max(y[inside].max(initial=-np.inf), 0) * 1.05 + curve.trace.function.tolerance:
        x = float(curve.x[y.argmax()])
        return min(view[0], x), max(view[1], x)
    return view


def _curve(scene: Scene, trace: Trace, view: Extent) -> _Curve:
    function, scenarios = trace.function, sampled_scenarios(scene, trace)
    nominal, sweep = nominal_scenario(function.box), function.sweep
    assert sweep
    mesh = function.mesh(trace.z, nominal, False)
    low, high = np.clip(scene.span or view, mesh[0], mesh[-1])
    even = (np.geomspace if sweep.logarithmic else np.linspace)(low, high, _POINTS)
    peaks = [points[:, 0] for kind, points in trace.marks.items() if kind != "mesh"]
    rows = scene.result.specs if scene.result else ()
    peaks += [
        np.array([row.worst[sweep.name]])
        for row in rows
        if row.index == trace.spec and sweep.name in row.worst
    ]
    x = _distinct(np.concatenate([mesh, even, *peaks]).clip(mesh[0], mesh[-1]))
    table = np.array([trace.at(points_at(x, scenario)) for scenario in scenarios])
    y, points = table.max(axis=0), np.column_stack([x, scenarios[table.argmax(axis=0)]])
    if len(function.box) > 3 and not (function.costly or function.quantity.over):
        corners = _steepest_corners(trace, points_at(x, nominal))
        heights = trace.at(corners)
        y, points = np.maximum(y, heights), np.where((heights > y)[:, None], corners, points)
    return _Curve(trace, x, y, points)


def _distinct(values: Array) -> Array:
    """As np.unique, which would load numpy.ma while the window opens."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-np.inf) > 0]


@np.errstate(all="ignore")
def _steepest_corners(trace: Trace, points: Array) -> Array:
    """A large box has too many corners to sample, but the slopes point to the one that matters."""
    low, high = box_limits(trace.function.box)
    points[:, 1:] = np.where(trace.function.box_gradients(trace.z, points)[1] > 0, high, low)
    return points


def _layers(scene: Scene, curves: list[_Curve], factors: list[float], sign: int = 0) -> list[Layer]:
    scaled = list(zip(curves, factors, strict=True))
    layers: list[Layer] = [line for curve, factor in scaled for line in _fading(scene, curve, factor)]
    for (trace, x, y, _), factor in scaled:
        name, faint = trace.goal.name, scene.selected not in (None, trace.spec) and len(curves) > 1
        if len(x) == 1:
            layers.append(Dots(name, x, factor * y, trace.colour, listed=True))
        else:
            layers.append(Line(name, x, factor * y, trace.colour, width=1 if faint else 2, listed=True))
    for kind in mark_kinds([curve.trace for curve in curves]):
        marked = [
            (c.trace, c.trace.marks[kind], factor) for c, factor in scaled if len(c.trace.marks.get(kind, ()))
        ]
        x = np.concatenate([np.zeros(0), *(points[:, 0] for _, points, _ in marked)])
        if kind == "mesh":
            height = (extent(curve.y for curve in curves) or (0, 0))[1]
            # Each scenario has a mesh of its own, and all together would be a solid bar.
            firsts = [points[(points[:, 1:] == points[0, 1:]).all(axis=1), 0] for _, points, _ in marked]
            layers += mark_dots(kind, _distinct(np.concatenate([[], *firsts])), sign * height)
        elif marked:
            layers += mark_dots(
                kind, x, np.concatenate([f * trace.at(points) for trace, points, f in marked])
            )
    return layers


def _fading(scene: Scene, curve: _Curve, factor: float) -> Iterator[Line]:
    trace, tuned = curve.trace, [each.name for each in scene.project.variables if each.tuned]
    if trace.function.costly and trace.function.box:  # Each would take a simulation for each scenario.
        return
    for iterate, opacity in zip(reversed(scene.past), _FADING, strict=False):
        if iterate.variables.keys() >= set(tuned):
            y = factor * trace.at(curve.points, np.array([iterate.variables[name] for name in tuned]))
            yield Line(
                f"{trace.goal.name}, iterate {iterate.number}",
                curve.x,
                y,
                trace.colour,
                opacity=opacity,
                width=1,
            )

"""φ over two indices as a heat map. Any further ones are held at the worst point."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.problem import points_at
from cadapp._project.goals import Goal
from cadapp._studies.curves.chart import Chart, Dots, Heat, Layer
from cadapp._studies.curves.scales import Scale, number
from cadapp._studies.curves.scene import Scene
from cadapp._studies.curves.traces import Trace, mark_dots, mark_kinds, sampled_scenarios, traces

_CELLS = 90
_SLICE = 0.05  # The share of a held index's range within which a point counts as on the slice.


def indices_of(goal: Goal) -> list[tuple[int, str]]:
    """The place and name of each index that has a range to speak of."""
    box = goal.measure.settings.get("over") or {}
    return [(place, name) for place, (name, (low, high)) in enumerate(box.items()) if low < high]


def heat_map(scene: Scene, index: int | None, across: int, up: int) -> list[Chart]:
    """For a spec or, with None, the objective, whose peak then stands for zero."""
    found = [trace for trace in traces(scene) if trace.spec == index]
    function = found[0].function
    assert function.sweep
    axes = (function.sweep, *function.box)
    worst, top = max((_worst_point(scene, trace) for trace in found), key=lambda each: each[1])
    x, y = axes[across].grid(_CELLS), axes[up].grid(_CELLS)
    points = np.tile(worst, (len(x), len(y), 1))
    points[..., across], points[..., up] = x[:, None], y
    points = points.reshape(-1, len(axes))
    values = np.max([trace.at(_fitted(points, trace)) for trace in found], axis=0)
    highest = int(np.nan_to_num(values, nan=-np.inf).argmax())
    if values[highest] > top:
        worst, top = points[highest], float(values[highest])
    layers: list[Layer] = []
    for kind in mark_kinds(found):
        marked = np.vstack([_fitted(t.marks[kind], found[0]) for t in found if kind in t.marks])
        for other, axis in enumerate(axes):
            if other not in (across, up) and axis.nominal is None:
                marked = marked[np.abs(marked[:, other] - worst[other]) <= _SLICE * (axis.high - axis.low)]
        if kind != "mesh":
            layers += mark_dots(kind, marked[:, across], marked[:, up])
    held = [f"{axis.name} = {number(worst[i])}" for i, axis in enumerate(axes) if i not in (across, up)]
    name = f"peak {number(top)}" + (f" at {', '.join(held)}" if held else "")
    layers.insert(0, Dots(name, worst[across], worst[up], "text", symbol="plus", size=12, listed=True))
    keys = (("below the peak", "accent"),) if index is None else (("met", "accent"), ("not met", "bad"))
    layers += [Dots(text, [], [], colour, symbol="square", size=9, listed=True) for text, colour in keys]
    # What is met within the tolerance must not be painted as a failure.
    zero = top if index is None else 0.0
    values = np.where((values > zero) & (values <= zero + function.tolerance), zero, values) - zero
    heat = Heat("φ", x, y, values.reshape(len(x), len(y)))
    return [
        Chart(Scale(axes[across].name), Scale(axes[up].name), layers, (x[0], x[-1]), (y[0], y[-1]), heat=heat)
    ]


def _fitted(points: Array, trace: Trace) -> Array:
    """Points in one piece's box, for another piece, which may depend on other uncertain parameters."""
    box, shared = trace.function.box, 1 + len(trace.function.quantity.over)
    if points.shape[1] == 1 + len(box):
        return points
    return np.hstack(
        [points[:, :shared], np.tile([axis.nominal for axis in box[shared - 1 :]], (len(points), 1))]
    )


def _worst_point(scene: Scene, trace: Trace) -> tuple[Array, float]:
    sweep = trace.function.sweep
    assert sweep
    rows = scene.result.specs if scene.result else ()
    x = np.append(
        sweep.grid(32), [row.worst.get(sweep.name, sweep.low) for row in rows if row.index == trace.spec]
    )
    grids = [
        points_at(x.clip(sweep.low, sweep.high), scenario) for scenario in sampled_scenarios(scene, trace)
    ]
    points = np.vstack([*grids, *(each for kind, each in trace.marks.items() if kind != "mesh")])
    values = np.nan_to_num(trace.at(points), nan=-np.inf, neginf=-np.inf)
    return points[values.argmax()], float(values.max())

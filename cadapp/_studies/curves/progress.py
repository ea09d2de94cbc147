"""How a run goes, and where a design stands: plots that need no sweep."""

import math
from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize import sampling
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.iterate import Iterate
from cadapp._optimize.problem import Function, Requirement, box_limits, nominal_scenario, points_at
from cadapp._project.transcription import transcribe
from cadapp._studies.curves.chart import (
    EVERYWHERE,
    Chart,
    Colour,
    Dots,
    Layer,
    Line,
    Note,
    between,
    extent,
    level,
    uprights,
)
from cadapp._studies.curves.scales import Scale, number
from cadapp._studies.curves.scene import Scene

_ITERATION = Scale("Iteration", whole=True)
_STEP_LOOKS: dict[str, tuple[str, Colour]] = {
    "start": ("plus", "text"),
    "local_variation": ("square", 1),
    "feasible_direction": ("triangle", 2),
    "newton": ("diamond", 3),
    "sqp": ("circle", 0),
    "stabilise": ("cross", 5),
    "restart": ("plus", 6),
}
_SLICE_POINTS = 61


def step_name(kind: str) -> str:
    return {"sqp": "SQP", "newton": "Newton"}.get(kind, kind.replace("_", " "))


def history(
    iterates: Sequence[Iterate], shown: int | None = None, title: str = "Cost"
) -> tuple[Chart, Chart]:
    """The cost and ψ of each iterate, marked by the kind of step that led to it."""
    cost = np.array([np.nan if each.cost is None else each.cost for each in iterates], dtype=float)
    violation = np.array([each.violation for each in iterates], dtype=float)
    low, high = extent([cost]) or (0.0, 0.0)
    costs = _of_iterates("cost", Scale(title, logarithmic=low > 0 and high > 30 * low), iterates, cost, shown)
    violations = _of_iterates("ψ", Scale("ψ", knee=1e-3), iterates, violation, shown)
    violations.layers[:0] = _forbidden_above_zero()
    violations.y_view = extent([violation, -1e-3, 1e-3])
    return costs, violations


def _forbidden_above_zero() -> list[Layer]:
    return [between(np.array(EVERYWHERE), 0, math.inf, "bad", 0.07), level(0, opacity=0.9)]


def _iteration_view(x: Array) -> tuple[float, float]:
    """It grows by jumps, so that the axis stands still for most of a run."""
    end = 10 * 1.5 ** math.ceil(math.log(max(x.max(initial=0), 10) / 10, 1.5))
    return -0.03 * end, 1.03 * end


def _of_iterates(name: str, scale: Scale, iterates: Sequence[Iterate], y: Array, shown: int | None) -> Chart:
    x, kinds = (
        np.array([each.number for each in iterates], dtype=float),
        np.array([each.step for each in iterates]),
    )
    y = np.where(np.isfinite(y), y, np.nan)
    layers: list[Layer] = [uprights([shown], "accent", 0.9)] if shown is not None else []
    if np.isfinite(y).any():
        layers.append(Line(name, x, y, "muted", width=1))
        for kind in dict.fromkeys(kinds.tolist()):
            (symbol, colour), own = _STEP_LOOKS.get(kind, ("circle", 4)), kinds == kind
            size = (7 if len(x) < 60 else 5) + (symbol != "square")
            layers.append(
                Dots(
                    step_name(kind), x[own], y[own], colour, symbol=symbol, size=size, listed=kind != "start"
                )
            )
    return Chart(_ITERATION, scale, layers, _iteration_view(x))


def variables(scene: Scene) -> list[Chart]:
    """The path of each tuned variable through the run."""
    run = [*scene.past, scene.iterate] if scene.iterate else []
    x = np.array([each.number for each in run], dtype=float)
    layers: list[Layer] = []
    for colour, name in enumerate(each.name for each in scene.project.variables if each.tuned and run):
        y = np.array([each.variables.get(name, np.nan) for each in run])
        layers += [Line(name, x, y, colour, listed=True), Dots("", x[-1], y[-1], colour)]
    low, high = extent(each.y for each in layers) or (0.0, 0.0)
    scale = Scale("Value", logarithmic=low > 0 and high > 100 * low)
    return [
        Chart(
            _ITERATION,
            scale,
            layers,
            _iteration_view(x),
            notice="" if run else "Run to see the variables move.",
        )
    ]


def room(scene: Scene) -> list[Chart]:
    """A bar for each spec: how far it is inside its bound, or past it."""
    rows = scene.result.specs if scene.result else ()
    layers: list[Layer] = [
        between(np.array([0, math.inf]), -math.inf, math.inf, "bad", 0.07),
        uprights([0], opacity=0.9),
    ]
    for place, row in enumerate(rows):
        colour, x = "good" if row.met else "bad", -row.margin
        if not math.isnan(x):
            layers.append(Line("", [0, x], -place, colour, width=5, opacity=0.5))
            layers.append(Dots(row.name, x, -place, colour, symbol="circle" if row.met else "cross", size=9))
        layers.append(Note(f"{row.name}: {number(row.value, 4, row.unit)}", -math.inf, -place, "text"))
    x_view = extent([-0.15, 0.05, [-1.3 * row.margin for row in rows]])
    notice = (scene.warning if scene.project.system else "") if scene.specs() else "There are no specs."
    axes = Scale("Excess over the bound, relative", knee=0.1), Scale(hidden=True)
    return [Chart(*axes, layers, x_view, (0.6 - max(len(rows), 2), 0.8), notice)]


def along_variable(scene: Scene, name: str) -> list[Chart]:
    """The objective and the specs as one variable moves, at the nominal parameters."""
    problem = transcribe(scene.project)
    column = problem.names.index(name)
    value = problem.start[column]
    reach = 2.0 ** math.ceil(math.log2(max(abs(value), 1e-3 * scene.project.scope.sizes[name], 1e-300)))
    reach = reach if scene.project.system else max(reach, 1.0)
    low, high = max(value - reach, problem.lower[column]), min(value + reach, problem.upper[column])
    first, last = scene.span or (low, high)
    x = np.unique(np.append(np.linspace(first, last, _SLICE_POINTS), value))
    designs = np.tile(problem.start, (len(x), 1))
    designs[:, column] = x
    guard = problem.guard
    stable = np.array([not guard or guard.holds(z, _probes(guard, z)) for z in designs])

    def chart(scale: Scale, curves: list[tuple[Requirement, float]], behind: list[Layer]) -> Chart:
        layers = [*behind, uprights([value], "accent", 0.9)]
        for colour, (each, factor) in enumerate(curves):
            y = [factor * _worst(each, z) if ok else np.nan for z, ok in zip(designs, stable, strict=True)]
            layers.append(Line(each.name, x, y, colour + bool(behind), listed=bool(behind)))
        return Chart(Scale(name), scale, layers, (min(low, value), max(high, value)))

    charts = []
    if problem.objective:
        charts.append(chart(Scale("Objective"), [(problem.objective, -1 if problem.maximize else 1)], []))
    if problem.constraints:
        weighted = [(each, 1 / each.functions[0].scale) for each in problem.constraints]
        charts.append(chart(Scale("φ, relative", knee=0.1), weighted, _forbidden_above_zero()))
        charts[-1].y_view = extent([0, *(each.y for each in charts[-1].layers)])
    return charts


def _probes(function: Function, z: Array) -> Array:
    checkpoint.get()()
    scenario = nominal_scenario(function.box)
    return points_at(function.mesh(z, scenario, False) if function.sweep else np.zeros(1), scenario)


@np.errstate(all="ignore")
def _worst(requirement: Requirement, z: Array) -> float:
    """Over a mesh of the sweep and a sample of any further indices."""
    tops = []
    for function in requirement.functions:
        points = _probes(function, z)
        if indices := [axis for axis in function.box if axis.nominal is None]:
            unit = np.vstack([sampling.corners(16, len(indices)), sampling.spread(32, len(indices))])
            low, high = box_limits(tuple(indices))
            points, count = np.tile(points, (len(unit), 1)), len(points)
            points[:, 1 : 1 + len(indices)] = np.repeat(low + unit * (high - low), count, axis=0)
        tops.append(function.values(z, points).max())
    return float(np.max(tops))

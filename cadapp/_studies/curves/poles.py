"""The closed loop's poles, in the s-plane or the z-plane, with the regions that specs forbid."""

import math
from collections.abc import Iterator

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._project.bounds import Bound
from cadapp._project.goals import Goal
from cadapp._studies.curves.chart import (
    EVERYWHERE,
    Area,
    Chart,
    Dots,
    Extent,
    Layer,
    Line,
    Pointer,
    level,
    uprights,
)
from cadapp._studies.curves.grips import bound_grip, level_of, relation
from cadapp._studies.curves.nyquist import CIRCLE
from cadapp._studies.curves.scales import Scale
from cadapp._studies.curves.scene import WORST, Scene

_FAST = 30  # A pole this many times faster than all before it is left outside the view.


def pole_map(scene: Scene) -> list[Chart]:
    period = scene.project.scope.sample_time

    @np.errstate(all="ignore")
    def places(*scenarios: Values) -> tuple[Array, Array]:
        found = np.concatenate([scene.system.at(values).poles for values in scenarios]).astype(complex)
        found = np.where(np.isfinite(found), np.exp(found * period), 0) if period else found
        return found.real, found.imag

    nominal = Dots("poles", *places(scene.values), symbol="cross", size=10, listed=True)
    specs = scene.specs(lambda spec: spec.type in ("decay_rate", "damping"))
    x_view, y_view = ((-1.1, 1.1), (-1.0, 1.0)) if period else _view(nominal.x + 1j * nominal.y, specs)
    layers: list[Layer] = [level(0), uprights([0])]
    if period:
        layers.append(Line("", CIRCLE.real, CIRCLE.imag, "text", opacity=0.6, width=1))
    for index, spec in specs:
        for bound in spec.bounds:
            layers += _region(scene, index, spec, bound, 50 * max(-x_view[0], y_view[1]))
    if scene.scenarios and not scene.hurried:
        layers.append(Dots("over the box", *places(*scene.scenarios), size=4, opacity=0.4, listed=True))
    for name, values, colour in scene.overlays():
        layers.append(Dots(name, *places(values), colour, symbol="plus", size=9, listed=True))
    if worst := scene.worst(specs):
        layers.append(Dots(worst[0], *places(worst[1]), WORST, symbol="cross", size=8, listed=True))
    outside = int(((nominal.x < x_view[0]) | (np.abs(nominal.y) > y_view[1] * 1.1)).sum())
    notice = (
        f"{outside} faster pole{'s lie' if outside > 1 else ' lies'} outside this view." if outside else ""
    )
    notice = scene.warning or (
        notice * (scene.span is None) if len(nominal.x) else "There are no poles to show."
    )
    axes = (Scale("Re z"), Scale("Im z")) if period else (Scale("Re s", "1/s"), Scale("Im s", "rad/s"))
    return [Chart(*axes, [*layers, nominal], x_view, y_view, notice, square=bool(period))]


def _view(poles: Array, specs: list[tuple[int, Goal]]) -> tuple[Extent, Extent]:
    poles = poles[np.isfinite(poles)]
    poles = poles[np.argsort(np.abs(poles))]
    sizes = np.abs(poles)
    gaps = np.flatnonzero(sizes[3:] > _FAST * sizes[2:-1])
    shown = np.append(poles[: gaps[0] + 3] if len(gaps) else poles, poles[poles.real > 0])
    rates = [level_of(bound) for _, spec in specs if spec.type == "decay_rate" for bound in spec.bounds]
    height = float(np.abs(shown.imag).max(initial=0))
    width = max([float(-shown.real.min(initial=0)), *rates, height / 10]) or 1.0
    right = float(shown.real.max(initial=0))
    height = max(height, width / 3)
    return (-1.12 * width, right + 0.12 * max(width, right)), (-height, height)


def _region(scene: Scene, index: int, spec: Goal, bound: Bound, far: float) -> Iterator[Layer]:
    period, least = scene.project.scope.sample_time, level_of(bound)

    def pole(at: Pointer) -> complex:
        place = complex(at.x, at.y)
        return complex(np.log(place or 1e-9)) / period if period else place

    if spec.type == "decay_rate":
        grip = bound_grip(index, spec, bound, "xy" if period else "x", lambda at: -pole(at).real)
        circle = math.exp(min(-least * (period or 0), 10)) * CIRCLE
        x, y = (circle.real, circle.imag) if period else (np.full(2, -least), np.array(EVERYWHERE))
    else:
        grip = bound_grip(index, spec, bound, "xy", lambda at: -math.cos(np.angle(pole(at))), (0.0, 1.0))
        ray = complex(-least, max(1 - least**2, 1e-12) ** 0.5)
        turn = np.linspace(0, np.pi, 60)
        upper = (
            np.exp((ray.real / ray.imag * turn).clip(max=10) + 1j * turn)
            if period
            else ray * np.array([0, far])
        )
        edge = np.append(upper[::-1], upper.conj())
        x, y = edge.real, edge.imag
    bold = index == scene.selected
    colour = "bad" if spec.type == "decay_rate" else 3
    if bound.sign < 0:
        # The edge and the border of the plane enclose what is forbidden.
        inf = math.inf
        if period:
            border = ([x[0], -inf, -inf, inf, inf, -inf, -inf], [y[0], 0, inf, inf, -inf, -inf, 0])
        else:
            border = ([2 * far, 2 * far], [y[-1], y[0]])
        yield Area(
            "", np.append(x, border[0]), np.append(y, border[1]), colour, opacity=0.18 if bold else 0.11
        )
    yield Line(
        relation(spec, bound), x, y, colour, width=1 + bold, dashed=bound.sign > 0, listed=True, grip=grip
    )

"""Dragging a spec's bound."""

import math
from collections.abc import Callable

from cadapp._project.bounds import Bound
from cadapp._project.goals import Goal
from cadapp._studies.curves.chart import EVERYWHERE, Changes, Colour, Dots, Drag, Extent, Grip, Pointer
from cadapp._studies.curves.scales import number


def side_of(bound: Bound) -> str:
    return "max" if bound.sign > 0 else "min"


def level_of(bound: Bound) -> float:
    return float(bound.levels[0])


def relation(spec: Goal, bound: Bound, value: float | None = None) -> str:
    shown = number(level_of(bound) if value is None else value, 4, spec.unit)
    return f"{spec.name} {'≤' if bound.sign > 0 else '≥'} {shown}"


def tidy(value: float, resolution: float) -> float:
    """The value without the digits that a mouse cannot mean."""
    if not (0 < resolution < math.inf and math.isfinite(value)):
        return value
    return round(value, -math.floor(math.log10(resolution))) + 0.0


def moved(value: float, drag: Drag, reading: Callable[[Pointer], float], as_ratio: bool = False) -> float:
    """A value changed by as much as the reading under the mouse has changed."""
    x, y, x_pixel, y_pixel = now = drag.now
    before, after = reading(drag.start), reading(now)
    beside = (reading(now._replace(x=x + x_pixel)), reading(now._replace(y=y + y_pixel)))
    resolution = max(abs(each - after) for each in beside)
    if abs(after - before) <= resolution / 2:
        return value
    if as_ratio and before:
        return tidy(value * after / before, abs(resolution * value / before))
    return tidy(value + after - before, resolution)


def bound_grip(
    index: int,
    spec: Goal,
    bound: Bound,
    direction: str,
    reading: Callable[[Pointer], float],
    limits: Extent = EVERYWHERE,
    as_ratio: bool = False,
) -> Grip:
    """For a bound that is one number. `reading` is the bound that would pass through a place on the plot."""

    def move(drag: Drag) -> Changes:
        value = moved(level_of(bound), drag, reading, as_ratio)
        return {("spec", index, side_of(bound)): min(max(value, limits[0]), limits[1])}

    tip = f"{relation(spec, bound)}\nDrag to change it"
    return Grip(f"Drag the {side_of(bound)} of {spec.name}", lambda _: tip, direction, move, index)


def handles(x: object, y: object, colour: Colour, grip: Grip) -> Dots:
    return Dots("", x, y, colour, symbol="square", size=7, hollow=True, grip=grip)

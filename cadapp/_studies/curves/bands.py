"""A band on its plot: the forbidden side shaded, with breakpoints and segments to drag."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._project.bounds import Bound
from cadapp._project.goals import Goal
from cadapp._studies.curves.chart import Changes, Colour, Drag, Extent, Grip, Layer, Line, Pointer, between
from cadapp._studies.curves.grips import bound_grip, handles, level_of, moved, relation, side_of, tidy
from cadapp._studies.curves.scales import number
from cadapp._studies.curves.scene import Scene

_X, _Y = attrgetter("x"), attrgetter("y")
_ON_SEGMENT = "Drag to move it; double-click to add a breakpoint"
_CURVED = 24  # Points for a segment from zero frequency, which is not straight against the logarithm.


def bound_layers(
    name: str,
    x: Any,
    y: Any,
    sign: int,
    colour: Colour,
    grip: Grip | None,
    *,
    bold: bool,
    shaded: bool = True,
) -> list[Layer]:
    """An upper (+1) or lower (−1) limit on a curve."""
    line = Line(name, x, y, colour, width=2 if bold else 1, dashed=not shaded, grip=grip)
    shade = between(line.x, line.y, sign * math.inf, colour, 0.2 if bold else 0.11)
    return [shade, line] if shaded else [line]


def band_layers(
    scene: Scene, index: int, spec: Goal, view: Extent, colour: Colour = "bad", shaded: bool = True
) -> list[Layer]:
    layers: list[Layer] = []
    for bound in spec.bounds:
        band = _Band(index, spec, bound)
        x, y, along, at_points = band.through_breakpoints() if bound.extent else band.over_range(view)
        name, bold = f"{spec.name}, {side_of(bound)}", index == scene.selected
        layers += bound_layers(name, x, y, bound.sign, colour, along, bold=bold, shaded=shaded)
        places = np.array(bound.level if bound.extent else list(zip(x, y, strict=True)))
        places = np.where(np.isfinite(places), places, np.nan)
        layers.append(handles(places[:, 0], places[:, 1], colour, at_points))
    return layers


def band_corners(spec: Goal) -> list[float]:
    """The finite, positive places at which a goal starts, bends or ends."""
    corners = [x for bound in spec.bounds for x in bound.corners.tolist()]
    if not spec.bounds or any(bound.extent is None for bound in spec.bounds):
        corners += spec.measure.settings.get("range") or ()
    return [x for x in corners if 0 < x < math.inf]


def band_levels(specs: list[tuple[int, Goal]]) -> list[float]:
    return [y for _, spec in specs if spec.is_band for bound in spec.bounds for y in bound.levels.tolist()]


def sketcher(
    scene: Scene, table: Mapping[str, Any], x: Array, y: Array
) -> Callable[[Pointer, Pointer, str | None], Changes]:
    """Turns a stroke into a new spec with these fields, on the curve y(x)."""

    def sketch(start: Pointer, end: Pointer, side: str | None) -> Changes:
        points = sorted([max(tidy(at.x, at.x_pixel), 0.0), tidy(at.y, at.y_pixel)] for at in (start, end))
        if abs(end.y - start.y) < 4 * start.y_pixel:
            points[1][1] = points[0][1]
        curve = np.interp([start.x, end.x], x, y).sum() if len(x) else 0.0
        side = side or ("max" if start.y + end.y >= curve else "min")
        return {("spec", len(scene.project.specs)): {**table, side: points}}

    return sketch


@dataclass(frozen=True)
class _Band:
    index: int
    spec: Goal
    bound: Bound

    @property
    def _points(self) -> list[list[float]]:
        return np.column_stack([self.bound.corners, self.bound.levels]).tolist()

    def _grip(self, tip: Callable[[int], str], direction: str, move: Any, double_click: Any = None) -> Grip:
        label = f"Drag the {side_of(self.bound)} of {self.spec.name}"
        return Grip(label, tip, direction, move, self.index, double_click)

    def _written(self, value: Any) -> Changes:
        return {("spec", self.index, side_of(self.bound)): value}

    def _along(self, x: float, drag: Drag, low: float, high: float) -> float:
        return min(max(moved(x, drag, _X, as_ratio=self.bound.logarithmic), low), high)

    def _describe(self, x: float, y: float) -> str:
        unit = self.spec.measure.scope.frequency_unit if self.bound.logarithmic else "s"
        return f"{relation(self.spec, self.bound, y)} at {number(x, 4, unit)}"

    def over_range(self, view: Extent) -> tuple[Any, Any, Grip, Grip]:
        ends, height = self.spec.measure.settings["range"] or (0.0, math.inf), level_of(self.bound)

        def move_end(drag: Drag) -> Changes:
            limits = (
                ((0.0, ends[1]), (ends[0], math.inf))[drag.part] if ends[0] < ends[1] else (0.0, math.inf)
            )
            x = self._along(ends[drag.part], drag, *limits)
            new = [x, x] if ends[0] == ends[1] else sorted([x, ends[1 - drag.part]])
            return {("spec", self.index, "range"): new, **self._written(moved(height, drag, _Y))}

        def bend(_: int, at: Pointer) -> Changes:
            last = ends[1] if ends[1] < math.inf else tidy(max(view[1], 2 * at.x), at.x_pixel)
            return self._written([[x, height] for x in sorted([ends[0], tidy(at.x, at.x_pixel), last])])

        tip = f"{relation(self.spec, self.bound)}\n{_ON_SEGMENT}"
        along = replace(
            bound_grip(self.index, self.spec, self.bound, "y", _Y), tip=lambda _: tip, double_click=bend
        )
        at_ends = self._grip(
            lambda end: f"{self._describe(ends[end], height)}\nDrag to move this end", "xy", move_end
        )
        return ends, (height, height), along, at_ends

    def through_breakpoints(self) -> tuple[Any, Any, Grip, Grip]:
        x, y = self.bound.corners, self.bound.levels
        extra = _CURVED if self.bound.logarithmic and len(x) > 1 and x[0] == 0 < x[1] and y[0] != y[1] else 0
        if extra:
            inner = x[1] * np.geomspace(1e-3, 1, extra, endpoint=False)
            x, y = np.insert(x, 1, inner), np.insert(y, 1, self.bound.at(inner))

        def segment(part: int) -> int:
            return max(part - extra, 0)

        def tip(part: int) -> str:
            return f"{self._describe(*self._points[segment(part)])}\n{_ON_SEGMENT}"

        along = self._grip(
            tip,
            "y",
            lambda drag: self._move_segment(segment(drag.part), drag),
            lambda part, at: self._insert(segment(part), at),
        )
        at_points = self._grip(
            lambda part: f"{self._describe(*self._points[part])}\nDrag to move it; double-click to remove it",
            "xy",
            self._move_point,
            self._remove,
        )
        return x, y, along, at_points

    def _room(self, first: int, last: int) -> Extent:
        """How far these breakpoints may move without passing their neighbours."""
        corners = [0.0, *self.bound.corners.tolist(), math.inf]
        return corners[first], corners[last + 2]

    def _move_point(self, drag: Drag) -> Changes:
        points = self._points
        x, y = points[drag.part]
        points[drag.part] = [self._along(x, drag, *self._room(drag.part, drag.part)), moved(y, drag, _Y)]
        return self._written(points)

    def _move_segment(self, first: int, drag: Drag) -> Changes:
        points = self._points
        ends = points[first : first + 2]
        upright = len(ends) == 2 and ends[0][0] == ends[1][0]
        for point in ends:
            if upright:
                point[0] = self._along(point[0], drag, *self._room(first, first + 1))
            else:
                point[1] = moved(point[1], drag, _Y)
        return self._written(points)

    def _insert(self, first: int, at: Pointer) -> Changes:
        points = self._points
        (left, low), (right, high) = points[first], points[min(first + 1, len(points) - 1)]
        y = low if low == high else tidy(at.y, at.y_pixel)
        points.insert(first + 1, [min(max(tidy(at.x, at.x_pixel), left), right), y])
        return self._written(points)

    def _remove(self, part: int, _: Pointer) -> Changes:
        points = self._points
        return self._written(points[:part] + points[part + 1 :]) if len(points) > 2 else {}

"""The loop gain in the plane: the Nyquist and Nichols plots, with the regions that specs forbid."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.frequency_mesh import merge_meshes
from cadapp._project.bounds import Bound
from cadapp._project.goals import Goal
from cadapp._studies.curves import margin_marks, responses
from cadapp._studies.curves.chart import (
    Area,
    Changes,
    Chart,
    Colour,
    Dots,
    Drag,
    Grip,
    Layer,
    Line,
    Pointer,
    extent,
    joined,
    level,
    uprights,
)
from cadapp._studies.curves.grips import bound_grip, handles, level_of, moved, relation, tidy
from cadapp._studies.curves.scales import Scale, number
from cadapp._studies.curves.scene import LOOP_COLOURS, WORST, Scene

CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 97))
_CHORD = 0.04  # The longest straight piece of a curve near the critical point.
_MOST_POINTS = 1500
_TURNS = 4
_FAMILY = 8  # Scenarios drawn as faint curves.


def nyquist(scene: Scene) -> list[Chart]:
    """For a multivariable loop, the loci of the eigenvalues of L."""
    x, scalar = _refined_grid(scene), responses.is_scalar(scene)

    def locus(values: Values) -> tuple[Array, Array]:
        found = responses.response(scene, "L", x, values)
        points = found if scalar else joined(_eigenloci(found).T)
        return points.real, points.imag

    real, imaginary = locus(scene.values)
    along = x if scalar else joined([x] * scene.system.signal("L").shape[0])
    layers: list[Layer] = [
        level(0),
        uprights([0]),
        Line("", CIRCLE.real, CIRCLE.imag, "text", opacity=0.3, width=1),
    ]
    regions = [
        *_parabolas(scene),
        *(_circles(scene, lambda z: (z.real, z.imag), _as_complex) if scalar else ()),
    ]
    layers += [each for each in regions if not isinstance(each, Dots)]
    layers.append(Line("", real, -imaginary, opacity=0.3, width=1))
    layers += _family(scene, locus, along, "L" if scalar else "eigenvalues of L")
    layers.append(Dots("critical point", -1, 0, "text", symbol="plus", size=10))
    layers += [each for each in regions if isinstance(each, Dots)] + margin_marks.on_nyquist(scene)
    grips = [each for each in layers if isinstance(each, Dots) and each.grip]
    left, right = extent([-2.0, 0.7, *((each.x - 0.2).clip(-6, 0) for each in grips)]) or (0, 0)
    bottom, top = extent([-1.45, 0.75, *((each.y - 0.3).clip(-6, 0) for each in grips)]) or (0, 0)
    return [
        Chart(Scale("Re L"), Scale("Im L"), layers, (left, right), (bottom, top), scene.warning, square=True)
    ]


def nichols(scene: Scene) -> list[Chart]:
    x = _refined_grid(scene)

    def locus(values: Values) -> tuple[Array, Array]:
        gain = responses.decibels(responses.response(scene, "L", x, values))[:, 0]
        return responses.phase(scene, "L", x, values), gain

    critical, marks = margin_marks.on_nichols(scene, Line("", x, locus(scene.values)[0]))

    @np.errstate(all="ignore")
    def place(points: Array) -> tuple[Array, Array]:
        return critical + np.degrees(np.angle(-points)), 20 * np.log10(np.abs(points))

    def point(at: Pointer) -> complex:
        return 10 ** min(at.y / 20, 99) * np.exp(1j * math.radians(at.x))

    layers: list[Layer] = [level(0), uprights([critical])]
    for gain in 10 ** (np.array([1, 3, 6]) / 20):
        layers.append(Line("", *place(_contour("T", gain)), "text", opacity=0.2, width=1))
    layers += [*_circles(scene, place, point), *_family(scene, locus, x, "L"), *marks]
    layers.append(Dots("critical point", critical, 0, "text", symbol="plus", size=10))
    views = (critical - 135, critical + 180), (-36.0, 36.0)
    return [Chart(Scale("Phase", "°"), Scale("Gain", "dB"), layers, *views, scene.warning)]


def _as_complex(at: Pointer) -> complex:
    return complex(at.x, at.y)


def _family(scene: Scene, locus: Callable[[Values], tuple[Array, Array]], x: Array, name: str) -> list[Layer]:
    layers: list[Layer] = []
    along = (scene.frequency_scale, x)
    if others := [locus(values) for values in scene.scenarios[:_FAMILY]]:
        across, up = map(joined, zip(*others, strict=True))
        layers.append(Line("other plants", across, up, opacity=0.22, width=1))
    for title, values, colour in scene.overlays():
        layers.append(Line(title, *locus(values), colour, width=1, dashed=True, listed=True, along=along))
    if worst := scene.worst(scene.specs(responses.is_spectral)):
        layers.append(Line(worst[0], *locus(worst[1]), WORST, width=1, listed=True, along=along))
    return [*layers, Line(name, *locus(scene.values), listed=True, along=along)]


@np.errstate(all="ignore")
def _refined_grid(scene: Scene) -> Array:
    """Closer where the curve moves fast near the critical point."""
    x = responses.frequency_grid(scene, responses.frequency_view(scene))
    for _ in range(3):
        found = responses.response(scene, "L", x, scene.values).reshape(len(x), -1)
        x, found = _without_spiral(x, found)
        size = np.abs(found).max(axis=1)
        chords = np.abs(np.diff(found, axis=0)).max(axis=1) / np.maximum(
            np.minimum(size[1:], size[:-1]), 0.25
        )
        coarse = np.flatnonzero((chords > 3 * _CHORD) & (np.minimum(size[1:], size[:-1]) < 8))
        coarse = coarse[: (_MOST_POINTS - len(x)) // 3] if len(x) < _MOST_POINTS else coarse[:0]
        if not len(coarse):
            break
        inner = x[coarse, None] * (x[coarse + 1] / x[coarse])[:, None] ** np.array([0.25, 0.5, 0.75])
        x = merge_meshes(x, inner.ravel())
    return x


def _without_spiral(x: Array, found: Array) -> tuple[Array, Array]:
    """A dead time winds the curve round the origin for ever. A few turns past its last large one will do."""
    size = np.nan_to_num(np.abs(found).max(axis=1))
    turning = np.nan_to_num(np.abs(np.angle(found[1:] / found[:-1]))).max(axis=1)
    peaks = np.flatnonzero(size > 0.4)
    start = int(peaks[-1]) if len(peaks) else int(size.argmax())
    end = start + 2 + int(np.searchsorted(np.cumsum(turning[start:]), 2 * np.pi * _TURNS))
    return x[:end], found[:end]


def _eigenloci(matrices: Array) -> Array:
    """One column for each eigenvalue, each following its nearest successor."""
    loci = responses.of_each_matrix(np.linalg.eigvals, matrices)
    successors = np.abs(loci[:-1, :, None] - loci[1:, None, :]).argmin(axis=2).tolist()
    orders = [list(range(loci.shape[1]))]
    for nearest in successors:
        ambiguous = len(set(nearest)) < len(nearest)
        orders.append(orders[-1] if ambiguous else [nearest[each] for each in orders[-1]])
    return np.take_along_axis(loci, np.array(orders), axis=1)


def _region(
    scene: Scene, spec: Goal, x: Array, y: Array, colour: Colour, grip: Grip, shaded: bool
) -> list[Layer]:
    bold = grip.spec == scene.selected
    edge = Line(spec.name, x, y, colour, width=2 if bold else 1, dashed=not shaded, listed=True, grip=grip)
    return [Area("", x, y, colour, opacity=0.2 if bold else 0.12), edge] if shaded else [edge]


def _parabolas(scene: Scene) -> Iterator[Layer]:
    for index, spec in scene.specs(lambda spec: spec.type == "nyquist_parabola"):
        for bound in spec.bounds:
            curvature, offset = spec.measure.settings["curvature"], spec.measure.settings["offset"]
            vertex = level_of(bound) - offset
            across = np.sinh(np.linspace(-4, 4, 121)) / max(abs(curvature), 1e-3) ** 0.5 / 2
            arms, tip = _parabola_grips(index, spec, vertex)
            y = vertex + curvature * across**2
            yield from _region(scene, spec, across - 1, y, "bad", arms, bound.sign > 0 and curvature > 0)
            yield handles(-1, vertex, "bad", tip)


def _parabola_grips(index: int, spec: Goal, vertex: float) -> tuple[Grip, Grip]:
    curvature, offset = spec.measure.settings["curvature"], spec.measure.settings["offset"]

    def bend(drag: Drag) -> Changes:
        x, y, x_pixel, y_pixel = drag.now
        side = math.copysign(1, curvature)
        wanted = max(side * (y - vertex), y_pixel) / max(abs(x + 1), x_pixel) ** 2
        return {("spec", index, "curvature"): side * tidy(wanted, wanted / 100)}

    def lower(drag: Drag) -> Changes:
        return {("spec", index, "offset"): moved(offset, drag, lambda at: -at.y)}

    figures = f"curvature {number(curvature, 4)}, offset {number(offset, 4)}"
    return (
        Grip(f"Drag {spec.name}", lambda _: f"{figures}\nDrag to widen or narrow it", "x", bend, index),
        Grip(f"Drag {spec.name}", lambda _: f"{figures}\nDrag to move the vertex", "y", lower, index),
    )


def _contour(signal: str, gain: float) -> Array:
    """The values of L at which |S| or |T| equals this gain."""
    return -1 + CIRCLE / gain if signal == "S" else gain * CIRCLE / (1 - gain * CIRCLE)


def _plain_bounds(scene: Scene) -> Iterator[tuple[int, Goal, Bound]]:
    """The upper bounds on |S| and |T| that are the same at every frequency, and enclose −1."""
    for index, spec in scene.specs(lambda spec: spec.type == "peak_gain"):
        weight, signal = spec.measure.settings["weight"], responses.signal_of(spec)
        least = {"S": 0, "T": 1}.get(signal, math.inf)
        if weight.is_constant(1) and spec.bounds[-1].sign > 0 and level_of(spec.bounds[-1]) > least:
            yield index, spec, spec.bounds[-1]


def _circles(
    scene: Scene, place: Callable[[Array], tuple[Array, Array]], point: Callable[[Pointer], complex]
) -> Iterator[Layer]:
    for index, spec, bound in _plain_bounds(scene):
        signal = responses.signal_of(spec)

        def reading(at: Pointer, signal: str = signal) -> float:
            return (1 if signal == "S" else abs(point(at))) / max(abs(1 + point(at)), 0.01)

        grip = bound_grip(index, spec, bound, "xy", reading, (1.001 if signal == "T" else 0.01, 100))
        contour = _contour(signal, level_of(bound))
        if signal == "T":  # Evenly round the circle, which the angle of T is not.
            middle, radius = (contour[0] + contour[48]) / 2, abs(contour[0] - contour[48]) / 2
            contour = middle + radius * CIRCLE
        # A bound over part of the frequencies does not forbid the circle to the rest of the curve.
        everywhere = spec.measure.settings["range"] is None
        layers = _region(scene, spec, *place(contour), LOOP_COLOURS[signal], grip, everywhere)
        layers[-1].name = relation(spec, bound)
        yield from layers

"""Frequency responses on a grid fit for drawing. Frequencies are in the project's unit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.frequency_mesh import clip_mesh, merge_meshes
from cadapp._dynamics.interfaces import Signal
from cadapp._loop import margins
from cadapp._loop.loop import Loop
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.problem import box_limits
from cadapp._project.goals import Goal
from cadapp._project.scenarios import ParameterMap, present_design
from cadapp._studies.curves.bands import band_corners
from cadapp._studies.curves.chart import Extent
from cadapp._studies.curves.scene import Scene

_POINTS = 240
_STEP = 1e-6  # Relative, for the slope of the phase.
_CLIMBS = 7
_SPARSE = 0.2  # Decades between the points of a mesh, beyond which it has left the dynamics behind.
_AROUND_CROSSOVER = 300  # A loop is shown no further than this factor from its crossovers.


class Crossing(NamedTuple):
    frequency: float
    margin: float
    response: complex
    whose: str = ""  # Which plant's it is, where there are many.


def is_scalar(scene: Scene, signal: str = "L") -> bool:
    return not _find(scene, signal).shape


def is_spectral(goal: Goal) -> bool:
    return goal.measure.plot in ("bode", "nyquist")


def signal_of(goal: Goal) -> str:
    """One entry of a multivariable signal is named as T[1,2]."""
    name, channel = goal.measure.settings.get("signal", "L").strip(), goal.measure.settings.get("channel")
    if channel and is_spectral(goal) and goal.measure.scope.dynamics.signal(name).shape:
        return f"{name}[{channel[0]},{channel[1]}]"
    return name


def entries(scene: Scene) -> dict[str, Goal]:
    """The single entries of multivariable signals that goals speak of, each with one such goal."""
    picked = scene.goals(lambda goal: is_spectral(goal) and bool(goal.measure.settings.get("channel")))
    return {signal_of(goal): goal for goal in picked if signal_of(goal).endswith("]")}


def _find(scene: Scene, signal: str) -> Signal:
    if signal.endswith("]") and (goal := entries(scene).get(signal)):
        return goal.measure.signal  # type: ignore[attr-defined]
    return scene.system.signal(signal)


@np.errstate(all="ignore")
def response(scene: Scene, signal: str, x: Array, values: Values) -> Array:
    checkpoint.get()()
    return _find(scene, signal).response(x * scene.radians, values)[0]


def frequency_view(scene: Scene) -> Extent:
    """The frequencies worth seeing: the dynamics, or a circuit's own sweep, and every band."""
    if "frequency view" not in scene.memory:
        scene.memory["frequency view"] = _frequency_view(scene)
    return scene.memory["frequency view"]


def _frequency_view(scene: Scene) -> Extent:
    low, high = _dynamics(scene)
    corners = [
        x
        for goal in scene.goals(lambda goal: is_spectral(goal) and (goal.is_band or bool(scene.circuit)))
        for x in band_corners(goal)
    ]
    corners += [
        float(bound.levels[0]) for _, s in scene.specs(lambda s: s.type == "crossover") for bound in s.bounds
    ]
    corners = [x for x in corners if x > 0]
    low, high = min([low, *(x / 1.3 for x in corners)]), max([high, *(x * 1.3 for x in corners)])
    first, last = (end / scene.radians for end in scene.system.band)
    return max(min(low, last / 10), first), min(max(high, first * 10), last)


def _dynamics(scene: Scene) -> Extent:
    if scene.circuit and (sweep := scene.circuit.sweep) and sweep[0] < sweep[1]:
        return (sweep[0] or sweep[1] / 1000) / scene.radians, sweep[1] / scene.radians
    mesh = scene.snapshot.frequencies(False) / scene.radians
    dense = np.flatnonzero(np.diff(np.log10(mesh)) < _SPARSE)
    low, high = (mesh[dense[0]], mesh[dense[-1] + 1]) if len(dense) else (mesh[0], mesh[-1])
    if scene.project.subject == "loop":
        gain = decibels(response(scene, "L", mesh, scene.values))
        crossed = mesh[np.nonzero((gain[1:] > 0) != (gain[:-1] > 0))[0]]
        if len(crossed):
            first, last = crossed.min(), crossed.max()
            low = min(max(low, first / _AROUND_CROSSOVER), first / 10)
            high = max(min(high, last * _AROUND_CROSSOVER), last * 10)
    return float(low), float(high)


def frequency_grid(scene: Scene, view: Extent) -> Array:
    """Even over the view, with the system's own mesh for its resonances and for what lies outside."""
    low, high = np.log(np.clip(scene.span or view, 1e-100, 1e100))
    even = np.exp(np.linspace(low, high, _POINTS))
    mesh = scene.snapshot.frequencies(False) / scene.radians
    gaps = np.diff(np.log(mesh), append=np.inf)
    needed = (gaps < math.log(even[1] / even[0])) | (mesh < even[0]) | (mesh > even[-1])
    corners = np.array([x for goal in scene.goals(is_spectral) for x in band_corners(goal)])
    first, last = (end / scene.radians for end in scene.system.band)
    return clip_mesh(merge_meshes(even, mesh[needed], corners), (first, last))


@np.errstate(all="ignore")
def decibels(found: Array) -> Array:
    """One column for a scalar response; for a matrix, its singular values from the largest down."""
    if found.ndim == 1:
        return 20 * np.log10(np.abs(found))[:, None]
    return 20 * np.log10(of_each_matrix(np.linalg.svdvals, found))


def of_each_matrix(compute: Callable[[Array], Array], matrices: Array) -> Array:
    """A row of figures for each matrix; NaN for one that is not finite."""
    known: Array = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    return np.where(known[:, None], compute(np.where(known[:, None, None], matrices, 0)), np.nan)


@np.errstate(all="ignore")
def group_delay(scene: Scene, signal: str, x: Array, values: Values) -> Array:
    below = response(scene, signal, x * (1 - _STEP), values)
    return np.angle(below / response(scene, signal, x, values)) / (_STEP * x * scene.radians)


@np.errstate(all="ignore")
def phase(scene: Scene, signal: str, x: Array, values: Values, principal_at: float | None = None) -> Array:
    """In degrees, unwrapped as the phase measure does it, even where a dead time turns it between points."""
    found, delay = response(scene, signal, x, values), group_delay(scene, signal, x, values)
    known = np.flatnonzero(np.isfinite(found) & np.isfinite(delay) & (found != 0))
    degrees = np.full(len(x), np.nan)
    if len(known) < 2:
        return degrees
    x, found, delay = x[known], found[known], delay[known]
    angle = np.angle(found)
    slower = np.where(np.abs(delay[1:]) < np.abs(delay[:-1]), delay[1:], delay[:-1])
    turns = np.round((-slower * np.diff(x) * scene.radians - np.diff(angle)) / (2 * np.pi))
    turns = np.append(0, np.cumsum(turns))
    if principal_at is None:
        # Each integrator starts a loop's phase 90° lower, and a negative gain 180°.
        order = np.log(np.abs(found[1] / found[0])) / np.log(x[1] / x[0])
        turns += np.round(((order - 1) * np.pi / 2 - angle[0]) / (2 * np.pi))
    else:
        turns -= turns[min(int(np.searchsorted(x, principal_at * (1 - 1e-9))), len(x) - 1)]
    degrees[known] = np.degrees(angle) + 360 * turns
    return degrees


@np.errstate(all="ignore")
def extremes(scene: Scene, signal: str, x: Array, measure: str) -> list[Values]:
    """Parameters that, at each frequency, climb and descend this band measure through the box.

    Sampling alone would miss the worst corner of a large box, and a resonance's peak inside any.
    """
    parameters, z = ParameterMap(scene.project, scene.system.names), present_design(scene.project)
    if len(parameters.box) <= 3 * scene.hurried or not is_scalar(scene, signal):
        return []

    def relative_slopes(at: Array, values: Values) -> dict[str, Array]:
        names = parameters.moved_by_box
        found, slopes = _find(scene, signal).response(at * scene.radians, values, names)
        return {name: slope / found for name, slope in slopes.items()}

    def uphill(values: Values) -> Array:
        slopes = relative_slopes(x, values)
        if measure == "group_delay":
            below = relative_slopes(x * (1 - _STEP), values)
            slopes = {name: slope - slopes[name] for name, slope in below.items()}
        parts = {name: slope.real if measure == "magnitude" else slope.imag for name, slope in slopes.items()}
        return np.sign(np.nan_to_num(parameters.by_box(z, parts, len(x))))

    (low, high), first, found = box_limits(parameters.box), uphill(scene.values), []
    for side in (1, -1):
        places = np.where(side * first > 0, high, low).astype(float)
        found.append(parameters.values(z, places))
        for halving in range(1, 1 if scene.hurried else _CLIMBS):
            moved = (places + side * uphill(found[-1]) * (high - low) / 2**halving).clip(low, high)
            if (moved == places).all():
                break
            places = moved
            found.append(parameters.values(z, places))
    return found


def deciding_crossing(scene: Scene, measure: str, values: Values) -> Crossing | None:
    """Where a single loop takes one of its margins, or its crossover; None if it has none to show."""
    loop = scene.system
    if not (isinstance(loop, Loop) and is_scalar(scene) and loop.at(values).stable):
        return None
    find = {
        "phase_margin": margins.phase_margins,
        "gain_margin": margins.gain_margins,
        "delay_margin": margins.delay_margins,
        "crossover": margins.crossovers,
    }[measure]
    found = find(loop, values, ())
    if not len(found.values):
        return None
    best = int(found.values.argmax() if measure == "crossover" else found.values.argmin())
    x = found.frequencies[best : best + 1] / scene.radians
    if not (np.isfinite(x[0]) and np.isfinite(found.values[best])):
        return None
    return Crossing(float(x[0]), float(found.values[best]), complex(response(scene, "L", x, values)[0]))


def margin_crossing(scene: Scene, measure: str) -> Crossing | None:
    """The deciding crossing of the plant that is worst for a spec on this margin, or else the nominal one."""
    worst = (scene.worst_of(index) for index, _ in scene.specs(lambda spec: spec.type == measure))
    values = next(filter(None, worst), None)
    found = deciding_crossing(scene, measure, values or scene.values)
    return found._replace(whose="worst " if values else "nominal ") if found and scene.varies else found

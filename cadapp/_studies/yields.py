"""The share of built units that meet the specs, by seeded Monte Carlo."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._fields import Field, Kind, check_options
from cadapp._optimize.problem import Function, points_at
from cadapp._optimize.scan import lay_out, scan_points
from cadapp._optimize.worst_case import precision_for, worst_case
from cadapp._project.model import Project
from cadapp._project.scenarios import ParameterMap
from cadapp._project.transcription import transcribe
from cadapp._studies.result import strict

YIELD_OPTIONS = (
    Field("samples", Kind.INTEGER, "How many units to build.", 1000, minimum=1, maximum=1_000_000),
    Field("seed", Kind.INTEGER, "The same seed builds the same units.", 0, minimum=0, maximum=2**31 - 1),
    Field(
        "distribution",
        Kind.CHOICE,
        "Even over each tolerance, or normal with the tolerance at three standard deviations and cut there.",
        "uniform",
        choices=("uniform", "normal"),
    ),
)
CONFIDENCE = 0.95
BATCH = 50


@dataclass(frozen=True, eq=False)
class SpecYield:
    index: int  # Among the project's specs.
    name: str
    unit: str
    excesses: Array  # For each unit, how far past its bound it is; negative inside, NaN if undefined.
    passes: Array


@dataclass(frozen=True, eq=False)
class Yield:
    options: Mapping[str, Any]
    stable: Array  # For each unit built so far.
    specs: tuple[SpecYield, ...]

    @property
    def built(self) -> int:
        return len(self.stable)

    @property
    def passed(self) -> int:
        return int(np.logical_and.reduce([self.stable, *(spec.passes for spec in self.specs)]).sum())

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, which never claims more confidence than there is."""
        from scipy.special import betaincinv

        good, bad, tail = self.passed, self.built - self.passed, (1 - CONFIDENCE) / 2
        low = float(betaincinv(good, bad + 1, tail)) if good else 0.0
        return low, float(betaincinv(good + 1, bad, 1 - tail)) if bad else 1.0

    @property
    def summary(self) -> str:
        low, high = (f"{100 * end:.4g} %" for end in self.interval)
        unstable = self.built - int(self.stable.sum())
        return (
            f"Yield {100 * self.passed / self.built:.4g} %: {self.passed} of {self.built} units meet every "
            f"spec ({100 * CONFIDENCE:g} % confidence: {low} to {high})."
            + (f" {unstable} are not stable." if unstable else "")
        )

    def to_json(self) -> dict[str, Any]:
        specs = [
            {
                "name": each.name,
                "yield": float(each.passes.mean()),
                "worst_excess": float(each.excesses.max()),
                "unit": each.unit,
            }
            for each in self.specs
        ]
        figures = {"yield": self.passed / self.built, "interval": self.interval, "confidence": CONFIDENCE}
        counts = {"passed": self.passed, "unstable": self.built - int(self.stable.sum())}
        return dict(strict({**figures, **counts, **self.options, "samples": self.built, "specs": specs}))


def estimate_yield(project: Project, options: Mapping[str, Any] | None = None) -> Yield:
    for latest in building(project, options):  # noqa: B007
        pass
    return latest


def building(project: Project, options: Mapping[str, Any] | None = None) -> Iterator[Yield]:
    """The estimate as it grows, after each batch of units."""
    options = check_options(options or {}, YIELD_OPTIONS)
    problem, count = transcribe(project), options["samples"]
    box = ParameterMap(project, frozenset(project.scope.nominal)).box
    if not box:
        raise InputError("every unit would be the same; add [tolerances] or [uncertain] parameters")
    goals = [(index, spec) for index, spec in enumerate(project.specs) if spec.enabled]
    stable, passes = np.ones(count, bool), np.ones((len(goals), count), bool)
    excesses = np.full(passes.shape, -np.inf)
    generator, z = np.random.default_rng(options["seed"]), problem.start
    for start in range(0, count, BATCH):
        part, end = slice(start, start + BATCH), min(start + BATCH, count)
        shares = _shares(generator, (end - start, len(box)), options["distribution"])
        units = {
            axis.name: axis.low + share * (axis.high - axis.low)
            for axis, share in zip(box, shares.T, strict=True)
        }
        if guard := problem.guard:
            rows = _scenarios(guard, units)
            stable[part] = [guard.holds(z, points_at(np.zeros(1), row)) for row in rows]
        for number, spec in enumerate(problem.constraints):
            for function in spec.functions:
                values, limits = _worst_of_each(function, z, units, stable[part])
                excesses[number, part] = np.maximum(excesses[number, part], values)
                passes[number, part] &= values <= limits
        specs = (
            SpecYield(i, goal.name, goal.unit, excesses[n, :end], passes[n, :end])
            for n, (i, goal) in enumerate(goals)
        )
        yield Yield(options, stable[:end], tuple(specs))


def _shares(generator: np.random.Generator, shape: tuple[int, int], distribution: str) -> Array:
    """Positions along each range, from 0 to 1."""
    even = generator.random(shape)
    if distribution == "uniform":
        return even
    from scipy.special import ndtr, ndtri

    return 0.5 + ndtri(ndtr(-3) + even * (ndtr(3) - ndtr(-3))) / 6


def _scenarios(function: Function, units: Mapping[str, Array]) -> Array:
    """Each unit's place along those axes of the box that are parameters, not mere indices."""
    count = len(next(iter(units.values())))
    return (
        np.array([units[axis.name] for axis in function.box if axis.nominal is not None]).reshape(-1, count).T
    )


@np.errstate(all="ignore")
def _worst_of_each(
    function: Function, z: Array, units: Mapping[str, Array], stable: Array
) -> tuple[Array, Array]:
    """Each unit's worst value, and the most that still counts as met there."""
    values, limits = np.full(len(stable), np.nan), np.zeros(len(stable))
    judged = np.flatnonzero(stable | (not function.needs_guard))
    scenarios = _scenarios(function, units)[judged]
    if not len(judged):
        return values, limits
    if not scenarios.shape[1]:
        found = [_searched(function, z)] * len(judged)
    elif scenarios.shape[1] < len(function.box):
        found = [_searched(_OneUnit(function, scenario), z) for scenario in scenarios]
    else:
        found = _swept(function, z, scenarios)
    values[judged] = [value for value, _ in found]
    limits[judged] = [function.tolerance_at(point) for _, point in found]
    return values, limits


def _searched(function: Function, z: Array) -> tuple[float, Array]:
    peaks = worst_case(function, z)
    return function.supremum(z, peaks.points[0], peaks.top), peaks.points[0]


def _swept(function: Function, z: Array, scenarios: Array) -> list[tuple[float, Array]]:
    found = scan_points(
        function, z, *lay_out(function, z, scenarios), precision_for(function), most=64 * len(scenarios)
    )
    if np.isnan(found.peaks.top) and len(scenarios) > 1:  # One undefined unit hides the others' peaks.
        return [each for half in np.array_split(scenarios, 2) for each in _swept(function, z, half)]
    points, values = (
        np.vstack((found.peaks.points, found.points)),
        np.append(found.peaks.values, found.values),
    )
    worst = []
    for scenario in scenarios:
        own = np.flatnonzero(points[:, 1] == scenario[0])
        top = own[values[own].argmax()]
        is_open = function.sweep and not function.sweep.low < points[top, 0] < function.sweep.high
        worst.append(
            (function.supremum(z, points[top], values[top]) if is_open else values[top], points[top])
        )
    return worst


class _OneUnit(Function):
    """A function of several indices, with the parameters held."""

    def __init__(self, function: Function, scenario: Array) -> None:
        self._function, self._scenario = function, scenario
        self.sweep, self.box = function.sweep, function.box[: -len(scenario)]
        self.scale, self.tolerance, self.needs_guard = (
            function.scale,
            function.tolerance,
            function.needs_guard,
        )

    def values(self, z: Array, points: Array) -> Array:
        return self._function.values(z, np.hstack((points, np.tile(self._scenario, (len(points), 1)))))

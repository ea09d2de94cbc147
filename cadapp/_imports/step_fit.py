"""Process models with dead time, fitted to the response to any input, and the box that they may lie in."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cadapp._arrays import Array
from cadapp._errors import InputError, unknown
from cadapp._imports.coloured_noise import spread_of_fit
from cadapp._imports.logs import Signal
from cadapp._imports.process_models import DAMPED, FORMS, TWO_LAGS, Form, Held
from cadapp._imports.settings import STEP_MODELS
from cadapp._imports.step_tests import StepTest
from cadapp._optimize.checkpoint import checkpoint

_SEARCH_POINTS, _FINAL_POINTS = 600, 20_000
_STARTS = 3
_WIDTH = 2.2  # Standard deviations that hold 95 %, allowing for a noise level that is itself estimated.
_WIDEST = 10.0  # The largest factor by which the box moves a time constant.
_OVERDAMPED = 1.05
_CLOSE_ENOUGH = 1e-4  # A share of the output's range that is not worth another parameter.


class Estimate(NamedTuple):
    nominal: float
    min: float
    max: float


@dataclass(frozen=True, eq=False)
class StepFit:
    form: Form
    estimates: dict[str, Estimate]  # K, the form's parameters, and theta, the dead time.
    fitted: Signal
    rms: float
    explained: float  # 1 − |residual|/|output − its mean|.
    cost: float  # Schwarz's criterion, by which models are compared.
    warnings: tuple[str, ...]

    def tables(self, uncertain: bool, taken: Collection[str] = ()) -> dict[str, dict[str, Any]]:
        """A project's [plant], and if wanted its [uncertain], with names that are not yet taken."""
        box, written = {}, dict[str, Any]()
        for name, estimate in self.estimates.items():
            written[name] = estimate.nominal
            if uncertain and estimate.min < estimate.max:
                written[name] = next(
                    free for count in range(len(taken) + 1) if (free := name + "_" * count) not in taken
                )
                box[written[name]] = estimate._asdict()
        plant = {"tf": f"{{K}}/{self.form.denominator}".format(**written)}
        if written["theta"]:
            plant["delay"] = written["theta"]
        return {"plant": plant, **({"uncertain": box} if box else {})}

    @property
    def summary(self) -> str:
        figures = f"The fit is {100 * self.explained:.1f} %, with an rms error of {self.rms:.3g}."
        return f"{STEP_MODELS[self.form.model]}. {figures}"

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": "step",
            "model": self.form.model,
            "plant": self.tables(False)["plant"],
            "parameters": {name: estimate._asdict() for name, estimate in self.estimates.items()},
            "error": {"rms": self.rms, "fit_percent": 100 * self.explained},
            "warnings": list(self.warnings),
        }


def fit_step(test: StepTest, model: str | None = None) -> StepFit:
    """The named model, or else the one that the data support best."""
    if model and model not in STEP_MODELS:
        raise unknown("model", model, STEP_MODELS, key=("model",))
    with np.errstate(all="ignore"):
        fits = [fit for form in FORMS if model in (None, form.model) for fit in _fitted(test, form)]
    if not fits:
        raise InputError("no model could be fitted: the output does not follow the input")
    return min(fits, key=lambda fit: fit.cost)


class _Problem:
    """x is the logarithms of the form's parameters, then the dead time. The log lasts one unit of time.

    The gain and the drifts enter linearly, and are solved for at each x (Golub and Pereyra).
    """

    def __init__(self, test: StepTest, form: Form, points: int) -> None:
        self.form, self.span = form, float(test.response.times[-1])
        self.size = float(np.ptp(test.response.values))
        times, values = (_means(each, points) for each in test.response)
        self.times, self.values = times / self.span, (values - values[0]) / self.size
        self.level = float(values[0])
        self.held = _held(test, self.span, 4 * points)
        # A log of many moves may have begun in the middle of one.
        self.at_rest = len(self.held.times) <= 4
        # A single step with no lead-in cannot tell an integrator's own ramp from its response.
        self.balanced = len(self.held.times) == 1 and self.held.times[0] < 0.03
        self.tick = 1 / len(test.response.times)
        self.longest_delay = 0.9 * (1 - self.held.times[0])

    def columns(self, x: Array) -> Array:
        checkpoint.get()()
        parameters = np.exp(x[:-1]).tolist()
        forced = self.form.response(parameters, self.held, self.times - x[-1])
        return np.nan_to_num(
            np.column_stack([forced, *self.form.drifts(parameters, self.times, self.at_rest, self.balanced)])
        )

    def solved(self, x: Array) -> tuple[Array, Array]:
        """The linear coefficients, and the residuals."""
        columns = self.columns(x)
        sizes = np.abs(columns).max(axis=0) + 1e-300
        linear = np.linalg.lstsq(columns / sizes, self.values, rcond=1e-10)[0] / sizes
        return linear, self.values - columns @ linear

    def residuals(self, x: Array) -> Array:
        return self.solved(x)[1]

    def starts(self) -> list[Array]:
        shortest = max(self.tick, 1e-5)
        times = np.log(np.geomspace(shortest, 1, 3 + round(-2 * math.log10(shortest))))
        grids = [np.log([0.15, 0.5, 1.5]) if name == "zeta" else times for name in self.form.names]
        delays = np.append(0, self.longest_delay * np.geomspace(shortest, 0.7, 16))
        trials = [np.array(x) for x in product(*grids, delays)]
        return sorted(trials, key=lambda x: np.linalg.norm(self.residuals(x)))[:_STARTS]

    def refined(self, x: Array) -> tuple[float, Array]:
        limits = [(0.01, 100) if name == "zeta" else (self.tick / 20, 30) for name in self.form.names]
        low, high = np.array([*np.log(limits).reshape(-1, 2), (0, self.longest_delay)]).T
        start = np.append(x[:-1], max(x[-1], self.tick / 3)).clip(low, high)
        found = least_squares(
            self.residuals, start, bounds=(low, high), x_scale="jac", max_nfev=40, gtol=1e-12
        )
        return found.cost, found.x

    def slopes(self, x: Array, linear: Array) -> Array:
        """By the gain, then by x, then by the drifts."""
        columns, steps = self.columns(x), np.append(np.full(len(x) - 1, 1e-4), self.tick / 2)
        moved = [
            (self.columns(x + move) - self.columns(x - move)) @ linear / (2 * move.sum())
            for move in np.diag(steps)
        ]
        return np.column_stack([columns[:, 0], *moved, columns[:, 1:]])


def _means(values: Array, points: int) -> Array:
    starts = np.arange(0, len(values), -(-len(values) // points))
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def _held(test: StepTest, span: float, most: int) -> Held:
    """The input's changes. If they are too many, neighbours are merged so as to keep the input's integral."""
    changes = np.diff(test.drive.values, prepend=test.before) != 0
    times, levels = test.drive.times[changes] / span, test.drive.values[changes] - test.before
    if len(times) > most:
        area = np.append(0, np.cumsum(levels[:-1] * np.diff(times)))
        kept = np.unique(np.append(np.arange(0, len(times), -(-len(times) // most)), len(times) - 1))
        means = np.diff(area[kept]) / np.maximum(np.diff(times[kept]), 1e-300)
        times, levels = times[kept], np.append(means, levels[-1])
    return Held(times, levels)


def _fitted(test: StepTest, form: Form) -> Iterator[StepFit]:
    coarse, problem = _Problem(test, form, _SEARCH_POINTS), _Problem(test, form, _FINAL_POINTS)
    x = min(map(coarse.refined, coarse.starts()), key=lambda found: found[0])[1]
    x = problem.refined(x)[1]
    if form is DAMPED and math.exp(x[1]) > _OVERDAMPED:
        spread = math.acosh(math.exp(x[1]))
        problem.form, x = TWO_LAGS, np.array([x[0] + spread, x[0] - spread, x[2]])
    if x[-1] < 1e-3 * problem.tick:
        x[-1] = 0
    linear, residuals = problem.solved(x)
    slopes = problem.slopes(x, linear)
    if not (linear[0] and np.isfinite(slopes).all()):
        return
    count = len(residuals)
    # Where the data are all but exact, a trace of dither keeps rounding from choosing the model.
    dither = _CLOSE_ENOUGH * np.random.default_rng(0).standard_normal(count)
    noise = spread_of_fit(slopes, residuals + dither)
    widths = _WIDTH * np.sqrt(np.abs(noise.covariance.diagonal()))
    estimates = _estimates(problem, x, linear[0], widths, test.lateness)
    explained = 1 - float(np.linalg.norm(residuals) / (problem.values.std() * math.sqrt(count) + 1e-300))
    fitted = Signal(problem.times * problem.span, problem.level + problem.size * (problem.values - residuals))
    rms = problem.size * float(np.sqrt(np.mean(residuals**2)))
    cost = noise.deviance + (1 + len(x) + (len(x) - 1) * (not problem.at_rest)) * math.log(count)
    warnings = tuple(_warnings(problem, estimates, explained))
    if np.isfinite([cost, *np.ravel(list(estimates.values()))]).all():
        yield StepFit(problem.form, estimates, fitted, rms, explained, cost, warnings)


def _estimates(
    problem: _Problem, x: Array, gain: float, widths: Array, lateness: float
) -> dict[str, Estimate]:
    span, form = problem.span, problem.form
    gain_unit = problem.size / (span if form.model.startswith("integrating") else 1)
    found = {"K": gain_unit * (gain + widths[0] * np.array([0, -1, 1]))}
    for name, size, width in zip(form.names, x, widths[1:], strict=False):
        factors = np.exp(min(width, math.log(_WIDEST)) * np.array([0, -1, 1]))
        found[name] = math.exp(size) * factors * (1 if name == "zeta" else span)
    delays = (x[-1] + widths[len(x)] * np.array([0, -1, 1])).clip(0, max(x[-1], problem.longest_delay))
    found["theta"] = span * delays + np.array([0, 0, lateness])
    return {name: Estimate(*(float(f"{each:.5g}") for each in three)) for name, three in found.items()}


def _warnings(problem: _Problem, estimates: dict[str, Estimate], explained: float) -> Iterator[str]:
    if explained < 0.7:
        yield "The fit is poor. Check the input and the output, or try another model."
    if estimates["K"].min <= 0 <= estimates["K"].max:
        yield "The test does not settle the sign of the gain. Make a larger or a longer step."
    if vague := [
        name for name in problem.form.names if estimates[name].max > 0.99 * _WIDEST * estimates[name].nominal
    ]:
        yield f"The test does not determine {' or '.join(vague)}; the box stops at a factor of {_WIDEST:g}."
    slowest = max((estimates[name].nominal for name in problem.form.names if name != "zeta"), default=0)
    if 2 * slowest > problem.span * (1 - problem.held.times[0]) - estimates["theta"].nominal:
        yield "The log ends long before the response settles, so the gain is an extrapolation."

"""A rational model with dead time for a measured response, of the least order that the data support."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._imports.bode_relation import minimum_phase
from cadapp._imports.rational import Factor, Points, Rational, refine
from cadapp._imports.responses import Response
from cadapp._imports.settings import FREQUENCY_UNITS, MAX_FIT_ORDER
from cadapp._imports.vector_fitting import fit_roots, starting_poles
from cadapp._optimize.checkpoint import checkpoint

_HIGHEST_CHOSEN = 24
_SEARCH_POINTS, _FINAL_POINTS = 250, 4000
_CLOSE_ENOUGH = 2e-3  # A relative error that is not worth another pole.
_PATIENCE = 4  # Orders tried beyond the best.
_NOISE_WINDOW = 11
_QUIET, _NOISY = 0.015, 0.1  # Relative noise above which points count for less, and for nothing.
_POOR = 0.25  # A relative error, about 2 dB or 14°, that earns a warning.


@dataclass(frozen=True, eq=False)
class ResponseFit:
    model: Rational
    omega: Array  # Where it was fitted.
    errors: Array  # ln(model/data) there.
    unit: str
    is_trimmed: bool  # Whether noise at an end of the sweep was left out.

    @property
    def order(self) -> int:
        return self.model.degree(-1)

    @property
    def plant(self) -> dict[str, Any]:
        """As a project's [plant]."""
        delay = {"delay": float(f"{self.model.delay:.7g}")} if self.model.delay else {}
        return {"tf": self.model.text(), **delay}

    @property
    def band(self) -> list[float]:
        return (self.omega[[0, -1]] / FREQUENCY_UNITS[self.unit]).tolist()

    @property
    def figures(self) -> dict[str, float]:
        decibels, degrees = self.errors.real * 20 / math.log(10), np.degrees(self.errors.imag)
        return {
            "rms_db": _rms(decibels),
            "rms_degrees": _rms(degrees),
            "max_db": float(np.abs(decibels).max()),
            "max_degrees": float(np.abs(degrees).max()),
            "worst_frequency": float(self.omega[np.abs(self.errors).argmax()] / FREQUENCY_UNITS[self.unit]),
        }

    @property
    def summary(self) -> str:
        return (
            "Order {order}, from {band[0]:.4g} to {band[1]:.4g} {unit}. The error is {rms_db:.2g} dB and "
            "{rms_degrees:.3g}° rms, and at most {max_db:.2g} dB and {max_degrees:.3g}°."
        ).format(order=self.order, band=self.band, unit=self.unit, **self.figures)

    @property
    def warnings(self) -> list[str]:
        found = [
            f"The resonance at {factor.corner / FREQUENCY_UNITS[self.unit]:.4g} {self.unit} is sharper "
            "than the data can show, so its height is a guess."
            for factor in self.model.factors
            if factor.power < 0 and factor.damping is not None
            if np.abs(np.log(self.omega / factor.corner)).min() > 5 * abs(factor.damping)
        ]
        if self.is_trimmed:
            found.append(
                "The rest of the sweep looks like noise, and was left out. Give a range to fit it too."
            )
        if np.abs(self.errors).max() > _POOR:
            where = f"{self.figures['worst_frequency']:.4g} {self.unit}"
            found.append(
                f"The fit is poor near {where}. Check the design on the data, or fit a narrower range."
            )
        return found

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": "response",
            "plant": self.plant,
            "order": self.order,
            "range": self.band,
            "frequency_unit": self.unit,
            "error": self.figures,
            "warnings": self.warnings,
        }


def fit_response(
    response: Response,
    order: int | None = None,
    band: tuple[float, float] | None = None,
    unstable_poles: int = 0,
    with_delay: bool = True,
) -> ResponseFit:
    """The poles are stable or at the origin, but for `unstable_poles`. `band` is in the response's unit.

    Of a given order, poles that the data do not support are dropped: they would ring between the points.
    """
    omega, values, _ = points = _points(response, band)
    if len(omega) < 3:
        raise InputError("must hold at least 3 of the measured frequencies", key=("range",))
    most = min(MAX_FIT_ORDER, (len(omega) - 1) // 2)
    if order is not None and not 1 <= order <= most:
        raise InputError(f"must be from 1 to {most}", key=("order",))
    with np.errstate(all="ignore"):
        delay = _dead_time(omega, values) if with_delay else 0.0
        highest = order or min(most, _HIGHEST_CHOSEN)
        search = _Search(_thinned(points, delay, _SEARCH_POINTS), unstable_poles, highest)
        model = search.best([order] if order else list(range(1, highest + 1)), delay)
        model = refine(model, _thinned(points, delay, _FINAL_POINTS), steps=60)
        errors = model.errors(omega, values)
    if not np.isfinite(errors).all():
        raise InputError("no rational model fits these data")
    return ResponseFit(model, omega, errors, response.unit, band is None and len(omega) < len(response.omega))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def _noise(values: Array) -> Array:
    """The relative noise near each point, from how the gain jumps about."""
    if len(values) < 3 * _NOISE_WINDOW:
        return np.zeros(len(values))
    jumps = np.pad(np.abs(np.diff(np.log(np.abs(values)), 2)), 1, mode="edge")
    # The median second difference of white noise is 1.65 times its standard deviation.
    return median_filter(jumps, max(_NOISE_WINDOW, min(len(values) // 30, 201)), mode="mirror") / 1.65


def _points(response: Response, band: tuple[float, float] | None) -> Points:
    """Those in the band; or else all but the ends at which an instrument has reached its noise floor."""
    noise, frequency = _noise(response.values), response.omega / FREQUENCY_UNITS[response.unit]
    usual = np.quantile(noise, 0.25)
    low, high = band or frequency[noise < max(_NOISY, 3 * usual)][[0, -1]]
    inside = (frequency >= low * (1 - 1e-9)) & (frequency <= high * (1 + 1e-9))
    weights = 1 / np.maximum(1, noise / max(_QUIET, 2 * usual))
    return Points(response.omega[inside], response.values[inside], weights[inside])


def _thinned(points: Points, delay: float, count: int) -> Points:
    """Points spread evenly along the curve, so that sharp resonances keep theirs."""
    omega, values, weights = points
    if len(omega) <= count:
        return points
    moves = weights[1:] * np.abs(np.log(values[1:] / values[:-1] * np.exp(1j * delay * np.diff(omega))))
    travelled = np.append(0, np.cumsum(np.maximum(moves - 2 * np.median(moves), 0) + np.diff(np.log(omega))))
    kept = np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1], count)).clip(0, len(omega) - 1))
    return Points(omega[kept], values[kept], weights[kept])


def _dead_time(omega: Array, values: Array) -> float:
    """The delay that best explains the steps of phase which the gain does not. Wraps cannot upset it."""
    extra = values / np.abs(values) * np.exp(-1j * minimum_phase(omega, np.log(np.abs(values))))
    some = slice(None, None, 1 + len(omega) // 500)
    turns, gaps = (extra[1:] / extra[:-1])[some], np.diff(omega)[some]
    trials = np.geomspace(0.01 / omega[-1], max(1 / omega[-1], math.pi / np.quantile(gaps, 0.3)), 1500)
    delay = trials[(np.exp(1j * np.outer(trials, gaps)) @ turns).real.argmax()]
    left = np.unwrap(np.angle(extra * np.exp(1j * delay * omega)))
    top = slice(min(len(omega) - 3, int(np.searchsorted(omega, omega[-1] / 4))), None)
    return max(float(delay - np.polyfit(omega[top] / omega[-1], left[top], 1)[0] / omega[-1]), 0.0)


class _Search:
    def __init__(self, points: Points, unstable_poles: int, highest: int) -> None:
        self.points, self.unstable_poles, self.highest = points, unstable_poles, highest
        self.omega, self.values, _ = points

    def _error(self, model: Rational) -> float:
        return _rms(self.points.weights * model.errors(self.omega, self.values))

    def cost(self, model: Rational) -> float:
        """Schwarz's criterion, with the price of a parameter doubled: instruments' errors are not white."""
        count = 2 * len(self.omega)
        square = self._error(model) ** 2 + _CLOSE_ENOUGH**2
        cost = count * math.log(square) + 2 * model.unknowns * math.log(count)
        is_allowed = (
            model.unstable_poles == self.unstable_poles
            and model.degree(1) <= model.degree(-1) <= self.highest
        )
        return cost if is_allowed and math.isfinite(cost) else math.inf

    def best(self, orders: list[int], delay: float) -> Rational:
        found: list[tuple[float, int, Rational]] = []
        for order in orders:
            delays = {0.0, delay, *([min(found)[2].delay] if found else [])}
            if delay * self.omega[-1] > 3 * math.pi:
                delays = (delays - {0.0}) | {delay - 0.7 / self.omega[-1]}
            models = [model for each in sorted(delays) for model in self._of_order(order, each)]
            if not models or (cost := min(map(self.cost, models))) == math.inf:
                continue
            if not found or cost < min(found)[0] + 30 * order:
                models = [self._simplified(min(models, key=self.cost))]
            found.append((min(map(self.cost, models)), order, min(models, key=self.cost)))
            _, at, leader = min(found)
            error = self._error(leader)
            if error < _CLOSE_ENOUGH / 2 or order >= at + _PATIENCE * (1 if error < 0.1 else 2):
                break
        if not found:
            raise InputError(f"no model with {self.unstable_poles} unstable poles was found for these data")
        return min(found)[2]

    def _of_order(self, order: int, delay: float) -> Iterator[Rational]:
        checkpoint.get()()
        advanced = self.values * np.exp(1j * delay * self.omega)
        try:
            zeros, poles = fit_roots(
                self.omega, advanced, starting_poles(self.omega, order), not self.unstable_poles
            )
        except np.linalg.LinAlgError:
            return
        zeros = zeros[np.abs(zeros) < 100 * self.omega[-1]]
        factors = [
            Factor.of(root, power) for roots, power in ((zeros, 1), (poles, -1)) for root in roots.tolist()
        ]
        yield self._refined(Rational(tuple(factors), delay=delay))

    def _refined(self, model: Rational) -> Rational:
        checkpoint.get()()
        model = model.scaled_to(self.omega, self.values)
        return refine(model, self.points, 15) if 0 < abs(model.gain) < math.inf else model

    def _simplified(self, model: Rational) -> Rational:
        while True:
            cost, simpler = self.cost(model), self._simpler(model)
            better = next((each for each in map(self._refined, simpler) if self.cost(each) < cost), None)
            if better is None:
                return model
            model = better

    def _simpler(self, model: Rational) -> Iterator[Rational]:
        """Without a root beyond the band, a pole and a zero that cancel, or the dead time."""

        def without(*gone: Factor) -> tuple[Factor, ...]:
            return tuple(each for each in model.factors if all(each is not other for other in gone))

        ordered = sorted(model.factors, key=lambda each: -abs(each.corner))
        for power in (1, -1):
            side = [each for each in ordered if each.power == power]
            if side and abs(side[0].corner) > self.omega[-1] / 3:
                far = side[0]
                lead = power * (1 if far.damping is None else 2 * far.damping) / far.corner
                lag = max(model.delay - lead, 0.0)
                yield replace(model, factors=without(far), delay=model.delay and lag)
                if power > 0 and lag:  # Far zeros and a dead time can mimic a far pole.
                    for share in (1, 0.5):
                        pole = Factor(-1, 1 / (share * lag))
                        yield replace(model, factors=(*without(far), pole), delay=(1 - share) * lag)
            if side and abs(side[-1].corner) < self.omega[0] / 3:
                integrators = model.integrators - power * side[-1].degree
                yield replace(model, factors=without(side[-1]), integrators=integrators)
        s = 1j * self.omega
        pairs = [(z, p) for z in ordered for p in ordered if z.power > 0 > p.power and z.degree == p.degree]
        if pairs:
            yield replace(
                model, factors=without(*min(pairs, key=lambda two: np.log(two[0].at(s) / two[1].at(s)).std()))
            )
        if 0 < model.delay * self.omega[-1] < 1:
            yield replace(model, delay=0.0)

"""The figures of a step response. Each is NaN where it has no meaning, as for one that never settles."""

import math

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.trajectory import Trajectory

_ROUNDING = 1e-12  # Relative to the response's size, as is the next.
ACCURACY = 1e-10
RISE_LEVELS = np.array([0.1, 0.9])


def vanishes(response: Trajectory) -> bool:
    """Whether the final value is zero, but for rounding."""
    return response.final == 0 or abs(response.final) <= _ROUNDING * response.size


def has_level(response: Trajectory) -> bool:
    """Whether it settles at a value of which percentages can be taken."""
    return response.ends_within(response.size) and not vanishes(response)


def rise_instants(response: Trajectory) -> Array:
    """When it first reaches 10 % and 90 % of its final value. It must have a level."""
    shares = np.maximum.accumulate(1 + response.outline.transient / response.final)
    reached = np.searchsorted(shares, RISE_LEVELS - _ROUNDING)
    instants = np.where(reached == 0, 0.0, response.end)
    inner = (reached > 0) & (reached < len(shares))
    instants[inner] = response.crossings_after(reached[inner] - 1, (RISE_LEVELS[inner] - 1) * response.final)
    return _on_samples(response, instants)


def rise_time(response: Trajectory) -> float:
    if not has_level(response):
        return math.nan
    start, end = rise_instants(response)
    return float(end - start) if response.settled or end < response.end else math.nan


def settling_reference(response: Trajectory) -> float:
    """What the settling band is a share of: the final value or, if that is zero, the peak."""
    if not response.ends_within(response.size):
        return math.nan
    return float(np.abs(response.outline.transient).max()) if vanishes(response) else abs(response.final)


def settling_time(response: Trajectory, band: float) -> float:
    """The instant after which it stays within the band around its final value."""
    width = band * settling_reference(response)
    if not response.ends_within(width):
        return math.nan
    values = response.outline.transient
    outside = np.flatnonzero(np.abs(values) > width)
    if not len(outside):
        return 0.0
    if outside[-1] == len(values) - 1:
        return response.end
    instant = response.crossings_after(outside[-1:], math.copysign(width, values[outside[-1]]))
    return float(_on_samples(response, instant)[0])


def _on_samples(response: Trajectory, instants: Array) -> Array:
    period = response.sample_time
    return np.round(instants / period) * period if period else instants


def integral_of_square(response: Trajectory, horizon: float = math.inf) -> float:
    """∫ response² dt from 0 to the horizon."""
    if (unbounded := _without_bound(response, horizon)) is not None:
        return unbounded
    breaks, coefficients = _until(response, horizon)
    places, weights = poly.gauss_rule(poly.POINTS)
    values = coefficients @ poly.powers(places, coefficients.shape[1])
    return float(np.diff(breaks) @ (values * values) @ weights / 2)


def integral_of_magnitude(response: Trajectory, horizon: float = math.inf, timed: bool = False) -> float:
    """∫ |response| dt from 0 to the horizon, or ∫ t·|response| dt if it is timed."""
    if (unbounded := _without_bound(response, horizon)) is not None:
        return unbounded
    return float(np.abs(areas(response, sign_changes(response, horizon), horizon, timed)).sum())


def sign_changes(response: Trajectory, horizon: float) -> Array:
    zeros = response.crossings(0.0 if vanishes(response) else -response.final)
    return zeros[zeros < horizon]


def areas(response: Trajectory, cuts: Array, horizon: float, timed: bool) -> Array:
    """∫ response dt, or ∫ t·response dt, over each stretch that these rising instants cut from the time."""
    if (unbounded := _without_bound(response, horizon)) is not None:
        return np.full(len(cuts) + 1, unbounded)
    breaks, coefficients = _until(response, horizon)
    halves = (breaks[1:] - breaks[:-1])[:, None] / 2
    integrand = np.zeros((len(halves), coefficients.shape[1] + 1))
    integrand[:, :-1] = coefficients * (halves * (breaks[:-1, None] + halves) if timed else halves)
    if timed:
        integrand[:, 1:] += coefficients * halves**2
    orders = np.arange(1, integrand.shape[1] + 1)
    primitive = integrand / orders  # Of powers from the first on.
    at_start = primitive @ (-1.0) ** orders
    running = np.concatenate([[0.0], np.cumsum(primitive.sum(axis=1) - at_start)])
    pieces = np.searchsorted(breaks[1:-1], cuts, side="right")
    places = np.minimum((cuts - breaks[pieces]) / halves[pieces, 0] - 1, 1)
    at_cuts = running[pieces] + places * poly.evaluate(primitive[pieces], places) - at_start[pieces]
    totals = np.concatenate([[0.0], at_cuts, running[-1:]])
    return totals[1:] - totals[:-1]


def _without_bound(response: Trajectory, horizon: float) -> float | None:
    """The integral's value if it is unknown or infinite."""
    if not response.settled and horizon > response.end:
        return math.nan
    return math.inf if horizon == math.inf and not vanishes(response) else None


def _until(response: Trajectory, horizon: float) -> tuple[Array, Array]:
    """The breaks and coefficients of the whole response, final value included, cut off at the horizon."""
    whole = response.reaching(horizon)
    count = int(np.searchsorted(whole.breaks[1:-1], horizon)) + 1
    breaks, coefficients = whole.breaks[: count + 1].copy(), whole.coefficients[:count].copy()
    if horizon < breaks[-1]:
        breaks[-1] = horizon
        if coefficients.shape[1] > 1:
            coefficients[-1] = poly.fit(whole.on(breaks[-2:]))[0, : coefficients.shape[1]]
    coefficients[:, 0] += 0.0 if vanishes(response) else response.final
    return breaks, coefficients

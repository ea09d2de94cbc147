"""The worst points of a function over its whole index set, interior included."""

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize import sampling
from cadapp._optimize.ascent import ascend
from cadapp._optimize.corner_search import by_corners, by_sensitivity
from cadapp._optimize.peaks import Peaks, joined
from cadapp._optimize.problem import Function, box_limits, nominal_scenario
from cadapp._optimize.scan import lay_out, peaks_of, scan_points

_LATTICE_FOR_INDICES = {1: 65, 2: 15, 3: 8}  # Points per axis, by the box's dimension.
_LATTICE_FOR_PARAMETERS = {1: 17, 2: 5, 3: 3}
_POINTS_ON_EDGES = {2: 7, 3: 7, 4: 3}
_CLOSER = np.array([sign * 0.25**level for level in range(2, 6) for sign in (-1, 1)])
_MOST_TURNS = 12


def precision_for(function: Function) -> float:
    return 1e-3 * min(function.tolerance or 1e-6, 1e-6 * function.scale)


def worst_case(function: Function, z: Array, known: Array | None = None) -> Peaks:
    """A fresh, thorough search. `known` scenarios are searched as well, never instead."""
    precision = precision_for(function)
    nominal = nominal_scenario(function.box)[None]
    if not function.box:
        return peaks_of(function, z, nominal, precision, thorough=True, most=256)
    # Corners that cost only more array entries are swept in bulk, on the nominal mesh.
    in_bulk = not (function.costly or _is_of_indices(function)) and function.sweep and len(function.box) > 3
    seeds = np.vstack((nominal, _samples(function, bool(in_bulk)), *(() if known is None else (known,))))
    sampled = _swept(function, z, distinct(function, seeds, 1e-9), precision)
    if np.isnan(sampled.top):
        return sampled
    leads = joined(_diverse(function, sampled, _climbers(function)), *_by_sensitivity(function, z, rounds=3))
    if in_bulk:
        leads = joined(
            leads, _diverse(function, by_corners(function, z, leads, precision), _climbers(function))
        )
    return _summits(function, z, joined(leads, *_by_guides(function, z)), precision)


def _swept(function: Function, z: Array, scenarios: Array, precision: float) -> Peaks:
    """On each scenario's coarse mesh, with every peak polished that could be the highest."""
    return scan_points(function, z, *lay_out(function, z, scenarios), precision, reach=0, most=512).peaks


def nearby_worst(
    function: Function, z: Array, peaks: Peaks, level: float, precision: float, wide: bool
) -> Peaks:
    """A quick search for points above `level`: from known peaks and, if `wide`, by sensitivity."""
    starts = _diverse(function, peaks, _climbers(function))
    starts = joined(starts, *_by_sensitivity(function, z, rounds=1)) if wide else starts
    return ascend(function, z, starts, max(precision, precision_for(function)), level)


def _summits(function: Function, z: Array, starts: Peaks, precision: float) -> Peaks:
    """Climb, and look afresh, by turns, since each may uncover a higher peak for the other."""
    found = starts
    for turn in range(_MOST_TURNS):
        climbed = ascend(function, z, starts, precision)
        found = joined(climbed, found)
        if not np.isfinite(found.top):
            break
        scenarios = _along_axes(function, found.points[0, 1:], whole=turn < 2)
        if function.sweep:
            # A climb that starts in a corner does not move along the sweep, so rivals are told apart here.
            scenarios = np.vstack((climbed.points[:, 1:], scenarios))
        if not len(scenarios):
            break
        fresh = _swept(function, z, distinct(function, scenarios, 1e-6), precision)
        if function.sweep and not fresh.top > found.top + 100 * precision:
            finalists = distinct(function, joined(fresh, climbed).points[:, 1:], 1e-3)
            count = 2 if function.costly else 4
            fresh = joined(fresh, peaks_of(function, z, finalists[:count], precision, thorough=True, most=32))
        settled = not fresh.top > found.top + 100 * precision
        found = joined(fresh, found)
        if settled:
            break
        starts = fresh.taken(slice(4))
    return found


def _along_axes(function: Function, scenario: Array, whole: bool) -> Array:
    """Scenarios on the lines through this one: ever closer to it, and if `whole`, all across the box.

    A resonance that a parameter moves is a ridge too sharp to climb, and may rise again further on.
    """
    if _is_of_indices(function):
        return np.zeros((0, len(scenario)))
    low, high = box_limits(function.box)
    lines = []
    for axis, (here, first, last) in enumerate(zip(scenario, low, high, strict=True)):
        positions = here + (last - first) * _CLOSER if first < here < last else np.zeros(0)
        if whole and len(scenario) > 1 and (len(scenario) <= 4 or not function.box[axis].is_tolerance):
            positions = np.append(positions, np.linspace(first, last, 9))
        lines.append(line := np.tile(scenario, (len(positions), 1)))
        line[:, axis] = positions.clip(first, last)
    return np.vstack(lines)


def _is_of_indices(function: Function) -> bool:
    return not function.costly and not function.needs_guard


def _climbers(function: Function) -> int:
    return 4 if function.costly else 24 if _is_of_indices(function) else 12


def first_scenarios(function: Function) -> Array:
    """Where an algorithm first looks. An index has no nominal value, and its middle alone says too little."""
    nominal = nominal_scenario(function.box)[None]
    if not function.box or not _is_of_indices(function) or len(function.box) > 4:
        return nominal
    low, high = box_limits(function.box)
    unit = sampling.lattice({1: 5, 2: 3}.get(len(low), 2), len(low))
    return distinct(
        function, np.vstack((nominal, np.where(unit == 1, high, low + unit * (high - low)))), 1e-9
    )


def _samples(function: Function, few_corners: bool) -> Array:
    low, high = box_limits(function.box)
    dimension = len(low)
    if _is_of_indices(function):
        lattice, inside, most_corners = _LATTICE_FOR_INDICES, 512, 256
    else:
        lattice, inside, most_corners = _LATTICE_FOR_PARAMETERS, 8 + dimension, 4 if few_corners else 32
    if dimension in lattice:
        # A few points off the lattice, which a periodic function could otherwise slip through.
        unit = np.vstack((sampling.lattice(lattice[dimension], dimension), sampling.spread(4, dimension)))
    else:
        unit = np.vstack((sampling.corners(most_corners, dimension), sampling.spread(inside, dimension)))
    if dimension in _POINTS_ON_EDGES and not _is_of_indices(function):
        # A worst case that is not at a corner is most often inside in one parameter alone.
        wide = [index for index, axis in enumerate(function.box) if not axis.is_tolerance]
        unit = np.vstack(
            [unit, *(sampling.edges(dimension, axis, _POINTS_ON_EDGES[dimension]) for axis in wide)]
        )
    return np.where(unit == 1, high, low + unit * (high - low))


def _by_sensitivity(function: Function, z: Array, rounds: int) -> list[Peaks]:
    if _is_of_indices(function) or (function.costly and len(function.box) <= 4):
        return []
    return [by_sensitivity(function, z, rounds).taken(slice(_climbers(function)))]


def _by_guides(function: Function, z: Array) -> list[Peaks]:
    found = []
    for guide in function.guides:
        peaks = worst_case(guide, z)
        peaks = _diverse(guide, peaks, 1 if function.costly else 4)
        points = peaks.points.copy()
        if function.sweep is None:
            points[:, 0] = 0
        spacings = np.zeros(len(points)) if function.sweep is None else 1e-2 * peaks.spacings
        found.append(Peaks(points, function.values(z, points), spacings))
    return found


def guided_scenarios(function: Function, z: Array) -> Array:
    """The scenarios in which the guides say that the function may spike."""
    return np.vstack(
        [np.zeros((0, len(function.box))), *(peaks.points[:, 1:] for peaks in _by_guides(function, z))]
    )


def _diverse(function: Function, peaks: Peaks, count: int) -> Peaks:
    """The highest peaks, passing over any that is a near neighbour of a higher one."""
    if len(peaks.values) == 1:
        return peaks
    low, high = box_limits(function.box)
    unit = (peaks.points[:, 1:] - low) / np.where(high > low, high - low, 1)
    open_ = np.ones(len(unit), dtype=bool)
    chosen: list[int] = []
    while len(chosen) < count and open_[best := int(open_.argmax())]:
        chosen.append(best)
        apart = np.abs(peaks.points[:, 0] - peaks.points[best, 0]) > 3 * peaks.spacings[best]
        open_ &= apart | (np.abs(unit - unit[best]).max(axis=1) > 0.15)
    return peaks.taken(np.array(chosen))


def distinct(function: Function, scenarios: Array, resolution: float) -> Array:
    """The scenarios in order, without those that repeat an earlier one to within this share of the box."""
    low, high = box_limits(function.box)
    cells = np.round((scenarios - low) / np.where(high > low, (high - low) * resolution, 1)) + 0.0
    first = {cell.tobytes(): index for index, cell in reversed(list(enumerate(cells)))}
    return scenarios[sorted(first.values())]

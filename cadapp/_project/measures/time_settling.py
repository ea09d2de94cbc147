"""Stand-ins for the settling and rise times, which jump as a peak or a sample passes a level."""

import math

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import step_figures as figures
from cadapp._dynamics.peaks import peaks, unheld
from cadapp._dynamics.trajectory import Trajectory
from cadapp._project.measures.time_quantities import Reader

# The optimiser is held to a band this much narrower, so that a peak on its edge is truly inside.
_NARROWED = 1 - 1e-5
# The share by which the settling time is taken to grow when a later peak is twice as high as the band.
# It must exceed what letting that peak grow could gain (an exact penalty).
_PENALTY = 2.0


def inside_after(response: Trajectory, band: float, start: float) -> Reader | None:
    """By what share of the band each peak from `start` on lies inside it, or by what logarithm outside."""
    if not response.ends_within(band * figures.settling_reference(response)) or not (
        response.settled or start < response.end
    ):
        return None
    if not figures.settling_reference(response):
        return lambda _: np.zeros(0)
    later = peaks(response, (1.0, -1.0), start)

    def read(near: Trajectory) -> Array:
        excess = later.heights_on(near) / (band * figures.settling_reference(near)) - _NARROWED
        # A transient decays exponentially, and fifty bands would otherwise outweigh every other spec.
        return np.minimum(excess, np.log1p(np.abs(excess)))

    return read


def penalised_settling(response: Trajectory, band: float) -> Reader | None:
    """An entry into the band, and the same with a penalty for each later peak as it nears the edge.

    The entry is the one for which the worst of these is least. That is continuous where the settling time
    jumps, and equal to it wherever no peak is close to the edge.
    """
    if not response.ends_within(band * figures.settling_reference(response)):
        return None
    width, values = band * figures.settling_reference(response), response.outline.transient
    sides = np.sign(values) * (np.abs(values) > width)
    leaving = np.flatnonzero((sides[:-1] != 0) & (sides[1:] != sides[:-1]))
    if not len(leaving):
        return lambda near: np.array([figures.settling_time(near, band)])
    levels = sides[leaving] * width
    entries = unheld(response, response.crossings_after(leaving, levels), levels)
    highest = np.maximum.accumulate(np.abs(values[::-1]))[::-1][leaving + 1] / width
    best = np.argmin(entries * (1 + _PENALTY * np.maximum(highest - _NARROWED, 0)))
    entry, side = float(entries[best]), sides[leaving[best]]
    period = response.sample_time
    start = math.ceil(entry / period) * period if period else entry
    later = peaks(response, (1.0, -1.0), start)
    later = later.only(
        (later.heights > 0) & ((later.times > start) | (later.sides != side))
    )  # Not the entry.

    def read(near: Trajectory) -> Array:
        edge = band * figures.settling_reference(near)
        crossings = unheld(near, near.crossings(side * edge), np.array(side * edge))
        instant = crossings[np.abs(crossings - entry).argmin()] if len(crossings) else np.nan
        return instant * np.append(1, 1 + _PENALTY * (later.heights_on(near) / edge - _NARROWED))

    return read


def sampled_rise(response: Trajectory, bound: float | None) -> float:
    """A rise time that moves between samples; under a bound, its excess over that bound as a share."""
    if not figures.has_level(response):
        return math.nan
    period, held = response.sample_time or 0.0, figures.rise_instants(response)
    start, end = unheld(response, held, (figures.RISE_LEVELS - 1) * response.final)
    if bound is None:
        return float(end - start)
    samples = math.floor(bound / period + 1e-9) - 1e-4
    return float(end - held[0] - samples * period) / max(bound, period)

"""Step responses with one dead time, or several that are multiples of one period.

Every jump and kink then falls on the start of a period. With the same pieces in each period, the method
of steps is one linear map of the state and the signals in transit.
"""

from fractions import Fraction
from math import lcm

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.orbits import Map, follow, is_smooth, through_samples
from cadapp._dynamics.propagators import Propagators
from cadapp._dynamics.recording import CANCELLATION, Recording

_ROUGH = 2e-9  # Relative to a signal's size; a rougher piece is cut in two.
_MAX_IN_TRANSIT = 60  # Pieces. With more, marching is quicker.


def record_periods(
    propagators: Propagators, delays: tuple[float, ...], final: float | None, paired: bool = False
) -> Recording | None:
    """None if the dead times have no common period, or the map would be too large.

    If `paired`, each output in the second half is delayed by one period and added to one in the first.
    """
    multiples = _multiples(delays)
    if multiples is None:
        return None
    period = delays[0] / multiples[0]
    cuts = _first_cuts(propagators, period)
    while sum(multiples) * (len(cuts) - 1) <= _MAX_IN_TRANSIT:
        recording = Recording(final, memory=sum(delays))
        rough = _simulate(propagators, multiples, period, cuts, recording, paired)
        if not rough.any():
            return recording
        cuts = np.sort(np.concatenate([cuts, (cuts[:-1] + cuts[1:])[rough] / 2]))
    return None


def _multiples(delays: tuple[float, ...]) -> list[int] | None:
    ratios = [delay / min(delays) for delay in delays]
    common = lcm(*(Fraction(ratio).limit_denominator(30).denominator for ratio in ratios if ratio != 1))
    multiples = [round(ratio * common) for ratio in ratios]
    exact = all(abs(ratio * common - k) <= 1e-14 * k for ratio, k in zip(ratios, multiples, strict=True))
    return multiples if exact else None


def _first_cuts(propagators: Propagators, period: float) -> Array:
    """Fractions of the period, graded to follow the fast modes that its start sets off."""
    if propagators.rate * period <= 2.5:
        return np.array([0.0, 1.0])
    poles = propagators.poles * period
    cuts = 0.5 ** np.arange(int(np.log2(propagators.rate * period)), 0, -1)[:, None]
    alive = (np.abs(poles) * cuts > 1.25) & (-poles.real * cuts < 80)
    return np.concatenate([[0.0], cuts[alive.any(axis=1), 0], [1.0]])


def _period_map(propagators: Propagators, multiples: list[int], widths: Array) -> tuple[Array, Array]:
    """The change over one period, and the rows that give each output at every node in it."""
    n, slot = propagators.states, len(widths) * poly.POINTS
    edges = n + slot * np.cumsum([0, *multiples])  # Each dead time's queue, oldest first.
    change = np.zeros((edges[-1], edges[-1]))
    outputs = np.empty((len(propagators.c), len(widths), poly.POINTS, edges[-1]))
    arriving = (edges[:-1, None] + np.arange(poly.POINTS)).ravel()
    # What each piece acts on, in terms of the period's start: the state, then the signals arriving.
    given = np.eye(n + len(arriving), edges[-1])
    for index, width in enumerate(widths.tolist()):
        given[n:] = 0
        given[np.arange(n, len(given)), arriving + index * poly.POINTS] = 1
        propagator = propagators(width)
        outputs[:, index] = (propagator.outputs @ given).reshape(len(outputs), poly.POINTS, -1)
        moved = propagator.change @ given
        change[:n] += moved
        given[:n] += moved
    for sent, first, last in zip(outputs[-len(multiples) :], edges[:-1], edges[1:], strict=True):
        np.fill_diagonal(change[first : last - slot, first + slot : last], 1)
        change[last - slot : last] = sent.reshape(slot, -1)
    queued = np.arange(n, edges[-1])
    change[queued, queued] -= 1
    return change, outputs


def _simulate(
    propagators: Propagators,
    multiples: list[int],
    period: float,
    cuts: Array,
    recording: Recording,
    paired: bool,
) -> Array:
    """Fill the recording. Stops early if some pieces are too long, and marks them."""
    change, outputs = _period_map(propagators, multiples, np.diff(cuts) * period)
    seen, channels = outputs[: -len(multiples)], outputs[-len(multiples) :]
    state = np.concatenate([propagators.rest, np.zeros(len(change) - propagators.states)])
    if paired:
        # After the first period, the sums are read from the state of one period earlier.
        prompt, late = seen[: len(seen) // 2], seen[len(seen) // 2 :]
        recording.add(cuts[1:] * period, prompt @ state, np.zeros(len(cuts) - 1))
        seen = prompt + late + (prompt.reshape(-1, len(change)) @ change).reshape(late.shape)
    judged = np.concatenate([seen[:1], channels])
    steps, rows = Map(change), judged.reshape(-1, len(change))
    sizes = np.zeros(len(judged))
    rough = np.zeros(len(cuts) - 1, dtype=bool)
    done, count = int(paired), 127 if len(change) < 120 else 63
    while not recording.finished:
        states = steps.orbit(state, count)
        values = (states[:-1] @ rows.T).reshape(count, *judged.shape[:3])
        terms = np.abs(states[:-1]) @ np.abs(judged[:, -1, -1]).T
        peaks = np.abs(values).max(axis=0).reshape(len(sizes), -1).max(axis=1)
        sizes = np.maximum(sizes, np.maximum(peaks, CANCELLATION * terms.max(axis=0)))
        errors = poly.roughness(values.reshape(-1, poly.POINTS)).reshape(values.shape[:3]).max(axis=0)
        rough = (errors > _ROUGH * sizes[:, None]).any(axis=0)
        if rough.any():
            break
        ends = (np.arange(done, done + count)[:, None] + cuts[1:]).ravel() * period
        every = (
            values[:, 0]
            if len(seen) == 1
            else states[:-1] @ seen.reshape(len(seen), -1, len(change)).swapaxes(1, 2)
        )
        recording.add(ends, every.reshape(len(seen), -1, poly.POINTS), np.repeat(terms[:, 0], len(rough)))
        state, done = states[-1], done + count
        if not recording.finished and done > 4 * sum(multiples) and _has_smoothed(values, cuts, sizes):
            follow(steps, state, seen[:, 0, 0], period, recording)
            break
        count = min(done, 4096)
    return rough


def _has_smoothed(values: Array, cuts: Array, sizes: Array) -> bool:
    """Whether one sample in each period now tells all that happens within the periods."""
    samples = values[-poly.POINTS :, 0, 0, 0]
    if not is_smooth(samples, sizes[0]):
        return False
    within = (cuts[:-1, None] + np.diff(cuts)[:, None] * poly.FRACTIONS).ravel()
    predicted = poly.interpolation(2 * within / poly.DEGREE) @ through_samples(samples)[0]
    actual = values[-poly.POINTS + poly.DEGREE // 2, 0].ravel()
    return bool(np.abs(predicted - actual).max() <= 2e-10 * sizes[0])

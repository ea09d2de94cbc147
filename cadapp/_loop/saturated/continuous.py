"""Simulates a continuous loop with limits: exact linear pieces, cut where an actuator changes its mode."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.marching import March, Piece
from cadapp._dynamics.propagators import Propagators
from cadapp._loop.saturated.model import Integral, Mode, OpenLoop
from cadapp._loop.saturated.record import Record

_MAX_SWITCHES = 200  # For each actuator. A loop that needs more is taken to be in a limit cycle.
_MAX_ATTEMPTS = 5000
_SLACK = 1e-8  # Relative to a signal's size: how far a condition must fail before it counts.
_SCAN = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 129))
_TO_SCAN = poly.interpolation(_SCAN).T
_TO_SLOPES = poly.differentiate(poly.fit(np.eye(poly.POINTS))) @ poly.powers(poly.NODES, poly.POINTS)


class _Condition(NamedTuple):
    """A mode lasts while its margins are positive."""

    margin: Array  # At the nodes.
    slack: float
    then: Mode


def simulate(loop: OpenLoop, record: Record, pace: float) -> None:
    modes = (Mode(),) * len(loop.demands)
    known = {modes: Propagators(loop.closed(modes))}
    march = March(known[modes], loop.delays, pace)
    march.state = loop.start.copy()
    tried = {modes}  # The modes entered at the present instant.
    switches = 0
    while not record.finished and switches < _MAX_SWITCHES * len(modes) and march.attempts < _MAX_ATTEMPTS:
        piece = march.propose()
        share, following = _first_switch(loop, modes, march, piece)
        if not share and following in tried:
            share, following = 1e-3, modes  # Rounding has every mode refused; a short step decides it.
        if share:
            piece = march.piece(share * piece.width) if share < 1 else piece
            march.accept(piece)
            _carry_over(loop, modes, march.state, piece)
            record.add(np.array([march.time]), piece.values[:, None], march.sizes, modes)
            tried = set()
        if following != modes:
            tried.add(following)
            modes, switches = following, switches + bool(share)
            if modes not in known:
                known[modes] = Propagators(loop.closed(modes))
            march.propagators = known[modes]
            march.expect_echoes()


def _carry_over(loop: OpenLoop, modes: tuple[Mode, ...], state: Array, piece: Piece) -> None:
    """Bring up to date the states that a mode sets outright instead of integrating them."""
    signals = loop.signals(piece.values)
    state[-1 - len(modes) : -1] = signals[:, 2, -1]
    for i, mode in enumerate(modes):
        if mode.integral is Integral.SLIDING:
            state[:-1] += loop.integrators[:, i] * (loop.limit(mode.side) - signals[i, 0, -1])


def _first_switch(
    loop: OpenLoop, modes: tuple[Mode, ...], march: March, piece: Piece
) -> tuple[float, tuple[Mode, ...]]:
    """The share of the piece for which the modes hold, and the modes after it."""
    first, following = 1.0, modes
    positions = march.state[-1 - len(modes) : -1]
    for i, signals in enumerate(loop.signals(piece.values)):
        conditions = [
            *_of_clipping(loop, modes[i], signals, piece.width),
            *_of_slewing(loop, modes[i], signals, piece.width, positions[i]),
        ]
        for margin, slack, then in conditions:
            if (share := _failure(margin, slack)) < first:
                first, following = share, (*modes[:i], then, *modes[i + 1 :])
    if first * piece.width < 1e-11 * march.time:
        first = 0.0
    return first, following


def _failure(margin: Array, slack: float) -> float:
    """The share of a piece at which a margin passes through zero to fail; 1 if it does not."""
    scan = margin @ _TO_SCAN if len(margin) > 1 else margin
    if not scan.min() < -slack:
        return 1.0
    before = scan[: np.argmax(scan < -slack)]
    if not before.max(initial=0) > slack:
        return 0.0
    cell = np.flatnonzero(before > 0)[-1:]
    place = poly.root(poly.fit(margin[None]), _SCAN[cell], _SCAN[cell + 1], scan[cell], scan[cell + 1])
    return float(place[0] + 1) / 2


def _of_clipping(loop: OpenLoop, mode: Mode, signals: Array, width: float) -> Iterator[_Condition]:
    demand, _, _, integrating = signals
    slack = _SLACK * loop.span
    if not mode.side:
        for side in (1, -1):
            if np.isfinite(loop.limit(side)):
                yield _Condition(side * (loop.limit(side) - demand), slack, mode._replace(side=side))
        return
    excess, push = mode.side * (demand - loop.limit(mode.side)), mode.side * integrating
    free, frozen = Mode(slew=mode.slew), mode._replace(integral=Integral.FROZEN)
    if mode.integral is Integral.RUNNING:
        yield _Condition(-push, slack / width, frozen)
        yield _Condition(excess, slack, free)
    elif mode.integral is Integral.FROZEN:
        yield _Condition(excess, slack, mode._replace(integral=Integral.SLIDING))
        yield _Condition(push, slack / width, mode._replace(integral=Integral.RUNNING))
    else:
        drift = excess @ _TO_SLOPES * (2 / width)  # With the integrator frozen.
        yield _Condition(excess[:1], 4 * slack, free)
        yield _Condition(-excess[:1], 4 * slack, frozen)
        yield _Condition(push + drift, 10 * slack / width, free)
        yield _Condition(-drift, 10 * slack / width, frozen)


def _of_slewing(loop: OpenLoop, mode: Mode, signals: Array, width: float, was: float) -> Iterator[_Condition]:
    _, clipped, position, _ = signals
    slack = _SLACK * loop.span
    if mode.slew:
        yield _Condition(mode.slew * (clipped - position), slack, mode._replace(slew=0))
    elif loop.limits.rate < np.inf:
        slope = clipped @ _TO_SLOPES * (2 / width)
        for way in (1, -1):
            yield _Condition(way * (was - clipped[:1]), 4 * slack, mode._replace(slew=way))
        for way in (1, -1):
            yield _Condition(loop.limits.rate - way * slope, 10 * slack / width, mode._replace(slew=way))

"""Simulates a sampled loop with limits, a run of samples in one mode at a time."""

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.orbits import Map
from cadapp._dynamics.propagators import with_step_as_state
from cadapp._loop.saturated.model import Integral, Mode, OpenLoop
from cadapp._loop.saturated.record import Record

_MAX_SAMPLES = 4_000_000
_MAX_RUNS = 4000


def simulate(loop: OpenLoop, record: Record, period: float) -> None:
    modes = (Mode(),) * len(loop.demands)
    known: dict[tuple[Mode, ...], tuple[Map, Array]] = {}
    state, done, count, refused = loop.start, 0, 16, 0
    sizes: Array | float = 1e-300
    for _ in range(_MAX_RUNS):
        if modes not in known:
            change, rows = with_step_as_state(loop.closed(modes))
            change[:-1, :-1] -= np.eye(len(change) - 1)
            known[modes] = Map(change), rows
        steps, rows = known[modes]
        states = steps.orbit(state, count)
        values = rows @ states[:-1].T
        wanted = _wanted_modes(loop, loop.signals(values), states[:-1, -1 - len(modes) : -1].T)
        present = np.array([[mode.side, mode.slew, mode.integral is Integral.FROZEN] for mode in modes])
        wrong = (wanted != present[:, :, None]).any(axis=(0, 1))
        # With direct feedthrough, a demand exactly on a limit can have both modes refused by rounding.
        held = max(int(np.argmax(wrong)) if wrong.any() else count, int(refused > 4 * len(modes)))
        if held:
            sizes = np.maximum(sizes, np.abs(values[:, :held]).max(axis=1))
            sizes = np.maximum(sizes, 1e-4 * np.abs(rows) @ np.abs(state))
            record.add(np.arange(done + 1, done + held + 1) * period, values[:, :held, None], sizes, modes)
            state, done = states[held], done + held
        if record.finished or done > _MAX_SAMPLES:
            return
        if held < count:
            modes = tuple(
                Mode(side, slew, Integral.FROZEN if frozen else Integral.RUNNING)
                for side, slew, frozen in wanted[:, :, held].tolist()
            )
        count, refused = min(max(2 * held, 16), 65536), 0 if held else refused + 1


def _wanted_modes(loop: OpenLoop, signals: Array, before: Array) -> Array:
    """For each actuator, the side, slew and whether to freeze, at each sample."""
    limits, demands = loop.limits, signals[:, 0]
    sides = (demands > limits.high).astype(int) - (demands < limits.low)
    moves = demands.clip(limits.low, limits.high) - before
    most = limits.rate * (loop.sample_time or 0.0)
    return np.stack([sides, (moves > most).astype(int) - (moves < -most), sides * signals[:, 3] > 0], axis=1)

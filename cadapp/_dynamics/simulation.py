"""The step response of a linear system, with its dead times exact."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.marching import marched_response
from cadapp._dynamics.modal import modal_response
from cadapp._dynamics.orbits import Map, follow, is_smooth
from cadapp._dynamics.periodic import record_periods
from cadapp._dynamics.propagators import Propagators, with_step_as_state
from cadapp._dynamics.recording import Recording
from cadapp._dynamics.trajectory import Trajectory

_WIDEST_SPAN = 1e13  # Beyond it, the instants of a transient that follows a dead time round to one number.
_HELD_SAMPLES = 4096  # After this many, smooth pieces through the samples give the same integrals.


@np.errstate(all="ignore")
def step_response(system: DelaySystem, *, horizon: float = 0.0, final: float | None = None) -> Trajectory:
    """The response of the one output to a unit step at the one input, to about 1e-9 of its size.

    `final` is the exact limit, if the caller knows it; the model may then hold hidden marginal modes.
    A response that diverges, or rings for longer than can be stored, is marked as not settled.
    """
    assert system.inputs == system.outputs == 1
    if not all(np.isfinite(matrix).all() for matrix in (system.a, system.b, system.c, system.d)):
        return Recording(final).trajectory()
    if system.sample_time:
        response = _sampled(system, _static_gain(system) if final is None else final).trajectory()
    elif system.delays:
        response = _delayed(system, _static_gain(system) if final is None else final)
    else:
        response = _rational(system, final)
    if final is None and abs(response.final) <= 1e-12 * response.size:
        response = replace(response, final=0.0)
    return response.reaching(horizon)


@np.errstate(all="ignore")
def step_responses(system: DelaySystem, finals: Sequence[float]) -> list[Trajectory] | None:
    """Several outputs on the same pieces, which are chosen to suit the first. None if it does not settle.

    The dead times must be equal. With any, each final value has two outputs: see `record_periods`.
    """
    recording: Recording | None
    if system.sample_time:
        recording = _sampled(system, finals[0])
    elif system.delays:
        recording = record_periods(Propagators(system), system.delays, finals[0], paired=True)
    else:
        recording = _in_strides(system, finals[0])
    responses = recording.trajectories(finals[1:]) if recording else None
    return responses if responses and responses[0].settled else None


def _rational(system: DelaySystem, final: float | None) -> Trajectory:
    if not len(system.a):
        return Trajectory.constant(float(system.d[0, 0]))
    if response := modal_response(system, final):
        return response
    return _in_strides(system, _static_gain(system) if final is None else final).trajectory()


def _in_strides(system: DelaySystem, final: float | None) -> Recording:
    propagators, recording = Propagators(system), Recording(final)
    period = 0.1 / (propagators.rate or 1.0)
    follow(Map(propagators(period).change), propagators.rest, propagators.c, period, recording)
    return recording


def _delayed(system: DelaySystem, final: float | None) -> Trajectory:
    propagators = Propagators(system)
    if propagators.rate * max(system.delays) > _WIDEST_SPAN:
        return Recording(final).trajectory()
    recording = record_periods(propagators, system.delays, final)
    return recording.trajectory() if recording else marched_response(propagators, system.delays, final)


def _sampled(system: DelaySystem, final: float | None) -> Recording:
    n, period = len(system.a), system.sample_time or 0.0
    change, rows = with_step_as_state(system)
    change[:n, :n] -= np.eye(n)
    steps, state = Map(change), np.eye(n + 1)[n]
    recording = Recording(final, memory=n * period, sample_time=period)
    while not recording.finished:
        done = recording.count
        states = steps.orbit(state, max(done, 256))
        every, terms, state = rows @ states[:-1].T, np.abs(states[:-1]) @ np.abs(rows[0]), states[-1]
        recording.add(np.arange(done + 1, done + len(states)) * period, every[:, :, None], terms)
        recent, size = every[0, -max(256, 2 * n) :], recording.scale(every[0], terms)
        if recording.count >= _HELD_SAMPLES and is_smooth(recent, size) and is_smooth(recent[::4], size):
            follow(steps, state, rows, period, recording)
            break
    return recording


def _static_gain(system: DelaySystem) -> float | None:
    """The output at equilibrium; None if there is no single equilibrium."""
    n = len(system.a)
    matrix = np.block([[system.a, system.b[:, 1:]], [system.c[1:], system.d[1:, 1:]]])
    matrix = matrix - np.diag([1.0 if system.sample_time else 0.0] * n + [1.0] * len(system.delays))
    try:
        inverse = np.linalg.inv(matrix)
        # The condition number under the best scaling (Bauer).
        if np.abs(np.linalg.eigvals(np.abs(inverse) @ np.abs(matrix))).max(initial=0) > 1e12:
            return None
    except np.linalg.LinAlgError:
        return None
    rest = np.linalg.solve(matrix, -np.concatenate([system.b[:, 0], system.d[1:, 0]]))
    return float(np.concatenate([system.c[0], system.d[0, 1:]]) @ rest + system.d[0, 0])

"""Low-order process models, and their exact response at any times to an input that is held."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array


class Held(NamedTuple):
    """An input that is 0 at first, and then takes each level from its time on."""

    times: Array
    levels: Array

    def through(self, pole: complex, times: Array) -> Array:
        """The response of 1/(s − pole)."""
        gaps = np.diff(self.times)
        decay, state = np.append(0, np.exp(pole * gaps)), np.append(0, self.levels[:-1] * _rise(pole, gaps))
        reach = 1
        while reach < len(state):  # x[k] = decay[k]·x[k−1] + state[k], by recursive doubling.
            state[reach:] = state[reach:] + decay[reach:] * state[:-reach]
            decay[reach:] = decay[reach:] * decay[:-reach]
            reach *= 2
        last = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        since = np.maximum(times - self.times[last], 0)
        return state[last] * np.exp(pole * since) + self.levels[last] * _rise(pole, since)


def _rise(pole: complex, time: Array) -> Array:
    return np.expm1(pole * time) / pole if pole else time


class Form(NamedTuple):
    """A model of unit gain, without its dead time."""

    model: str  # One of STEP_MODELS.
    names: tuple[str, ...]  # Its parameters, all above 0.
    denominator: str
    poles: Callable[..., Sequence[complex]]

    def response(self, parameters: Sequence[float], held: Held, times: Array) -> Array:
        poles = self.poles(*parameters)
        scale = np.prod([-pole for pole in poles if pole])
        if len(poles) == 1:
            return scale * held.through(poles[0], times)
        one, other = poles
        if abs(one - other) < 1e-5 * abs(one):  # Partial fractions need the poles apart.
            one, other = (one + other) / 2 * (1 + 5e-6), (one + other) / 2 * (1 - 5e-6)
        first = held.through(one, times)
        second = first.conj() if one.imag and other == one.conjugate() else held.through(other, times)
        return (scale * (first - second) / (one - other)).real

    def drifts(self, parameters: Sequence[float], times: Array, at_rest: bool, balanced: bool) -> list[Array]:
        """What the output may do with no input: stay level, ramp if it integrates, or settle."""
        poles = self.poles(*parameters)
        free = [np.ones(len(times)), *([times] if 0 in poles and not balanced else [])]
        for pole in () if at_rest else poles:
            if pole:
                mode = np.exp(pole * (times - times[0]))
                free.append(mode.imag if pole.imag < 0 else mode.real)
        return free


def _damped(tau: float, zeta: float) -> tuple[complex, complex]:
    root = (zeta**2 - 1) ** 0.5
    return (-zeta + root) / tau, (-zeta - root) / tau


LAG = Form("first-order", ("tau",), "({tau}*s+1)", lambda tau: (-1 / tau,))
DAMPED = Form("second-order", ("tau", "zeta"), "(({tau}*s)^2+2*{zeta}*{tau}*s+1)", _damped)
TWO_LAGS = Form(
    "second-order", ("tau1", "tau2"), "(({tau1}*s+1)*({tau2}*s+1))", lambda one, other: (-1 / one, -1 / other)
)
INTEGRATOR = Form("integrating", (), "s", lambda: (0.0,))
LAGGING_INTEGRATOR = Form("integrating-lag", ("tau",), "(s*({tau}*s+1))", lambda tau: (0.0, -1 / tau))
FORMS = (LAG, INTEGRATOR, LAGGING_INTEGRATOR, DAMPED)

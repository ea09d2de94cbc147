"""A loop with limited actuators, as a linear system for each mode that they can be in.

The compensator's demand is first clipped, and the result is then followed at a limited rate.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.interfaces import StepTest
from cadapp._loop.limits import Limits

_CIRCLE = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)


class Integral(Enum):
    RUNNING = auto()
    FROZEN = auto()
    # Frozen, the demand would leave the limit; running, it would pass it. So it stays exactly there.
    SLIDING = auto()


class Mode(NamedTuple):
    """What one actuator is doing."""

    side: int = 0  # The limit at which its demand is clipped: 1 high, −1 low, 0 neither.
    slew: int = 0  # The direction in which it moves at its top rate, or 0.
    integral: Integral = Integral.RUNNING


class Parts(NamedTuple):
    plant: DelaySystem
    compensator: DelaySystem  # From [set-points; measurements] to the demands.
    derivative: Array  # What the derivatives of those same inputs add to the demands.


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """The loop cut at the actuators. Each row acts on [state; 1; what leaves the dead times; actuators].

    The state is the plant's, the compensator's, and last the actuators' positions.
    """

    rates: Array  # The state's derivative, or its next value in a sampled loop.
    seen: Array
    sent: Array  # Into the dead times.
    measured: Array
    demands: Array
    integrating: Array  # The rate at which integral action moves each demand.
    integrators: Array  # For each demand, the change of state that adds 1 to it through integral action.
    tracking: Array  # The gain of back-calculation on each demand.
    start: Array
    delays: tuple[float, ...]
    sample_time: float | None
    limits: Limits
    span: float  # About the size of the actuators' moves.

    def signals(self, outputs: Array) -> Array:
        """A view of the closed loop's outputs that has the four signals of each actuator."""
        first, m = 1 + len(self.delays), len(self.demands)
        return outputs[first : first + 4 * m].reshape(m, 4, *outputs.shape[1:])

    def limit(self, side: int) -> float:
        return self.limits.high if side > 0 else self.limits.low

    def closed(self, modes: tuple[Mode, ...]) -> DelaySystem:
        """Its outputs are the response, what is sent, each actuator's four signals, and the measurements.

        The four are the demand, the clipped demand, the position and the rate of integral action.
        """
        n, m = self.integrators.shape
        columns = np.eye(self.rates.shape[1])
        one, positions, actuators = columns[n], columns[n - m : n], columns[-m:]
        clipped = np.array(
            [self.limit(mode.side) * one if mode.side else self.demands[i] for i, mode in enumerate(modes)]
        )
        driven, rates = clipped.copy(), self.rates.copy()
        for i, mode in enumerate(modes):
            if mode.slew:
                rate = mode.slew * self.limits.rate * one
                driven[i] = positions[i] + (self.sample_time or 0.0) * rate
                rates[n - m + i] = rate
            if self.sample_time:
                rates[n - m + i] = actuators[i]
            if mode.integral is not Integral.RUNNING:
                rates -= self.integrators[:, i, None] * self.integrating[i]
            if mode.side or mode.slew:
                rates += self.integrators[:, i, None] * self.tracking[i] * (actuators[i] - self.demands[i])
        watched = np.stack([self.demands, clipped, actuators, self.integrating], axis=1).reshape(4 * m, -1)
        rows = np.concatenate([rates, self.seen[None], self.sent, watched, self.measured])
        rows = rows[:, :-m] + rows[:, -m:] @ np.linalg.solve(np.eye(m) - driven[:, -m:], driven[:, :-m])
        return DelaySystem(
            rows[:n, :n], rows[:n, n:], rows[n:, :n], rows[n:, n:], self.delays, self.sample_time
        )


def cut_open(parts: Parts, limits: Limits, test: StepTest, pace: float, span: float) -> OpenLoop | None:
    """None if an ideal derivative makes an impulse that the limits let through."""
    compensator, derivative = parts.compensator, parts.derivative
    m, p = parts.plant.inputs, parts.plant.outputs
    plant = _with_slopes(parts.plant, derivative[:, p:])
    if plant is None:
        return None
    counts = [len(plant.a), len(compensator.a), m, 1, len(plant.delays), len(compensator.delays), m]
    x, inner, _, one, arriving, echoed, actuators = np.split(np.eye(sum(counts)), np.cumsum(counts[:-1]))
    setpoints, loads = np.zeros((p, 1)), np.zeros((m, 1))
    (loads if test.input == "load" else setpoints)[test.channel[1]] = test.amplitude

    plant_rates, measured = _apply(plant, x, np.concatenate([actuators + loads @ one, arriving]))
    inputs = np.concatenate([setpoints @ one, measured[:p], echoed])
    inner_rates, demands = _apply(compensator, inner, inputs)
    demands[:m] += measured[p : p + m]
    kicks = derivative[:, :p] @ setpoints[:, 0]
    unlimited = (
        limits.rate == np.inf and np.isinf(np.where(kicks > 0, limits.high, limits.low)[kicks != 0]).any()
    )
    if unlimited:
        return None

    projector, directions, integral_times = _integral_action(compensator, pace)
    integrators = np.concatenate([np.zeros((len(x), m)), directions, np.zeros((m, m))])
    integrating = compensator.c[:m] @ projector @ (inner_rates - inner if plant.sample_time else inner_rates)
    tracking = np.zeros(m)
    if limits.anti_windup == "back_calculation":
        # Any quicker tracking acts alike, and is too stiff to simulate.
        tracking += 1 / np.maximum(limits.tracking_time or np.maximum(integral_times, pace / 20), 1e-6 * pace)
    if period := plant.sample_time:
        tracking = np.minimum(tracking * period, 1.0)
    shown = {"y": measured, "u": actuators, "e": setpoints @ one - measured[:p]}[test.output]
    return OpenLoop(
        rates=np.concatenate([plant_rates, inner_rates, np.zeros_like(actuators)]),
        seen=shown[test.channel[0]],
        sent=np.concatenate([measured[p + m :], demands[m:]]),
        measured=measured[:p],
        demands=demands[:m],
        integrating=integrating * (limits.anti_windup == "clamp"),
        integrators=integrators,
        tracking=tracking,
        # The actuator cuts off a derivative's kick, but back-calculation still sees it.
        start=np.append(-integrators @ (tracking * kicks), 1.0),
        delays=plant.delays + compensator.delays,
        sample_time=plant.sample_time,
        limits=limits,
        span=span,
    )


def _with_slopes(plant: DelaySystem, gains: Array) -> DelaySystem | None:
    """The plant with gains·dy/dt as further outputs. None if those need the derivative of an input.

    The slope of what leaves a dead time is the slope of what entered it, sent down a dead time of its own.
    """
    m, p = plant.inputs, plant.outputs
    c, d = np.vstack([gains @ plant.c[:p], plant.c[p:]]), np.vstack([gains @ plant.d[:p], plant.d[p:]])
    needed = d[:m, m:].any(axis=0)
    for _ in plant.delays:
        needed |= d[m:][needed, m:].any(axis=0)
    rows = np.concatenate([np.ones(m, dtype=bool), needed])
    if d[rows, :m].any():
        return None
    slope_c, slope_d = c[rows] @ plant.a, np.hstack([c[rows] @ plant.b, d[rows, m:][:, needed]])
    b, d = (np.pad(matrix, ((0, 0), (0, needed.sum()))) for matrix in (plant.b, plant.d))
    return DelaySystem(
        plant.a,
        b,
        np.vstack([plant.c[:p], slope_c[:m], plant.c[p:], slope_c[m:]]),
        np.vstack([d[:p], slope_d[:m], d[p:], slope_d[m:]]),
        (*plant.delays, *np.array(plant.delays)[needed].tolist()),
        plant.sample_time,
    )


def _apply(system: DelaySystem, state: Array, inputs: Array) -> tuple[Array, Array]:
    return system.a @ state + system.b @ inputs, system.c @ state + system.d @ inputs


def _integral_action(compensator: DelaySystem, pace: float) -> tuple[Array, Array, Array]:
    """The projector onto its integrators, the states that move each demand by 1, and each |kp/ki|.

    The projector, kp and ki are Laurent coefficients about s = 0 (z = 1), taken on a small circle.
    """
    n, m, period = len(compensator.a), compensator.outputs, compensator.sample_time
    a, c = compensator.a - np.eye(n) * bool(period), compensator.c[:m]
    speeds = np.abs(np.linalg.eigvals(a))
    still = speeds <= (1e-7 if period else 1e-11 * speeds.max(initial=0))
    if not still.any():
        return np.zeros((n, n)), np.zeros((n, m)), np.zeros(m)
    s = (speeds[~still] / 10).min(initial=(period or 1.0) / pace) * _CIRCLE[:, None, None]
    resolvents = np.linalg.inv(s * np.eye(n) - a)
    projector = (s * resolvents).mean(axis=0).real
    feedback = slice(compensator.inputs // 2, compensator.inputs)
    b = compensator.b[:, feedback]
    kp = np.linalg.norm(c @ resolvents.mean(axis=0).real @ b + compensator.d[:m, feedback], axis=1)
    ki = np.linalg.norm(c @ projector @ b, axis=1)
    # Of integrators in a chain, only the last can be moved without setting off a ramp.
    _, strengths, axes = np.linalg.svd(a @ projector)
    resting = projector @ axes[strengths <= 1e-9 * np.abs(a).max()].T
    directions = resting @ np.linalg.pinv(c @ resting, rcond=1e-10)
    return projector, directions, kp / np.where(ki > 0, ki, np.inf) * (period or 1.0)

"""Whether an active circuit is stable, from its poles and, with delays, the argument principle."""

import math

import numpy as np

from cadapp._arrays import Array
from cadapp._circuit.descriptor import StateSpace
from cadapp._dynamics.frequency_mesh import frequency_mesh
from cadapp._dynamics.stability import critical_poles, grows, growth_rates

PADE_ORDER = 8
_PADE_REACH = 6.0  # Up to this ω·T the approximation's phase is right to 1e-5.
_MOST_POINTS = 40_000


def branches(poles: Array) -> list[float]:
    """How fast each mode grows, against the geometric mean of the poles' sizes. Negative is stable."""
    sizes = [math.log(abs(pole)) for pole in poles.tolist() if pole]
    # Against a common rate as well as its own size, a real pole keeps a slope that leads back to stability.
    rate = math.exp(sum(sizes) / len(sizes)) if sizes else 1.0
    return growth_rates(poles.tolist(), rate)


def fault_of(poles: Array) -> str:
    critical = critical_poles(poles.tolist())
    if not critical:
        return ""
    worst = max(critical, key=lambda pole: pole.real)
    hertz = abs(worst.imag) / (2 * math.pi)
    if grows(worst):
        if hertz:
            return f"The circuit is unstable: it oscillates at about {hertz:.4g} Hz."
        return "The circuit is unstable: its output runs away. Check each op-amp's inputs for a swap."
    if hertz:
        return f"The circuit is not stable: nothing damps its resonance at {hertz:.4g} Hz."
    return (
        "The circuit is not stable: it holds an ideal integrator, whose output drifts without limit. "
        "Give it a path for direct current, or give the op-amp a finite gain."
    )


@np.errstate(all="ignore")
def fault_beyond_pade(model: StateSpace, delays: Array) -> str:
    """Given that the circuit is stable with Padé's approximations, whether it is so with the true delays.

    Both have det(I − Δ·M) as their characteristic function, where M is the circuit as its delay channels
    see it. They differ only at high frequency, so their ratio must not circle the origin there.
    """
    if not model.proper:
        return "Stability cannot be judged: a delayed signal is differentiated."
    roots = np.append(np.linalg.eigvals(model.a), 1 / delays)
    for fine in (False, True):
        mesh = frequency_mesh(roots, fine)
        omega = mesh[mesh > 0.5 * _PADE_REACH / delays.max()]
        reach = _loop_gain_bound(_channels(model, omega))
        if reach.max() < 0.7:
            return ""
    risky = reach > 1 + 1e-9
    if not risky.any():
        return ""
    top = np.inf if risky[-1] else omega[np.flatnonzero(risky)[-1] + 1]
    count = 4 * top * delays.sum()
    if count > _MOST_POINTS:
        return "Stability cannot be established: a loop through a delay has gain at very high frequency."
    omega = np.union1d(omega[omega <= top], np.linspace(omega[0], top, int(count) + 2))
    for _ in range(20):
        gains, s = _channels(model, omega), 1j * omega[:, None] * delays
        exact, rational = (np.eye(len(delays)) - gains * lag[:, None, :] for lag in (np.exp(-s), _pade(s)))
        ratio = np.linalg.det(exact) / np.linalg.det(rational)
        turns = np.angle(ratio[1:] / ratio[:-1])
        coarse = ~(np.abs(turns) < 1)
        if not coarse.any():
            # Past the top, each eigenvalue stays in the right half-plane and circles nothing.
            rest = (
                np.angle(np.linalg.eigvals(exact[-1])).sum() - np.angle(np.linalg.eigvals(rational[-1])).sum()
            )
            circles = abs(np.angle(ratio[0]) + turns.sum() - rest) > math.pi
            return "The circuit is unstable: it oscillates through a delay." if circles else ""
        omega = np.union1d(omega, (omega[1:] + omega[:-1])[coarse] / 2)
    return "The circuit is not stable: a resonance through a delay has no damping."


def _channels(model: StateSpace, omega: Array) -> Array:
    resolvent = 1j * omega[:, None, None] * np.eye(len(model.a)) - model.a
    return model.c @ np.linalg.solve(resolvent, model.b[None, :, 1:]) + model.d[:, 1:]


def _loop_gain_bound(gains: Array) -> Array:
    """No choice of the delays' phases can make the circuit oscillate where this is below 1."""
    bound = np.abs(np.linalg.eigvals(np.abs(gains))).max(axis=1)
    if (high := bound > 0.7).any():
        bound[high] = np.minimum(bound[high], _scaled_norm(gains[high]))
    return bound


def _scaled_norm(gains: Array) -> Array:
    """The largest singular value after Osborne's balancing, which bounds the gain round any loop."""
    floor = 1e-12 * np.abs(gains).max(axis=(1, 2)) + 1e-300
    for _ in range(30):
        for channel in range(gains.shape[1]):
            into, out_of = (
                np.linalg.norm(gains[:, channel], axis=1),
                np.linalg.norm(gains[:, :, channel], axis=1),
            )
            scale = np.sqrt((out_of + floor) / (into + floor))[:, None]
            gains[:, channel] *= scale
            gains[:, :, channel] /= scale
    return np.linalg.norm(gains, 2, axis=(1, 2))


def _pade(s: Array) -> Array:
    fraction = np.zeros_like(s)
    for k in range(PADE_ORDER, 0, -1):
        fraction = s / (4 * k - 2 + s * fraction)
    return (1 - fraction) / (1 + fraction)

"""The exact effect of one stretch of time on a linear system whose inputs are polynomials."""

from functools import cache
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.caching import lazy
from cadapp._dynamics.delay_system import DelaySystem

_TERMS = 32  # Of the Taylor series, which is exact to rounding while rate·width ≤ _REACH.
_REACH = 4.0
_ORDERS = np.arange(_TERMS)


class Propagator(NamedTuple):
    """Both matrices act on [state at the start; each input at the nodes]."""

    # The change of state. Keeping the change, not the new state, preserves slow modes beside fast ones.
    change: Array
    outputs: Array  # Each output at the nodes.


class Propagators:
    """Propagators of any width for a system under a unit step, which is held as one more, last, state."""

    def __init__(self, system: DelaySystem) -> None:
        self.a, self.c = with_step_as_state(system)
        self.states = len(self.a)
        self.b = np.vstack([system.b[:, 1:], np.zeros(len(system.delays))])
        self.d = system.d[:, 1:]
        # The least norm of A over all scalings of the states (Perron and Frobenius).
        self.rate = float(np.abs(np.linalg.eigvals(np.abs(self.a))).max())
        self._unit = 1 / self.rate if self.rate else max(system.delays, default=1.0)
        self._series = self._taylor_series()
        self._known: dict[float, Propagator] = {}

    @property
    def rest(self) -> Array:
        """The state as the step begins."""
        state = np.zeros(self.states)
        state[-1] = 1
        return state

    @lazy
    def poles(self) -> Array:
        return np.linalg.eigvals(self.a)

    @lazy
    def longest(self) -> float:
        """Over a greater width, an unstable mode that feedback has to cancel would swamp the rest."""
        growth = float(self.poles.real.max())
        return 8 / max(growth, 1e-30 / self._unit)

    def __call__(self, width: float) -> Propagator:
        if width not in self._known:
            if len(self._known) > 200:
                self._known.clear()
            short = width <= _REACH * self._unit
            self._known[width] = self._summed(width) if short else self._doubled(self(width / 2))
        return self._known[width]

    def _taylor_series(self) -> tuple[Array, Array]:
        """The coefficients of each power of the width, from the first on, in the state and the outputs."""
        power = self.a * self._unit
        series = np.empty((_TERMS, self.states, self.states + self.b.shape[1]))
        series[0] = np.hstack([power, self.b * self._unit])
        for level in range(5):
            series[2**level : 2 ** (level + 1)] = power @ series[: 2**level]
            power = power @ power
        return series, self.c @ series

    def _summed(self, width: float) -> Propagator:
        n, (outputs, inputs) = self.states, self.d.shape
        of_constant, of_nodes = _repeated_integrals()
        weights = (width / self._unit) ** (_ORDERS + 1)
        of_constant, of_nodes = weights[:, None] * of_constant, weights[:, None, None] * of_nodes
        state, output = self._series
        free = (of_constant[:, -1] @ state.reshape(_TERMS, -1)).reshape(n, -1)[:, :n]
        forced = (state[:, :, n:].reshape(_TERMS, -1).T @ of_nodes[:, -1]).reshape(n, -1)
        seen_free = of_constant.T @ output[:, :, :n].transpose(1, 0, 2) + self.c[:, None]
        seen_forced = output[:, :, n:].reshape(_TERMS, -1).T @ of_nodes.reshape(_TERMS, -1)
        seen_forced[:, :: poly.POINTS + 1] += self.d.reshape(-1, 1)
        seen_forced = seen_forced.reshape(outputs, inputs, poly.POINTS, poly.POINTS).transpose(0, 2, 1, 3)
        rows = outputs * poly.POINTS
        seen = np.concatenate([seen_free.reshape(rows, n), seen_forced.reshape(rows, -1)], axis=1)
        return Propagator(np.concatenate([free, forced], axis=1), seen)

    def _doubled(self, half: Propagator) -> Propagator:
        n = self.states
        split, join = _halving(*self.d.shape)
        both = np.concatenate(half)
        first = np.concatenate([both[:, :n], both[:, n:] @ split[0]], axis=1)
        second = np.concatenate([both[:, :n], both[:, n:] @ split[1]], axis=1) + both[:, :n] @ first[:n]
        return Propagator(first[:n] + second[:n], join[0] @ first[n:] + join[1] @ second[n:])


def with_step_as_state(system: DelaySystem) -> tuple[Array, Array]:
    """A and C with the first input as a last state, whose row of A is zero."""
    n = len(system.a)
    a = np.zeros((n + 1, n + 1))
    a[:n, :n], a[:n, n] = system.a, system.b[:, 0]
    return a, np.concatenate([system.c, system.d[:, :1]], axis=1)


@cache
def _repeated_integrals() -> tuple[Array, Array]:
    """At each node, the (k+1)-fold integral from 0 of a constant and of each node's own polynomial."""
    # Cauchy's formula for repeated integration, by a Gauss rule that is exact for it.
    places, weights = poly.gauss_rule((_TERMS + poly.POINTS) // 2 + 1)
    shares = (places + 1) / 2
    kernels = (1 - shares) ** _ORDERS[:, None] * weights / 2 * (_ORDERS[:, None] + 1)
    of_constant = np.cumprod(poly.FRACTIONS / (_ORDERS[:, None] + 1), axis=0)
    cardinal = poly.interpolation(2 * poly.FRACTIONS[:, None] * shares - 1)
    return of_constant, of_constant[:, :, None] * np.einsum("kg,igj->kij", kernels, cardinal)


@cache
def _halving(outputs: int, inputs: int) -> tuple[list[Array], list[Array]]:
    """Matrices that take the inputs' values to each half's nodes, and each half's outputs back."""
    left = poly.NODES[:, None] < 0
    split = [poly.interpolation((poly.NODES + side) / 2) for side in (-1, 1)]
    join = [poly.interpolation(2 * poly.NODES + 1) * left, poly.interpolation(2 * poly.NODES - 1) * ~left]
    return [np.kron(np.eye(inputs), m) for m in split], [np.kron(np.eye(outputs), m) for m in join]

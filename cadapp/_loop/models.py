"""The algebra of state-space models that may have dead times and be improper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.delay_system import DelaySystem

# A Markov parameter this far below the terms that it sums is rounding error: the relative degree is higher.
_CANCELLED = 1e-11


@dataclass(frozen=True, eq=False)
class Model:
    """C·(sI − A)⁻¹·B + Σ d[k]·sᵏ, whose last inputs and outputs are delay channels as in DelaySystem."""

    a: Array
    b: Array
    c: Array
    d: Array
    delays: tuple[float, ...] = ()

    @classmethod
    def of(cls, system: DelaySystem) -> Model:
        return cls(system.a, system.b, system.c, system.d[None], system.delays)

    @property
    def inputs(self) -> int:
        return int(self.d.shape[2]) - len(self.delays)

    @property
    def outputs(self) -> int:
        return int(self.d.shape[1]) - len(self.delays)

    def proper(self, sample_time: float | None) -> DelaySystem | None:
        """The same as a DelaySystem; None if it is improper."""
        if self.d[1:].any():
            return None
        return DelaySystem(self.a, self.b, self.c, self.d[0], self.delays, sample_time)


def static(gain: Array) -> Model:
    outputs, inputs = gain.shape
    return Model(np.zeros((0, 0)), np.zeros((0, inputs)), np.zeros((outputs, 0)), gain[None])


def dead_time(delay: float) -> Model:
    return replace(static(np.array([[0.0, 1], [1, 0]])), delays=(delay,)) if delay else static(np.eye(1))


def side_by_side(models: Sequence[Model]) -> Model:
    """The block-diagonal model."""
    if len(models) == 1:
        return models[0]
    inputs = np.concatenate([np.arange(m.d.shape[2]) >= m.inputs for m in models])
    outputs = np.concatenate([np.arange(m.d.shape[1]) >= m.outputs for m in models])
    whole = _pick(_diagonal(models), np.argsort(outputs, kind="stable"), np.argsort(inputs, kind="stable"))
    return replace(whole, delays=sum((model.delays for model in models), ()))


def series(first: Model, *rest: Model) -> Model:
    """The signal passes through the models in the order given. Every mode is kept."""
    for second in rest:
        early, late = len(first.delays), len(second.delays)
        delays = first.delays + second.delays
        if late:
            first = _diagonal([first, static(np.eye(late))])
        if early:
            orders = (
                np.r_[:n, n + late : n + late + early, n : n + late] for n in (second.outputs, second.inputs)
            )
            second = _pick(_diagonal([second, static(np.eye(early))]), *orders)
        first = replace(_cascade(first, second), delays=delays)
    return first


def feed_back(model: Model, size: int, reference: Array) -> Model | None:
    """Drive the first `size` inputs by reference·(the other inputs) − (the first `size` outputs).

    None if a derivative would go round the loop. Raises LinAlgError if the loop is ill-posed.
    """
    if model.d[1:, :size].any() or model.d[1:, model.outputs :].any():
        return None
    direct = model.d[0, :size]
    drive = np.hstack((-model.c[:size], -direct[:, size:]))
    order = len(model.a)
    drive[:, order : order + reference.shape[1]] += reference
    error = np.linalg.solve(np.eye(size) + direct[:, :size], drive)
    by_state, by_input = error[:, :order], error[:, order:]
    a = model.a + model.b[:, :size] @ by_state
    b = model.b[:, size:] + model.b[:, :size] @ by_input
    # Outputs of the closed loop as functions of its error and its inputs, derivatives included.
    others = by_input.shape[1]
    inner = Model(
        a, b, np.vstack((by_state, np.zeros((others, order)))), np.vstack((by_input, np.eye(others)))[None]
    )
    c, d = _differentiate(inner, model.d)
    return Model(a, b, model.c + c, d, model.delays)


def with_pade(model: Model, order: int) -> Model:
    """Each delay channel closed through a Padé approximant. The model must be proper."""
    if not model.delays:
        return model
    count = len(model.delays)
    lags = side_by_side([_pade(delay, order) for delay in model.delays])
    inputs, outputs = (np.roll(np.arange(size), count) for size in model.d.shape[:0:-1])
    opened = series(_pick(model, outputs, inputs), side_by_side([lags, static(np.eye(model.outputs))]))
    closed = feed_back(opened, count, np.zeros((count, 0)))
    assert closed is not None
    return _pick(closed, np.arange(count, len(outputs)), np.arange(model.inputs))


def pade_polynomial(delay: float, order: int) -> list[float]:
    """q(s), lowest power first, such that exp(−delay·s) ≈ q(−s)/q(s)."""
    return [math.comb(order, k) / math.perm(2 * order, k) * delay**k for k in range(order + 1)]


def _pade(delay: float, order: int) -> Model:
    """−q(−s)/q(s) in Routh's balanced form, from the continued fraction of tanh(delay·s/2)."""
    steps = np.arange(1, 2 * order, 2)
    a = np.diag(1 / np.sqrt(steps[:-1] * steps[1:]), 1) * delay / 2
    a = a - a.T
    a[0, 0] = -delay / 2
    # That is the form in 1/s; inverting it gives the one in s.
    first = np.eye(order)[:, :1] * math.sqrt(delay)
    inverse = np.linalg.inv(a)
    b, c = inverse @ first, -first.T @ inverse
    return Model(inverse, b, c, (c @ first - 1)[None])


def _diagonal(models: Sequence[Model]) -> Model:
    order, outputs, inputs = (
        sum(sizes) for sizes in zip(*((len(m.a), *m.d.shape[1:]) for m in models), strict=True)
    )
    a, b, c = np.zeros((order, order)), np.zeros((order, inputs)), np.zeros((outputs, order))
    d = np.zeros((max(len(model.d) for model in models), outputs, inputs))
    x = y = u = slice(0, 0)
    for model in models:
        x = slice(x.stop, x.stop + len(model.a))
        y = slice(y.stop, y.stop + model.d.shape[1])
        u = slice(u.stop, u.stop + model.d.shape[2])
        a[x, x], b[x, u], c[y, x], d[: len(model.d), y, u] = model.a, model.b, model.c, model.d
    return Model(a, b, c, d)


def _pick(model: Model, outputs: Array, inputs: Array) -> Model:
    return Model(model.a, model.b[:, inputs], model.c[outputs], model.d[:, outputs][:, :, inputs])


def _cascade(first: Model, second: Model) -> Model:
    c, d = _differentiate(first, second.d)
    if len(first.d) == 1:
        b = second.b @ first.d[0]
    else:
        # The derivatives in the first model act on the second's states: the same step, transposed.
        transposed = Model(second.a.T, second.c.T, second.b.T, np.zeros((1, *second.d.shape[:0:-1])))
        b, extra = _differentiate(transposed, first.d.transpose(0, 2, 1))
        b = b.T
        d[: len(extra)] += extra.transpose(0, 2, 1)
    split = len(first.a)
    a = np.zeros((split + len(second.a),) * 2)
    a[:split, :split], a[split:, :split], a[split:, split:] = first.a, second.b @ first.c, second.a
    while len(d) > 1 and not d[-1].any():
        d = d[:-1]
    return Model(a, np.concatenate((first.b, b)), np.concatenate((c, second.c), axis=1), d)


def _differentiate(model: Model, polynomial: Array) -> tuple[Array, Array]:
    """C and d of polynomial(s)·model on its own states, by s·C·(sI − A)⁻¹·B = C·A·(sI − A)⁻¹·B + C·B."""
    c = polynomial[-1] @ model.c
    d = polynomial[-1] @ model.d
    for coefficient in polynomial[-2::-1]:
        d = np.concatenate((markov(c, model.b)[None], d))
        d[: len(model.d)] += coefficient @ model.d
        c = c @ model.a + coefficient @ model.c
    return c, d


def markov(c: Array, b: Array) -> Array:
    """C·B, exactly zero where it cancels."""
    product = c @ b
    return np.where(np.abs(product) <= _CANCELLED * (np.abs(c) @ np.abs(b)), 0.0, product)

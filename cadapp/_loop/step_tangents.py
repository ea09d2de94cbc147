"""Exact derivatives of a scalar loop's step response, by all its parameters from one simulation.

The response is Y = q·exp(−lag·s)/W with W = p + r·exp(−delay·s), so ∂Y = (∂q·exp(−lag·s) − ∂W·Y)/W. One
copy of 1/W takes the step and another takes the response, and each derivative is an output of the two.
This is Kokotović's method of sensitivity points.
"""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.simulation import step_responses
from cadapp._dynamics.trajectory import Tangents
from cadapp._loop.polynomials import trim
from cadapp._loop.realisation import controller_form
from cadapp._loop.wiring import Wiring


def unit_step_tangents(
    wiring: Wiring, values: Values, test: StepTest, scales: Mapping[str, float]
) -> Tangents | None:
    """For a stable loop, by each name in `scales`, which gives a large change in it.

    Names that change a delay or the order are left out. None if that is all, or the loop has another form.
    """
    # Where a coefficient vanishes, only the general case has the slope by it.
    closed = wiring.characteristic(values) and wiring.general_characteristic()
    if closed is None:
        return None
    tape, count = closed.tape(test.input, "u" if test.output == "u" else "y")
    slots = tape.run(values)
    rows = tape.rows(slots)
    if count > 2 or len(rows) != count + 1:
        return None
    delay, lag = rows[count - 1][0] - rows[0][0], rows[-1][0] - rows[0][0]
    principal = trim(rows[0][1:])
    moves = {
        name: move
        for name in scales
        for move in [tape.tangents(slots, name)]
        if not any(row[0] or any(row[len(principal) + 1 :]) for row in move)
    }
    polynomials = [trim(row[1:]) for row in chain(rows, *moves.values())]
    at_rest = np.array([[row[1] for row in each] for each in (rows, *moves.values())])
    bottoms, tops = at_rest[:, :count].sum(axis=1), at_rest[:, -1]
    if max(map(len, polynomials)) > len(principal) or len(principal) < 2 or not bottoms[0]:
        return None
    if not moves or lag < 0 or (count == 2 and delay <= 0):
        return None
    core = controller_form(polynomials, principal)
    finals = np.append(tops[0], tops[1:] - tops[0] / bottoms[0] * bottoms[1:]) / bottoms[0]
    # A blend of all the outputs holds every mode of each, and so decides the pieces.
    blend = np.array([1.0, *map(scales.__getitem__, moves)]) * 0.83 ** np.arange(len(finals))
    readings = np.concatenate((core.c, core.d[0]), axis=1).reshape(len(finals), count + 1, -1)
    system = _two_copies(core.a, core.b, readings, blend, delay, wiring.sample_time)
    responses = step_responses(system, [float(blend @ finals), *finals.tolist()])
    if responses is None:
        return None
    response, *slopes = (each.delayed(lag) for each in responses[1:])
    tangents = Tangents(response, dict(zip(moves, slopes, strict=True)))
    return tangents.scaled(-1, float(test.input == "setpoint")) if test.output == "e" else tangents


def _two_copies(
    a: Array, b: Array, readings: Array, blend: Array, delay: float, sample_time: float | None
) -> DelaySystem:
    """Its outputs are the blend, the response and each derivative; with a delay, then their late parts.

    `readings` act on a copy's state and input. They give p, r if there is a delay, and q: first
    themselves, and then their derivatives by each parameter.
    """
    n, channels = len(a), 2 if delay else 0
    # Each signal is a row over [first state, second state, step, what arrives at each copy].
    basis = np.eye(2 * n + 1 + channels)
    first = basis[[*range(n), 2 * n]]
    if delay:
        first[n] -= basis[-2]
    seen = readings[:, -1] @ first
    second = np.concatenate((basis[n : 2 * n], seen[:1]))
    if delay:
        second[n] -= basis[-1]
    halves = [seen, np.zeros_like(seen)] if delay else [seen]
    for term, half in enumerate(halves):
        half[1:] -= readings[1:, term] @ second
    sent = [readings[:1, 1] @ copy for copy in (first, second)] if delay else []
    outputs = np.concatenate([*(rows for half in halves for rows in (blend[None] @ half, half)), *sent])
    motion = np.concatenate((a + np.eye(n) if sample_time else a, b), axis=1)
    rates = np.concatenate((motion @ first, motion @ second))
    states, inputs = slice(2 * n), slice(2 * n, None)
    matrices = rates[:, states], rates[:, inputs], outputs[:, states], outputs[:, inputs]
    return DelaySystem(*matrices, (delay,) * channels, sample_time)

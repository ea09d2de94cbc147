"""A continuous plant as a sampled controller sees it, through a zero-order hold.

The result is exact at the samples, for dead times that are not whole samples too (Åström and Wittenmark,
"Computer-Controlled Systems").
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._exports.parts import as_ratio, input_delay
from cadapp._loop.loop import Loop
from cadapp._loop.resolvent import balancing
from cadapp._loop.transfers import ExpressionTransfer

MOST_STATES = 150  # With the samples in flight. Past it the check would take too long.


class _Piece(NamedTuple):
    """A delay-free model, and where it sits in the plant."""

    system: DelaySystem
    delay: float
    outputs: slice
    inputs: slice


def held_plant(loop: Loop, values: Values, period: float, latency: float) -> dict[str, Any] | None:
    """The [plant] table of the discrete model; None if there is no such model of modest size."""
    pieces = _pieces(loop, values)
    if pieces is None:
        return None
    lags = [_samples((piece.delay + input_delay(loop, values) + latency) / period) for piece in pieces]
    outputs, inputs = loop.plant.shape or (1, 1)
    shortest, longest = min(lags)[0], max(lags)[0]
    if sum(len(piece.system.a) for piece in pieces) + inputs * (longest + 1) > MOST_STATES:
        return None
    relative = [(whole - shortest, fraction) for whole, fraction in lags]
    matrices = _assemble(pieces, relative, period, (outputs, inputs))
    if not all(np.isfinite(matrix).all() for matrix in matrices):
        return None
    table = {key: matrix.tolist() for key, matrix in zip("ABCD", matrices, strict=True)}
    return table | {"sample_time": period, "delay": shortest * period}


def _samples(count: float) -> tuple[int, float]:
    if math.isclose(count, round(count), rel_tol=1e-12):
        return round(count), 0.0
    return math.floor(count), count % 1


def _pieces(loop: Loop, values: Values) -> list[_Piece] | None:
    whole = loop.plant.realise(values)
    if whole and not whole.delays:
        return [_Piece(whole, 0.0, slice(None), slice(None))]
    if not isinstance(loop.plant, ExpressionTransfer):
        return None
    pieces = []
    for i, row in enumerate(loop.plant.rows):
        for j, node in enumerate(row):
            ratio = as_ratio(node, values)
            system = ratio and ExpressionTransfer(ratio.node()).realise({})
            if not (ratio and system) or ratio.delay < 0:
                return None
            pieces.append(_Piece(system, ratio.delay, slice(i, i + 1), slice(j, j + 1)))
    # Entries that share an unstable pole would each get a copy of it, which no feedback can move.
    unstable = sum(bool((np.linalg.eigvals(piece.system.a).real >= 0).any()) for piece in pieces)
    return pieces if unstable <= 1 else None


def _assemble(
    pieces: list[_Piece], lags: list[tuple[int, float]], period: float, shape: tuple[int, int]
) -> tuple[Array, ...]:
    """The state is each piece's, then the past inputs. Rows are built over [state; input]."""
    outputs, inputs = shape
    order, depth = sum(len(piece.system.a) for piece in pieces), max(lags)[0] + 1
    size = order + depth * inputs
    columns = np.eye(size + inputs)
    past = [columns[size:], *columns[order:size].reshape(depth, inputs, -1)]
    following, seen = [], np.zeros((outputs, size + inputs))
    first = 0
    for piece, (whole, fraction) in zip(pieces, lags, strict=True):
        a, b, c, d = _balanced(piece.system)
        state, first = columns[first : first + len(a)], first + len(a)
        newer, older = past[whole][piece.inputs], past[whole + 1][piece.inputs]
        early, early_gain = _flow(a, b, fraction * period)
        late, late_gain = _flow(a, b, (1 - fraction) * period)
        following.append(late @ (early @ state + early_gain @ older) + late_gain @ newer)
        # The sample is taken just before the output changes.
        seen[piece.outputs] += c @ state + d @ older
    rows = np.concatenate(following + past[:-1])
    return rows[:, :size], rows[:, size:], seen[:, :size], seen[:, size:]


def _balanced(system: DelaySystem) -> tuple[Array, Array, Array, Array]:
    scales = balancing(system.a)
    return system.a * scales / scales[:, None], system.b / scales[:, None], system.c * scales, system.d


@np.errstate(all="ignore")
def _flow(a: Array, b: Array, seconds: float) -> tuple[Array, Array]:
    """What becomes of the state, and of a constant input, in this time."""
    from scipy.linalg import expm

    n = len(a)
    joint = expm(np.block([[a * seconds, np.eye(n)], [np.zeros((n, 2 * n))]])) if n else np.zeros((0, 0))
    return joint[:n, :n], joint[:n, n:] @ b * seconds

"""Plants and blocks given in state space."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.caching import Recent, values_key
from cadapp._dynamics.stacks import solve_each
from cadapp._errors import InputError
from cadapp._expressions import Node, Program
from cadapp._loop.elements import Element, Structure
from cadapp._loop.faults import NOT_FINITE, Fault
from cadapp._loop.models import Model
from cadapp._loop.polynomials import check_order
from cadapp._loop.resolvent import Resolvent, channel_zeros, leading_markov

Rows: TypeAlias = Sequence[Sequence[Node]] | Array

_MOST_CHANNELS_SEARCHED = 16


class _Matrix:
    """Numbers, but for some entries that depend on parameters."""

    def __init__(self, rows: Rows, key: str) -> None:
        self.moving: dict[tuple[int, int], Program] = {}
        if isinstance(rows, np.ndarray):
            self.fixed = np.atleast_2d(rows).astype(float)
        elif len({len(row) for row in rows}) > 1:
            raise InputError("the rows must all have the same number of entries", key=(key,))
        else:
            self.fixed = np.zeros((len(rows), len(rows[0]) if rows else 0))
            for i, row in enumerate(rows):
                for j, node in enumerate(row):
                    if node.names:
                        self.moving[i, j] = Program(node)
                    else:
                        self.fixed[i, j] = Program(node)({}) if node.args else node.value
        if not np.isfinite(self.fixed).all():
            raise InputError("an entry is infinite or not a number", key=(key,))

    def __call__(self, values: Values, points: tuple[int, ...] = ()) -> Array:
        result = np.array(np.broadcast_to(self.fixed, points + self.fixed.shape))
        for (i, j), program in self.moving.items():
            result[..., i, j] = program(values)
        return result


class _Decomposed:
    """The model at one set of values, ready for many frequencies."""

    def __init__(self, model: Model, origin: float) -> None:
        # A discrete model is measured from z = 1, where fast sampling crowds its poles.
        self.origin, self.model = origin, model
        self.a = model.a - origin * np.eye(len(model.a))
        self.resolvent = Resolvent(self.a)
        self._b, self._c = self.resolvent.right @ model.b, model.c @ self.resolvent.left
        self._rate = float(np.abs(self.resolvent.poles).max(initial=0)) or 1.0
        self._vanishing, far = leading_markov(self.a, model.b, model.c, self._rate)
        # Readings of the states: the outputs, and below them the same without cancelling at high frequency.
        self._readings = np.concatenate((self._c, far @ self.resolvent.left))
        self._reading_sizes = np.abs(self._readings)

    def response(self, s: Array) -> Array:
        s = s - self.origin
        x = self.resolvent.solve(s, self._b)
        if not self._vanishing:
            return _apply(self._c, x) + self.model.d[0]
        # At high frequency the modes cancel. C·(A/s)ʳ·(sI − A)⁻¹·B is the same without cancelling.
        shrink, count = (self._rate / s[:, None, None]) ** self._vanishing, len(self._c)
        both, sizes = _apply(self._readings, x), _apply(self._reading_sizes, np.abs(x))
        better = sizes[:, count:] * np.abs(shrink) < 0.01 * sizes[:, :count]
        return np.where(better, both[:, count:] * shrink, both[:, :count]) + self.model.d[0]

    def sensitivities(self, s: Array) -> tuple[Array, Array]:
        """C·(sI − A)⁻¹ and (sI − A)⁻¹·B."""
        resolvent, s = self.resolvent, s - self.origin
        costate = _apply(resolvent.right.T, resolvent.solve(s, self._c.T, transposed=True))
        return costate.transpose(0, 2, 1), _apply(resolvent.left, resolvent.solve(s, self._b))


class StateSpaceTransfer(Element):
    def __init__(self, a: Rows, b: Rows, c: Rows, d: Rows, sample_time: float | None = None) -> None:
        self._matrices = [_Matrix(rows, key) for rows, key in zip((a, b, c, d), "ABCD", strict=True)]
        shapes = [matrix.fixed.shape for matrix in self._matrices]
        order, inputs, outputs = shapes[0][0], shapes[1][1], shapes[2][0]
        check_order(order)
        wanted = [(order, order), (order, inputs or 1), (outputs or 1, order), (outputs, inputs)]
        for key, shape, (rows, columns) in zip("ABCD", shapes, wanted, strict=True):
            if shape != (rows, columns):
                raise InputError(f"must be {rows} × {columns}, not {shape[0]} × {shape[1]}", key=(key,))
        names = [
            name for matrix in self._matrices for entry in matrix.moving.values() for name in entry.names
        ]
        super().__init__((outputs, inputs), names, sample_time)
        self._decompositions: Recent[_Decomposed] = Recent(8)

    @np.errstate(all="ignore")
    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        names = [name for name in names if name in self.names]
        if any(isinstance(values[name], np.ndarray) and values[name].ndim for name in self.names):
            response, costate, state = self._pointwise(s, values)
        else:
            try:
                decomposed = self._decomposed(values)
            except Fault:
                return np.full((len(s), *self.shape), complex("nan")), {}
            response = decomposed.response(s)
            if names:
                costate, state = decomposed.sensitivities(s)
        slopes = self._slopes(costate, state, values, names) if names else {}
        if self.shape:
            return response, slopes
        return response[:, 0, 0], {name: slope[:, 0, 0] for name, slope in slopes.items()}

    def _pointwise(self, s: Array, values: Values) -> tuple[Array, Array, Array]:
        a, b, c, d = (matrix(values, (len(s),)) for matrix in self._matrices)
        pencil = s[:, None, None] * np.eye(a.shape[1]) - a
        state = solve_each(pencil, b)
        costate = solve_each(pencil.transpose(0, 2, 1), c.transpose(0, 2, 1)).transpose(0, 2, 1)
        return c @ state + d, costate, state

    def _slopes(self, costate: Array, state: Array, values: Values, names: Sequence[str]) -> Slopes:
        """dG = [C·R, I]·[dA, dB; dC, dD]·[R·B; I] with R = (sI − A)⁻¹."""
        outputs, inputs = np.eye(costate.shape[1])[None], np.eye(state.shape[2])[None]
        sides = ((costate, state), (costate, inputs), (outputs, state), (outputs, inputs))
        slopes: dict[str, Any] = {}
        for matrix, (left, right) in zip(self._matrices, sides, strict=True):
            for (i, j), program in matrix.moving.items():
                effect = left[:, :, i, None] * right[:, None, j, :] + np.zeros((len(state), 1, 1))
                for name, slope in program.with_slopes(values, names)[1].items():
                    slopes[name] = slopes.get(name, 0) + np.reshape(slope, (-1, 1, 1)) * effect
        return slopes

    def _decomposed(self, values: Values) -> _Decomposed:
        key = values_key(values, self.ordered_names)
        known = self._decompositions.get(key)
        return known or self._decompositions.keep(
            key, _Decomposed(self._model(values), float(bool(self.sample_time)))
        )

    def _structure(self, values: Values) -> Structure:
        decomposed = self._decomposed(values)
        model, origin = decomposed.model, decomposed.origin
        zeros: list[complex] = []
        for row, column in list(np.ndindex(model.d.shape[1:]))[:_MOST_CHANNELS_SEARCHED]:
            found = channel_zeros(decomposed.a, model.b[:, column], model.c[row], model.d[0, row, column])
            zeros += (found + origin).tolist()
        poles = (decomposed.resolvent.poles + origin).tolist()
        return Structure((), poles, zeros) if self.shape else Structure(zeros, poles)

    def _model(self, values: Values) -> Model:
        a, b, c, d = matrices = [matrix(values) for matrix in self._matrices]
        if not all(np.isfinite(matrix).all() for matrix in matrices):
            raise Fault(NOT_FINITE)
        return Model(a, b, c, d[None])


def _apply(matrix: Array, stack: Array) -> Array:
    """matrix @ stack, as one product rather than one for each frequency."""
    count, rows, columns = stack.shape
    if columns == 1:
        return (stack[:, :, 0] @ matrix.T)[:, :, None]
    flat = stack.transpose(0, 2, 1).reshape(count * columns, rows) @ matrix.T
    return flat.reshape(count, columns, len(matrix)).transpose(0, 2, 1)

"""Measures written as expressions of the variables, each at its worst over a box of indices."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from types import MappingProxyType
from typing import Any

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._errors import InputError
from cadapp._expressions import Node, Program, call, constant, total
from cadapp._expressions.convexity import Shape, shape_in
from cadapp._expressions.structure import absolute_terms, angles_along, has_cusps, smooth_pieces, spike_guides
from cadapp._fields import Field, Kind
from cadapp._optimize.kinks import Outer, attaining_weights
from cadapp._optimize.problem import Axis, even_intervals
from cadapp._project.measures.base import ANY_SUBJECT, Measure
from cadapp._project.measures.oscillations import with_highest_crests
from cadapp._project.quantity import Parts, Quantity, Sample
from cadapp._project.scope import Scope

_OVER = Field("over", Kind.BOX, "The indices and their ranges, such as t = [0, 1].")
_TERMS = Field("terms", Kind.VALUES, "A list of expressions.", required=True)
_Box = Mapping[str, tuple[float, float]]


class _OverBox(Quantity):
    """The first index is the sweep."""

    toleranced = False

    def __init__(self, nodes: Sequence[Node], box: _Box) -> None:
        used = frozenset().union(*(node.names for node in nodes))
        axes = [Axis(index, low, high) for index, (low, high) in box.items()]
        self.sweep = axes[0] if axes else None
        self.over = tuple(axes[1:])
        self.names = used.difference(box)
        self._nodes = nodes
        self._box = box

    @cached_property
    def guides(self) -> tuple[Quantity, ...]:  # type: ignore[override]
        found = [guide for node in self._nodes for guide in spike_guides(node, self._box.keys())]
        return tuple(_Smooth(guide, self._box) for guide in found)

    @cached_property
    def _angles(self) -> list[Program]:
        index = self.sweep.name if self.sweep else ""
        return [Program(angle) for node in self._nodes for angle in angles_along(node, index)]

    def mesh(self, values: Values, fine: bool) -> Array | None:
        if not (fine and self.sweep and self._angles):
            return None
        grid = self.sweep.grid(even_intervals(fine, in_box=bool(self.over)))
        angles = [angle(self._with_sweep(grid, values)) for angle in self._angles]
        return with_highest_crests(grid, angles, lambda x: self.sample(x, values, ()).values)

    def _with_sweep(self, x: Array, values: Values) -> Values:
        return {**values, self.sweep.name: x} if self.sweep else values


class _Smooth(_OverBox):
    def __init__(self, node: Node, box: _Box) -> None:
        super().__init__([node], box)
        self._program = Program(node)
        shape = shape_in(node, self.names)
        self.linear, self.convex = shape == Shape.LINEAR, Shape.CONVEX in shape

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        result, slopes = self._program.with_slopes(self._with_sweep(x, values), names)
        return Sample(result if result.ndim else np.full(len(x), result), slopes)


class _Cusped(_Smooth):
    """A peak at a corner moves with the design, so its slope blends those of the two sides."""

    cusped = True

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        here = super().sample(x, values, names)
        if not names or self.sweep is None:
            return here
        step = 1e-7 * (self.sweep.high - self.sweep.low)
        far_left, left, right, far_right = (
            _Smooth.sample(self, x + side * step, values, names) for side in (-2, -1, 1, 2)
        )
        rise, fall = left.values - far_left.values, right.values - far_right.values
        is_corner = (rise > 0) & (fall > 0) & (x > self.sweep.low) & (x < self.sweep.high)
        share = fall / np.where(is_corner, rise + fall, 1)
        blended = {
            name: share * slope + (1 - share) * right.slopes[name] for name, slope in left.slopes.items()
        }
        return Sample(
            here.values,
            {name: np.where(is_corner, blended[name], slope) for name, slope in here.slopes.items()},
        )


class _Composite(_OverBox):
    """sign × outer(parts) + rest."""

    def __init__(self, outer: Outer, parts: Sequence[Node], rest: Node, sign: int, box: _Box) -> None:
        super().__init__([*parts, rest], box)
        self._outer = outer
        self._programs = [Program(part) for part in parts]
        self._rest = Program(rest)
        self._sign = sign
        linear_parts = sign > 0 and all(shape_in(part, self.names) == Shape.LINEAR for part in parts)
        self.linear = linear_parts and shape_in(rest, self.names) == Shape.LINEAR
        self.convex = linear_parts and Shape.CONVEX in shape_in(rest, self.names)
        order = round(len(parts) ** 0.5)
        self._shape = (order, order) if outer is Outer.EIGENVALUE else (len(parts),)

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        values = self._with_sweep(x, values)
        parts, part_slopes = self._parts(len(x), values, names)
        rest, rest_slopes = self._rest.with_slopes(values, names)
        weights = self._sign * attaining_weights(self._outer, parts)

        def weighed(table: Array) -> Array:
            return (weights * table).reshape(len(x), -1).sum(axis=1)

        slopes = {name: weighed(part_slopes[name]) + rest_slopes.get(name, 0) for name in names}
        kinked = Parts(self._outer, parts, part_slopes, rest, rest_slopes) if self._sign > 0 else None
        return Sample(weighed(parts) + rest, slopes, kinked)

    def _parts(self, count: int, values: Values, names: Sequence[str]) -> tuple[Array, Slopes]:
        parts = np.empty((count, len(self._programs)))
        slopes = {name: np.zeros(parts.shape) for name in names}
        for index, program in enumerate(self._programs):
            parts[:, index], found = program.with_slopes(values, names)
            for name, slope in found.items():
                slopes[name][:, index] = slope
        shape = (count, *self._shape)
        return parts.reshape(shape), {name: slope.reshape(shape) for name, slope in slopes.items()}


class _General(Measure):
    subjects = ANY_SUBJECT
    needs_stability = False

    @property
    def box(self) -> _Box:
        return self.settings["over"] or {}

    def _piece(self, node: Node) -> Quantity:
        smooth = _Smooth(node, self.box)
        # If it is convex in the design, a fixed point already gives a sound lower bound.
        cusped = smooth.sweep and not smooth.convex and has_cusps(node, smooth.sweep.name)
        return _Cusped(node, self.box) if cusped else smooth

    def _largest(self, nodes: Sequence[Node]) -> list[Quantity]:
        """The largest of the nodes, split at their kinks so that an algorithm sees both sides of each."""
        quantities: list[Quantity] = []
        for node in nodes:
            terms, rest = absolute_terms(node)
            if len(terms) > (1 if node.names.isdisjoint(self.box) else 3):
                quantities.append(_Composite(Outer.ABS_SUM, terms, rest, 1, self.box))
            else:
                quantities.extend(map(self._piece, smooth_pieces(node)))
        return quantities


class Expression(_General):
    type = "expression"
    title = "Expression"
    help = "An expression of the variables, at its worst over the indices."
    fields = (_OVER, Field("expr", Kind.VALUE, "An expression of variables and indices.", required=True))
    example = MappingProxyType({"expr": "0", "max": 1})

    def quantities(self, sign: int) -> list[Quantity]:
        node = self.settings["expr"]
        return self._largest([node if sign > 0 else -node])


class MaxOf(_General):
    type = "max_of"
    title = "Largest of terms"
    help = "The largest of several expressions."
    fields = (_OVER, _TERMS)
    example = MappingProxyType({"terms": ["0"], "max": 1})

    def quantities(self, sign: int) -> list[Quantity]:
        terms = self.settings["terms"]
        return self._largest(terms if sign > 0 else [-reduce(lambda a, b: call("max", a, b), terms)])


class AbsSum(_General):
    type = "abs_sum"
    title = "Sum of absolute values"
    help = "The sum of the absolute values of several expressions."
    fields = (_OVER, _TERMS)
    example = MappingProxyType({"terms": ["0"], "max": 1})

    def quantities(self, sign: int) -> list[Quantity]:
        node = total(call("abs", term) for term in self.settings["terms"])
        return self._largest([node if sign > 0 else -node])


class MaxEigenvalue(_General):
    type = "max_eigenvalue"
    title = "Largest eigenvalue"
    help = "The largest eigenvalue of a symmetric matrix of expressions."
    fields = (_OVER, Field("matrix", Kind.MATRIX, "Rows of expressions; symmetric.", required=True))
    example = MappingProxyType({"matrix": [["0", "0"], ["0", "0"]], "max": 1})

    def __init__(self, settings: Mapping[str, Any], scope: Scope) -> None:
        super().__init__(settings, scope)
        rows = settings["matrix"]
        if len(rows) != len(rows[0]):
            raise InputError(f"must be square, not {len(rows)} by {len(rows[0])}", key=("matrix",))
        # Entries may be spelt differently, so compare them at scattered values.
        random = np.random.default_rng(0)
        values = {n: scope.nominal[n] + scope.sizes[n] * random.uniform(0, 0.1, 8) for n in scope.names}
        values |= {index: random.uniform(low, high, 8) for index, (low, high) in self.box.items()}
        for row, column in zip(*np.tril_indices(len(rows), -1), strict=True):
            below, above = Program(rows[row][column])(values), Program(rows[column][row])(values)
            if not np.allclose(below, above, rtol=1e-9, atol=0, equal_nan=True):
                cause = f"the matrix must be symmetric, but this differs from [{column + 1}][{row + 1}]"
                raise InputError(cause, key=("matrix", int(row), int(column)))

    def quantities(self, sign: int) -> list[Quantity]:
        entries = [entry for row in self.settings["matrix"] for entry in row]
        return [_Composite(Outer.EIGENVALUE, entries, constant(0), sign, self.box)]

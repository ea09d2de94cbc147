"""Functions with kinks, written as a convex outer function of smooth parts.

This is the form f = φ(g(z)) of Polak and Mayne, (2.13). Each outer function here is a maximum of
⟨weights, parts⟩ over a set of weights, so every choice of weights gives a smooth function below it.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from cadapp._arrays import Array


class Outer(Enum):
    MAX = auto()  # The largest of m parts; −∞ pads a point that has fewer.
    ABS_SUM = auto()  # The sum of the absolute values of m parts.
    EIGENVALUE = auto()  # The largest eigenvalue of a symmetric matrix.
    SINGULAR_VALUE = auto()  # The largest singular value of a complex matrix.


@dataclass(frozen=True, eq=False)
class Kink:
    """To first order, φ(z + d) = outer(parts + jacobian·d) + offset + drift·d at each point."""

    outer: Outer
    parts: Array  # (points, m) or (points, rows, columns)
    jacobian: Array  # (*parts.shape, variables)
    offset: Array  # (points,)
    drift: Array  # (points, variables)

    def scaled(self, factor: float, columns: Array) -> "Kink":
        """The kink of factor·φ, for variables whose unit steps are `columns`."""
        jacobian = self.jacobian * (factor * columns)
        drift = self.drift * (factor * columns)
        return Kink(self.outer, self.parts * factor, jacobian, self.offset * factor, drift)

    def weights(self, step: Array, indices: Array | slice = slice(None)) -> Array:
        """At each point, the weights that attain the outer function after this step."""
        return attaining_weights(self.outer, self.parts[indices] + self.jacobian[indices] @ step)

    def rows(self, indices: Array, weights: Array) -> tuple[Array, Array]:
        """The values and gradients of the smooth functions that `weights` pick at these points."""
        flat = weights.reshape(len(indices), 1, -1).conj()
        parts = np.where(weights == 0, 0, self.parts[indices]).reshape(len(indices), -1, 1)
        jacobian = self.jacobian[indices].reshape(len(indices), flat.shape[2], -1)
        values = (flat @ parts)[:, 0, 0].real + self.offset[indices]
        return values, (flat @ jacobian)[:, 0].real + self.drift[indices]


def attaining_weights(outer: Outer, parts: Array) -> Array:
    if outer is Outer.MAX:
        return np.eye(parts.shape[1])[parts.argmax(axis=1)]
    if outer is Outer.ABS_SUM:
        return np.where(parts < 0, -1.0, 1.0)
    parts = np.where(np.isfinite(parts), parts, 0)  # LAPACK refuses NaN; the value is NaN regardless.
    if outer is Outer.EIGENVALUE:
        vectors = np.linalg.eigh(parts)[1][:, :, -1]
        return vectors[:, :, None] * vectors[:, None, :]
    left, _, right = np.linalg.svd(parts)
    return left[:, :, :1] * right[:, :1, :]

"""The sets G_ε of Polak and Mayne, §2, for the kinks that no finite list of gradients describes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.kinks import Kink, Outer
from cadapp._optimize.methods.shared.directions import (
    CVXOPT_OPTIONS,
    Box,
    Direction,
    no_direction,
    quadratic_direction,
)

_MOST_CUTS = 200


class Zonotope(NamedTuple):
    """centre + Σ tⱼ·generatorsⱼ for all |tⱼ| ≤ 1: the set (2.23)."""

    centre: Array
    generators: Array

    @property
    def order(self) -> int:
        return len(self.generators)

    def furthest(self, h: Array) -> Array:
        return self.centre + np.where(self.generators @ h < 0, -1.0, 1.0) @ self.generators


class Spectral(NamedTuple):
    """The hull of (uᵀ·matricesᵢ·u)ᵢ over unit vectors u: the set (2.38b)."""

    matrices: Array  # (k, k, variables), symmetric.

    @property
    def order(self) -> int:
        return len(self.matrices)

    def furthest(self, h: Array) -> Array:
        top = np.linalg.eigh(self.matrices @ h)[1][:, -1]
        return np.einsum("i,ijk,j->k", top, self.matrices, top)


class KinkedPoint:
    """A sum of absolute values, a largest eigenvalue or a largest singular value, at one point."""

    def __init__(self, kink: Kink, index: int, factor: float) -> None:
        self._outer, self._drift = kink.outer, factor * kink.drift[index]
        parts, self._jacobian = factor * kink.parts[index], factor * np.nan_to_num(kink.jacobian[index])
        if kink.outer is Outer.ABS_SUM:
            self._levels = parts
            return
        if kink.outer is Outer.EIGENVALUE:
            values, vectors = np.linalg.eigh(parts)
            self._levels, left, right = values[::-1], vectors[:, ::-1], vectors[:, ::-1]
        else:
            # The eigenvalue rule for Q = G*G, in the units of the singular values.
            left, self._levels, adjoint = np.linalg.svd(parts, full_matrices=False)
            right = adjoint.conj().T
        turned = np.einsum("ia,ijk,jb->abk", left.conj(), self._jacobian, right, optimize=True)
        self._jacobian = (turned + turned.conj().transpose(1, 0, 2)) / 2

    def gradients(self, epsilon: float) -> Zonotope | Spectral:
        if self._outer is Outer.ABS_SUM:
            near = np.abs(self._levels) <= epsilon
            centre = self._drift + np.sign(self._levels[~near]) @ self._jacobian[~near]
            return Zonotope(centre, self._jacobian[near])
        count = 1 + int(np.append(-np.diff(self._levels) > epsilon, True).argmax())  # (2.38a)
        block = self._jacobian[:count, :count] + np.eye(count)[:, :, None] * self._drift
        if count == 1 or not block.imag.any():
            return Spectral(block.real)
        return Spectral(
            np.vstack((np.hstack((block.real, -block.imag)), np.hstack((block.imag, block.real))))
        )


def hull_direction(gradients: Array, sets: Sequence[Zonotope | Spectral], box: Box) -> Direction:
    """Minimise ½‖h‖² + the largest ⟨ξ, h⟩ over these gradients and sets: (2.3f).

    A zonotope has too many vertices to list, so they are added as they come to matter.
    """
    h = np.zeros(gradients.shape[1])
    gradients = np.vstack((gradients, *(each.furthest(h) for each in sets)))
    cones = [each.matrices for each in sets if isinstance(each, Spectral) and each.order > 1]
    zonotopes = [each for each in sets if isinstance(each, Zonotope) and each.order]
    for _ in range(_MOST_CUTS):
        if cones:
            direction = _semidefinite_direction(gradients, cones, box)
        else:
            direction = quadratic_direction(gradients, np.zeros(len(gradients)), box)
        vertices = [each.furthest(direction.h) for each in zonotopes]
        missing = [vertex for vertex in vertices if vertex @ direction.h > 0.99 * direction.slope]
        if not missing or direction.slope > -1e-18:
            return direction
        gradients = np.vstack((gradients, *missing))
    return no_direction(gradients)


def _semidefinite_direction(gradients: Array, cones: Sequence[Array], box: Box) -> Direction:
    """Minimise ½‖h‖² + v so that gradients·h ≤ v and Σ hᵢ·matricesᵢ ⪯ v·I."""
    from cvxopt import matrix, solvers

    count, n = gradients.shape
    size = max(float(np.abs(each).max()) for each in (gradients, *cones))
    if not 1e-150 < size < 1e150:
        return no_direction(gradients)
    sides, ends = np.vstack((np.eye(n, n + 1), -np.eye(n, n + 1))), np.concatenate((box[1], -box[0])) / size
    near = ends < 1e3
    blocks = [np.column_stack((each.reshape(-1, n) / size, -np.eye(len(each)).ravel())) for each in cones]
    rows = np.vstack((sides[near], np.column_stack((gradients / size, -np.ones(count))), *blocks))
    limits = np.concatenate((ends[near], np.zeros(len(rows) - near.sum())))
    dimensions = {"l": int(near.sum()) + count, "q": [], "s": [len(each) for each in cones]}
    hessian, linear = matrix(np.diag([*[1.0] * n, 0.0])), matrix(np.eye(n + 1)[n])
    try:
        found = solvers.coneqp(
            hessian, linear, matrix(rows), matrix(limits), dimensions, options=CVXOPT_OPTIONS
        )
    except (ArithmeticError, ValueError):
        return no_direction(gradients)
    h = (size * np.array(found["x"])[:n, 0]).clip(*box)
    slope = float(max((gradients @ h).max(), *(np.linalg.eigvalsh(each @ h)[-1] for each in cones)))
    if not slope < 0:
        return no_direction(gradients)
    return Direction(h, slope, slope + 0.5 * float(h @ h), np.zeros(count))

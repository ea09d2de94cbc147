"""Frequency responses, poles and zeros of state-space models, without forming a polynomial."""

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.stacks import solve_each
from cadapp._loop.models import markov

_WELL_CONDITIONED = 1e4
_SMALL_ORDER = 10
_EPSILON = float(np.finfo(float).eps)


def balancing(a: Array) -> Array:
    """Powers of two t such that a·t/t[:, None] has rows and columns of like size (Osborne's iteration)."""
    scales = np.ones(len(a))
    sizes = np.abs(a)
    diagonal = sizes.diagonal().copy()
    np.fill_diagonal(sizes, 0)
    for _ in range(100):
        rows, columns = sizes.sum(axis=1) + diagonal, sizes.sum(axis=0) + diagonal
        coupled = (rows > 0) & (columns > 0)
        # All states move at once, so each goes only part of the way.
        step = np.exp2(np.trunc(np.log2(np.where(coupled, rows, 1) / np.where(coupled, columns, 1)) / 3))
        if (step == 1).all():
            break
        sizes *= step / step[:, None]
        scales *= step
    return scales


class Resolvent:
    """(sI − A)⁻¹ = left·(sI − T)⁻¹·right, with T diagonal if that is well conditioned, else triangular."""

    def __init__(self, a: Array) -> None:
        scales = balancing(a)
        a = a * scales / scales[:, None]
        poles, vectors = np.linalg.eig(a)
        self._core: Array | None = None
        # Only a triangular form can take the poles that are put back at the origin.
        moved = np.abs(_exact_zeros(poles.astype(complex), a) - poles).max(initial=0)
        self._triangular = len(a) > _SMALL_ORDER or moved > 1e-12 * np.abs(a).max(initial=0)
        if not len(a) or np.linalg.cond(vectors) < _WELL_CONDITIONED:
            inverse = np.linalg.inv(vectors)
        elif self._triangular:
            from scipy.linalg import rsf2csf, schur

            self._core, vectors = rsf2csf(*schur(a))
            poles, inverse = self._core.diagonal(), vectors.conj().T
        else:
            self._core, vectors, inverse = a, np.eye(len(a)), np.eye(len(a))
        self.left, self.right = scales[:, None] * vectors, inverse / scales
        self.poles = _exact_zeros(poles.astype(complex), a)

    def solve(self, s: Array, b: Array, transposed: bool = False) -> Array:
        """(sI − T)⁻¹·b, or the same with Tᵀ, of shape (len(s), states, columns)."""
        if self._core is None:
            return b / (s[:, None] - self.poles)[:, :, None]
        core = self._core.T if transposed else self._core
        if not self._triangular:
            return solve_each(s[:, None, None] * np.eye(len(core)) - core, b)
        x = np.zeros((len(core), len(s) * b.shape[1]), complex)
        for k in range(len(core)) if transposed else range(len(core) - 1, -1, -1):
            known = slice(0, k) if transposed else slice(k + 1, None)
            coupled = (core[k, known] @ x[known]).reshape(len(s), -1)
            x[k] = ((b[k] + coupled) / (s - self.poles[k])[:, None]).ravel()
        return x.reshape(len(core), len(s), -1).transpose(1, 0, 2)


def leading_markov(a: Array, b: Array, c: Array, rate: float) -> tuple[int, Array]:
    """How many of C·B, C·A·B, … vanish, and C·(A/rate) to that power."""
    for count in range(len(a)):
        if markov(c, b).any():
            return count, c
        c = c @ a / rate
    return len(a), c


def channel_zeros(a: Array, b: Array, c: Array, d: float) -> Array:
    """The zeros of a scalar system, by orthogonal deflation (Emami-Naeini and Van Dooren)."""
    scales = balancing(a)
    a, b, c = a * scales / scales[:, None], b / scales, c * scales
    while d == 0:
        if not c.any() or not b.any():
            return np.zeros(0, complex)
        # A reflection turns the output into the last state, which must then stay at zero.
        mirror = c / np.abs(c).max()
        mirror[-1] += np.copysign(np.linalg.norm(mirror), mirror[-1])
        mirror *= np.sqrt(2) / np.linalg.norm(mirror)
        d = float(markov(c, b) / np.linalg.norm(c) * -np.copysign(1, c[-1]))
        d = d if abs(d) > 1e-13 * np.linalg.norm(b) else 0.0
        a = a - np.outer(mirror, mirror @ a)
        a -= np.outer(a @ mirror, mirror)
        a, b, c = a[:-1, :-1], (b - mirror * (mirror @ b))[:-1], a[-1, :-1]
    a = a - np.outer(b / d, c)
    return _exact_zeros(np.linalg.eigvals(a).astype(complex), a)


def _exact_zeros(eigenvalues: Array, a: Array) -> Array:
    """Those that only rounding has moved from the origin, put back; a double one moves by its square root."""
    noise = 4 * _EPSILON * np.abs(a).sum(axis=1).max(initial=0)
    for count in (3, 2, 1):
        nearest = np.argsort(np.abs(eigenvalues))[:count]
        if len(nearest) == count and noise:
            group = eigenvalues[nearest] * 4 * _EPSILON / noise
            spread = np.abs(group).max()
            if (
                spread**count < 4 * _EPSILON
                and abs(group.sum()) < 16 * _EPSILON
                and is_singular(a, 0.01 / _EPSILON)
            ):
                eigenvalues[nearest] = 0
                break
    return eigenvalues


def is_singular(a: Array, condition: float) -> bool:
    """To within 1/condition of each entry's own size, so that a stiff matrix is not."""
    try:
        return not (np.abs(np.linalg.inv(a)) * np.abs(a.T)).sum() < condition
    except np.linalg.LinAlgError:
        return True

"""Linear algebra on stacks of small matrices, one for each frequency."""

import numpy as np

from cadapp._arrays import Array

_COFACTOR_SIGNS = np.array([[1, -1], [-1, 1]])


def times(a: Array, b: Array) -> Array:
    """The product at each frequency, of matrices or scalars."""
    if np.ndim(a) < 2 or np.ndim(b) < 2:
        return a * b if np.ndim(a) < 2 and np.ndim(b) < 2 else widened(a) * widened(b)
    if a.shape[-1] > 3:
        return a @ b
    # For stacks of small complex matrices this is several times quicker than matmul.
    result = a[..., :1] * b[..., :1, :]
    for k in range(1, a.shape[-1]):
        result += a[..., k : k + 1] * b[..., k : k + 1, :]
    return result


def widened(value: Array) -> Array:
    return value if np.ndim(value) > 1 else np.reshape(value, (-1, 1, 1))


def solve_each(matrices: Array, right: Array) -> Array:
    """Solves a stack of systems. The solution is NaN where one is singular."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
        return np.where(
            singular, np.nan, np.linalg.solve(np.where(singular, np.eye(len(matrices[0])), matrices), right)
        )


def inverse_each(matrices: Array) -> Array:
    if matrices.shape[1] != 2:
        return solve_each(matrices, np.eye(matrices.shape[1]))
    # For the commonest size, Cramer's rule is as accurate and several times quicker.
    adjugate = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * _COFACTOR_SIGNS
    return adjugate / determinant_each(matrices)[:, None, None]


def determinant_each(matrices: Array) -> Array:
    if matrices.shape[1] != 2:
        return np.linalg.det(matrices)
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]


@np.errstate(all="ignore")
def eigenvalues(matrices: Array) -> Array:
    """Of shape (matrices, size). NaN where a matrix is undefined."""
    if matrices.ndim == 1 or matrices.shape[1] == 1:
        return matrices.reshape(-1, 1)
    if matrices.shape[1] == 2:
        first, last = matrices[:, 0, 0], matrices[:, 1, 1]
        mean, gap = (first + last) / 2, (first - last) / 2
        offset = np.sqrt(gap * gap + matrices[:, 0, 1] * matrices[:, 1, 0])
        larger = mean + np.where((offset * mean.conj()).real < 0, -offset, offset)
        return np.stack((larger, determinant_each(matrices) / np.where(larger == 0, 1, larger)), axis=1)
    finite = np.isfinite(matrices.sum(axis=(1, 2)))
    return np.where(finite[:, None], np.linalg.eigvals(np.where(finite[:, None, None], matrices, 0)), np.nan)

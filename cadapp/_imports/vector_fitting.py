"""Poles and zeros from a response, by Gustavsen and Semlyen, "Rational approximation of frequency domain
responses by vector fitting". Errors are relative, so that a gain of −100 dB counts as much as one of 0 dB."""

import numpy as np

from cadapp._arrays import Array

_PASSES = 6


def starting_poles(omega: Array, order: int) -> Array:
    """Lightly damped pairs across the band, each given by its upper pole."""
    centres = np.geomspace(omega[0], omega[-1], (order + 1) // 2 + 2)[1:-1]
    poles = centres * (-0.05 + 1j)
    if order % 2:
        poles[0] = -centres[0]
    return poles


def fit_roots(omega: Array, values: Array, poles: Array, stable: bool) -> tuple[Array, Array]:
    """Zeros and poles; of a complex pair, the upper one."""
    s = 1j * omega[:, None]
    for _ in range(_PASSES):
        basis = _basis(s, poles)
        count = basis.shape[1]
        # Their equation (4), divided by the response.
        solution = _solve(np.hstack([basis / values[:, None], 1 / values[:, None], -basis]))
        poles = _zeros(poles, solution[-count:], 1.0)
        if stable:
            poles = -np.abs(poles.real) + 1j * poles.imag
    basis = _basis(s, poles)
    *residues, direct = _solve(np.hstack([basis, np.ones_like(s)]) / values[:, None])
    least = 1e-5 * abs(values[-1])  # A smaller feedthrough would only put zeros still farther out.
    return _zeros(poles, np.array(residues), direct if abs(direct) > least else least), poles


def _basis(s: Array, poles: Array) -> Array:
    """Partial fractions with real coefficients, as in their appendix A."""
    real, upper = poles[poles.imag == 0], poles[poles.imag > 0]
    one, other = 1 / (s - upper), 1 / (s - upper.conj())
    return np.hstack([1 / (s - real), one + other, 1j * (one - other)])


def _solve(matrix: Array) -> Array:
    """The real x for which matrix·x is nearest 1."""
    stacked = np.vstack([matrix.real, matrix.imag])
    if not np.isfinite(stacked).all():
        raise np.linalg.LinAlgError
    sizes = np.linalg.norm(stacked, axis=0)
    return np.linalg.lstsq(stacked / sizes, np.repeat([1.0, 0.0], len(matrix)))[0] / sizes


def _zeros(poles: Array, residues: Array, direct: float) -> Array:
    """The eigenvalues of A − b·c/d, as in their appendix B."""
    real, upper = poles[poles.imag == 0].real, poles[poles.imag > 0]
    a = np.diag(np.concatenate([real, upper.real, upper.real]))
    first = len(real) + np.arange(len(upper))
    a[first, first + len(upper)], a[first + len(upper), first] = upper.imag, -upper.imag
    b = np.repeat([1.0, 2.0, 0.0], [len(real), len(upper), len(upper)])
    roots = np.linalg.eigvals(a - np.outer(b, residues) / direct).astype(complex)
    return roots[roots.imag >= 0]

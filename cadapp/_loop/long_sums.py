"""The roots of a long sum of fractions, such as the modes of a structure.

Over one denominator, the sum's coefficients no longer determine its roots. But the expression as written is
still accurate, so the roots are checked against it and polished on it.
"""

from collections.abc import Callable

import numpy as np

from cadapp._arrays import Array
from cadapp._loop.faults import Fault
from cadapp._loop.polynomials import from_roots

_ACCURATE, _USABLE = 1e-8, 1e-4
_MOST_ROUNDS = 300
_UNRESOLVED = (
    "Stability cannot be judged: an expression's order is too high to find its poles and zeros. "
    "Write it with A, B, C and D."
)

# A function with the wanted roots as its zeros: its logarithm, and that logarithm's derivative.
Logarithm = Callable[[Array], tuple[Array, Array]]


@np.errstate(all="ignore")
def accurate_factors(estimates: Array, logarithm: Logarithm, checks: Array) -> list[list[float]] | None:
    """Real factors of a monic polynomial; None if the estimates of its roots already fit it at `checks`."""
    wanted = logarithm(checks)[0]

    def error(roots: Array) -> float:
        misfit = np.abs(np.exp(np.log(checks[:, None] - roots).sum(axis=1) - wanted) - 1)
        return float(misfit[np.isfinite(wanted)].max(initial=0))

    if (first := error(estimates)) < _ACCURATE:
        return None
    found = _polished(estimates, logarithm)
    real = found[np.abs(found.imag) <= 1e-7 * np.abs(found)].real
    upper = found[found.imag > 1e-7 * np.abs(found)]
    paired = np.concatenate((real, upper, upper.conj()))
    if len(paired) == len(found) and error(paired) < min(_USABLE, np.nan_to_num(first, nan=np.inf)):
        return [[-root, 1.0] for root in real.tolist()] + [from_roots([r, r.conjugate()]) for r in upper]
    if first < _USABLE:
        return None
    raise Fault(_UNRESOLVED)


def _polished(estimates: Array, logarithm: Logarithm) -> Array:
    """Aberth, "Iteration methods for finding all zeros of a polynomial simultaneously"."""
    # Turned a little, so that a conjugate pair can part into two real roots.
    roots = estimates * np.exp(1e-3j)
    for _ in range(_MOST_ROUNDS):
        gaps = roots[:, None] - roots
        np.fill_diagonal(gaps, np.inf)
        steps = 1 / (logarithm(roots)[1] - (1 / gaps).sum(axis=1))
        steps[~np.isfinite(steps)] = 0  # Exactly on a root.
        roots = roots - steps
        if (np.abs(steps) <= 1e-13 * np.abs(roots)).all():
            break
    return roots

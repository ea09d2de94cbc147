"""Bounds on the eigenvalues of a matrix loop that hold however the phases of its dead times fall."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.stacks import eigenvalues, times

_MOST_TERMS = 200


def spectral_bound(magnitudes: Array) -> Array:
    """Collatz's bound on the spectral radius. After some power steps it hardly depends on units."""
    vector = np.ones((*magnitudes.shape[:2], 1))
    for _ in range(6):
        image = times(magnitudes, vector)
        gain = (image / vector).max(axis=(1, 2))
        vector = np.sqrt(vector * (image / (gain[:, None, None] + 1e-300) + 1e-9 * vector))
    return gain


def terms_by_delay(parts: Sequence[Array], delays: Sequence[Array]) -> list[Array] | None:
    """The product of responses, as a sum with one term for each dead time. None if there are too many.

    The terms keep cancellations, such as a decoupler's, that a product of magnitudes would lose.
    """
    terms = {0.0: np.ones(len(parts[0]))}
    for part, own in zip(parts, delays, strict=True):
        if np.isnan(own).any():
            return None
        earlier, terms = terms, {}
        for delay in set(own.ravel().tolist()):
            share = np.where(own == delay, part, 0)
            for before, term in earlier.items() if share.any() else ():
                total = float(f"{before + delay:.14e}")
                terms[total] = terms.get(total, 0) + times(share, term)
        if not 0 < len(terms) <= _MOST_TERMS:
            return None
    return [term for term in terms.values() if term.any()]


def bound_from_terms(terms: Sequence[Array]) -> Array:
    """Exact if there is one dead time."""
    if len(terms) == 1:
        return np.abs(eigenvalues(terms[0])).max(axis=1)
    sizes = np.abs(terms)
    norms = np.linalg.norm(np.nan_to_num(terms), 2, axis=(2, 3))
    return np.minimum(spectral_bound(sizes.sum(axis=0)), norms.sum(axis=0))

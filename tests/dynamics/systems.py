"""Models for the tests, built without the product's own realisations."""

import numpy as np
from scipy.linalg import block_diag

from cadapp._dynamics.delay_system import DelaySystem


def rational(num, den, sample_time=None):
    den, num = np.array(den, float) / den[0], np.array(num, float) / den[0]
    num = np.concatenate([np.zeros(len(den) - len(num)), num])
    n = len(den) - 1
    a = np.eye(n, k=-1)
    a[:1] = -den[1:]
    c = (num[1:] - num[0] * den[1:])[None]
    return DelaySystem(a, np.eye(n, 1), c, num[None, :1], sample_time=sample_time)


def feedback(*paths):
    """y = Σ num/den·exp(−delay·s)·(r − y) over the paths (num, den, delay)."""
    parts = [rational(num, den) for num, den, _ in paths]
    a, b = block_diag(*(p.a for p in parts)), block_diag(*(p.b for p in parts))
    c, d = np.hstack([p.c for p in parts]), np.hstack([[[0]], *(p.d for p in parts)])
    error = np.eye(1, len(paths) + 1) - d
    return DelaySystem(
        a,
        np.hstack([np.zeros((len(a), 1)), b]),
        np.vstack([c, *[-c] * len(paths)]),
        np.vstack([d, *[error] * len(paths)]),
        tuple(delay for *_, delay in paths),
    )

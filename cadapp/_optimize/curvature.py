"""A quasi-Newton estimate of the Lagrangian's Hessian."""

import numpy as np

from cadapp._arrays import Array

_FIRST = 0.15
_FLATTEST = 1e-9


class Curvature:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""

    def __init__(self, units: Array) -> None:
        self.reset(units)

    def reset(self, units: Array) -> None:
        self.matrix = np.diag(_FIRST / units**2)

    def update(self, step: Array, change: Array, units: Array) -> None:
        """Take in the change of the Lagrangian's gradient over a step."""
        foreseen = self.matrix @ step
        expected, found = float(step @ foreseen), float(step @ change)
        if not expected > 0:
            return
        if float(change @ change) < 1e-8 * float(foreseen @ foreseen):
            # The problem looks linear, and then it most likely is so in every direction.
            self.matrix *= np.clip(_FLATTEST / (self.matrix.diagonal() * units**2).max(), 0.01, 1)
            return
        if found < 0.5 * expected:
            # Excess curvature is rarely along one step alone, and BFGS is slow to shed it.
            factor = max(found / (0.5 * expected), 0.3)
            self.matrix *= factor
            foreseen, expected = factor * foreseen, factor * expected
        if found < 0.2 * expected:
            share = 0.8 * expected / (expected - found)
            change, found = share * change + (1 - share) * foreseen, 0.2 * expected
        self.matrix += change[:, None] * (change / found) - foreseen[:, None] * (foreseen / expected)

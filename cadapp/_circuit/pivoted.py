"""The equations solved with pivoting, for the points at which the fixed order loses digits."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._circuit.equations import DRIVE, Equations, Pair
from cadapp._dynamics.stacks import solve_each

_LARGEST_DENSE = 120
_BATCH_ENTRIES = 2**19


class Layout:
    """Where each stamp's value goes in the matrix of all unknowns, ground and the drive included."""

    def __init__(self, size: int, rows: Sequence[Pair], columns: Sequence[Pair]) -> None:
        self.size = size
        self.rows = np.array(rows, dtype=int).reshape(-1, 2)
        self.columns = np.array(columns, dtype=int).reshape(-1, 2)
        places = (size * self.rows[:, :, None] + self.columns[:, None, :]).ravel()
        order = np.argsort(places, kind="stable")
        self.places, self._starts = np.unique(places[order], return_index=True)
        self._stamps, self._signs = order // 4, np.array([1.0, -1, -1, 1])[order % 4]

    def entries(self, values: Array) -> Array:
        """From one value for each stamp, on the last axis, to one for each place."""
        return np.add.reduceat(values[..., self._stamps] * self._signs, self._starts, axis=-1)

    def matrix(self, values: Array) -> Array:
        matrix = np.zeros((*values.shape[:-1], self.size**2), values.dtype)
        matrix[..., self.places] = self.entries(values)
        return matrix.reshape(*values.shape[:-1], self.size, self.size)


class Pivoted:
    def __init__(self, equations: Equations, probes: Sequence[Pair]) -> None:
        stamps = equations.stamps
        self._layout = Layout(
            equations.size, [each.rows for each in stamps], [each.columns for each in stamps]
        )
        self._picks = np.zeros((equations.size, len(probes)))
        for number, (first, second) in enumerate(probes):
            self._picks[first, number] += 1
            self._picks[second, number] -= 1

    def solve(self, values: Array, with_slopes: bool) -> tuple[Array, Array | None]:
        """For values (point, stamp): each probe's response, and its slope by each stamp's value.

        The slopes come from the adjoint network (Director and Rohrer), as (probe, stamp, point).
        """
        layout = self._layout
        unknowns = np.zeros((len(values), layout.size), complex)
        unknowns[:, DRIVE] = 1
        adjoint = np.zeros((len(values), layout.size, self._picks.shape[1] * with_slopes), complex)
        is_dense = layout.size <= _LARGEST_DENSE
        batch = _BATCH_ENTRIES // layout.size**2 if is_dense else 1
        for start in range(0, len(values), batch):
            part = slice(start, start + batch)
            solve = self._dense if is_dense else self._sparse
            unknowns[part, 2:], adjoint[part, 2:] = solve(values[part], self._picks[2:, : adjoint.shape[2]])
        responses = (unknowns @ self._picks).T
        if not with_slopes:
            return responses, None
        across = unknowns[:, layout.columns[:, 0]] - unknowns[:, layout.columns[:, 1]]
        return responses, (
            (adjoint[:, layout.rows[:, 1]] - adjoint[:, layout.rows[:, 0]]) * across[..., None]
        ).T

    def _dense(self, values: Array, picks: Array) -> tuple[Array, Array]:
        whole = self._layout.matrix(values)[:, 2:]
        scales = 1 / np.abs(whole[:, :, 2:]).max(axis=2, keepdims=True)
        matrices, drives = whole[:, :, 2:] * scales, -whole[:, :, DRIVE, None] * scales
        inverses = solve_each(matrices, np.eye(matrices.shape[1]))
        unknowns = inverses @ drives
        # One step of refinement makes the small unknowns as accurate as the large ones (Skeel).
        unknowns += inverses @ (drives - matrices @ unknowns)
        return unknowns[..., 0], scales * (inverses.mT @ picks)

    def _sparse(self, values: Array, picks: Array) -> tuple[Array, Array]:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        layout = self._layout
        whole = csc_array(
            (layout.entries(values[0]), np.divmod(layout.places, layout.size)), (layout.size,) * 2
        )
        matrix, drive = whole[2:, 2:], -whole[2:, [DRIVE]].toarray()[:, 0]
        try:
            factors = splu(matrix)
        except RuntimeError:
            return np.array(np.nan), np.array(np.nan)
        unknowns = factors.solve(drive)
        unknowns += factors.solve(drive - matrix @ unknowns)
        return unknowns, factors.solve(picks.astype(complex), "T") if picks.size else picks

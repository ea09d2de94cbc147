"""Calling a user's Python function safely, and side by side where it is costly."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import EvaluationError

_JOBS_FOR_ONE_DESIGN = 8


@dataclass(eq=False)
class UserFunction:
    """f(z) without indices, or φ(z, ω) with them. ω is a number for one index, and else an array."""

    name: str
    function: Callable[..., Any]
    gradient: Callable[..., Any] | None
    over: Mapping[str, tuple[float, float]]
    vectorized: bool
    executor: Executor | None
    _undefined_at: list[str] = field(default_factory=list)

    def values(self, designs: Sequence[Array], indices: Array) -> Array:
        """Of shape (designs, points, results), as one call may return several results."""
        found = self._spread(self.function, self.name, designs, indices)
        if not self._undefined_at and np.isnan(found).any():
            design, point, _ = np.argwhere(np.isnan(found))[0]
            self._undefined_at.append(_place(designs[design], indices[point]))
        return found

    def gradients(self, z: Array, indices: Array) -> Array:
        """Of shape (points, results, variables)."""
        assert self.gradient is not None
        label = f"the gradient of {self.name}"
        found = self._spread(self.gradient, label, [z], indices)[0]
        if found.shape[1] % len(z):
            raise EvaluationError(f"{label} must return {len(z)} numbers, not {found.shape[1]}")
        return found.reshape(len(indices), -1, len(z))

    def nan_note(self) -> str:
        return f"{self.name} returned NaN, first at {self._undefined_at[0]}." if self._undefined_at else ""

    def _spread(
        self, function: Callable[..., Any], label: str, designs: Sequence[Array], indices: Array
    ) -> Array:
        shares = self.executor is not None and not self.vectorized and len(designs) == 1
        chunks = np.array_split(indices, min(len(indices), _JOBS_FOR_ONE_DESIGN)) if shares else [indices]
        jobs = [(function, label, z, chunk, self.vectorized) for z in designs for chunk in chunks]
        if self.executor is None or len(jobs) == 1:
            results = [_evaluate(*job) for job in jobs]
        else:
            futures = [self.executor.submit(_evaluate, *job) for job in jobs]
            results = [future.result() for future in futures]
        if len({result.shape[1] for result in results}) > 1:
            raise EvaluationError(f"{label} must always return the same count of numbers")
        return np.concatenate(results).reshape(len(designs), len(indices), -1)


def _evaluate(function: Callable[..., Any], label: str, z: Array, indices: Array, vectorized: bool) -> Array:
    """One row for each point. It stands at the top of the module so that an executor can pickle it."""
    if vectorized and indices.shape[1]:
        found = _call(function, label, z, indices[:, 0] if indices.shape[1] == 1 else indices, None)
        if found.ndim and len(found) != len(indices):
            raise EvaluationError(f"{label} must return one row for each of {len(indices)} points")
        return found.reshape(len(indices), -1) if found.ndim else np.full((len(indices), 1), found)
    arguments = [
        None if not len(point) else float(point[0]) if len(point) == 1 else point for point in indices
    ]
    return np.array(
        [
            _call(function, label, z, each, point).ravel()
            for each, point in zip(arguments, indices, strict=True)
        ]
    )


def _call(function: Callable[..., Any], label: str, z: Array, index: Any, point: Array | None) -> Array:
    try:
        # Copies, so that a function that changes its arguments does no harm.
        own = index.copy() if isinstance(index, np.ndarray) else index
        result = function(z.copy()) if index is None else function(z.copy(), own)
        if result is None or np.iscomplexobj(result) or not np.size(result):
            raise TypeError(f"it returned {result!r}, not real numbers")
        return np.asarray(result, dtype=float)
    except Exception as error:
        raise EvaluationError(
            f"{label} raised {type(error).__name__}: {error}, at {_place(z, point)}"
        ) from error


def _place(z: Array, point: Array | None) -> str:
    if point is None or not len(point):
        return f"z = {z.tolist()}"
    return f"z = {z.tolist()}, ω = {point.item() if len(point) == 1 else point.tolist()}"

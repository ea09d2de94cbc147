"""What a solve or a check found, in the user's terms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cadapp._errors import Key
from cadapp._project.model import Project


@dataclass(frozen=True)
class SpecResult:
    index: int  # Among the project's specs, disabled ones included.
    name: str
    type: str
    unit: str
    value: float  # The worst value; for a band, the largest excess. NaN if undefined.
    met: bool
    excess: float  # How far past its bound it is, in its unit; negative inside.
    margin: float  # The room left, relative to the size of the bound; negative outside.
    worst: Mapping[str, float]  # Where the value is taken.
    parameters: Mapping[str, float] = field(default_factory=dict)  # Every parameter's value there.
    price: float | None = None
    price_text: str = ""


@dataclass(frozen=True)
class Conflict:
    """A spec, or a variable's bound, that stands in the way."""

    name: str
    index: int | None  # None for a variable's bound.
    relax_by: float | None  # None if relaxing it alone is not enough.
    worst: Mapping[str, float]
    text: str
    changes: Mapping[Key, Any]  # The edit that relaxes it; empty if that is not enough.


@dataclass(frozen=True)
class Result:
    status: str
    met: bool
    stable: bool | None
    algorithm: str | None
    variables: Mapping[str, float]
    objective: float | None
    specs: tuple[SpecResult, ...]
    project: Project | None = field(repr=False)  # At these values; None for a problem of callables.
    iterations: int = 0
    evaluations: int = 1
    seconds: float = 0.0
    steps: Mapping[str, int] | None = None
    message: str = ""
    notes: tuple[str, ...] = ()
    conflict: tuple[Conflict, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Strict JSON: whatever is infinite or undefined is None."""
        plain = ("status", "met", "stable", "algorithm", "variables", "objective")
        data = {name: getattr(self, name) for name in plain}
        data["specs"] = [self._spec_json(spec) for spec in self.specs]
        data |= {"iterations": self.iterations, "evaluations": self.evaluations, "seconds": self.seconds}
        if self.steps is not None:
            data["steps"] = self.steps
        if self.conflict or (self.status == "infeasible" and self.algorithm):
            data["conflict"] = [_conflict_json(each) for each in self.conflict if each.index is not None]
            data["conflicting_bounds"] = [
                _conflict_json(each) for each in self.conflict if each.index is None
            ]
        return dict(strict(data | {"message": self.message, "notes": self.notes}))

    def _spec_json(self, spec: SpecResult) -> dict[str, Any]:
        data = {name: getattr(spec, name) for name in ("name", "type", "value", "met", "worst", "unit")}
        return data | {"price": spec.price} if self.status == "optimal" else data


def _conflict_json(conflict: Conflict) -> dict[str, Any]:
    return {"name": conflict.name, "relax_by": conflict.relax_by, "worst": conflict.worst}


def strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    return value

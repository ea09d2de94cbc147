"""What the API hands back."""

from dataclasses import dataclass, field, fields
from typing import Any

from cadapp._api.project import Project
from cadapp._optimize import iterate
from cadapp._studies import result


@dataclass(frozen=True, kw_only=True)
class Iterate:
    """One accepted design of a run. Its figures are the algorithm's own, and not yet verified."""

    number: int
    step: str
    variables: dict[str, float]
    cost: float | None
    violation: float
    evaluations: int


@dataclass(frozen=True, kw_only=True)
class SpecResult:
    name: str
    type: str
    value: float
    met: bool
    worst: dict[str, float]
    price: float | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """A verified result. The fields are those of `cadapp solve --json`; an undefined value is NaN."""

    status: str
    met: bool
    stable: bool | None
    algorithm: str | None
    variables: dict[str, float]
    objective: float | None
    specs: tuple[SpecResult, ...]
    iterations: int
    evaluations: int
    seconds: float
    message: str
    notes: tuple[str, ...]
    conflict: dict[str, float | None]  # How far each spec or bound at fault must give, alone.
    project: Project = field(repr=False)  # At the values found.
    _inner: result.Result = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Exactly what `--json` prints."""
        return self._inner.to_json()


def _copied(source: object, kind: Any, **given: Any) -> Any:
    return kind(
        **{each.name: getattr(source, each.name) for each in fields(kind) if each.name not in given}, **given
    )


def public_iterate(inner: iterate.Iterate) -> Iterate:
    return _copied(inner, Iterate)


def public_result(inner: result.Result) -> Result:
    assert inner.project is not None
    return _copied(
        inner,
        Result,
        specs=tuple(_copied(spec, SpecResult) for spec in inner.specs),
        conflict={each.name: each.relax_by for each in inner.conflict},
        project=Project._around(inner.project),
        _inner=inner,
    )

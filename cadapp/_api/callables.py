"""Problems made of plain Python functions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from cadapp._api.project import Project
from cadapp._errors import InputError, under
from cadapp._fields import Field, Kind
from cadapp._project import model
from cadapp._project.settings import read_field
from cadapp._project.tables import plain
from cadapp._project.user_function import UserFunction

_Interval = Sequence[float]


@dataclass(frozen=True)
class Function:
    """A cost or a constraint: `function(z)`, or `function(z, ω)` at its worst `over` a box.

    `over` is one (low, high), a list of them, or a dict from each index's name to its own.
    `gradient` takes the same arguments, and returns the derivatives by z.
    If `vectorized`, ω holds many points, one in each row, and so does the result.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    gradient: Callable[..., Any] | None = None
    over: _Interval | Sequence[_Interval] | Mapping[str, _Interval] | None = None
    vectorized: bool = False
    name: str | None = None


def problem(
    start: Sequence[float] | Mapping[str, float],
    *,
    cost: Callable[..., Any] | Function | None = None,
    constraints: Iterable[Callable[..., Any] | Function] = (),
    bounds: Sequence[Sequence[float | None]] | None = None,
    executor: Executor | None = None,
    name: str = "",
) -> Project:
    """A project that minimises `cost` while every constraint is at most zero.

    Each function gets z as an array, in the order of `start`. `bounds` has a (min, max) for each
    variable, with None for no limit. `executor` runs independent evaluations side by side.
    """
    values = dict(start) if isinstance(start, Mapping) else {f"z{i}": v for i, v in enumerate(start, 1)}
    limits = [(None, None)] * len(values) if bounds is None else list(bounds)
    if len(limits) != len(values) or any(len(pair) != 2 for pair in limits):
        raise InputError(f"must hold a (min, max) for each of the {len(values)} variables", key=("bounds",))
    callables: dict[str, UserFunction] = {}

    def declared(given: Callable[..., Any] | Function, default: str) -> dict[str, Any]:
        spec = given if isinstance(given, Function) else Function(given)
        label = spec.name or default
        with under(label):
            if not callable(spec.function) or label in callables:
                raise InputError("must be callable, and have a name of its own")
            over = _box(spec.over, values)
        callables[label] = UserFunction(label, spec.function, spec.gradient, over, spec.vectorized, executor)
        return {"type": "function", "name": label, "function": label}

    table = {
        "name": name,
        "variables": {
            key: {"value": value, "min": low, "max": high}
            for (key, value), (low, high) in zip(values.items(), limits, strict=True)
        },
        "objective": None if cost is None else declared(cost, "cost"),
        "spec": [declared(each, f"constraint {i}") | {"max": 0} for i, each in enumerate(constraints, 1)],
    }
    return Project._around(model.Project(table, callables=callables))


def _box(over: Any, taken: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    if over is None:
        return {}
    if not isinstance(over, Mapping):
        over = {"ω": over} if np.ndim(over) < 2 else {f"ω{i}": each for i, each in enumerate(over, 1)}
    with under("over"):
        return dict(read_field(Field("over", Kind.BOX, ""), plain(over), taken))

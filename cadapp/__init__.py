"""Tune control loops and analogue circuits to specs that hold everywhere.

The names in `__all__` are the public API, described in docs/python-api.md. Every module whose name starts
with an underscore is private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cadapp._api import (
        EvaluationError,
        Function,
        InputError,
        Iterate,
        Project,
        Result,
        Run,
        SpecResult,
        check,
        load,
        problem,
        show,
        solve,
    )

__version__ = "0.1.0"

__all__ = [
    "EvaluationError",
    "Function",
    "InputError",
    "Iterate",
    "Project",
    "Result",
    "Run",
    "SpecResult",
    "check",
    "load",
    "problem",
    "show",
    "solve",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that the command line can choose its BLAS threads before numpy loads."""
    if name not in __all__:
        raise AttributeError(f"module 'cadapp' has no attribute {name!r}")
    return getattr(import_module("cadapp._api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""The public API: thin, stable wrappers, which leave the packages below free to change."""

from cadapp._api.callables import Function, problem
from cadapp._api.project import Project, load
from cadapp._api.results import Iterate, Result, SpecResult
from cadapp._api.running import Run, check, show, solve
from cadapp._errors import EvaluationError, InputError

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

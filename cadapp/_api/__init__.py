"""The public API: thin, stable wrappers, which leave the packages below free to change."""

from cadapp._api.callables import Function as Function
from cadapp._api.callables import problem as problem
from cadapp._api.project import Project as Project
from cadapp._api.project import load as load
from cadapp._api.results import Iterate as Iterate
from cadapp._api.results import Result as Result
from cadapp._api.results import SpecResult as SpecResult
from cadapp._api.running import Run as Run
from cadapp._api.running import check as check
from cadapp._api.running import show as show
from cadapp._api.running import solve as solve
from cadapp._errors import EvaluationError as EvaluationError
from cadapp._errors import InputError as InputError

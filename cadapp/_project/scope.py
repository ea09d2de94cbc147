"""What a measure may refer to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cadapp._dynamics.interfaces import System
from cadapp._project.parameters import Variable
from cadapp._project.user_function import UserFunction


@dataclass(frozen=True)
class Scope:
    subject: str  # "loop", "circuit" or "general"
    system: System | None
    nominal: Mapping[str, float]  # Every parameter, at its present nominal value.
    sizes: Mapping[str, float]  # A typical magnitude of each, never zero.
    names: frozenset[str]  # The parameters that the user may write: variables and uncertain ones.
    frequency_unit: str
    sample_time: float | None
    variables: tuple[Variable, ...]
    callables: Mapping[str, UserFunction]  # Given through the Python API; a file cannot hold them.

    @property
    def radians_per_unit(self) -> float:
        return 2 * math.pi if self.frequency_unit == "Hz" else 1.0

    @property
    def dynamics(self) -> System:
        """The system, for the measures that cannot be used without one."""
        assert self.system is not None
        return self.system

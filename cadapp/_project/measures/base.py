"""A measure is declared once. The reader, the forms, the plots and the reports all draw on it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from cadapp._fields import Field
from cadapp._project.quantity import Quantity
from cadapp._project.scope import Scope

LOOP: tuple[str, ...] = ("loop",)
LOOP_OR_CIRCUIT: tuple[str, ...] = ("loop", "circuit")
ANY_SUBJECT: tuple[str, ...] = ("loop", "circuit", "general")


class Measure(ABC):
    type: ClassVar[str]  # As written in a project file.
    title: ClassVar[str]
    help: ClassVar[str]
    unit: ClassVar[str] = ""  # "frequency" stands for the project's frequency unit.
    fields: ClassVar[tuple[Field, ...]] = ()
    subjects: ClassVar[tuple[str, ...]] = LOOP
    plot: ClassVar[str] = "phi"  # The plot that shows it: bode, nyquist, step, poles or phi.
    example: ClassVar[Mapping[str, Any]]  # The bounds and fields that a new spec starts with.
    is_ratio: ClassVar[bool] = False  # Whether it is positive, and may range over decades.
    needs_stability: ClassVar[bool] = True  # Whether it is undefined for an unstable system.

    def __init__(self, settings: Mapping[str, Any], scope: Scope) -> None:
        """`settings` holds every field, checked and parsed. Raises InputError if they do not fit."""
        self.settings = settings
        self.scope = scope

    @classmethod
    def fields_for(cls, subject: str) -> tuple[Field, ...]:
        """The fields that it has in a loop, a circuit or a general problem."""
        return cls.fields

    @abstractmethod
    def quantities(self, sign: int) -> list[Quantity]:
        """Quantities whose largest value is the worst of sign × the measure.

        The sign is +1 under a `max` or when minimising, and −1 under a `min` or when maximising.
        """

    def surrogates(self, sign: int, bound: float | None) -> list[Quantity]:
        """Smoother quantities for the algorithms, if the true ones jump or are flat.

        Under a bound they are at most zero just where it is met, and a change of 1 in them is large.
        For an objective the bound is None, and they agree with the true ones near an optimum.
        """
        return []


class BandMeasure(Measure):
    """A curve over frequency or time, whose bounds may be breakpoints. It has a `range` field."""

    logarithmic: ClassVar[bool] = True  # Whether breakpoints are joined against the sweep's logarithm.

    @abstractmethod
    def curve(self, sign: int, extent: tuple[float, float] | None) -> Quantity:
        """sign × the curve, over this extent of the sweep; over all of it if None."""

    def quantities(self, sign: int) -> list[Quantity]:
        return [self.curve(sign, self.settings["range"])]

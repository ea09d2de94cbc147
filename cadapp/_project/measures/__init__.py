"""The measures. To add one, write its module and list it here."""

from importlib import import_module

from cadapp._project.measures.base import BandMeasure, Measure

# Every class in them that declares a `type` is a measure. They are offered in this order.
_MODULES = (
    "margins",
    "frequency",
    "time",
    "time_integrals",
    "poles",
    "general",
    "python_function",
)

_DECLARED: list[type[Measure]] = [
    found
    for module in _MODULES
    for found in vars(import_module(f"{__name__}.{module}")).values()
    if isinstance(found, type) and issubclass(found, Measure) and "type" in vars(found)
]
MEASURES = {measure.type: measure for measure in _DECLARED}

__all__ = ["MEASURES", "BandMeasure", "Measure"]

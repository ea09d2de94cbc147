"""The algorithms. To add one, write its module and list it here."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from cadapp._errors import under, unknown
from cadapp._fields import Field, Kind, check_keys, check_options, show
from cadapp._optimize.iterate import Method

# Each has a METHOD. They are offered in this order.
_MODULES = (
    "auto",
    "trahan_polak",
    "outer_approximations",
    "mayne_polak",
    "polak_mayne",
    "panier_tits",
    "gonzaga_polak_trahan",
)

_DECLARED: list[Method] = [import_module(f"{__name__}.{module}").METHOD for module in _MODULES]
METHODS = {method.name: method for method in _DECLARED}

COMMON_OPTIONS = (
    Field("max_iterations", Kind.INTEGER, "Stop after this many steps, keeping the best design.", minimum=0),
    Field("max_seconds", Kind.NUMBER, "Stop after this long, keeping the best design.", unit="s", minimum=0),
    Field("scaling", Kind.FLAG, "Scale the variables and the functions.", True, live=False),
)


def method_named(name: Any) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise unknown("algorithm", show(name).strip('"'), METHODS)
    return METHODS[name]


def options_for(method: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given options, checked, and the defaults of the rest."""
    return check_options(given, (*COMMON_OPTIONS, *method.options))


def check_solver_table(table: Any) -> None:
    """A table that names no algorithm may hold the options of any, since one may be chosen later."""
    every = {field.name: field for method in METHODS.values() for field in (*COMMON_OPTIONS, *method.options)}
    check_keys(table, ["algorithm", *every], "option")
    given = {key: value for key, value in table.items() if key != "algorithm"}
    if "algorithm" not in table:
        check_options(given, every.values())
        return
    with under("algorithm"):
        method = method_named(table["algorithm"])
    options_for(method, given)

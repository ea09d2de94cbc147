"""The user's own netlist, with only the values changed."""

import math
from collections.abc import Mapping
from decimal import Decimal

from cadapp._circuit.cards import title_line
from cadapp._circuit.elements import Netlist
from cadapp._circuit.formulas import spice_number
from cadapp._errors import InputError
from cadapp._exports.formats import Exported, Options
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of
from cadapp._studies.tuning import check

_SUFFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "Meg", 9: "G", 12: "T"}
_DIGITS = 10  # Enough that a spec met with no margin is still met.


def render(project: Project, options: Options) -> Exported:
    netlists = [circuit.netlist for circuit in circuits_of(project)]
    if not netlists:
        raise InputError('the spice format needs a circuit, or a compensator block of type "circuit"')
    netlist, values = netlists[0], project.scope.nominal
    warnings = [
        f"{parameter} has no value written in this netlist: set it to {spice_text(values[parameter])}."
        for parameter, span in netlist.overrides
        if span is None and parameter not in netlist.undeclared
    ]
    if len(netlists) > 1:
        warnings.append("Only the first of the compensator's circuits is exported.")
    result = check(project)
    warnings += [f'The spec "{spec.name}" is not met.' for spec in result.specs if not spec.met]
    warnings += [result.message] if result.stable is False else []
    return Exported(with_values(netlist, values), tuple(warnings), result.met)


def with_values(netlist: Netlist, values: Mapping[str, float]) -> str:
    text = netlist.text
    spans: dict[tuple[int, int], str] = {}
    for parameter, span in netlist.overrides:
        if span and spans.setdefault(span, parameter) != parameter:
            raise InputError(f"{spans[span]} and {parameter} set the same value in the netlist")
    for (start, end), parameter in sorted(spans.items(), reverse=True):
        if spice_number(text[start:end]) != values[parameter]:
            text = text[:start] + spice_text(values[parameter]) + text[end:]
    lines = text.split("\n")
    after_title = title_line(text)[0] + 1
    lines[after_title:after_title] = [
        f".param {name}={spice_text(values[name])}" for name in netlist.undeclared
    ]
    return "\n".join(lines).removesuffix("\n") + "\n"


def spice_text(value: float) -> str:
    """Such as 4.7k or 1Meg, which every dialect reads alike."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-12) if value else 0
    if exponent not in _SUFFIXES or 0.1 <= abs(value) < 1:
        return f"{value:.{_DIGITS}g}"
    mantissa = Decimal(f"{value:.{_DIGITS}g}").scaleb(-exponent).normalize()
    return f"{mantissa:f}{_SUFFIXES[exponent]}"

"""The words for a spec: what it asks, what it has, where that is worst, and what it costs."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from cadapp._gui.document import Document
from cadapp._gui.editors.notation import engineering, significant, with_unit
from cadapp._project.bounds import MET_TOLERANCE
from cadapp._project.goals import Goal
from cadapp._project.model import Project
from cadapp._studies.wording import place_text

if TYPE_CHECKING:
    from cadapp._studies.result import Result

_UNIT = re.compile(r"(?<=\d) (%|(?:rad/s|1/s|dB|[kMG]?Hz|[mµn]?s)\b)")


def amount(value: float, unit: str, digits: int = 4) -> str:
    """Hertz and seconds take a prefix where that is shorter."""
    if unit in ("Hz", "s") and value and not 0.01 <= abs(value) < 1e4 and math.isfinite(value):
        text = engineering(value, digits)
        text = f"{text[:-1]} {text[-1]}{unit}" if text[-1].isalpha() else with_unit(text, unit)
    else:
        text = with_unit(significant(value, digits), unit)
    return text.replace("-", "−")


def title_of(goal: Goal, named: bool) -> str:
    """The user's name for it; or else its measure, with the signal."""
    if named:
        return goal.name
    title = goal.measure.title + goal.name.removeprefix(goal.type)  # With the number that tells twins apart.
    signal = goal.measure.settings.get("signal")
    return f"{title} of {signal}" if signal else title


def is_nominal_only(document: Document, goal: Goal) -> bool:
    """While a design moves it is judged at the nominal point alone."""
    has_box = bool(document.project.uncertain or document.project.tolerances)
    return has_box and not goal.nominal and not document.result_is_verified


def value_text(
    goal: Goal, value: float | None, stable: bool | None, is_spec: bool = True, digits: int = 4
) -> str:
    if value is None or math.isnan(value):
        return "unstable" if stable is False and goal.measure.needs_stability else "undefined"
    if math.isinf(value):
        return "infinite" if value > 0 else "no limit" if goal.is_band else "−∞"
    if goal.is_band and is_spec:
        if abs(value) <= MET_TOLERANCE:
            return "on the bound"
        return f"{amount(abs(value), goal.unit, 3)} {'out' if value > 0 else 'inside'}"
    at_zero = is_spec and any(not bound.levels.any() for bound in goal.bounds)
    if at_zero and abs(value) <= MET_TOLERANCE:  # Such as 2e-7, which would seem to break "≤ 0".
        return "on the bound"
    return amount(value, goal.unit, digits)


def worst_text(project: Project, worst: Mapping[str, float]) -> str:
    """A toleranced variable is given by how far it is off, as a part is."""
    nominal = {each.name: project.values.get(each.name) for each in project.tolerances}
    places = (
        (f"{name} factor", value / size) if (size := nominal.get(name)) else (name, value)
        for name, value in worst.items()
    )
    units = {"frequency": project.frequency_unit, "time": "s"}
    return ", ".join(
        amount(value, units[name]) if name in units else place_text({name: value}, "").replace(" -", " −")
        for name, value in places
    )


def unbroken(text: str) -> str:
    """No line may end between a number and its unit, or within the unit."""
    return _UNIT.sub(lambda found: "\N{NO-BREAK SPACE}" + found[1].replace("/", "/\N{WORD JOINER}"), text)


def standing(outcome: Result | None, index: int, unit: str) -> tuple[str, str]:
    """A spec's price if it binds, or its part in a conflict; and the tone for that."""
    for conflict in outcome.conflict if outcome else ():
        if conflict.index == index:
            if conflict.relax_by is None:
                return "In conflict. Loosening it alone was not enough.", "bad"
            return unbroken(
                f"In conflict. Alone it must give by {amount(conflict.relax_by, unit, 3)}."
            ), "bad"
    priced = next((each for each in outcome.specs if each.index == index), None) if outcome else None
    if priced and priced.price:
        price = priced.price_text.replace(f"Loosening {priced.name} ", "Loosening it ")
        return f"Binds. {unbroken(price)}", "accent"
    return "", "accent"

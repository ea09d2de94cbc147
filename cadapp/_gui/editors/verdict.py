"""The words for a spec: what it asks, what it has, where that is worst, and what it costs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from cadapp._gui.editors.notation import engineering, significant, with_unit
from cadapp._project.goals import Goal

if TYPE_CHECKING:
    from cadapp._studies.result import SpecResult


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
    signal = goal.measure.settings.get("signal")
    return f"{goal.measure.title} of {signal}" if signal else goal.measure.title


def value_text(
    goal: Goal, value: float | None, stable: bool | None, is_spec: bool = True, digits: int = 4
) -> str:
    if value is None or math.isnan(value):
        return "unstable" if stable is False and goal.measure.needs_stability else "undefined"
    if math.isinf(value):
        return "infinite" if value > 0 else "no limit" if goal.is_band else "−∞"
    if goal.is_band and is_spec:
        return f"{amount(abs(value), goal.unit, 3)} {'out' if value > 0 else 'inside'}"
    return amount(value, goal.unit, digits)


def price_text(result: SpecResult) -> str:
    return "" if not result.price else f"Binds. {result.price_text or ''}".strip()

"""What each spec costs at an optimum, from the multipliers."""

from dataclasses import replace
from typing import Any

import numpy as np

from cadapp._errors import Key
from cadapp._optimize.driver import Outcome
from cadapp._optimize.iterate import Multiplier
from cadapp._optimize.problem import Problem
from cadapp._project.model import Project
from cadapp._project.transcription import requirement
from cadapp._studies.result import Result, SpecResult
from cadapp._studies.wording import amount_text


def loosening(project: Project, index: int, amount: float) -> dict[Key, Any]:
    """The edit that moves each bound of a spec outwards by `amount`."""
    changes: dict[Key, Any] = {}
    for bound in project.specs[index].bounds:
        shift, level = bound.sign * amount, bound.level
        moved = (
            [[x, _tidy(y + shift)] for x, y in level] if isinstance(level, tuple) else _tidy(level + shift)
        )
        changes["spec", index, "max" if bound.sign > 0 else "min"] = moved
    return changes


def _tidy(value: float) -> float:
    return float(f"{value:.14g}")


def priced(result: Result, project: Project | None, problem: Problem, outcome: Outcome) -> Result:
    specs = []
    for number, spec in enumerate(result.specs):
        own = [multiplier for multiplier in outcome.multipliers if multiplier.key[0] == number]
        price = float(sum(each.value * _relief(result, problem, spec, each, outcome) for each in own))
        specs.append(replace(spec, price=max(price, 0.0), price_text=_text(project, result, spec, price)))
    return replace(result, specs=tuple(specs))


def _relief(result: Result, problem: Problem, spec: SpecResult, at: Multiplier, outcome: Outcome) -> float:
    """How far the function falls per unit of loosening: 1, unless it is a surrogate in other units."""
    function = problem.functions[at.key]
    if result.project is None or function in problem.constraints[at.key[0]].functions:
        return 1.0
    step = 1e-5 * (abs(spec.value) or 1.0)
    project = result.project.edited(loosening(result.project, spec.index, step))
    looser = requirement(project, project.specs[spec.index]).working[at.key[1]]
    point, z = at.point.copy(), outcome.verdict.z
    if looser.sweep:
        point[0] = max(point[0], looser.sweep.low)
    with np.errstate(all="ignore"):
        return float(function.values(z, at.point[None])[0] - looser.values(z, point[None])[0]) / step


def _text(project: Project | None, result: Result, spec: SpecResult, price: float) -> str:
    """Such as "Loosening phase_margin by 1° lowers ise by about 0.8 %"."""
    goal = project.objective if project else None
    if not price > 0 or project is None or goal is None or result.objective is None:
        return ""
    size = max(float(np.abs(bound.levels).max()) for bound in project.specs[spec.index].bounds)
    natural = {"°": 1.0, "%": 1.0, "dB": 0.1}
    step = natural.get(spec.unit) or 10.0 ** np.floor(np.log10((size or 1.0) / 30))
    gain = price * step
    change = f"{100 * gain / abs(result.objective):.2g} %" if abs(result.objective) > gain else f"{gain:.3g}"
    target = "the objective" if goal.name == goal.type else goal.name
    verb = "raises" if goal.maximize else "lowers"
    return f"Loosening {spec.name} by {amount_text(step, spec.unit)} {verb} {target} by about {change}."

"""Results as text for a terminal."""

from collections.abc import Sequence

from cadapp._cli import printable
from cadapp._optimize.iterate import Iterate
from cadapp._project.goals import Goal
from cadapp._project.parameters import Variable
from cadapp._studies.result import Result, SpecResult
from cadapp._studies.wording import amount_text, place_text


def table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def progress_line(iterate: Iterate) -> str:
    cost = "" if iterate.cost is None else f"  cost {iterate.cost:.8g}"
    kind = iterate.step.replace("_", " ")
    return (
        f"step {iterate.number} ({kind}){cost}  ψ {iterate.violation:.2g}  {iterate.evaluations} evaluations"
    )


def report(result: Result) -> str:
    project = result.project
    assert project is not None
    blocks = [printable(project.name)] if project.name else []
    if project.variables:
        blocks.append(table([("Variable", "Value", ""), *map(_variable_row, project.variables)]))
    if result.specs:
        rows = [_spec_row(spec, project.specs[spec.index], project.frequency_unit) for spec in result.specs]
        blocks.append(table([("Spec", "Bound", "Value", "", "Worst at"), *rows]))
    if goal := project.objective:
        sense = "maximised" if goal.maximize else "minimised"
        blocks.append(
            f"  Objective ({printable(goal.name)}, {sense}): {amount_text(result.objective, goal.unit)}"
        )
    remarks = [result.message, *(f"  {each.text}" for each in result.conflict), *result.notes]
    remarks += [spec.price_text for spec in result.specs]
    blocks.append("\n".join(printable(line) for line in (_summary(result), *remarks) if line))
    return "\n\n".join(blocks)


def _variable_row(variable: Variable) -> tuple[str, ...]:
    at_bound = {variable.low: "at its min", variable.high: "at its max"}.get(variable.value, "")
    return variable.name, amount_text(variable.value), at_bound if variable.tuned else "fixed"


def _spec_row(spec: SpecResult, goal: Goal, frequency_unit: str) -> tuple[str, ...]:
    levels = [amount_text(b.level, spec.unit) if isinstance(b.level, float) else "band" for b in goal.bounds]
    sides = [f"{'≤' if b.sign > 0 else '≥'} {level}" for b, level in zip(goal.bounds, levels, strict=True)]
    value = amount_text(spec.value, spec.unit)
    if goal.is_band and value != "undefined":
        value = f"{amount_text(abs(spec.value), spec.unit, 3)} {'outside' if spec.value > 0 else 'inside'}"
        value = "on the bound" if spec.met and spec.value > -1e-9 else value
    verdict = "met" if spec.met else "NOT MET"
    return spec.name, ", ".join(sides), value, verdict, place_text(spec.worst, frequency_unit)


def _summary(result: Result) -> str:
    stability = {True: "stable, and ", False: "NOT STABLE, and ", None: ""}[result.stable]
    standing = "every spec is met (verified)" if result.met else "the specs are NOT MET"
    effort = ""
    if result.algorithm:
        kinds = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in (result.steps or {}).items())
        steps = f"{result.iterations} steps{f' ({kinds})' if kinds else ''}"
        effort = (
            f" {result.algorithm} took {steps}, {result.evaluations} evaluations, {result.seconds:.3g} s."
        )
    return f"{result.status.capitalize()}: {stability}{standing}.{effort}"

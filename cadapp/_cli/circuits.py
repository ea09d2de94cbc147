"""`cadapp round`, `cadapp yield` and `cadapp sensitivity`."""

import argparse
import json
from dataclasses import replace

import numpy as np

from cadapp._cli import printable
from cadapp._cli.inputs import check_output, given_as, read_project
from cadapp._cli.report import report, table
from cadapp._errors import InputError
from cadapp._studies import rounding, yields
from cadapp._studies.sensitivity import sensitivities
from cadapp._studies.series import with_series, with_usual_series
from cadapp._studies.wording import amount_text, place_text

_SHOWN_PARTS = 8


def round_values(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    check_output(parsed.save)
    with given_as("--series", parsed.file):
        choices = {
            name.strip(): series.strip() for name, _, series in (t.rpartition("=") for t in parsed.series)
        }
        project = with_series(
            with_usual_series(project),
            {name: None if series.lower() == "none" else series for name, series in choices.items()},
        )
    if not parsed.max_seconds > 0:
        raise InputError("must be above 0", key=("--max-seconds",), file=str(parsed.file))
    with given_as("round", parsed.file), project.placing_errors():
        outcome = rounding.round_to_series(project, parsed.max_seconds)
    result = outcome.result
    if parsed.save and result.project:
        result.project.save(parsed.save)
    if parsed.json:
        print(json.dumps(outcome.to_json(), allow_nan=False))
    else:
        before = outcome.unrounded.variables
        notes = [
            f"{name}: {series}, from {amount_text(before[name])}." for name, series in outcome.series.items()
        ]
        print(report(replace(result, notes=(*result.notes, *notes))))
    return 0 if result.met else 1


def estimate_yield(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    options = {}
    for field in yields.YIELD_OPTIONS:
        if (value := getattr(parsed, field.name)) is not None:
            with given_as(f"--{field.name}", parsed.file):
                options[field.name] = field.check(value)
    with given_as("yield", parsed.file), project.refusing_extremes():
        found = yields.estimate_yield(project, options)
    if parsed.json:
        print(json.dumps(found.to_json(), allow_nan=False))
    else:
        rows = [
            (
                spec.name,
                f"{100 * spec.passes.mean():.4g} %",
                *(_room(f(spec.excesses), spec.unit) for f in (np.median, np.max)),
            )
            for spec in found.specs
        ]
        print(table([("Spec", "Met by", "Median unit", "Worst unit"), *rows]), found.summary, sep="\n\n")
    return 0 if found.passed == found.built else 1


def _room(excess: float, unit: str) -> str:
    return (
        "undefined"
        if np.isnan(excess)
        else f"{amount_text(abs(excess), unit, 3)} {'outside' if excess > 0 else 'inside'}"
    )


def sensitivity(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    with project.placing_errors():
        found = sensitivities(project)
    if not found:
        raise InputError("there is no spec and no objective to be sensitive", file=str(parsed.file))
    if parsed.json:
        print(json.dumps({"sensitivities": [each.to_json() for each in found]}, allow_nan=False))
        return 0
    for each in found:
        where = place_text(each.place, project.frequency_unit)
        title = f"{'Objective: ' * (each.index is None)}{each.name}{where and f', at {where}'}"
        rows = [
            (
                name,
                amount_text(rate, each.unit, 3),
                "" if swing is None else f"±{amount_text(swing, each.unit, 3)}",
            )
            for name, rate, swing in each.influences[:_SHOWN_PARTS]
        ]
        body = (
            table([("Part", "For +1 %", "Over its tolerance"), *rows])
            if rows
            else "  No part moves it, or it is undefined."
        )
        print(printable(title), body, "", sep="\n")
    return 0

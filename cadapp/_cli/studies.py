"""`cadapp compare`, `cadapp tradeoff` and `cadapp samples`."""

import argparse
import json

import numpy as np

from cadapp._cli.exporting import deliver
from cadapp._cli.inputs import check_output, given_as, number, pairs, read_project
from cadapp._cli.report import table
from cadapp._errors import InputError, unknown
from cadapp._project.model import Project
from cadapp._project.samples import samples
from cadapp._studies import comparison
from cadapp._studies.tradeoff import as_csv, default_bounds, sweep
from cadapp._studies.wording import amount_text


def compare(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    with given_as("--option", parsed.file), project.refusing_extremes():
        entries = list(comparison.compare(project, pairs(parsed.option)))
    if parsed.json:
        print(json.dumps({"methods": [entry.to_json() for entry in entries]}, allow_nan=False))
    else:
        rows = [("Algorithm", "Status", "Met", "Objective", "Steps", "Evaluations", "Seconds")]
        for result in filter(None, (entry.result for entry in entries)):
            standing = (str(result.algorithm), result.status, "yes" if result.met else "NO")
            objective = "" if result.objective is None else amount_text(result.objective, digits=8)
            rows.append(
                (
                    *standing,
                    objective,
                    f"{result.iterations}",
                    f"{result.evaluations}",
                    f"{result.seconds:.3g}",
                )
            )
        print(table(rows), "", "Cost and ψ after so many evaluations:", sep="\n")
        print(table(comparison.progress(entries)))
        print(*(entry.refusal for entry in entries if entry.refusal), sep="\n")
    return 0 if any(entry.result and entry.result.met for entry in entries) else 1


def tradeoff(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    check_output(parsed.output, project)
    with given_as("--spec", parsed.file):
        index = _spec_index(project, parsed.spec)
        sides = ["max" if bound.sign > 0 else "min" for bound in project.specs[index].bounds]
        if parsed.bound not in sides and (parsed.bound or len(sides) > 1):
            raise InputError(f"choose {' or '.join(f'--bound {side}' for side in sides)}")
    side = parsed.bound or sides[0]
    with given_as("--points", parsed.file):
        if not 2 <= parsed.points <= 10_000:
            raise InputError("must be from 2 to 10000")
    with given_as("--range", parsed.file), project.refusing_extremes():
        bounds = default_bounds(project, index, side, parsed.points)
        if parsed.range:
            bounds = np.linspace(number(parsed.range[0]), number(parsed.range[1]), parsed.points).tolist()
    with given_as("tradeoff", parsed.file), project.refusing_extremes():
        points = sorted(sweep(project, index, side, bounds), key=lambda point: point[0])
    deliver(as_csv(points), parsed.output)
    return 0 if any(result.met for _, result in points) else 1


def _spec_index(project: Project, written: str) -> int:
    names = [spec.name for spec in project.specs]
    if written in names:
        return names.index(written)
    if written.isdecimal() and len(written) < 9 and 1 <= int(written) <= len(names):
        return int(written) - 1
    raise unknown("spec", written, names)


def list_samples(parsed: argparse.Namespace) -> int:
    print(table([(sample.name, sample.title) for sample in samples()]))
    return 0

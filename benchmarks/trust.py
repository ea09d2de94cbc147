"""Whether the answers can be trusted: from random starts, and on generated problems."""

import json
import traceback
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import cadapp
from benchmarks.generated import filter_problem, loop_problem
from benchmarks.reference.dense import dense_check
from benchmarks.reference.formulas import Table, variables_of
from benchmarks.reference.peer import solve_as_a_script
from benchmarks.running import heading, loss, project_files, row

_SAME_OPTIMUM = 1e-3
_TRUE_OBJECTIVE = 1e-4


def faults(table: Table, result: cadapp.Result, reference: float | None) -> list[str]:
    """What the dense check holds against a result, given the best objective known."""
    if not result.met:
        return ["not met"]
    truth = dense_check(table, result.variables)
    if not truth.meets_specs:
        return ["false met"]
    found = []
    if truth.objective is not None and result.objective is not None:
        if abs(loss(result.objective, truth.objective, False)) > _TRUE_OBJECTIVE:
            found.append("misreported")
        if (
            reference is not None
            and loss(truth.objective, reference, table["objective"].get("maximize", False)) > _SAME_OPTIMUM
        ):
            found.append("worse")
    return found


def random_start(table: Table, seed: int) -> dict[str, float]:
    """Uniform within the bounds, or within 3 of the start where there are none. Odd seeds go by ratio."""
    random, values = np.random.default_rng(seed), {}
    for name, entry in variables_of(table).items():
        low, high = entry.get("min", entry["value"] - 3), entry.get("max", entry["value"] + 3)
        share = random.random()
        if not entry.get("fixed"):
            values[name] = low * (high / low) ** share if low > 0 and seed % 2 else low + share * (high - low)
    return values


def _expected(path: Path) -> Any:
    answers = path.with_name("expected.json")
    return json.loads(answers.read_text()).get(path.stem) if answers.exists() else None


def from_random_starts(folders: Iterable[Path], count: int = 20) -> None:
    heading(f"From {count} random starts", "problem", "passed", "faults")
    passed = total = false = 0
    for path in project_files(folders):
        expected = _expected(path)
        if not expected or expected["status"] not in ("optimal", "feasible"):
            continue
        project = cadapp.load(path)
        table = project.to_dict()
        results = (
            cadapp.solve(project.with_values(random_start(table, seed)), "auto") for seed in range(count)
        )
        found = [faults(table, result, expected["objective"]) for result in results]
        tally = Counter(fault for each in found for fault in each)
        row(path.stem, found.count([]), ", ".join(f"{number} {fault}" for fault, number in tally.items()))
        passed, total, false = passed + found.count([]), total + count, false + tally["false met"]
    print(
        f"\n{passed} of {total} passed ({100 * passed / max(total, 1):.1f} %); {false} claimed met falsely."
    )


def against_the_peer(table: Table) -> list[str]:
    """The faults of `auto` on one problem. Not meeting the specs is one only if the peer meets them."""
    result = cadapp.solve(cadapp.Project(**table), "auto")
    theirs = dense_check(table, solve_as_a_script(table).variables)
    if not (result.met or theirs.meets_specs):
        return []
    # A peer counts as feasible with ten times the violation that is allowed to us.
    rival = theirs.objective if theirs.stable and theirs.violation < 1e-4 else None
    return faults(table, result, rival)


def on_generated(loops: int = 200, filters: int = 50) -> None:
    heading(
        "On generated problems",
        "kind",
        "problems",
        "crashes",
        "false met",
        "worse than the peer",
        "other faults",
    )
    for kind, make, count in (("loops", loop_problem, loops), ("filters", filter_problem, filters)):
        found: dict[str, list[int]] = {
            "crash": [],
            "false met": [],
            "worse": [],
            "not met": [],
            "misreported": [],
        }
        for seed in range(count):
            try:
                named = against_the_peer(make(seed))
            except Exception:
                traceback.print_exc()
                named = ["crash"]
            for fault in named:
                found[fault].append(seed)
        cells = [found["crash"], found["false met"], found["worse"], found["not met"] + found["misreported"]]
        row(kind, count, *(f"{len(seeds)} (seeds {seeds})" if seeds else 0 for seeds in cells))

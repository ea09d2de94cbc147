"""`auto` beside the script that it replaces."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cadapp
from benchmarks.reference.dense import Truth, dense_check
from benchmarks.reference.formulas import UnsupportedError
from benchmarks.reference.peer import solve_as_a_script
from benchmarks.running import fastest, geometric_mean, heading, loss, project_files, row, timed_solve


def _cells(seconds: float, truth: Truth) -> tuple[object, ...]:
    objective = None if truth.objective is None else f"{truth.objective:.7g}"
    return f"{1e3 * seconds:.1f}", objective, f"{truth.violation:.0e}" if truth.stable else "unstable"


def main(folders: Iterable[Path]) -> None:
    columns = ("ms", "objective", "violation")
    heading(
        "Against the peer", "problem", "status", *columns, *(f"peer {each}" for each in columns), "speed-up"
    )
    ratios: dict[str, list[tuple[float, bool]]] = defaultdict(list)
    slower = []
    for path in project_files(folders):
        project = cadapp.load(path)
        table = project.to_dict()
        try:
            theirs, their_seconds = fastest(partial(solve_as_a_script, table))
            their_truth = dense_check(table, theirs)
        except UnsupportedError as error:
            row(path.stem, f"no peer for {error}", *[None] * 7)
            continue
        result, seconds = fastest(partial(timed_solve, project))
        truth = dense_check(table, result.variables)
        row(
            path.stem,
            result.status,
            *_cells(seconds, truth),
            *_cells(their_seconds, their_truth),
            their_seconds / seconds,
        )
        maximize = table.get("objective", {}).get("maximize", False)
        close = (
            their_truth.violation < 1e-2
            and abs(loss(their_truth.objective or 0, truth.objective or 0, maximize)) < 1e-2
        )
        ratios["loops" if "plant" in table else "circuits" if "circuit" in table else "general"].append(
            (their_seconds / seconds, close)
        )
        if seconds > their_seconds > 0.02:
            slower.append(path.stem)
    heading("Speed-up, as geometric means", "kind", "problems", "all", "peer within 1 %", "on those")
    for kind, found in ratios.items():
        solved = [ratio for ratio, close in found if close]
        row(
            kind,
            len(found),
            geometric_mean([ratio for ratio, _ in found]),
            len(solved),
            geometric_mean(solved),
        )
    print(f"\nSlower than a peer that takes over 20 ms: {', '.join(slower) or 'none'}.")

"""Timing cadapp, and printing what was found."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

import cadapp
from cadapp._studies.result import Result
from cadapp._studies.tuning import solve

T = TypeVar("T")

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"


def project_files(folders: Iterable[Path]) -> list[Path]:
    return [
        path
        for folder in folders
        for path in ([folder] if folder.is_file() else sorted(folder.rglob("*.toml")))
    ]


def timed_solve(project: cadapp.Project, algorithm: str = "auto") -> tuple[Result, float]:
    """From a freshly loaded project to the verified result, without the search for a conflict."""
    fresh = project._model.detached()
    started = time.process_time()
    result = solve(fresh, algorithm, explain=False)
    return result, time.process_time() - started


def fastest(run: Callable[[], tuple[T, float]]) -> tuple[T, float]:
    """The best of up to five runs, or of as many as fit in two seconds."""
    runs = [run()]
    while len(runs) < 5 and sum(seconds for _, seconds in runs) < 2:
        runs.append(run())
    return min(runs, key=lambda entry: entry[1])


def loss(objective: float, reference: float, maximize: bool) -> float:
    """How much worse than the reference, relative to it."""
    return (reference - objective if maximize else objective - reference) / (abs(reference) or 1.0)


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values)))) if values else float("nan")


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    texts = (
        "" if cell is None else f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    print(f"| {' | '.join(texts)} |", flush=True)

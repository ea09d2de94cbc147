"""The PID example: by every method, and as a whole process."""

import subprocess
import sys
import time
from functools import partial

import cadapp
from benchmarks.running import CASES, fastest, heading, row, timed_solve
from cadapp._optimize.methods import METHODS

_FILE = CASES / "loops" / "paper_pid.toml"


def _process_seconds(*arguments: str) -> float:
    def once() -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    return min(once() for _ in range(5))


def main() -> None:
    heading("The methods on the PID example", "method", "status", "objective", "steps", "evaluations", "ms")
    for name in METHODS:
        result, seconds = fastest(partial(timed_solve, cadapp.load(_FILE), name))
        row(
            name,
            result.status,
            f"{result.objective:.8f}",
            result.iterations,
            result.evaluations,
            f"{1e3 * seconds:.1f}",
        )
    heading("As a whole process", "command", "seconds")
    row("`cadapp solve`", _process_seconds("-m", "cadapp", "solve", str(_FILE)))
    row('`python -c "import control"`', _process_seconds("-c", "import control"))

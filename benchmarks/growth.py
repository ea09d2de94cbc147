"""How the time grows when one side of a problem is made ten times larger."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

import cadapp
from benchmarks.generated import Table, filter_problem, loop_problem
from benchmarks.running import fastest, heading, row, timed_solve


def with_variables(count: int) -> Table:
    """The best cosine series for a smooth bump."""
    series = " + ".join(f"a{k}*cos({k}*t)" for k in range(count))
    return {
        "variables": {f"a{k}": 0 for k in range(count)},
        "objective": {
            "type": "expression",
            "expr": f"abs({series} - 1/(1.01-cos(t)))",
            "over": {"t": [0, np.pi]},
        },
    }


def with_states(count: int) -> Table:
    """A PID on heat conduction through a rod that is cut into this many cells."""
    a = count**2 * (np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count))
    a[-1, -1] /= 2
    cells = np.eye(count)
    return {
        "variables": {name: {"value": 0.1, "min": 0.001, "max": 500} for name in ("Kp", "Ki", "Kd")},
        "plant": {"A": a, "B": count**2 * cells[:, :1], "C": cells[-1:]},
        "compensator": [{"type": "pid", "kp": "Kp", "ki": "Ki", "kd": "Kd", "tf": 0.01}],
        "objective": {"type": "ise", "input": "load"},
        "spec": [{"type": "peak_gain", "signal": signal, "max": 1.5} for signal in "ST"],
    }


def with_specs(count: int) -> Table:
    """One bound on S, cut into this many adjoining ranges."""
    table = loop_problem(0)
    edges = np.geomspace(1e-3, 1e2, count + 1) / table["compensator"][0]["tf"]
    ranges = pairwise(edges)
    return table | {
        "spec": [{"type": "peak_gain", "signal": "S", "range": ends, "max": 1.5} for ends in ranges]
    }


def with_toleranced_parts(count: int) -> Table:
    """A fifth-order ladder whose load is this many resistors in parallel, each with its own tolerance."""
    table = filter_problem(0, order=5)
    *lines, load, _ = table["circuit"]["netlist"].split("\n")
    _, node, _, ohms = load.split()
    lines += [f"RL{k} {node} 0 {float(ohms) * count}" for k in range(count)]
    return table | {
        "circuit": {"netlist": "\n".join(lines)},
        "tolerances": {f"RL{k}": 0.05 for k in range(count)},
    }


_SIDES: tuple[tuple[str, Callable[[int], Table], int], ...] = (
    ("variables", with_variables, 4),
    ("states", with_states, 5),
    ("specs", with_specs, 2),
    ("toleranced parts", with_toleranced_parts, 3),
)


def main() -> None:
    heading("Growth", "what grows", "from", "ms", "to", "ms", "ratio", "statuses")
    for name, make, count in _SIDES:
        (first, short), (second, long) = (
            fastest(partial(timed_solve, cadapp.Project(**make(size)))) for size in (count, 10 * count)
        )
        row(
            name,
            count,
            round(1e3 * short),
            10 * count,
            round(1e3 * long),
            long / short,
            f"{first.status}, {second.status}",
        )

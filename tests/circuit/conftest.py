import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cadapp._circuit.circuit import Circuit
from cadapp._circuit.reader import read_netlist


@pytest.fixture
def build():
    """A circuit from its lines, without the title."""

    def circuit(text, values=None, folder=Path("no such folder"), toleranced=()):
        return Circuit(read_netlist(f"title\n{text}", folder, values or {}, toleranced), values or {})

    return circuit


@pytest.fixture
def ngspice(tmp_path):
    """Runs an analysis on a whole netlist. Returns the frequencies or times, and the signal."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")

    def run(netlist, analysis, signal):
        lines = [line for line in netlist.split("\n") if line.strip().lower() != ".end"]
        control = [".control", "set numdgt=15", analysis, f"wrdata out.txt {signal}", "quit", ".endc", ".end"]
        (tmp_path / "run.cir").write_text("\n".join([*lines, ".options noopac", *control, ""]))
        subprocess.run(["ngspice", "-n", "-b", "run.cir"], cwd=tmp_path, capture_output=True, timeout=60)
        table = np.loadtxt(tmp_path / "out.txt")
        return table[:, 0], table[:, 1] + 1j * table[:, 2] if table.shape[1] > 2 else table[:, 1]

    return run

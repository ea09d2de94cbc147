"""Times the analysis of LC ladders of growing length."""

import time
from pathlib import Path

import numpy as np

from cadapp._circuit.circuit import Circuit
from cadapp._circuit.reader import read_netlist

NODES = (12, 120, 200, 1200)
OMEGA = np.geomspace(1e-3, 2.01, 1000)  # Past the cut-off, which is 2 rad/s.


def ladder(nodes: int) -> str:
    """No two parts are equal, so that no arithmetic can be shared."""
    lines = ["LC ladder", "V1 in 0 AC 1", "RS in n0 1", f"RL n{nodes} 0 1"]
    for k in range(nodes):
        lines += [f"L{k} n{k} n{k + 1} {1 + 1e-6 * k}", f"C{k} n{k + 1} 0 {1 - 1e-6 * k}"]
    return "\n".join(lines)


def by_recurrence(nodes: int) -> np.ndarray:
    voltage, current = np.ones(len(OMEGA), complex), np.ones(len(OMEGA), complex)
    for k in reversed(range(nodes)):
        current += 1j * OMEGA * (1 - 1e-6 * k) * voltage
        voltage += 1j * OMEGA * (1 + 1e-6 * k) * current
    return 1 / (voltage + current)


def main() -> None:
    print(f"Processor seconds for {len(OMEGA)} frequencies")
    print(f"{'nodes':>6} {'from text':>10} {'again':>10} {'error':>10}")
    for nodes in NODES:
        text = ladder(nodes)
        started = time.process_time()
        signal = Circuit(read_netlist(text, Path(), {}), {}).signal(f"V(n{nodes})")
        signal.response(OMEGA, {})
        first = time.process_time()
        response = signal.response(OMEGA, {})[0]
        again = time.process_time()
        error = np.abs(response / by_recurrence(nodes) - 1).max()
        print(f"{nodes:6} {first - started:10.3f} {again - first:10.4f} {error:10.1e}")


if __name__ == "__main__":
    main()

"""Seeded problems of the kinds that users bring."""

from typing import Any

import numpy as np

Table = dict[str, Any]

LOOP_KINDS = ("lags", "dead time", "integrator", "resonance", "right-half-plane zero", "unstable pole")


def _variable(value: float, low: float, high: float) -> dict[str, float]:
    return {"value": float(value), "min": float(low), "max": float(high)}


def _plant(kind: str, random: np.random.Generator, t: float) -> str:
    """Of unit gain, with its slowest time constant t."""
    second, third = t * random.uniform(0.1, 0.8), t * random.uniform(0.02, 0.1)
    lags = f"({t}*s+1)*({second}*s+1)"
    omega, zeta = random.uniform(3, 30) / t, 10 ** random.uniform(-2.5, -1)
    return {
        "lags": f"1/({lags}*({third}*s+1))",
        "dead time": f"exp(-{t * random.uniform(0.1, 2)}*s)/({lags})",
        "integrator": f"1/({t}*s*({second}*s+1)*({third}*s+1))",
        "resonance": f"1/({lags}*((s/{omega})^2+{2 * zeta / omega}*s+1))",
        "right-half-plane zero": f"(1-{t * random.uniform(0.1, 2)}*s)/({lags}*({third}*s+1))",
        "unstable pole": f"exp(-{third}*s)/({t}*s-1)",
    }[kind]


def loop_problem(seed: int) -> Table:
    """A filtered PID, at a time scale from microseconds to hours."""
    random = np.random.default_rng(seed)
    kind = LOOP_KINDS[seed % len(LOOP_KINDS)]
    t, gain = 10 ** random.uniform(-6, 4), 10 ** random.uniform(-2, 2)
    peak = float(random.uniform(1.8, 2.4) if kind == "unstable pole" else random.uniform(1.3, 2))
    robustness = [
        [{"type": "peak_gain", "signal": signal, "max": peak} for signal in "ST"],
        [
            {"type": "peak_gain", "signal": "S", "max": peak},
            {"type": "phase_margin", "min": random.uniform(30, 55)},
        ],
        [
            {"type": "peak_gain", "signal": "T", "max": peak},
            {"type": "gain_margin", "min": random.uniform(5, 9)},
        ],
    ][random.integers(3)]
    by_load = kind in ("lags", "integrator", "right-half-plane zero") and random.random() < 0.5
    return {
        "name": f"{kind} {seed}",
        "variables": {
            "Kp": _variable((2 if kind == "unstable pole" else 0.2) / gain, 0, 30 / gain),
            "Ki": _variable(0.05 / gain / t, 1e-3 / gain / t, 100 / gain / t),
            "Kd": _variable(0.02 * t / gain, 0, 10 * t / gain),
        },
        "plant": {"tf": f"{gain}*{_plant(kind, random, t)}"},
        "compensator": [
            {"type": "pid", "kp": "Kp", "ki": "Ki", "kd": "Kd", "tf": t * random.uniform(0.02, 0.2)}
        ],
        "objective": {"type": "ise", "input": "load"}
        if by_load
        else {"type": "expression", "expr": "Ki", "maximize": True},
        "spec": [*robustness, {"type": "peak_gain", "signal": "CS", "max": random.uniform(10, 50) / gain}],
    }


def _ladder(order: int, omega: float, ohms: float) -> tuple[list[str], dict[str, float], str]:
    lines, parts = [f"RS in n0 {ohms}"], {}
    for index in range(order):
        prototype = 2 * np.sin((2 * index + 1) * np.pi / (2 * order))  # Butterworth's.
        node = index // 2
        name, nodes = (f"L{index}", f"n{node} n{node + 1}") if index % 2 else (f"C{index}", f"n{node} 0")
        parts[name] = prototype * (ohms if index % 2 else 1 / ohms) / omega
        lines.append(f"{name} {nodes} {parts[name]}")
    return [*lines, f"RL n{order // 2} 0 {ohms}"], parts, f"2*V(n{order // 2})"


def _sallen_key(sections: int, omega: float, ohms: float) -> tuple[list[str], dict[str, float], str]:
    lines: list[str] = []
    parts: dict[str, float] = {}
    source = "in"
    for k in range(sections):
        quality = 0.5 / np.cos((2 * k + 1) * np.pi / (4 * sections))
        parts |= {f"CA{k}": 2 * quality / (ohms * omega), f"CB{k}": 0.5 / (quality * ohms * omega)}
        lines += [f"RA{k} {source} a{k} {ohms}", f"RB{k} a{k} b{k} {ohms}", f"E{k} o{k} 0 b{k} o{k} 1e5"]
        lines += [f"CA{k} a{k} o{k} {parts[f'CA{k}']}", f"CB{k} b{k} 0 {parts[f'CB{k}']}"]
        source = f"o{k}"
    return lines, parts, f"V({source})"


def filter_problem(seed: int, order: int | None = None) -> Table:
    """A low-pass with toleranced parts: the most rejection that its pass-band mask allows."""
    random = np.random.default_rng(seed)
    edge = 10 ** random.uniform(1, 7)
    omega = 2 * np.pi * edge * random.uniform(1.2, 2)
    if seed % 2 and order is None:
        lines, parts, signal = _sallen_key(int(random.integers(1, 3)), omega, 10 ** random.uniform(3, 5))
    else:
        lines, parts, signal = _ladder(order or int(random.integers(2, 6)), omega, 10 ** random.uniform(0, 3))
    ripple = float(random.uniform(0.5, 2))
    return {
        "name": f"filter {seed}",
        "variables": {
            name: _variable(value * random.uniform(0.8, 1.2), value / 10, value * 10)
            for name, value in parts.items()
        },
        "circuit": {"netlist": "\n".join(["low-pass", "V1 in 0 AC 1", *lines, ""])},
        "tolerances": dict.fromkeys(parts, float(random.choice([0.005, 0.01, 0.02]))),
        "objective": {
            "type": "peak_gain",
            "signal": signal,
            "range": [edge * random.uniform(1.5, 3), 30 * edge],
        },
        "spec": [{"type": "magnitude", "signal": signal, "range": [0, edge], "min": -ripple, "max": ripple}],
    }

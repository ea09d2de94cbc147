"""A first PID, with bounds and specs to match, from the plant alone."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError, Key
from cadapp._loop.loop import Loop
from cadapp._project.model import Project

_ROBUST_PEAK = 1.4  # The usual limit on the peak of S.
_CALM_PEAK = 1.2  # The peak of T that keeps the overshoot modest.
_FILTER_RATIO = 10.0  # The derivative's filter, above the crossover.
# (ω·Ti, ω·Td) at the crossover: from almost pure integral action to strong lead.
_SHAPES = ((0.1, 0), (0.5, 0), (1.5, 0), (4, 0), (2.5, 0.6), (5, 1.2), (12, 0.5), (12, 3))
_CROSSOVERS_PER_DECADE = 5


class _Candidate(NamedTuple):
    crossover: float
    gains: Array  # A row (kp, ki, kd) for each channel.
    peak: float  # The larger of the peaks of S and T.
    resonance: float  # The peak of T.
    noise: float


def propose_pid(project: Project) -> Project:
    """Replace the compensator with one PID a channel. An objective and specs are added if there are none."""
    if not isinstance(project.system, Loop):
        raise InputError("a PID can be proposed only for a [plant]")
    shape = project.system.plant.shape
    if len(set(shape)) > 1:
        raise InputError("a PID can be proposed only for as many inputs as outputs", key=("plant",))
    bare = _without_compensator(project)
    names = _gain_names(bare, shape[0] if shape else 1)
    candidates = list(_stable_candidates(bare, names))
    if not candidates:
        raise InputError("no simple PID that was tried stabilises this plant", key=("plant",))
    limit = max(_ROBUST_PEAK, 1.1 * min(candidate.peak for candidate in candidates))
    best = max((each for each in candidates if each.peak <= limit), key=lambda each: abs(each.gains[0, 1]))
    changes: dict[Key, Any] = {
        ("compensator",): _blocks(names, _rounded(1 / (_FILTER_RATIO * best.crossover)))
    }
    for row, gains in zip(names, best.gains, strict=True):
        for name, entry in zip(row, _variables(gains, best.crossover), strict=True):
            changes["variables", name] = entry
    if not bare.objective:
        changes["objective",] = _objective(bare, names, best)
    if not bare.specs:
        changes["spec",] = _specs(_rounded(limit, 3), best)
    return bare.edited(changes)


def _variables(gains: Array, crossover: float) -> Iterator[dict[str, float]]:
    kp, ki, _ = gains
    widest = 30 * max(kp, ki / crossover, key=abs)
    for value, ends in zip(gains, ((0, widest), (ki / 100, ki * 100), (0, widest / crossover)), strict=True):
        low, high = sorted(_rounded(end, 1) for end in ends)
        yield {"value": _rounded(value, 3), "min": low, "max": high}


def _without_compensator(project: Project) -> Project:
    """Variables that only the old compensator used go with it."""
    bare = project.edited({("compensator",): None})
    loop = cast(Loop, project.system)
    for name in sorted(
        {name for block in loop.blocks for name in block.transfer.names} & project.values.keys()
    ):
        try:
            bare = bare.edited({("variables", name): None})
        except InputError:
            continue  # Something else uses it.
    return bare


def _gain_names(project: Project, channels: int) -> list[list[str]]:
    def free(name: str) -> str:
        in_plant = name in project.scope.dynamics.names or name in project.scope.names - project.values.keys()
        return free(f"{name}_") if in_plant else name

    suffixes = [""] if channels == 1 else [str(channel + 1) for channel in range(channels)]
    return [[free(f"{gain}{suffix}") for gain in ("Kp", "Ki", "Kd")] for suffix in suffixes]


def _blocks(names: list[list[str]], filter_time: float | str) -> list[dict[str, Any]]:
    if len(names) == 1:
        return [{"type": "pid", **dict(zip(("kp", "ki", "kd"), names[0], strict=True)), "tf": filter_time}]
    pids = [f"{kp} + {ki}/s + {kd}*s/({filter_time}*s + 1)" for kp, ki, kd in names]
    return [{"type": "tf", "tf": [[pid if pid is other else "0" for other in pids] for pid in pids]}]


def _stable_candidates(bare: Project, names: list[list[str]]) -> Iterator[_Candidate]:
    flat = [name for row in names for name in row]
    changes: dict[Key, Any] = {("variables", name): 1.0 for name in (*flat, "filter_")}
    trial = bare.edited(changes | {("compensator",): _blocks(names, "filter_")})
    loop, nominal = trial.scope.dynamics, trial.scope.nominal
    crossovers = _crossovers(bare)
    plant = loop.signal("P").response(crossovers, nominal)[0]
    direct = plant[:, None] if plant.ndim == 1 else plant.diagonal(axis1=1, axis2=2)
    # Each channel's sign relative to the first; which way round the first goes is found by trial.
    signs = np.where((direct[0] / direct[0, 0]).real < 0, -1.0, 1.0)
    for omega, response in zip(crossovers, direct, strict=True):
        for (integral, derivative), sign in ((shape, sign) for shape in _SHAPES for sign in (1, -1)):
            kp = sign * signs / np.abs(response * (1 + 1j * (derivative - 1 / integral)))
            gains = kp[:, None] * np.array([1, omega / integral, derivative / omega])
            values = {
                **nominal,
                **dict(zip(flat, gains.ravel(), strict=True)),
                "filter_": 1 / (_FILTER_RATIO * omega),
            }
            if np.isfinite(gains).all() and (snapshot := loop.at(values)).stable:
                mesh = snapshot.frequencies(False)
                s, t, cs = (_peak(loop.signal(name).response(mesh, values)[0]) for name in ("S", "T", "CS"))
                yield _Candidate(omega, gains, max(s, t), t, cs)


def _peak(response: Array) -> float:
    return float((np.abs(response) if response.ndim == 1 else np.linalg.norm(response, 2, axis=(1, 2))).max())


def _crossovers(bare: Project) -> Array:
    """Crossovers to try: from well below the plant's first corner to a little above its last."""
    loop = cast(Loop, bare.system)
    omega = loop.at(bare.scope.nominal).frequencies(False)
    response = loop.signal("P").response(omega, bare.scope.nominal)[0].reshape(len(omega), -1)[:, 0]
    with np.errstate(all="ignore"):
        turned = np.cumsum(np.nan_to_num(np.abs(np.angle(response[1:] / response[:-1]))))
    if turned[-1] < 0.1:
        low, high = 1.0, 1.0  # Gains and integrators alone have no time scale.
    else:
        first, last = np.interp(
            np.array([0.3, max(0.3, min(turned[-1] - 0.3, 2 * math.pi))]), turned, omega[1:]
        )
        low, high = first / 10, 2 * last
    low, high = max(low, 3 * loop.band[0]), min(high, loop.band[1] / 5)
    low = min(low, high / 10)
    return np.geomspace(low, high, min(60, 1 + round(_CROSSOVERS_PER_DECADE * math.log10(high / low))))


def _objective(bare: Project, names: list[list[str]], best: _Candidate) -> dict[str, Any]:
    """The integrated error after a load step is 1/ki."""
    if len(names) == 1:
        sign = "-" if best.gains[0, 1] < 0 else ""
        return {
            "type": "expression",
            "name": "integral gain",
            "expr": f"{sign}{names[0][1]}",
            "maximize": True,
        }
    low = _rounded(
        max(1e-3 * best.crossover, 1.1 * bare.scope.dynamics.band[0]) / bare.scope.radians_per_unit
    )
    return {
        "type": "peak_gain",
        "name": "integrated error",
        "signal": "S",
        "weight": "1/s",
        "range": [low, low],
    }


def _specs(limit: float, best: _Candidate) -> list[dict[str, Any]]:
    noise = _rounded(max(1.2 * best.noise, 5 * float(np.abs(best.gains[:, 0]).max())))
    resonance = _rounded(max(_CALM_PEAK, 1.01 * best.resonance), 3)
    peaks = (("Ms", "S", limit), ("Mt", "T", resonance), ("noise gain", "CS", noise))
    return [
        {"name": name, "type": "peak_gain", "signal": signal, "max": bound} for name, signal, bound in peaks
    ]


def _rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}") + 0.0

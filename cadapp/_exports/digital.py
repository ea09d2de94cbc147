"""The compensator as it will run: sampled, and rounded to the target's precision."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cadapp._errors import InputError, under
from cadapp._exports.formats import Options
from cadapp._exports.gains import Pid, pids
from cadapp._exports.parts import Rows, expressions, loop_of
from cadapp._exports.sections import Polynomials, Section, Split, split
from cadapp._expressions import Node, constant, total
from cadapp._loop.discretise import discretise
from cadapp._loop.limits import Limits
from cadapp._project.model import Project

UNLIMITED = 3e38  # Just inside the range of a float.


class SampledPid(NamedTuple):
    """kp + ki·(1/d + 1/2) + kd·d/(d + decay), with d = z − 1."""

    kp: float
    ki: float
    kd: float
    decay: float
    b: float
    c: float

    def equivalent(self, period: float) -> Pid:
        """The PID that Tustin's rule turns into exactly this one."""
        lag = period / self.decay
        return Pid(self.kp, self.ki / period, self.kd * lag, lag - period / 2, self.b, self.c)


class Path(NamedTuple):
    """Sections in series from one input to one output."""

    output: int
    input: int
    first: int  # The place of its first section among those of all paths.
    sections: tuple[Section, ...]


@dataclass(frozen=True)
class Controller:
    """Either the paths filter set-points and measurements for a PID on each output (with no paths, they
    reach it as they are), or there is no PID and the paths act on the errors, beside one integrator for
    each output. Either way the integrator comes last, where anti-windup can reach it.
    """

    sample_time: float
    precision: str
    outputs: int
    inputs: int
    pid: SampledPid | None
    paths: tuple[Path, ...]
    integral: tuple[tuple[float, ...], ...]  # For each output, each error's gain per sample; 0 with a PID.
    limits: Limits
    tracking: tuple[float, ...]  # For each output, the share of what is clipped that each sample unwinds.

    @property
    def slew(self) -> float:
        """The most that an output may move in one sample; 0 if there is no limit."""
        return self.limits.rate * self.sample_time if self.limits.rate < math.inf else 0.0

    @property
    def sections(self) -> list[Section]:
        return [section for path in self.paths for section in path.sections]

    def written(self, write: Callable[[Polynomials], str]) -> list[list[str]]:
        """All but the PID, as rows of expressions, if any. `write` spells a ratio of polynomials in d."""
        terms = [
            [[write(([0.0, gain], [1.0, 0.0]))] if gain else [] for gain in row] for row in self.integral
        ]
        for path in self.paths:
            terms[path.output][path.input].append("*".join(write(each.polynomials) for each in path.sections))
        return [[" + ".join(entry) or "0" for entry in row] for row in terms]

    def integral_samples(self, output: int) -> float:
        """The integral time |kp/ki| in samples; infinite without integral action."""
        if self.pid:
            return abs(self.pid.kp / self.pid.ki + 0.5) if self.pid.ki else math.inf
        paths = [path for path in self.paths if path.output == output]
        direct = math.hypot(*(math.prod(section.rest_gain for section in path.sections) for path in paths))
        return direct / gain if (gain := math.hypot(*self.integral[output])) else math.inf


def digitise(project: Project, period: float, options: Options) -> Controller:
    loop, precision = loop_of(project), options["precision"]
    inputs, outputs = loop.plant.shape or (1, 1)
    pid, splits = _structure(project, period)
    paths: list[Path] = []
    for i, j in np.ndindex(len(splits), inputs):
        if sections := tuple(Section(*_rounded(each, precision)) for each in splits[i][j].sections):
            paths.append(Path(i, j, sum(len(path.sections) for path in paths), sections))
    sampled = pid and SampledPid(*_rounded(_sample(pid, period, bool(loop.sample_time)), precision))
    integral = tuple(_rounded([entry.integral for entry in row], precision) for row in splits)
    limits = _limits(loop.limits or Limits(), options)
    controller = Controller(period, precision, outputs, inputs, sampled, tuple(paths), integral, limits, ())
    tracking = _rounded([_tracking(controller, output) for output in range(outputs)], precision)
    return replace(controller, tracking=tracking)


def _structure(project: Project, period: float) -> tuple[Pid | None, list[list[Split]]]:
    """A PID with the other blocks as its filter where that is possible, and otherwise all blocks as one."""
    blocks = [_block_in_z(project, index, period) for index in range(len(loop_of(project).blocks))]
    inputs = (loop_of(project).plant.shape or (1, 1))[0]
    candidates = [each for each in pids(project) if project.get("compensator", each.block, "type") == "pid"]
    with under("compensator"):
        if candidates:
            index, _, pid = max(candidates, key=lambda each: (_is_weighted(each.pid), bool(each.pid.ki)))
            others = blocks[:index] + blocks[index + 1 :]
            if not others:
                return pid, []
            filters = _split_all(others, inputs, separate_integral=False)
            sections = [section for row in filters for entry in row for section in entry.sections]
            if sections and (_is_weighted(pid) or all(section.settles for section in sections)):
                return pid, filters
        return None, _split_all(blocks, inputs, separate_integral=True)


def _is_weighted(pid: Pid) -> bool:
    return bool((pid.kp and pid.b != 1) or (pid.kd and pid.c != 1))


def _block_in_z(project: Project, index: int, period: float) -> Rows:
    with under("compensator", index):
        rows = expressions(loop_of(project).blocks[index].transfer, project.scope.nominal)
        return [[discretise(node, period) for node in row] for row in rows]


def _split_all(blocks: Sequence[Rows], width: int, separate_integral: bool) -> list[list[Split]]:
    product: Rows = [[constant(i == j) for j in range(width)] for i in range(width)]
    for block in blocks:
        product = _times(block, product)
    return [[split(node, separate_integral) for node in row] for row in product]


def _times(left: Rows, right: Rows) -> list[list[Node]]:
    if len(left) == len(left[0]) == 1:
        return [[left[0][0] * node for node in row] for row in right]
    columns = list(zip(*right, strict=True))
    return [[total(a * b for a, b in zip(row, column, strict=True)) for column in columns] for row in left]


def _sample(pid: Pid, period: float, loop_is_discrete: bool) -> SampledPid:
    """Tustin's rule, but the backward difference for a derivative that it would make ring."""
    rings = pid.tf == 0 or (0 < pid.tf < period / 2 and not loop_is_discrete)
    lag = period if pid.kd == 0 else pid.tf + (period if rings else period / 2)
    if lag <= 0:
        raise InputError("the derivative's filter has a negative time constant", key=("compensator",))
    return SampledPid(pid.kp, pid.ki * period, pid.kd / lag, period / lag, pid.b, pid.c)


def _rounded(values: Sequence[float], precision: str) -> tuple[float, ...]:
    kind = np.float32 if precision == "single" else np.float64
    held = np.finfo(kind)
    if not all(value == 0 or float(held.tiny) < abs(value) < float(held.max) for value in values):
        raise InputError(f"a coefficient is beyond the range of {precision} precision", key=("precision",))
    return tuple(float(kind(value)) for value in values)


def _limits(actuator: Limits, options: Options) -> Limits:
    given = (options.get("output_min"), actuator.low), (options.get("output_max"), actuator.high)
    low, high = (min(max(default if own is None else own, -UNLIMITED), UNLIMITED) for own, default in given)
    if low >= high:
        raise InputError(f"must be below output_max, {high:g}", key=("output_min",))
    return replace(actuator, low=low, high=high)


def _tracking(controller: Controller, output: int) -> float:
    samples, limits = controller.integral_samples(output), controller.limits
    if limits.anti_windup != "back_calculation" or samples == math.inf:
        return 0.0
    return 1 / max(limits.tracking_time / controller.sample_time if limits.tracking_time else samples, 1.0)

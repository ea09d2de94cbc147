"""The step response of a loop whose actuators saturate and have a top rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.step_figures import integral_of_magnitude
from cadapp._dynamics.trajectory import Trajectory, add_derivative
from cadapp._loop.limits import Limits
from cadapp._loop.saturated import continuous, sampled
from cadapp._loop.saturated.model import Parts, cut_open
from cadapp._loop.saturated.record import Record


@np.errstate(all="ignore")
def limited_response(
    parts: Parts, limits: Limits, test: StepTest, linear: Callable[[StepTest], Trajectory | None]
) -> Trajectory | None:
    """The response to about 1e-7 of its size; not settled if the loop diverges or ends in a limit cycle.

    `linear` gives the stable loop's responses to unit steps, without limits.
    """

    def unlimited(output: str, row: int) -> Trajectory | None:
        response = linear(StepTest(test.input, output, (row, test.channel[1])))
        return response and response.scaled(test.amplitude)

    shown = unlimited(test.output, test.channel[0])
    demands = [unlimited("u", row) for row in range(parts.plant.inputs)]
    if all(demand and _keeps_within(demand, limits) for demand in demands):
        return shown
    outputs = [y for row in range(parts.plant.outputs) if (y := unlimited("y", row)) and y.settled]
    if not outputs:
        return None
    pace = _pace(outputs)
    spans = [_reach(limits), limits.rate * pace, max((u.size for u in demands if u), default=0.0)]
    span = min((span for span in spans if 0 < span < np.inf), default=abs(test.amplitude))
    duration = max(y.end for y in outputs)
    try:
        loop = cut_open(parts, limits, test, pace, span)
        if loop is None:
            return None
        record = Record(loop, duration)
        if loop.sample_time:
            sampled.simulate(loop, record, loop.sample_time)
        else:
            continuous.simulate(loop, record, pace)
    except np.linalg.LinAlgError:  # Direct feedthrough leaves some mode without a solution.
        return None
    return record.trajectory(shown.final if shown else 0.0)


def _keeps_within(demand: Trajectory, limits: Limits) -> bool:
    values = demand.final + demand.outline.transient
    if not (demand.settled and limits.low <= values.min() and values.max() <= limits.high):
        return False
    if limits.rate == np.inf:
        return True
    slope = None if demand.sample_time else add_derivative(Trajectory.constant(0.0, demand.end), demand)
    return slope is not None and bool(np.abs(slope.outline.transient).max() <= limits.rate)


def _reach(limits: Limits) -> float:
    return max((abs(limit) for limit in (limits.low, limits.high) if np.isfinite(limit)), default=0.0)


def _pace(outputs: list[Trajectory]) -> float:
    """A time that is typical of these responses: their transients' area over their height."""
    area = sum(integral_of_magnitude(replace(y, final=0.0)) for y in outputs)
    height = sum(float(np.abs(y.outline.transient).max()) for y in outputs)
    return area / height if area else outputs[0].end

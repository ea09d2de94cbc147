"""The frequency response that belongs to a step test."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.interfaces import StepTest
from cadapp._loop.signals import Response, chain, combine, product
from cadapp._loop.wiring import Wiring

_FROM_SETPOINT = {"y": "T", "e": "S", "u": "CS"}


@np.errstate(all="ignore")
def step_spectrum(
    wiring: Wiring, values: Values, test: StepTest, omega: Array, names: Sequence[str] = ()
) -> Response:
    """From the test's input to its output."""

    def signal(name: str) -> Response:
        return wiring.responses.on_axis(name, omega, values, names)

    def entry(response: Response) -> Response:
        return _entry(response[0], test), {name: _entry(slope, test) for name, slope in response[1].items()}

    if test.input == "load":
        seen = entry(product(signal("CS"), signal("P")) if test.output == "u" else signal("PS"))
        return seen if test.output == "y" else combine((0 * seen[0], {}), seen, -1)
    seen = entry(signal(_FROM_SETPOINT[test.output]))
    if wiring.relief is None:
        return seen
    # What the weights take off acts as a load, and is itself a part of u.
    if test.output == "u":
        returned = entry(product(signal("CS"), bypass(wiring, values, omega, names, "P")))
        return combine(combine(seen, returned), entry(_relief(wiring, values, omega, names)), -1)
    return combine(seen, entry(bypass(wiring, values, omega, names, "PS")), 1 if test.output == "e" else -1)


def bypass(wiring: Wiring, values: Values, omega: Array, names: Sequence[str], signal: str) -> Response:
    """What set-point weights take off, passed through the later blocks and then `signal`."""
    return product(
        wiring.responses.on_axis(signal, omega, values, names), _relief(wiring, values, omega, names)
    )


def final_value(wiring: Wiring, values: Values, test: StepTest, lowest: float) -> float:
    """The gain at rest; exactly zero where it vanishes with the frequency. `lowest` is below all dynamics."""
    near, nearer = step_spectrum(wiring, values, test, np.array([lowest, lowest / 100]))[0]
    return float(nearer.real) if abs(nearer - near) < 0.5 * abs(near) else 0.0


def _relief(wiring: Wiring, values: Values, omega: Array, names: Sequence[str]) -> Response:
    assert wiring.relief is not None
    return chain([wiring.relief, *wiring.blocks[1:]], wiring.responses.point(omega), values, names)


def _entry(value: Array, test: StepTest) -> Array:
    row, column = test.channel
    return value[:, row, column] if np.ndim(value) > 1 else value * (row == column)

"""The closed loop's step responses."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cadapp._arrays import Values
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.interfaces import StepTest
from cadapp._dynamics.simulation import step_response
from cadapp._dynamics.trajectory import Trajectory, add_derivative
from cadapp._loop.models import Model, feed_back, series, side_by_side, static
from cadapp._loop.polynomials import Quasi
from cadapp._loop.realisation import realise_ratio
from cadapp._loop.saturated.model import Parts
from cadapp._loop.step_spectra import final_value
from cadapp._loop.wiring import Wiring


def unit_step(
    wiring: Wiring, values: Values, test: StepTest, horizon: float, lowest: Callable[[], float]
) -> Trajectory | None:
    """For a stable loop. `lowest` gives a frequency far below all its dynamics."""
    lag = 0.0
    if closed := wiring.characteristic(values):
        top, bottom = closed.closed_loop(test.input, test.output, values)
        if len(top) == 1 and len(bottom) > 1 and top[0][0] > bottom[0][0]:
            # Shifting the response afterwards is far cheaper than one more signal in transit.
            lag, top = top[0][0] - bottom[0][0], [(bottom[0][0], top[0][1])]
        model = realise_ratio(top, bottom, 1.0 if wiring.sample_time else 0.0)
        final = _at_rest(top) / _at_rest(bottom)
    else:
        model = _closed_model(wiring, values, test)
        final = final_value(wiring, values, test, lowest())
    if model is None or model.d[2:, 0].any() or model.d[1:, 1:].any():
        return None
    system = DelaySystem(model.a, model.b, model.c, model.d[0], model.delays, wiring.sample_time)
    response = step_response(system, final=final)
    if not model.d[1:].any():
        return response.delayed(lag).reaching(horizon)
    if not model.delays or wiring.sample_time:
        return None
    # What an ideal derivative sees of a delayed signal is simulated on its own, and then differentiated.
    c, d = model.c.copy(), model.d[0].copy()
    c[0], d[0] = 0, model.d[1, 0]
    whole = add_derivative(response, step_response(replace(system, c=c, d=d)))
    return whole and whole.delayed(lag).reaching(horizon)


def unit_final(wiring: Wiring, values: Values, test: StepTest, lowest: float) -> float:
    """Where the response of a stable loop comes to rest."""
    if closed := wiring.characteristic(values):
        top, bottom = closed.closed_loop(test.input, test.output, values)
        return _at_rest(top) / _at_rest(bottom)
    return final_value(wiring, values, test, lowest)


def open_parts(wiring: Wiring, values: Values) -> Parts | None:
    """Plant and compensator apart, for a simulation that puts limits between them."""
    plant, weighted = wiring.plant_model(values), wiring.weighted_model(values)
    if (
        len(wiring.plant) > 1
        and (undelayed := wiring.plant[0].model(values))
        and (lag := wiring.plant[1].model(values))
    ):
        plant = series(side_by_side([lag] * wiring.inputs), undelayed)
    system = plant.proper(wiring.sample_time) if plant else None
    if system is None or weighted is None:
        return None
    identity = np.eye(wiring.outputs)
    model = series(static(np.block([[identity, -identity], [identity, 0 * identity]])), weighted)
    derivative = model.d[1:2, : model.outputs, : model.inputs]
    if np.count_nonzero(model.d[1:]) > np.count_nonzero(derivative):
        return None
    compensator = DelaySystem(model.a, model.b, model.c, model.d[0], model.delays, wiring.sample_time)
    return Parts(system, compensator, derivative.sum(axis=0))


def _at_rest(quasi: Quasi) -> float:
    terms = [polynomial[0] for _, polynomial in quasi]
    return float(sum(terms)) if abs(sum(terms)) > 1e-14 * sum(map(abs, terms)) else 0.0


def _closed_model(wiring: Wiring, values: Values, test: StepTest) -> Model | None:
    """One channel of the closed loop, with each state of the plant and the blocks in it once."""
    is_load, outputs, inputs = test.input == "load", wiring.outputs, wiring.inputs
    plant = wiring.plant_model(values)
    compensator = wiring.compensator_model(values) if is_load else wiring.weighted_model(values)
    if plant is None or compensator is None:
        return None
    source = np.eye(inputs if is_load else outputs)[:, [test.channel[1]]]
    # The open chain takes [e; the step], forms [u; the step], and gives [y; u; the step].
    if is_load:
        first = side_by_side([compensator, static(np.eye(1))])
    else:
        spread = np.block(
            [
                [np.eye(outputs), 0 * source],
                [np.zeros((outputs, outputs)), source],
                [np.zeros((1, outputs)), 1],
            ]
        )
        first = series(static(spread), side_by_side([compensator, static(np.eye(1))]))
    to_plant = np.hstack((np.eye(inputs), source if is_load else np.zeros((inputs, 1))))
    opened = series(
        first,
        static(np.vstack((to_plant, np.eye(inputs + 1)))),
        side_by_side([plant, static(np.eye(inputs + 1))]),
    )
    reference = np.zeros((outputs, 1)) if is_load else source
    closed = feed_back(opened, outputs, reference)
    pick = np.zeros((1, outputs + inputs + 1))
    pick[0, test.channel[0] + outputs * (test.output == "u")] = -1 if test.output == "e" else 1
    if test.output == "e":
        pick[0, -1] = reference[test.channel[0], 0]
    return closed and _without_rounding(series(closed, static(pick)), closed)


def _without_rounding(model: Model, whole: Model) -> Model:
    """A derivative that set-point weights take off again leaves only rounding error."""
    d = model.d.copy()
    d[1:][np.abs(d[1:]) <= 1e-13 * np.abs(whole.d[1:]).max(initial=0)] = 0
    return replace(model, d=d)

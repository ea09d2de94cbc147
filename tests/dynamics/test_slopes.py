"""The slopes of time measures, against central differences of their values."""

import numpy as np
import pytest

from cadapp._dynamics.interfaces import StepTest
from cadapp._studies.tuning import solve
from tests.dynamics.projects import loop

PID = {"type": "pid", "kp": "kp", "ki": "ki", "kd": "kd", "tf": "tf", "b": "b", "c": 0.5}
IDEAL = {"type": "pid", "kp": "kp", "ki": "ki", "kd": "kd"}
VALUES = {"kp": 0.9, "ki": 0.5, "kd": 0.3, "tf": 0.1, "b": 0.7, "a": 1.8, "theta": 0.4}
LOOPS = {
    "rational": ("(1-0.3*s)/((a*s+1)*(s+1)^2)", PID, {}),
    "dead time": ("exp(-theta*s)/((a*s+1)*(s+1))", PID, {}),
    "neutral": ("exp(-0.4*s)/(a*s+1)", IDEAL, {}),
    "unstable": ("3*exp(-0.1*s)/(a*s-1)", PID, {"kd": 0.05}),
    "no derivative": ("exp(-0.7*s)/(a*s+1)", PID, {"kd": 0}),
    "cancelled lag": ("exp(-s)/(a*s+1)", "(kp*s+ki)/s", {}),
    "discrete": ({"tf": "0.1*a/(z*(z-0.9))", "sample_time": 0.2}, PID, {"kd": 0.05}),
    "fast sampling": ({"tf": "1e-4*a/(z-0.9999)", "sample_time": 2e-4}, PID, {"ki": 2}),
}
MEASURES = [
    {"type": "overshoot"},
    {"type": "rise_time"},
    {"type": "settling_time", "band": 0.03},
    {"type": "iae", "input": "load", "amplitude": -2},
    {"type": "itae"},
    {"type": "ise", "horizon": 6},
    {"type": "iae", "output": "u", "input": "load", "horizon": 9},
]


def project_of(name):
    plant, compensator, changes = LOOPS[name]
    return loop(plant, compensator, variables={k: {"value": v} for k, v in (VALUES | changes).items()})


def assert_slopes(quantity, x, values, tolerance):
    names = sorted(quantity.names)
    sample = quantity.sample(x, values, names)
    for name in names:
        behind, ahead = (quantity.sample(x, {**values, name: values[name] + h}, ()) for h in (-1e-5, 1e-5))
        expected = (ahead.values - behind.values) / 2e-5
        np.testing.assert_allclose(sample.slopes[name], expected, tolerance, tolerance, err_msg=name)


@pytest.mark.parametrize("name", LOOPS)
@pytest.mark.parametrize("source", ["setpoint", "load"])
@pytest.mark.parametrize("output", ["y", "u", "e"])
def test_slopes_of_a_band(name, source, output):
    if (name, source, output) == ("neutral", "setpoint", "u"):
        pytest.skip("the control holds impulses")
    spec = {"type": "step", "input": source, "output": output, "range": [0, 40], "max": 9}
    project = project_of(name).edited({("spec",): [spec]})
    measure = project.specs[0].measure
    names = dict.fromkeys(project.system.names, 1.0)
    exact = project.system.at(project.values).step_tangents(measure.test, names).slopes
    assert set(exact) == set(names) - {"theta"}
    assert_slopes(measure.curve(-1, (0, 40)), np.geomspace(0.013, 39.1, 40), project.values, 3e-6)


@pytest.mark.parametrize("name", [name for name in LOOPS if name != "fast sampling"])
@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: "-".join(map(str, measure.values())))
def test_slopes_of_a_figure(name, measure):
    project = project_of(name).edited({("objective",): measure})
    (quantity,) = project.objective.measure.quantities(1)
    assert_slopes(quantity, np.zeros(1), project.values, 2e-5)


def test_a_vanishing_integrator_is_left_to_differences():
    project = loop("1/(s+1)", IDEAL | {"kd": 0}, variables={"kp": {"value": 1}, "ki": {"value": 0}})
    assert project.system.at(project.values).step_tangents(StepTest(), {"ki": 1.0}) is None


@pytest.mark.parametrize("kind", ["iae", "itae"])
def test_the_optimum_of_a_discrete_loop_lies_on_kinks(kind):
    from scipy.optimize import minimize
    from scipy.signal import lfilter

    def cost(gains):
        bottom = np.convolve([1, -1], [1, -1.5, 0.56, 0])
        whole = np.polyadd(bottom, np.convolve([gains[0] + gains[1], -gains[0]], [0.04, 0.02]))
        error = lfilter(bottom, whole, np.ones(600))
        return np.abs(error) @ (np.arange(600) + 0.5 if kind == "itae" else np.ones(600))

    variables = {name: {"value": 0.1, "min": 0.001, "max": 5} for name in ("kp", "ki")}
    plant = {"tf": "(0.04*z+0.02)/(z*(z-0.7)*(z-0.8))", "sample_time": 1}
    result = solve(loop(plant, "kp+ki*z/(z-1)", variables=variables, objective={"type": kind}))
    simplex = [result.variables[name] for name in variables] * (1 - 1e-4 * np.eye(3, 2))
    options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-10}
    best = minimize(cost, simplex[0], method="Nelder-Mead", options=options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best.fun, rel=1e-6)

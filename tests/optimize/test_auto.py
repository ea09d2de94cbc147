import math

import numpy as np
import pytest

from cadapp._studies.tuning import Tuning, check, solve
from tests.support import EXPECTED, case, general, loop

UNIT = {"t": [0, 1]}


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_cases(name):
    project, expected = case(name), EXPECTED[name]
    result = solve(project, explain=False)
    assert result.status == expected["status"]
    if expected["objective"] is not None:
        loss = (result.objective - expected["objective"]) * (-1 if project.objective.maximize else 1)
        assert abs(loss) <= 1e-3 * abs(expected["objective"])
    assert check(result.project.detached()).met == (expected["status"] != "infeasible")


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_a_design_is_unchanged_when_time_is_rescaled(factor):
    def designed(k):
        variables = {
            "Kp": {"value": 0.5, "min": 0, "max": 20},
            "Ki": {"value": 0.1 / k, "min": 0.01 / k, "max": 10 / k},
            "Kd": {"value": 0.1 * k, "min": 0, "max": 20 * k},
        }
        pid = [{"type": "pid", "kp": "Kp", "ki": "Ki", "kd": "Kd", "tf": 0.2 * k}]
        specs = [
            {"type": "peak_gain", "signal": "S", "max": 1.6},
            {"type": "phase_margin", "min": 60},
            {"type": "settling_time", "max": 12 * k},
        ]
        plant = f"exp(-{k}*s)/((5*{k}*s+1)*({k}*s+1))"
        result = solve(
            loop(plant, pid, *specs, variables=variables, objective={"type": "ise", "input": "load"})
        )
        assert result.status == "optimal"
        return np.array([*result.variables.values(), result.objective]) * [1, k, 1 / k, 1 / k]

    np.testing.assert_allclose(designed(factor), designed(1.0), rtol=1e-3)


@pytest.mark.parametrize(
    ("project", "optimum"),
    [
        (general({"x": -1.2, "y": 1}, "100*(y-x^2)^2 + (1-x)^2"), 0),
        (general({"x": 0}, "(x-3e8)^2/1e16 + 1"), 1),
        (general({"x": 1e-9, "y": 1e6}, "(x/2e-9-1)^2 + (y/3e6-1)^2 + 1"), 1),
        (general({"x": 0, "y": 0}, "1e-9*(x+y)", {"expr": "1e9*(x^2+y^2)", "max": 2e9}), -2e-9),
        (general({"x": 3, "y": 0}, "x+y", {"expr": "x^2+y^2", "min": 2, "max": 2}), -2),
        (general({"x": -1}, "x - log(x)"), 1),
        (general({"d": 1e-12, "a": 0}, "d", {"expr": "abs(t - a) - d", "over": UNIT, "max": 0}), 0.5),
        (general({"d": 1e-12, "a": 0}, "d", {"expr": "(t - a)^2 - d", "over": UNIT, "max": 0}), 0.25),
        (
            general({"x": 0, "y": 5}, "abs(x-1) + abs(x+y) + abs(y-2)/2 + max(x, y)/9"),
            1 + 2 / 9 + 0.5 - 1 / 9,
        ),
        (general({"x": {"value": 1e-8, "min": 1e-9, "max": 10}}, "(x-2)^2 + 1"), 1),
        (general({"x": {"value": 99, "min": 0, "max": 1}}, "-x"), -1),
        (
            general({"x": 0}, {"type": "expression", "expr": "1-(x-t)^2", "over": UNIT, "maximize": True}),
            0.75,
        ),
        (
            general(
                {"x": {"value": 0, "min": 0, "max": 3}},
                "-x",
                {"expr": "x*exp(-((t-0.4-x/9)/1e-5)^2)", "over": UNIT, "max": 1},
            ),
            -1,
        ),
    ],
)
def test_awkward_problems_reach_their_known_optimum(project, optimum):
    result = solve(project)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5, abs=0 if optimum else 1e-8)


@pytest.mark.parametrize(
    "project",
    [
        general({"x": 0}, "x"),
        general({"x": 1, "y": 0}, "-x^2 + y^2"),
        general({"x": 2}, "-log(x)"),
        general({"x": 0, "y": 1}, "-x", {"expr": "x^2*t - y", "over": UNIT, "max": 0}),
        general({"x": {"value": 1, "min": 0}}, "log(x)"),
    ],
)
def test_unbounded_problems_are_called_so(project):
    assert solve(project).status == "unbounded"


def _fit(target, degree, interval):
    series = " + ".join(f"a{k}*t^{k}" for k in range(degree + 1))
    goal = {"type": "expression", "expr": f"abs({target} - ({series}))", "over": {"t": interval}}
    return general({f"a{k}": 0 for k in range(degree + 1)}, goal)


def _lovasz_cycle(n):
    def entry(i, j):
        return f"x{min(i, j) if abs(i - j) == 1 else n - 1}" if (i - j) % n in (1, n - 1) else "1"

    matrix = [[entry(i, j) for j in range(n)] for i in range(n)]
    return general({f"x{k}": k / 3 for k in range(n)}, {"type": "max_eigenvalue", "matrix": matrix})


@pytest.mark.parametrize(
    ("project", "optimum"),
    [
        (_fit("t^10", 9, [0, 1]), 2**-19),
        (_fit("t^7", 6, [0, 100]), 2 * 25**7),
        (_lovasz_cycle(9), 9 * math.cos(math.pi / 9) / (1 + math.cos(math.pi / 9))),
        (general({"x": 0, "y": 0}, "x*y", {"expr": "x^2 + y^2", "max": 1}), -0.5),
        (
            general({"x": 1, "y": 1}, "x^2 + 2*y^2", {"expr": "min(t-x, 1-t-y)", "over": UNIT, "max": 0}),
            2 / 3,
        ),
        (
            general(
                {"x": {"value": 0, "min": 0, "max": 3}},
                "-x",
                {
                    "expr": "x/(1 + ((t-0.4-x/9)^2 + (u-0.3-x/7)^2)/1e-6)",
                    "over": UNIT | {"u": [0, 1]},
                    "max": 1,
                },
            ),
            -1,
        ),
    ],
    ids=[
        "powers on [0, 1]",
        "powers on [0, 100]",
        "repeated eigenvalue",
        "saddle",
        "peak at a corner",
        "moving spike",
    ],
)
def test_structure_is_used(project, optimum):
    result = solve(project)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_a_multiple_pole_is_reached_although_slopes_fail_there():
    variables = {"Kp": {"value": 1, "min": 0, "max": 5}, "Ki": {"value": 0.1, "min": 0.01, "max": 5}}
    goal = {"type": "decay_rate", "maximize": True}
    project = loop(
        "1/(s+1)^2", [{"type": "pid", "kp": "Kp", "ki": "Ki"}], variables=variables, objective=goal
    )
    assert solve(project).objective == pytest.approx(2 / 3, rel=1e-4)


def test_an_optimum_at_the_edge_of_stability_is_stable_and_flagged():
    goal = {"type": "expression", "expr": "K", "maximize": True}
    result = solve(loop("1/(s+1)^3", "K", variables={"K": {"value": 1, "min": 0, "max": 50}}, objective=goal))
    assert result.stable
    assert result.variables["K"] == pytest.approx(8, rel=1e-4)
    assert "edge" in result.message


@pytest.mark.parametrize("name", ["circuits/sallen_key_lowpass", "circuits/mfb_bandpass_interior"])
def test_without_scaling_it_claims_nothing_that_a_scaled_run_refutes(name):
    result = solve(case(name), options={"scaling": False, "starts": 1})
    assert result.met
    onwards = solve(result.project, options={"starts": 1})
    assert result.status == "feasible" or result.objective < 1.001 * onwards.objective


def test_centring_finds_the_largest_margin():
    project = general({"x": 0.1}, None, {"expr": "x+t/5", "over": UNIT, "min": 0, "max": 1})
    assert solve(project).variables["x"] == 0.1
    assert solve(project, options={"centre": True}).variables["x"] == pytest.approx(0.4)


def test_further_starts_find_a_better_optimum_and_are_repeatable():
    project = general({"x": {"value": 1.2, "min": -3, "max": 3}}, "(x^2-1)^2 + x/4 + 1")
    first, second = (solve(project, options={"starts": 5}) for _ in range(2))
    assert first.variables == second.variables
    assert first.variables["x"] < 0


def test_a_limit_stops_the_run_with_the_best_design_so_far():
    project = case("loops/paper_pid")
    result = solve(project, options={"max_iterations": 3})
    assert (result.status, result.iterations, result.met) == ("stopped", 3, True)
    assert result.objective < check(project).objective
    assert solve(project, options={"max_seconds": 0}).status == "stopped"


def test_stopping_keeps_a_design_that_meets_the_specs():
    tuning = Tuning(case("loops/paper_pid"))
    iterates = [next(tuning) for _ in range(10)]
    tuning.stop()
    best = min(each.cost for each in iterates if each.violation <= 1e-7)
    assert (tuning.result.status, tuning.result.met) == ("stopped", True)
    assert tuning.result.objective == pytest.approx(best)


def test_an_objective_that_is_always_infinite_is_not_optimal():
    variables = {"K": {"value": 1, "min": 0.1, "max": 5}}
    result = solve(loop("1/(s+1)", "K", variables=variables, objective={"type": "ise"}))
    assert (result.status, result.objective) == ("failed", math.inf)

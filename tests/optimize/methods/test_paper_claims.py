import math
from itertools import islice, pairwise

import numpy as np
import pytest

from cadapp._studies.tuning import Tuning, solve
from tests.support import case, general, loop

AS_PUBLISHED = {"mesh": 1, "scaling": False}
PROPOSITION = {"sufficient_gain": 0.5, "step_factor": 0.25, "steepness": 1, "active_band": 0.25}


def test_the_older_method_ends_at_the_corner_of_problem_1_and_says_so():
    result = solve(case("general/panier_tits_1"), "gonzaga-polak-trahan", AS_PUBLISHED, explain=False)
    assert result.variables == pytest.approx({"x1": 0, "x2": 0}, abs=1e-6)
    assert not result.met
    assert result.status != "optimal"
    assert "jammed" in result.message


@pytest.mark.parametrize("line_search", ["armijo", "wolfe"])
def test_algorithm_a_solves_both_problems(line_search):
    options = {**AS_PUBLISHED, "line_search": line_search}
    result = solve(case("general/panier_tits_1"), "panier-tits", options)
    assert result.status == "optimal"
    assert result.variables == pytest.approx({"x1": math.sqrt(5) - 2, "x2": 1 - 2 / math.sqrt(5)}, abs=5e-4)
    assert solve(case("general/panier_tits_2"), "panier-tits", options).status == "unbounded"


@pytest.mark.parametrize("gamma", [0.1, 1, 10])
def test_proposition_2_1(gamma):
    options = {**AS_PUBLISHED, **PROPOSITION, "feasibility_weight": gamma}
    tuning = Tuning(case("general/panier_tits_2"), "gonzaga-polak-trahan", options, explain=False)
    iterates = np.array([iterate.z for iterate in islice(tuning, 12)])
    assert iterates == pytest.approx(np.array([[1 - 4.0**-i, 0] for i in range(12)]), abs=1e-12)
    assert tuning.result.status == "infeasible"
    assert tuning.result.variables == pytest.approx({"x1": 1, "x2": 0}, abs=1e-9)


def test_newton_steps_square_the_error():
    # The maximiser moves with the design, and lies on no mesh point.
    spec = {"expr": "x^2*cos(t) + y^2*sin(t)", "over": {"t": [0, 1.5]}, "max": 1}
    project = general({"x": {"value": 2}, "y": {"value": 1.5}}, "x", spec)
    iterates = list(Tuning(project, "mayne-polak", {"scaling": False, "margin": 1e-13}))[1:]
    assert {iterate.step for iterate in iterates} == {"newton"}
    errors = [math.hypot(*iterate.z**2) - 1 for iterate in iterates]
    pairs = [(earlier, later) for earlier, later in pairwise(errors) if later > 1e-11]
    assert len(pairs) >= 2
    assert all(later < 0.5 * earlier**2 for earlier, later in pairs)
    assert errors[-1] < 1e-11


def test_first_order_steps_stand_in_for_a_newton_step_that_is_too_long():
    project = general({"x": {"value": 4}}, "x", {"expr": "atan(x)^2", "max": 0.01})
    result = solve(project, "mayne-polak", {"scaling": False})
    assert result.met
    assert result.steps["first_order"] > 0


def test_mayne_polak_meets_the_specs_and_says_that_it_ignores_the_cost():
    result = solve(case("loops/servo_lead"), "mayne-polak")
    assert result.status == "feasible"
    assert "ignores the objective" in result.message


@pytest.mark.parametrize("name", ["loops/paper_pid", "general/ball_3d"])
def test_dropping_keeps_the_set_small(name):
    marks = [it.marks[0, 0] for it in list(Tuning(case(name), "outer-approximations", explain=False))[1:]]
    ever = {point.tobytes() for each in marks for point in each["kept"]}
    assert sum(len(each["dropped"]) for each in marks) > 0
    assert len(marks[-1]["kept"]) <= 5
    assert len(marks[-1]["kept"]) < len(ever)


@pytest.mark.parametrize(("name", "optimum"), [("cb2", 1.9522245), ("lovasz_pentagon", math.sqrt(5))])
def test_the_ball_map_needs_no_structure(name, optimum):
    result = solve(case(f"general/{name}"), "polak-mayne", {"direction_map": "ball"}, explain=False)
    assert result.objective == pytest.approx(optimum, rel=1e-4)


def test_the_ball_map_takes_over_at_a_kink_inside_an_expression():
    project = general({"x": {"value": 3}, "y": {"value": 1}}, "exp(5*abs(x - y)/10 + (x + y - 1)^2/50)")
    assert solve(project, "polak-mayne", explain=False).objective == pytest.approx(1, abs=1e-5)


def test_coalescing_singular_values_are_lowered_together():
    # The singular values of L are |a|, |b| and |3 − a − b| times that of the lag.
    plant = [["1/(s+1)" if row == column else "0" for column in range(3)] for row in range(3)]
    gains = [["a", "0", "0"], ["0", "b", "0"], ["0", "0", "3 - a - b"]]
    project = loop(
        {"tf": plant},
        [{"type": "tf", "tf": gains}],
        variables={"a": {"value": 2}, "b": {"value": 0.3}},
        objective={"type": "peak_gain", "signal": "L", "range": [1, 10]},
    )
    assert solve(project, "polak-mayne", explain=False).objective == pytest.approx(math.sqrt(0.5), rel=1e-5)

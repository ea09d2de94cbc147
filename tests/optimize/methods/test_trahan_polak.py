import math
from itertools import islice, pairwise

import numpy as np
import pytest

from cadapp._optimize.methods.shared.differences import controlled_steps
from cadapp._optimize.problem import Axis, Function, Problem, Requirement
from cadapp._studies.tuning import Tuning, solve
from tests.support import case, general

PID_OPTIMUM = 0.17462737


def _solve(subject, **options):
    return solve(subject, "trahan-polak", options, explain=False)


class ValuesOnly(Function):
    def __init__(self, formula, sweep=None):
        self.formula, self.sweep, self.differentiated = formula, sweep, 0

    def values(self, z, points):
        return self.formula(z, points[:, 0]) + np.zeros(len(points))

    def linearise(self, z, points):
        self.differentiated += 1
        return super().linearise(z, points)


def test_the_share_of_feasible_directions_rises_with_the_balance():
    results = {b: _solve(case("loops/paper_pid"), balance=b) for b in (0, 0.25, 0.5, 0.75, 1)}
    shares = [each.steps["feasible_direction"] / sum(each.steps.values()) for each in results.values()]
    assert (shares[0], shares[-1]) == (0, 1)
    assert all(later > earlier + 0.1 for earlier, later in pairwise(shares))
    for balance in (0.25, 0.5, 0.75, 1):
        assert results[balance].met
        assert results[balance].objective == pytest.approx(PID_OPTIMUM, rel=1e-3)
    assert results[0.5].evaluations < 2000


def test_a_change_of_balance_acts_at_the_next_step():
    tuning = Tuning(case("loops/paper_pid"), "trahan-polak", {"balance": 0})
    next(tuning)
    for balance, kind in ((0, "local_variation"), (1, "feasible_direction"), (0, "local_variation")):
        tuning.set_options({"balance": balance})
        assert [iterate.step for iterate in islice(tuning, 4)] == [kind] * 4


def test_local_variations_alone_jam():
    result = _solve(case("general/coordinate_jam"), balance=0)
    assert result.status == "feasible"
    assert result.variables == pytest.approx({"x1": 0.96, "x2": 0.28}, abs=1e-5)


@pytest.mark.parametrize("direction", ["qp", "lp"])
@pytest.mark.parametrize("balance", [1e-6, 0.05, 1])
def test_any_share_of_spacer_steps_cures_the_jam(balance, direction):
    result = _solve(case("general/coordinate_jam"), balance=balance, direction=direction)
    assert result.objective == pytest.approx(-math.sqrt(5), rel=1e-5)


def test_linear_directions_tune_the_pid():
    result = _solve(case("loops/paper_pid"), direction="lp", tolerance=1e-5)
    assert result.met
    assert result.objective == pytest.approx(PID_OPTIMUM, rel=1e-3)


def test_it_asks_for_no_derivative_and_no_design_outside_the_bounds():
    seen = []
    cost = ValuesOnly(lambda z, _: seen.append(z.copy()) or -z[0] - 2 * z[1])
    disc = ValuesOnly(lambda z, t: z[0] * np.cos(t) + z[1] * np.sin(t) - 1, Axis("t", 0, math.pi / 2))
    upper = np.array([1, 0.8])
    problem = Problem(
        ("x", "y"), np.zeros(2), np.zeros(2), upper, Requirement("", (cost,)), (Requirement("", (disc,)),)
    )
    tuning = Tuning(problem, "trahan-polak", explain=False)
    for iterate in tuning:
        assert cost.differentiated == disc.differentiated == 0
        assert np.all((np.array(seen) >= 0) & (np.array(seen) <= upper))
        last = iterate.z
    assert last == pytest.approx([0.6, 0.8], abs=1e-5)


@pytest.mark.parametrize("scaling", [True, False])
def test_a_coarse_mesh_does_not_mislead_it(scaling):
    result = _solve(case("general/panier_tits_1"), mesh=1, scaling=scaling)
    assert result.met
    assert result.objective == pytest.approx(math.sqrt(5) - 2, rel=1e-4)
    assert _solve(case("general/panier_tits_2"), mesh=1, scaling=scaling).status == "unbounded"


def test_the_difference_step_settles_where_truncation_and_round_off_balance():
    # For exp at 0, (44) is h/2 and (45) is noise/h.
    noise, steps = 1e-14, np.array([1e-1, 1e-10])
    for _ in range(6):
        steps = controlled_steps(steps, (steps / 2) / (noise / steps), np.ones(2))
    assert (np.exp(steps) - np.exp(-steps)) / (2 * steps) == pytest.approx(1, abs=1e-9)


def test_step_control_copes_with_a_badly_scaled_variable():
    project = general({"x": {"value": 3e-4}}, "exp(1e4*x) - 2e4*x")
    result = _solve(project, scaling=False, balance=1)
    assert result.variables["x"] == pytest.approx(math.log(2) / 1e4, rel=1e-3)

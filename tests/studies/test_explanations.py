import pytest

from cadapp._project.model import Project
from cadapp._studies.comparison import compare
from cadapp._studies.prices import loosening
from cadapp._studies.proposal import propose_pid
from cadapp._studies.tradeoff import default_bounds, sweep
from cadapp._studies.tuning import check, solve
from tests.support import case, general, loop


@pytest.mark.parametrize(
    "name", ["loops/infeasible_bandwidth", "circuits/lc_mask_infeasible", "general/line_infeasible"]
)
def test_each_suggested_relaxation_is_enough_and_needed(name):
    project = case(name)
    fixes = [each for each in solve(project).conflict if each.relax_by is not None]
    assert fixes
    for fix in fixes:
        assert solve(project.edited(fix.changes)).met
        if fix.index is not None:
            assert solve(project.edited(loosening(project, fix.index, fix.relax_by * 1.0001))).met
            assert not solve(
                project.edited(loosening(project, fix.index, 0.95 * fix.relax_by)), explain=False
            ).met


def test_the_conflict_names_only_what_is_at_fault():
    specs = [{"name": "idle", "expr": "y", "max": 9}, {"name": "sum", "expr": "x+y", "min": 5}]
    specs.append({"name": "cap", "expr": "y", "max": 1})
    result = solve(general({"x": {"value": 0, "min": -1, "max": 2}, "y": 0}, None, *specs))
    assert {each.name: each.relax_by for each in result.conflict} == pytest.approx(
        {"sum": 2, "cap": 2, "x max": 2}, rel=1e-3
    )


def test_bounds_that_leave_no_stable_design_are_named():
    result = solve(loop("1/(s-3)", "K", variables={"K": {"value": 1, "min": 0.1, "max": 2}}))
    assert (result.status, result.stable) == ("infeasible", False)
    assert {each.name: each.relax_by for each in result.conflict} == pytest.approx({"K max": 1}, rel=1e-2)


def _with_overshoot():
    return case("loops/unstable_plant_pi").edited({("spec", 1): {"type": "overshoot", "max": 34}})


@pytest.mark.parametrize(
    "project",
    [case("loops/paper_pid"), case("loops/servo_lead"), case("loops/buck_type3"), _with_overshoot()],
    ids=lambda project: project.name,
)
def test_prices_agree_with_a_second_solve(project):
    result = solve(project)
    assert any(spec.price for spec in result.specs)
    for spec in result.specs:
        step = 2e-3 * max(1, abs(spec.value))
        looser = solve(result.project.edited(loosening(project, spec.index, step)))
        gain = abs(looser.objective - result.objective)
        assert spec.price * step == pytest.approx(gain, rel=0.03, abs=2e-6 * abs(result.objective))


def test_a_trade_off_follows_the_closed_form():
    project = general({"x": 1, "y": 1}, "x+y", {"expr": "x^2+y^2", "max": 1})
    points = dict(sweep(project, 0, "max", [-1, 0.5, 2, 8]))
    assert [points[bound].objective for bound in (0.5, 2, 8)] == pytest.approx([-1, -2, -4], rel=1e-6)
    assert not points[-1].met


def test_a_comparison_runs_or_excuses_every_method():
    entries = {entry.algorithm: entry for entry in compare(case("general/ball_3d"), {"max_iterations": 5})}
    assert "outer-approximations" in entries["panier-tits"].refusal
    assert entries["auto"].history[0].variables == entries["outer-approximations"].history[0].variables


@pytest.mark.parametrize(
    "plant",
    [
        {"tf": "-2*exp(-1.5*s)/(10*s+1)"},
        {"tf": "5/s^2"},
        {"tf": "exp(-0.2*s)/(s-1)"},
        {"tf": "4e3/((1e-6*s+1)*(2e-7*s+1))"},
        {"tf": "(1-2*s)/(s+1)^3"},
        {"tf": "0.1/(z-0.9)", "sample_time": 0.1},
        {"tf": [["2/(s+1)", "0.5/(s+2)"], ["0.3/(s+1)", "-1/(3*s+1)"]]},
    ],
    ids=lambda plant: str(plant["tf"])[:24],
)
def test_a_plant_alone_is_enough_for_a_good_pid(plant):
    result = solve(propose_pid(Project({"plant": plant})))
    assert result.status == "optimal"
    specs = [{"type": "phase_margin", "min": 20}, {"type": "steady_state_error", "max": 0}]
    assert solve(result.project.edited({("spec",): specs}), options={"max_iterations": 0}).met


def test_the_default_sweep_of_a_sensitivity_peak_stays_above_one():
    bounds = default_bounds(case("loops/discrete_pid"), 1, "max")
    assert 1 < min(bounds) < 1.2 < max(bounds)


def test_an_impossible_settling_time_does_not_wreck_the_compromise():
    proposed = propose_pid(Project({"plant": {"tf": "5/(s*(s+1)*(0.1*s+1))"}}))
    specs = [*proposed.get("spec"), {"type": "overshoot", "max": 10}, {"type": "settling_time", "max": 0.2}]
    project = proposed.edited({("spec",): specs})
    result = solve(project, explain=False)
    assert result.status == "infeasible"
    assert result.specs[-1].value < check(project).specs[-1].value

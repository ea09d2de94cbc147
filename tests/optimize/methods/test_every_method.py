import math

import numpy as np
import pytest

from cadapp._errors import InputError
from cadapp._optimize.methods import METHODS
from cadapp._studies.tuning import Tuning, check, solve
from tests.support import CASES, EXPECTED, case, general

PAPERS = [name for name in METHODS if name != "auto"]
WITH_COST = [name for name in PAPERS if not METHODS[name].ignores_cost]
UNIT = {"t": [0, 1]}


def _solve(project, method, **options):
    return solve(project, method, options, explain=False)


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *[(method, "loops/paper_pid") for method in WITH_COST],
        *[(method, "general/chebyshev_t6") for method in WITH_COST],
        *[(method, "general/log_cost") for method in WITH_COST],
        *[(method, "circuits/transformer_two_section") for method in WITH_COST],
        ("trahan-polak", "loops/paper_pid_far"),
        ("trahan-polak", "loops/paper_pid_unstable_start"),
        ("trahan-polak", "general/coordinate_jam"),
        ("trahan-polak", "general/el_attar_l1"),
        ("trahan-polak", "general/narrow_peak"),
        ("polak-mayne", "general/cb2"),
        ("polak-mayne", "general/el_attar_l1"),
        ("polak-mayne", "general/lovasz_pentagon"),
        ("panier-tits", "loops/unstable_plant_pi"),
        ("panier-tits", "circuits/mfb_bandpass_interior"),
        ("outer-approximations", "general/ball_3d"),
        ("outer-approximations", "general/watson_8"),
        ("outer-approximations", "general/lovasz_pentagon"),
        ("outer-approximations", "circuits/bandler_lc_tolerance"),
    ],
)
def test_reference_cases(method, name):
    result = _solve(case(name), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(EXPECTED[name]["objective"], rel=1e-3)
    assert check(result.project.detached()).met


@pytest.mark.parametrize("method", PAPERS)
def test_specs_without_a_cost_are_met(method):
    assert _solve(case("general/tube"), method).status == "feasible"


@pytest.mark.parametrize("method", PAPERS)
def test_an_impossible_problem_is_infeasible(method):
    assert _solve(case("general/line_infeasible"), method).status == "infeasible"


@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize("method", WITH_COST)
def test_an_unbounded_problem_is_reported(method, scaling):
    assert _solve(case("general/panier_tits_2"), method, scaling=scaling).status == "unbounded"


@pytest.mark.parametrize("method", WITH_COST)
def test_a_cost_that_only_levels_off_is_not_unbounded(method):
    result = _solve(general({"x": {"value": 2, "min": 1}}, "1 + 1/x"), method)
    assert result.status in ("optimal", "feasible")
    assert result.objective == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", WITH_COST)
def test_a_distant_optimum_is_not_unbounded(method):
    result = _solve(general({"x": {"value": 0}}, "-x", {"expr": "x*t", "over": UNIT, "max": 1e6}), method)
    assert result.status == "optimal"
    assert result.variables["x"] == pytest.approx(1e6, rel=1e-5)


@pytest.mark.parametrize("method", WITH_COST)
def test_an_optimum_on_a_bound_is_reached_from_within(method):
    variables = {"x": {"value": 1, "min": 0, "max": 2}, "y": {"value": 1, "min": 0, "max": 2}}
    tuning = Tuning(general(variables, "x + (y - 0.5)^2 + 1"), method, explain=False)
    assert all((iterate.z >= 0).all() and (iterate.z <= 2).all() for iterate in tuning)
    assert tuning.result.variables == pytest.approx({"x": 0, "y": 0.5}, abs=1e-3)


@pytest.mark.parametrize("method", WITH_COST)
def test_a_spec_that_is_always_tight_somewhere_does_not_block(method):
    project = general(
        {"x": {"value": -1}}, "-x", {"expr": "t*(x - 2 + t)", "over": UNIT, "max": 0}
    )  # At t = 0 it is 0 for every x.
    assert _solve(project, method).variables["x"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("method", WITH_COST)
def test_an_uncertain_parameter_is_taken_at_its_worst_inside_its_range(method):
    spec = {"expr": "x*(1 + sin(p))*t", "over": UNIT, "max": 1}
    uncertain = {"p": {"nominal": 0.2, "min": 0, "max": 3}}
    result = _solve(general({"x": {"value": 0.1}}, "-x", spec, uncertain=uncertain), method)
    assert result.variables["x"] == pytest.approx(1 / (1 + math.sin(math.pi / 2)), rel=1e-5)


@pytest.mark.parametrize("method", [name for name in PAPERS if name != "outer-approximations"])
def test_an_interval_method_refuses_further_indices(method):
    with pytest.raises(InputError, match="outer-approximations"):
        _solve(case("general/ball_3d"), method)


@pytest.mark.parametrize(
    ("method", "kinds"),
    [
        ("trahan-polak", {"mesh", "active"}),
        ("outer-approximations", {"mesh", "kept", "dropped"}),
        ("panier-tits", {"mesh", "active", "memory"}),
    ],
)
def test_iterates_show_the_points_in_use(method, kinds):
    iterates = list(Tuning(case("general/panier_tits_1"), method, explain=False))[1:]
    shown = {kind: points for it in iterates for kind, points in it.marks[0, 0].items() if len(points)}
    assert set(shown) == kinds
    assert all(np.all((points >= 0) & (points <= 1)) for points in shown.values())


@pytest.mark.parametrize("method", PAPERS)
def test_the_manual_describes_every_option(method):
    text = (CASES.parents[1] / "docs" / "algorithms.md").read_text(encoding="utf-8")
    assert [field.name for field in METHODS[method].options if f"`{field.name}`" not in text] == []

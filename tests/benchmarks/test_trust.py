"""A quick slice of the trust benchmarks: `auto`, judged by code that it shares nothing with."""

import pytest

import cadapp
from benchmarks.generated import filter_problem, loop_problem
from benchmarks.reference.dense import dense_check
from benchmarks.reference.grids import Density, Gridded, box_corners
from benchmarks.trust import against_the_peer, faults, random_start
from tests.support import EXPECTED, case_path


@pytest.mark.parametrize(
    "table", [*map(loop_problem, range(12)), *map(filter_problem, range(4))], ids=lambda table: table["name"]
)
def test_generated_problems(table):
    assert against_the_peer(table) == []


@pytest.mark.parametrize(
    "name", [name for name, entry in EXPECTED.items() if entry["status"] in ("optimal", "feasible")]
)
def test_reference_cases_pass_the_dense_check(name):
    project = cadapp.load(case_path(name))
    assert faults(project.to_dict(), cadapp.solve(project), EXPECTED[name]["objective"]) == []


@pytest.mark.parametrize("name", ["loops/servo_lead", "loops/resonance_notch", "circuits/sallen_key_lowpass"])
@pytest.mark.parametrize("seed", range(2))
def test_random_starts(name, seed):
    project = cadapp.load(case_path(name))
    result = cadapp.solve(project.with_values(random_start(project.to_dict(), seed)))
    assert faults(project.to_dict(), result, EXPECTED[name]["objective"]) == []


def test_the_dense_check_can_fail():
    table = cadapp.load(case_path("loops/paper_pid")).to_dict()
    assert not dense_check(table, {"Kp": 90, "Ki": 90, "Kd": 1}).stable
    table["spec"][0]["range"] = [5.625, 5.625]  # Row 3 of the paper's Table 1.
    assert dense_check(table, {"Kp": 20.189, "Ki": 48.874, "Kd": 36.455}).violation == pytest.approx(
        0.0626, abs=1e-3
    )


@pytest.mark.parametrize("order", [5, 9])
def test_no_corner_is_worse_than_the_one_found_without_visiting_all(order):
    """In the troughs of an equiripple response, many corners are close rivals."""
    table = filter_problem(28, order)
    result = cadapp.solve(cadapp.Project(**table), starts=1)
    every_corner = Gridded(table, Density(loop=0, circuit=300, time=0, indices=0), scripted=False)
    excess = every_corner.over_box(
        every_corner.specs[0], "min", result.variables, box_corners(order, 2**order)
    )
    assert -1e-3 < excess.max() <= result.specs[0].value + 1e-8


@pytest.mark.parametrize("seed", [83, 165, 257])
def test_a_feasible_start_is_not_lost_to_an_infeasible_valley(seed):
    assert against_the_peer(loop_problem(seed)) == []

"""Rounding, yield and sensitivity, against brute force and closed forms."""

import json
import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import binomtest, truncnorm

from cadapp._cli import main
from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._project.parameters import Variable
from cadapp._studies.rounding import round_to_series
from cadapp._studies.sensitivity import sensitivities
from cadapp._studies.series import SERIES, neighbours, with_series, with_usual_series
from cadapp._studies.tuning import check
from cadapp._studies.yields import estimate_yield
from tests.support import case

DIVIDER = "divider\nV1 in 0 AC 1\nR1 in out 1k\nR2 out 0 1k\nRL out 0 1e15"
E12 = [1000, 1200, 1500, 1800, 2200, 2700, 3300, 3900, 4700, 5600, 6800, 8200, 10000]


def divider(low, high, series=("E12", "E12"), **sections):
    variables = {
        name: {"value": 3000, "min": 1000, "max": 10000} | ({"series": each} if each else {})
        for name, each in zip(("R1", "R2"), series, strict=True)
    }
    spec = {"type": "peak_gain", "signal": "V(out)", "range": [1, 1], "min": low, "max": high}
    return Project({"variables": variables, "circuit": {"netlist": DIVIDER}, "spec": [spec], **sections})


def test_the_series_are_the_published_ones():
    assert SERIES["E6"] == [100, 150, 220, 330, 470, 680]
    assert SERIES["E48"][:5] + SERIES["E48"][-2:] == [100, 105, 110, 115, 121, 909, 953]
    assert {499, 301, 976, 249} <= set(SERIES["E96"])
    assert SERIES["E192"][-8:] == [909, 920, 931, 942, 953, 965, 976, 988]
    assert neighbours(Variable("C", 9.5e-9, 0, 1.3e-8, series="E12"), 3) == [1e-8, 8.2e-9, 1.2e-8]


def test_with_no_objective_a_design_that_fits_goes_to_its_nearest_values():
    found = round_to_series(divider(0, 0.9).with_values({"R1": 3300, "R2": 2600})).result
    assert (found.met, dict(found.variables)) == (True, {"R1": 3300, "R2": 2700})


@pytest.mark.parametrize("ratio", [0.31, 0.375, 0.42, 0.48, 0.64, 0.7])
def test_rounding_agrees_with_trying_every_pair(ratio):
    low, high = ratio - 0.004, ratio + 0.004
    fitting = [(a, b) for a, b in product(E12, E12) if low <= b / (a + b) <= high]
    outcome = round_to_series(divider(low, high, objective={"type": "expression", "expr": "R1+R2"}))
    found = outcome.result
    assert set(found.variables.values()) <= set(E12)
    assert found.met == (tuple(found.variables.values()) in fitting) == bool(fitting)
    assert found.objective == min(map(sum, fitting)) if fitting else "No combination" in found.message


def test_what_is_not_rounded_is_tuned_again():
    found = round_to_series(divider(0.48, 0.48001, ("E6", None))).result
    assert found.met
    assert found.variables["R1"] in E12[::2]
    assert found.variables["R2"] == pytest.approx(found.variables["R1"] * 0.48 / 0.52, rel=1e-4)
    assert not any(variable.fixed for variable in found.project.variables)


def test_a_filter_keeps_its_mask_where_the_nearest_values_break_it():
    outcome = round_to_series(with_usual_series(case("circuits/sallen_key_lowpass")))
    assert outcome.series == {"R1": "E96", "R2": "E96", "C1": "E12", "C2": "E12"}
    tuned = outcome.unrounded.project
    assert not check(tuned.with_values({each.name: neighbours(each, 1)[0] for each in tuned.variables})).met
    assert check(outcome.result.project.detached()).met
    assert all(each.value == neighbours(each, 1)[0] for each in outcome.result.project.variables)
    assert outcome.result.objective < 1.1 * outcome.unrounded.objective


def test_rounding_says_when_it_cannot_work():
    assert "even before rounding" in round_to_series(divider(0.95, 0.99)).message
    with pytest.raises(InputError, match="names a series"):
        round_to_series(with_series(divider(0.4, 0.5), {"R": None}))
    narrow = divider(0.4, 0.5).edited({("variables", "R1", "min"): 2800, ("variables", "R1", "max"): 3100})
    with pytest.raises(InputError, match="no value of E12"):
        round_to_series(narrow)


@pytest.mark.parametrize(
    ("distribution", "share"), [("uniform", 0.75), ("normal", truncnorm(-3, 3).cdf(1.5))]
)
def test_yield_against_the_distribution(distribution, share):
    project = divider(0, 1.05 / 2.05, tolerances={"R2": 0.1})
    found = estimate_yield(project, {"samples": 2020, "distribution": distribution})
    low, high = found.interval
    assert low < share < high
    assert (low, high) == pytest.approx(tuple(binomtest(found.passed, 2020).proportion_ci()))
    again, other = (
        estimate_yield(project, {"samples": 70, "seed": seed, "distribution": distribution})
        for seed in (0, 1)
    )
    assert np.array_equal(again.specs[0].excesses, found.specs[0].excesses[:70])
    assert not np.array_equal(again.specs[0].excesses, other.specs[0].excesses)


def test_yield_finds_each_units_own_peak_and_counts_the_unstable():
    netlist = "Sallen-Key\nV1 in 0 AC 1\nR1 in a 1k\nR2 a b 1k\nC1 a out 1n\nC2 b 0 1n\nE1 out 0 b 0 {k}"
    uncertain = {"k": {"nominal": 2.9, "min": 2.8, "max": 3.1}}
    specs = [{"type": "peak_gain", "signal": "V(out)", "max": 30}]
    specs.append({"type": "expression", "expr": "k*sin(t)", "over": {"t": [0, 3]}, "max": 0})
    found = estimate_yield(
        Project({"uncertain": uncertain, "circuit": {"netlist": netlist}, "spec": specs}), {"samples": 60}
    )
    gains = found.specs[1].excesses
    assert np.array_equal(found.stable, gains < 3)
    assert 0 < found.stable.sum() < 60
    damping = (3 - gains[found.stable]) / 2
    peaks = gains[found.stable] / (2 * damping * np.sqrt(1 - damping**2))
    np.testing.assert_allclose(found.specs[0].excesses[found.stable] + 30, peaks, rtol=1e-5)
    assert not found.specs[0].passes[~found.stable].any()


def test_sensitivity_of_a_divider():
    (found,) = sensitivities(divider(0.495, 0.9, tolerances={"R1": 0.01, "R2": 0.05}))
    r1, r2 = 3030, 2850
    slopes = {"R2": r1 / (r1 + r2) ** 2, "R1": -r2 / (r1 + r2) ** 2, "RL": 0}
    assert [each.name for each in found.influences] == list(slopes)
    assert [each.per_percent for each in found.influences] == pytest.approx([30 * s for s in slopes.values()])
    assert [each.swing for each in found.influences] == pytest.approx(
        [150 * slopes["R2"], -30 * slopes["R1"], None]
    )


def test_the_command_line(tmp_path, capsys):
    def run(*arguments):
        status = main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments else out + err

    path, saved = tmp_path / "divider.toml", tmp_path / "rounded.toml"
    divider(0.40, 0.42, (None, None), tolerances={"R1": 0.01}).save(path)
    status, data = run("round", path, "--series", "E24", "--series", "R2=E6", "--save", saved, "--json")
    assert (status, data["met"], data["series"]) == (0, True, {"R1": "E24", "R2": "E6"})
    assert Project.load(saved).values == data["variables"]
    status, data = run("yield", saved, "--samples", 100, "--json")
    assert (status, data["yield"]) == (0, 1)
    assert data["interval"] == pytest.approx([math.pow(0.025, 1 / 100), 1])
    assert run("sensitivity", saved, "--json")[1]["sensitivities"][0]["most_sensitive_to"] == "R1"
    assert "E96, from" in run("round", path)[1]
    assert "For +1 %" in run("sensitivity", path)[1]
    status, text = run("yield", path)
    assert (status, "0 of 1000 units" in text) == (1, True)
    for bad in (("round", "--series", "E13"), ("round", "--series", "R9=E6"), ("yield", "--samples", "0")):
        status, text = run(bad[0], path, *bad[1:])
        assert (status, bad[1] in text) == (2, True)

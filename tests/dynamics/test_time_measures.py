"""The time measures, as a project file names them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._studies.tuning import check, solve
from tests.dynamics.projects import loop, measured

CASES = json.loads((Path(__file__).parents[1] / "cases" / "analysis.json").read_text())
FIGURES = [
    (name, kind)
    for name, case in CASES.items()
    for kind in ("overshoot", "undershoot", "settling_time")
    if kind in case["expect"]
]


@pytest.mark.parametrize(("name", "kind"), FIGURES)
def test_reference_loops(name, kind):
    case = CASES[name]
    value = measured(loop(case["plant"], case["compensator"]), type=kind)
    assert value == pytest.approx(case["expect"][kind], rel=1e-4, abs=1e-12)


POWERS_OF_TIME = {
    "overshoot": 0,
    "undershoot": 0,
    "rise_time": 1,
    "settling_time": 1,
    "ise": 1,
    "iae": 1,
    "itae": 2,
}


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("kind", POWERS_OF_TIME)
def test_rescaling_time(kind, scale):
    def value(s):
        return measured(loop(f"(1-{s})*exp(-0.4*{s})/(2*{s}+1)^2", f"0.9+0.4/{s}+0.3*{s}"), type=kind)

    assert value(f"({scale}*s)") == pytest.approx(value("s") * scale ** POWERS_OF_TIME[kind], rel=1e-7)


def test_errors():
    project = loop("1/(s+1)", "3")
    assert measured(project, type="steady_state_error") == pytest.approx(0.25)
    assert measured(project, type="steady_state_error", input="load", amplitude=-2) == pytest.approx(0.5)
    assert measured(project, type="ise") == math.inf
    assert measured(project, type="iae", horizon=100) == pytest.approx(25 + 3 / 16)
    assert measured(loop("1/s", "2"), type="ise", output="u") == pytest.approx(1)
    assert measured(loop("exp(-s)/(s+1)", "0.3+0.2/s"), type="iae", input="load") == pytest.approx(5)


@pytest.mark.parametrize("kind", [*POWERS_OF_TIME, "steady_state_error", "step"])
def test_an_unstable_loop_has_no_measures(kind):
    assert math.isnan(measured(loop("1/(s-1)", "0.5"), type=kind))


def test_a_band_for_all_time():
    project = loop("1/(s*(s+1))", "1")
    assert measured(project, type="step") == pytest.approx(1 + math.exp(-math.pi / math.sqrt(3)))
    assert measured(project, type="step", range=[500, math.inf]) == pytest.approx(1)


def test_a_band_sees_the_value_just_before_a_jump():
    project = loop("exp(-s)", "0.4+0.5/s", spec=[{"type": "step", "range": [0, 2.1], "max": 1}])
    ((_, _, (curve,)),) = project.specs[0].sides
    assert curve.sample(curve.mesh({}, False), {}, ()).values.max() == pytest.approx(0.9, abs=1e-9)


def test_slope_of_overshoot():
    project = loop("1/(s*(s+1))", "K", variables={"K": {"value": 1}}, objective={"type": "overshoot"})
    sample = project.objective.measure.quantities(1)[0].sample(np.zeros(1), {"K": 1.0}, ["K"])
    exact = 100 * math.exp(-math.pi / math.sqrt(3)) * 2 * math.pi / 3**1.5
    assert sample.slopes["K"] == pytest.approx([exact], rel=1e-7)


def test_a_peak_at_a_jump_moves_with_the_dead_time():
    project = loop("exp(-L*s)", "0.5", variables={"L": {"value": 1}}, objective={"type": "overshoot"})
    sample = project.objective.measure.quantities(1)[0].sample(np.zeros(1), {"L": 1.0}, ["L"])
    assert (sample.values[0], sample.slopes["L"][0]) == pytest.approx((50, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("plant", "kind", "bound"),
    [
        ({"tf": "1/(s*(s+1))"}, "settling_time", 7.5),
        ({"tf": "1/(s*(s+1))"}, "overshoot", 12),
        ({"tf": "0.1/((z-1)*(z-0.5))", "sample_time": 0.1}, "settling_time", 1.6),
        ({"tf": "0.1/((z-1)*(z-0.5))", "sample_time": 0.1}, "rise_time", 0.7),
    ],
)
def test_a_surrogate_holds_just_where_its_spec_does(plant, kind, bound):
    measure = loop(plant, "K", variables={"K": {"value": 1}}, objective={"type": kind}).objective.measure
    (true,), (surrogate,) = measure.quantities(1), measure.surrogates(1, bound)
    gains = [{"K": gain} for gain in np.linspace(0.2, 3, 60)]
    met = [true.branches(gain).max() <= bound + 1e-9 for gain in gains]
    assert met == [surrogate.branches(gain).max(initial=-1) <= 0 for gain in gains]
    assert set(met) == {True, False}


def test_tuning_for_the_least_settling_time():
    """A second-order loop settles soonest when its first peak just touches the band."""
    variables = {"K": {"value": 0.3, "min": 0.01, "max": 10}}
    result = solve(loop("1/(s*(s+1))", "K", variables=variables, objective={"type": "settling_time"}))
    assert result.status == "optimal"
    assert result.variables["K"] == pytest.approx((1 + (math.pi / math.log(0.02)) ** 2) / 4, rel=1e-4)


def test_tuning_for_no_overshoot():
    """The gain rises until the overshoot is just within the tolerance of zero."""
    tables = {"objective": {"type": "rise_time"}, "spec": [{"type": "overshoot", "max": 0}]}
    result = solve(loop("1/(s*(s+1))", "K", variables={"K": {"value": 1, "min": 0.01}}, **tables))
    assert result.met
    assert 0.25 < result.variables["K"] <= (1 + (math.pi / math.log(1e-8)) ** 2) / 4


def test_a_circuit():
    project = Project({"circuit": {"netlist": "RC\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n"}})
    assert measured(project, type="rise_time", signal="V(out)") == pytest.approx(1e-3 * math.log(9))
    assert measured(project, type="ise", signal="V(out)", amplitude=2) == pytest.approx(2e-3)


@pytest.mark.parametrize(
    "plant", ["1e300/(s+1)", "1e-300/(s+1)", "1e200/(s+1)^2", "0", "exp(-1e200*s)/(s+2)"]
)
def test_absurd_loops_get_a_verdict(plant):
    specs = [{"type": kind, "max": -1} for kind in POWERS_OF_TIME]
    result = check(loop(plant, "1", spec=[*specs, {"type": "step", "range": [0, 1], "max": -1}]))
    assert not any(spec.met for spec in result.specs)


@pytest.mark.parametrize("field", [{"amplitude": 0}, {"channel": [2, 1]}, {"limited": True}, {"band": 0}])
def test_bad_fields(field):
    with pytest.raises(InputError, match=next(iter(field))):
        loop("1/(s+1)", "1", objective={"type": "settling_time", **field})


def test_smith_predictor_for_an_integrating_plant():
    """The response is 1 − exp(−(t − 2)/2) from t = 2."""
    project = loop("exp(-2*s)/s", "0.5/(1+0.5*(1-exp(-2*s))/s)")
    assert measured(project, type="rise_time") == pytest.approx(2 * math.log(9))
    assert measured(project, type="iae") == pytest.approx(4)
    assert measured(project, type="steady_state_error", input="load") == pytest.approx(4)


def test_a_cancellation_at_the_origin_between_plant_and_block_stays_unstable():
    project = loop("s/(s+1)", "0.5/(1-exp(-s))")
    assert not project.system.at(project.values).stable


def test_ringing_too_long_to_store():
    project = loop("1/(s^2+2e-6*s+1)", "3")
    assert measured(project, type="overshoot") == pytest.approx(100 * math.exp(-math.pi * 5e-7), rel=1e-9)
    assert measured(project, type="rise_time") == pytest.approx((math.acos(0.1) - math.acos(0.9)) / 2, 1e-5)
    assert math.isnan(measured(project, type="settling_time"))


def test_faint_ringing_leaves_the_settling_time_defined():
    project = loop("1/s + 1e-5*s/(s^2+2e-6*s+100)", "1")
    assert measured(project, type="settling_time") == pytest.approx(math.log(50), rel=1e-4)
    assert math.isnan(measured(project, type="settling_time", band=2e-7))
    assert math.isnan(measured(project, type="iae"))

"""Transcribed functions: their values against closed forms, and their derivatives against differences."""

import json
import math

import numpy as np
import pytest

from cadapp._optimize.problem import Function, box_limits, points_at
from cadapp._project.transcription import transcribe
from cadapp._studies.tuning import check
from tests.support import CASES, EXPECTED, case, general, loop

ANALYSIS = json.loads((CASES / "analysis.json").read_text())

# Mayne, Polak and Trahan, Table 1: the gains, f, ω and φ. Row 3's φ is printed ten times too large.
TABLE_1 = [
    (34.641, 56.797, 99.999, 0.1274, 10.312, 4.949e-1),
    (28.778, 57.985, 64.375, 0.1392, 7.500, 3.615e-1),
    (23.281, 57.619, 41.538, 0.1597, 6.562, 1.387e-1),
    (20.189, 48.874, 36.455, 0.1686, 5.625, 6.259e-2),
]


@pytest.mark.parametrize(("kp", "ki", "kd", "cost", "omega", "phi"), TABLE_1)
def test_table_1_recomputes_from_its_gains(kp, ki, kd, cost, omega, phi):
    project = case("loops/paper_pid").with_values({"Kp": kp, "Ki": ki, "Kd": kd})
    result = check(project.edited({("spec", 0, "range"): [omega, omega]}))
    assert result.objective == pytest.approx(cost, abs=1e-4)
    assert result.specs[0].value == pytest.approx(phi, rel=2e-3)


@pytest.mark.parametrize("name", ANALYSIS)
def test_reference_analyses(name):
    entry = ANALYSIS[name]
    expected = dict(entry["expect"])
    stable = expected.pop("stable")
    types = list(expected) or ["phase_margin", "gain_margin", "peak_gain", "overshoot"]
    specs = [{"type": kind, "min": 0, "signal": "S" if kind == "peak_gain" else None} for kind in types]
    plant = {"tf": entry["plant"], "sample_time": entry.get("sample_time")}
    report = check(loop(plant, entry["compensator"], *specs)).to_json()
    assert (report["stable"], report["met"]) == (stable, stable)
    for spec in report["specs"]:
        wanted = expected.get(spec["type"])
        within = {"abs": 0.01} if spec["type"].endswith("shoot") else {"rel": 1e-3}
        assert spec["value"] == (None if wanted is None else pytest.approx(wanted, **within))


def _value(plant, compensator, spec, **sections):
    return check(loop(plant, compensator, spec, **sections)).specs[0]


def test_a_resonance_between_mesh_points_is_found():
    zeta = 1e-5
    found = _value(f"1/(s^2+{2 * zeta}*7.3*s+7.3^2)", "1e-9", {"type": "peak_gain", "signal": "P", "max": 1})
    assert found.value == pytest.approx(1 / (2 * zeta * 7.3**2), rel=1e-7)


def test_a_resonant_weight_is_resolved():
    spec = {"type": "peak_gain", "signal": "C", "weight": "(s^2+0.02*s+900)/(s^2+0.0002*s+900)", "max": 1}
    assert _value("1/(s+1)", "1", spec).value == pytest.approx(100, rel=1e-6)


def test_the_gain_of_an_integrator_is_unbounded():
    assert _value("1/s", "1", {"type": "peak_gain", "signal": "L", "max": 1e30}).value == math.inf


def test_phase_is_unwrapped_through_integrators_and_dead_time():
    spec = {"type": "phase", "signal": "L", "range": [1, 400], "min": 0}
    found = _value("exp(-0.1*s)/s^2", "0.1*(10*s+1)", spec)
    assert found.value == pytest.approx(180 + math.degrees(40 - math.atan(4000)), rel=1e-9)


def test_group_delay_and_hertz():
    spec = {"type": "group_delay", "signal": "P", "range": [0, 3], "min": 0}
    found = _value("exp(-0.2*s)/(0.5*s+1)", "0.1", spec, frequency_unit="Hz")
    assert -found.value == pytest.approx(0.2 + 0.5 / (1 + (3 * math.pi) ** 2), rel=1e-7)
    assert found.worst == {"frequency": 3}


def test_pole_measures():
    specs = [{"type": "decay_rate", "min": 0}, {"type": "damping", "min": 0}]
    assert [spec.value for spec in check(loop("1/(s*(s+2))", "4", *specs)).specs] == pytest.approx([1, 0.5])


def test_the_worst_plant_may_be_inside_the_box():
    spec = {"type": "peak_gain", "signal": "P", "range": [3, 3], "max": 1}
    box = {"w": {"nominal": 2.1, "min": 2, "max": 4.5}}
    found = _value("1/(s^2+0.01*s+w^2)", "1e-6", spec, uncertain=box)
    assert (found.value, found.worst["w"]) == pytest.approx((1 / 0.03, 3), rel=1e-6)
    assert _value("1/(s^2+0.01*s+w^2)", "1e-6", spec | {"nominal": True}, uncertain=box).met


def test_a_sharp_ridge_through_the_box_is_followed_to_its_top():
    """The peak depends on the dead time's phase at the resonance, so it is highest inside the box."""
    box = {"w": (10.45, 7.4, 12.6), "k": (1, 0.8, 1.2), "L": (0.36, 0.21, 0.535)}
    uncertain = {name: dict(zip(("nominal", "min", "max"), ends, strict=True)) for name, ends in box.items()}
    plant, controller = "k*exp(-L*s)/((s+1)*((s/w)^2+0.0067*s/w+1))", "0.02*(1+0.5/s)"
    found = _value(plant, controller, {"type": "peak_gain", "signal": "S", "max": 1}, uncertain=uncertain)
    w, delay = np.linspace(7.4, 12.6, 300)[:, None, None], np.linspace(0.21, 0.535, 20)[:, None]
    s = 1j * w * np.linspace(0.98, 1.02, 801)
    gain = 0.024 * (1 + 0.5 / s) * np.exp(-delay * s) / ((s + 1) * ((s / w) ** 2 + 0.0067 * s / w + 1))
    on_a_grid = np.abs(1 / (1 + gain)).max()
    assert on_a_grid <= found.value < 1.002 * on_a_grid


@pytest.mark.parametrize("delay", [0, 0.01])
def test_a_narrow_unstable_island_inside_the_box_is_found(delay):
    plant = {"tf": "(1 + 9/(1 + ((a-0.537)/0.01)^2))/(s+1)^3", "delay": delay}
    result = check(loop(plant, "1", uncertain={"a": {"nominal": 0.1, "min": 0, "max": 1}}))
    assert result.stable is False
    assert "a = 0.5" in result.message


@pytest.mark.parametrize(
    ("expr", "over", "peak"),
    [
        ("t + 2*exp(-((t-0.31415)/1e-6)^2)", ["t"], 2.31415),
        ("t + 2/(1+((t-0.31415)/1e-7)^2)", ["t"], 2.31415),
        ("t/9 + max(0, 1-abs(t-0.7001)/1e-6)", ["t"], 1 + 0.7001 / 9),
        ("t/9 + 2*exp(-((t-0.31)^2+(u-0.777)^2)/1e-8)", ["t", "u"], 2 + 0.31 / 9),
        ("sin(40*t)*sin(31*u) - (t-0.5)^2*1e-9", ["t", "u"], 1),
        ("-(a-0.3)^2-(b-a)^2-(c-b)^2-(d-0.9)^2-(f-d*a)^2", list("abcdf"), 0),
    ],
)
def test_the_worst_case_of_an_expression_is_found(expr, over, peak):
    project = general({}, None, {"expr": expr, "over": dict.fromkeys(over, (0, 1)), "max": 0})
    assert check(project).specs[0].value == pytest.approx(peak, abs=1e-7)


def test_an_expression_undefined_somewhere_is_not_met():
    assert not check(general({}, None, {"expr": "sqrt(0.9-t)", "over": {"t": [0, 1]}, "max": 5})).met


@pytest.mark.parametrize("name", [name for name, entry in EXPECTED.items() if "variables" in entry])
def test_derivatives_agree_with_differences(name):
    problem = transcribe(case(name).with_values(EXPECTED[name]["variables"]))
    random = np.random.default_rng(3)
    z = problem.start * random.uniform(0.97, 0.999, len(problem.start))
    z = np.where(np.abs(z) < 1e-12, 0.01, z)
    for function in problem.functions.values():
        low, high = box_limits(function.box)
        scenario = random.uniform(low, high)
        mesh = function.mesh(z, scenario, False) if function.sweep else np.zeros(1)
        points = points_at(random.choice(mesh[len(mesh) // 4 : len(mesh) * 3 // 4 + 1], 4), scenario)
        exact = function.linearise(z, points).gradients * z
        rough = Function.linearise(function, z, points).gradients * z
        np.testing.assert_allclose(exact, rough, atol=1e-4 * (np.abs(rough).max() + function.scale))
        if function.box:
            exact, rough = (
                function.box_gradients(z, points)[1],
                Function.box_gradients(function, z, points)[1],
            )
            np.testing.assert_allclose(exact * (high - low), rough * (high - low), atol=1e-3 * function.scale)

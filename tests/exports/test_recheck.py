"""The verdict on the sampled controller, against python-control's discretisation."""

import json

import control
import numpy as np
import pytest

from cadapp._exports import export, recheck
from cadapp._exports.hold import held_plant
from cadapp._project.model import Project

S = control.tf("s")
PEAK = {"name": "Ms", "type": "peak_gain", "signal": "S", "max": 1.4}


def sampled(project, **options):
    return json.loads(export(project, "json", options).text)


def reference_peak(plant, compensator, period, delay_samples=0):
    z = np.exp(1j * np.geomspace(1e-3, np.pi, 100_000))
    held = control.c2d(plant, period, "zoh")(z) / z**delay_samples
    return np.abs(1 / (1 + held * control.c2d(compensator, period, "tustin")(z))).max()


def pi_peak(period, delay_samples=0, kp=2, ki=1.5, gain=1):
    return reference_peak(gain / ((S + 1) * (0.5 * S + 1)), kp + ki / S, period, delay_samples)


@pytest.mark.parametrize(("period", "late"), [(0.4, 0), (0.05, 0), (0.1, 2)])
def test_the_judged_value_is_the_discrete_loops(load, period, late):
    found = sampled(load("pi", spec=[PEAK]), sample_time=period, latency=late * period)["sampled"]
    assert found["exact"]
    assert found["specs"][0]["value"] == pytest.approx(pi_peak(period, late), 1e-6)


def test_the_continuous_model_is_right_to_second_order(load, monkeypatch):
    monkeypatch.setattr(recheck, "held_plant", lambda *_: None)
    errors = []
    for period in (0.1, 0.01):
        found = sampled(load("pi", spec=[PEAK]), sample_time=period)["sampled"]
        assert not found["exact"]
        errors.append(abs(found["specs"][0]["value"] - pi_peak(period)))
    assert errors[0] < 5e-3
    assert errors[1] < errors[0] / 70


def test_a_fractional_dead_time_is_held_exactly():
    """The samples of a step response are those of the continuous one."""
    loop = Project({"plant": {"tf": "(s+3)*exp(-0.1*s)/(s+1)", "delay": 0.13}}).system
    held = Project({"plant": held_plant(loop, {}, 0.1, 0.02)}).get("plant")
    system = control.ss(*(held[key] for key in "ABCD"), 0.1)
    times = np.arange(30) * 0.1
    late = times + held["delay"] - 0.25
    expected = np.where(late > 0, 3 - 2 * np.exp(-late), 0)
    assert control.step_response(system, times).outputs == pytest.approx(expected, abs=1e-12)


def test_a_broken_spec_is_named_and_the_proposal_keeps_it(load):
    project = load("pi", spec=[PEAK, {"name": "easy", "type": "phase_margin", "min": 10}])
    exported = export(project, "c", {"sample_time": 0.4})
    assert not exported.met
    assert f'breaks "Ms" by {pi_peak(0.4) - 1.4:.3g}' in exported.warnings[0]
    assert "easy" not in "".join(exported.warnings)
    assert 'breaks "Ms"' in exported.text
    proposal = sampled(project, sample_time=0.4)["sampled"]["proposed_sample_time"]
    assert f"A sample time of {proposal:g} s keeps" in exported.warnings[1]
    assert pi_peak(proposal) < 1.4 < pi_peak(2.5 * proposal)

    chosen = export(project, "c")
    assert (chosen.met, chosen.warnings) == (True, ())
    assert f"CONTROLLER_SAMPLE_TIME {proposal}" in chosen.text


def test_instability_from_sampling_is_reported(load):
    assert abs(control.feedback(control.c2d(1 / (S - 1), 1.0) * 3).poles()[0]) > 1
    exported = export(load("unstable_proportional"), "st", {"sample_time": 1.0})
    assert not exported.met
    assert "unstable" in exported.warnings[0]


def test_a_notch_that_tustins_rule_moves_off_its_resonance_is_caught():
    plant = 100 / (S * (S**2 + 0.1 * S + 100))
    notch = (S**2 + 0.1 * S + 100) / (S**2 + 10 * S + 100)
    project = Project(
        {
            "plant": {"tf": "100/(s*(s^2+0.1*s+100))"},
            "compensator": [{"type": "notch", "frequency": 10, "zeta_zero": 0.005, "zeta_pole": 0.5}],
            "spec": [PEAK],
        }
    )
    for period in (0.01, 0.15):
        loop = control.c2d(plant, period, "zoh") * control.c2d(notch, period, "tustin")
        found = sampled(project, sample_time=period, precision="double")["sampled"]
        assert found["stable"] == (np.abs(control.feedback(loop).poles()).max() < 1)
        if found["stable"]:
            assert found["specs"][0]["value"] == pytest.approx(reference_peak(plant, notch, period), 1e-3)
    assert not found["met"]


def test_the_worst_plant_in_the_box_is_judged(load):
    project = load(
        "pi",
        uncertain={"g": {"nominal": 1, "min": 0.5, "max": 1.5}},
        plant={"tf": "g/((s+1)*(0.5*s+1))"},
        spec=[PEAK, PEAK | {"name": "nominal", "nominal": True}],
    )
    worst, nominal = sampled(project, sample_time=0.2)["sampled"]["specs"]
    assert (worst["value"], worst["worst"]["g"]) == pytest.approx((pi_peak(0.2, gain=1.5), 1.5), 1e-6)
    assert nominal["value"] == pytest.approx(pi_peak(0.2), 1e-6)


def test_a_spec_above_the_nyquist_frequency_is_not_called_met(load):
    mask = {"name": "roll-off", "type": "magnitude", "signal": "L", "range": [100, 200], "max": 0}
    exported = export(load("pi", spec=[mask]), "c", {"sample_time": 0.1})
    assert not exported.met
    assert '"roll-off": it lies above the Nyquist frequency' in exported.warnings[0]


def test_an_optimum_is_explained_and_can_be_tuned_again(load):
    project = load("paper_pid")
    assert "sits on its bounds" in export(project, "c", {"sample_time": 0.01}).warnings[1]

    found = sampled(project, sample_time=0.01, retune=True)
    assert found["sampled"]["met"]
    assert "not the project's" in found["warnings"][0]
    kp, ki, kd = found["variables"].values()
    z = np.exp(0.01j * np.geomspace(1e-2, 30, 50_000))
    pid = kp + ki * 0.005 * (z + 1) / (z - 1) + kd * (z - 1) / (0.01 * z)
    distance = 1 + pid * control.c2d(1 / ((S + 3) * (S**2 + 2 * S + 2)), 0.01, "zoh")(z)
    assert -0.1 < (distance.imag - 3.33 * distance.real**2 + 1).max() <= 1e-6


def test_rounding_is_part_of_the_check(load):
    """The gain 1 + 4e-8 is 1 as a float, which leaves the closed loop's pole on the unit circle."""
    project = load(
        "sampled_pid",
        plant={"tf": "1/(z-2)", "sample_time": 1},
        compensator=[{"type": "pid", "kp": 1 + 4e-8}],
    )
    assert export(project, "c", {"precision": "double"}).met
    assert not export(project, "c", {"precision": "single"}).met


def test_single_precision_keeps_slow_poles_at_a_fast_rate(load):
    (path,) = sampled(load("sixth_order"), sample_time=1e-5)["sampled"]["paths"]
    denominators = [np.trim_zeros([1, *section[3:]], "b") for section in path["delta_sections"]]
    poles = np.log1p(np.concatenate([np.roots(each) for each in denominators]).astype(complex)) / 1e-5
    expected = np.concatenate([np.roots([1, 6, 30]), np.roots([1, 20, 200]), [-40]])
    assert np.sort_complex(poles) == pytest.approx(np.sort_complex(expected), 1e-5)


def test_a_matrix_of_dead_times_is_held_exactly(load):
    """A sampled response is the sum of the continuous one's aliases."""
    project, period = load("wood_berry_pid"), 0.7
    held = Project({"plant": held_plant(project.system, project.values, period, 0)})
    omega = 0.3 + 2 * np.pi / period * np.arange(-20_000, 20_001)
    hold = -np.expm1(-1j * omega * period) / (1j * omega * period)
    aliases = project.system.plant.response(1j * omega, {})[0] * hold[:, None, None]
    assert held.system.signal("P").response(np.array([0.3]), {})[0][0] == pytest.approx(aliases.sum(0), 1e-5)


def test_time_specs_are_judged_too(load):
    found = sampled(load("pi", spec=[{"type": "overshoot", "max": 12}]), sample_time=0.3)
    loop = control.c2d(1 / ((S + 1) * (0.5 * S + 1)), 0.3) * control.c2d(2 + 1.5 / S, 0.3, "tustin")
    peak = control.step_response(control.feedback(loop), np.arange(100) * 0.3).outputs.max()
    assert found["sampled"]["specs"][0]["value"] == pytest.approx(100 * (peak - 1), 1e-5)
    assert (found["met"], found["sampled"]["met"]) == (True, False)


def test_what_the_check_leaves_out_is_said(load):
    rod = export(load("heat_rod_pid"), "c", {"sample_time": 0.06})
    assert any("check is rough" in warning for warning in rod.warnings)
    assert any("derivative has no filter" in warning for warning in rod.warnings)
    toleranced = load("pi").edited(
        {("variables",): {"K": 2}, ("tolerances",): {"K": 0.1}, ("compensator", 0, "kp"): "K"}
    )
    assert "holds K at nominal" in export(toleranced, "c").warnings[0]
    assert "second integrator" in export(load("two_integrators"), "c").warnings[0]
    assert "Use double" in export(load("pi"), "c", {"sample_time": 1e-5}).warnings[0]

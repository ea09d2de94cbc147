import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import tf2ss
from scipy.special import lambertw

from cadapp._dynamics.interfaces import StepTest
from cadapp._errors import InputError
from cadapp._loop import margins
from cadapp._loop.state_space import StateSpaceTransfer

ANALYSIS = json.loads((Path(__file__).parents[1] / "cases" / "analysis.json").read_text())

SMITH = "(2+2/s)/(1+(2+2/s)*(1-exp(-5*s))/(s+1))"
IDEAL_SMITH = "(2+2/s+3*s)/(1+(2+2/s+3*s)*(1-exp(-5*s))/(s+1))"


@pytest.mark.parametrize("case", ANALYSIS.values(), ids=ANALYSIS)
def test_reference_analyses(make_loop, case):
    loop = make_loop(case["plant"], case["compensator"], sample_time=case.get("sample_time"))
    snapshot, expect = loop.at({}), case["expect"]
    assert snapshot.stable == expect["stable"] == (snapshot.instability.max() < 0)
    found = {
        "phase_margin": margins.phase_margins(loop, {}).values.min(initial=np.inf),
        "gain_margin": margins.gain_margins(loop, {}).values.min(initial=np.inf),
        "peak_gain": np.abs(loop.signal("S").response(snapshot.frequencies(True), {})[0]).max(),
    }
    for measure in found.keys() & expect.keys():
        assert found[measure] == pytest.approx(expect[measure] or np.inf, rel=1e-4)


@pytest.mark.parametrize("delay", [None, "1e-3"])
@pytest.mark.parametrize(
    ("plant", "compensator", "stable"),
    [
        ("(s-1)/(s-1)/(s+1)", "1", False),
        ("1/((s-0.7)*(s+3))", "6*(s-0.7)/s", False),
        ("s/(s+1)^2", "1+1/s", False),
        ("1/((s^2+1)*(s+1))", "(s^2+1)/(s+2)^2", False),
        ("1/((s^2+1)^2*(s+1))", "(s^2+1)^2/(s+2)^4", False),
        ("1/(s+1)", "1/s+2/s", True),
        ("1/(s+1)", "1/s+1/(s^2+3*s)", True),
        ("1/(s+1)", "(1+1/s)/(1+2/s)", True),
        ("1/(s-1)+1/(s^2-1)", "5", True),
        ("1/(s^2-2*s+1)+1/(s-1)", "5", True),
        ("1/(2*s-2)+1/(s-1)", "5", True),
        ("1/(s^2+s-2)+1/(s^2+2*s-3)", "10*(s+1)/(s/100+1)", True),
        ("1/(s+1)", "1+0/s", True),
        ("1/(s+1)", "-1", False),
        ("1/(s+1)", "-0.999999", True),
        ("1/(s+1)", "-1.000001", False),
        ("1/(s+1)", "1-1e-15/s", False),
        ("1/(s+1)", "1+1e-15/s", True),
        ("1/s^2", "1", False),
        ("1/s^2", "(s+1)/(s/20+1)", True),
        ("1/(s^2+1)", "(s+1)/(s/20+1)", True),
        ("1/(s^2+1)", "1/(s+1)", False),
        ("(s+1)^2/s^3", "0.49", False),
        ("(s+1)^2/s^3", "0.51", True),
        ("1/(s-1e-9)", "2e-9", True),
        ("1/(s-1e-9)", "0.5e-9", False),
        ("1/(s+1)^30", "1.1", True),
        ("1/(s+1)^30", "1.25", False),
        ("(s-1)/((s-1)*(s+1)^30)", "0.1", False),
        ("s/(s+1)^30", "0.01/s", False),
        ("1/(s+1)^30", "1e-14/s", True),
        ("1/(s+1)^30", "-1e-14/s", False),
    ],
)
def test_internal_stability(make_loop, plant, compensator, delay, stable):
    snapshot = make_loop(plant, compensator, delay=delay).at({})
    assert snapshot.stable == stable == (snapshot.instability.max() < 0), snapshot.fault


@pytest.mark.parametrize(
    ("plant", "compensator", "stable"),
    [
        ("exp(-s)/s", "1.5707", True),
        ("exp(-s)/s", "1.5709", False),
        ("exp(-s)", "0.999", True),
        ("exp(-s)", "1", False),
        ("exp(-s)/(s+1)", "0.5+0.99*s", True),
        ("exp(-s)/(s+1)", "0.5+1.01*s", False),
        ("exp(-0.5*s)/(s-1)", "1.5", True),
        ("exp(-1.01*s)/(s-1)", "1.01", False),
        ("exp(-s)/(s+1)", "1e9", False),
        ("exp(-5*s)/(s+1)", "2+2/s", False),
        ("exp(-5*s)/(s+1)", SMITH, True),
        ("exp(-5*s)/(s+1)", IDEAL_SMITH, True),
        ("exp(-9*s)/(s+1)", SMITH, False),
        ("1/(s+2*exp(-s))", "0.01", False),
        ("1/(s+2*exp(-s))", "3", True),
        ("(1-exp(-0.1*s))/(0.1*s)/(s+1)", "1+1/s", True),
        ("1/s", "1-exp(-s)", False),
        ("(exp(-s)+exp(-2*s))/(s+1)", "0.3+0.1/s", True),
        # The ultimate gain is exp(π) = 23.14.
        ("exp(-sqrt(s))", "23", True),
        ("exp(-sqrt(s))", "23.3", False),
        ("exp(-sqrt(s))", "7+48/s+0.26*s", True),
        ("exp(-sqrt(s))", "1-0.001/s", False),
        ("exp(-sqrt(1e6*s))", "23", True),
        ("exp(-sqrt(1e-6*s))", "23.3", False),
        # The ultimate gain is cosh(π) = 11.59.
        ("1/cosh(sqrt(s))", "11.5", True),
        ("1/cosh(sqrt(s))", "11.7", False),
        ("tanh(sqrt(s))/sqrt(s)", "100+10/s", True),
        ("1/(sqrt(s)-1)", "0.9", False),
        ("1/(sqrt(s)-1)", "1.1", True),
        ("1/s^1.5", "1", True),
        ("1/s^2.5", "1", False),
        ("1/(s+1)", "1+1/s^0.7", True),
        ("exp(-sqrt(s))/(s-0.01)", "0.005", False),
        ("exp(-sqrt(s))/(s-0.01)", "0.1", True),
        ("sqrt(s-1)/(s+1)", "0.1", False),
        ("tanh(s+0.2)/(s+1)", "1", True),
    ],
)
def test_dead_time_and_irrational_plants(make_loop, plant, compensator, stable):
    snapshot = make_loop(plant, compensator).at({})
    assert snapshot.stable == stable == (snapshot.instability.max() < 0), snapshot.fault


@pytest.mark.parametrize(
    ("plant", "compensator", "values", "cause"),
    [
        ("1/(s+1)", "k*s^2", {"k": 1}, "improper"),
        ("exp(-s)/(s+1)", "k*s^2", {"k": 1}, "improper"),
        ("(s+2)/(s+1)", "k", {"k": -1}, "ill-posed"),
        ("1/(a*s+b)", "1", {"a": 0, "b": 0}, "denominator"),
        ("1/(s+1)", "1+1/(a*s)", {"a": 0}, "denominator"),
        ("exp(-theta*s)/(s+1)", "1", {"theta": -1}, "negative"),
        ("1/(s+1)", "k", {"k": np.nan}, "not a number"),
        ("1/(s+1)", "sqrt(k)", {"k": -1}, "not a number"),
        ("1/(s+1)^3", "k*k*k", {"k": 1e200}, "infinite"),
        ("1/(abs(s)+1)", "1", {}, "analytic"),
        ([["1/(s+1)", "0"], ["0", "1"]], "k*s", {"k": 1}, "improper"),
        ([["1/(s+1)", "0"], ["0", "1"]], "k", {"k": -1}, "ill-posed"),
    ],
)
def test_faults_are_named_and_nothing_raises(make_loop, plant, compensator, values, cause):
    loop = make_loop(plant, compensator)
    snapshot = loop.at(values)
    assert not snapshot.stable
    assert cause in snapshot.fault
    assert np.isfinite(snapshot.instability).all()
    assert snapshot.instability.max() >= 0
    assert (np.diff(snapshot.frequencies(True)) > 0).all()
    assert snapshot.step(StepTest()) is snapshot.squared_error(StepTest(output="e")) is None
    assert all(
        roots.ndim == 1 for roots in (snapshot.poles, *snapshot.plant_roots, *snapshot.compensator_roots)
    )
    assert all(
        f(loop, values, list(values)).values.ndim == 1 for f in (margins.gain_margins, margins.delay_margins)
    )


@pytest.mark.parametrize("text", ["1/(s-s)", "1/0", "s^1e9", "((s+1)^900)^900"])
def test_expressions_that_are_never_defined_are_refused(make_loop, text):
    with pytest.raises(InputError):
        make_loop(text)


def test_a_zero_gain_brings_no_pole_but_the_plant_keeps_its_own(make_loop):
    loop = make_loop("k/(s-a)", "kp+ki/s+kd*s/(tf*s+1)")
    values = {"k": 1, "a": -1, "kp": 2, "ki": 0, "kd": 0, "tf": 0.1}
    assert loop.at(values).poles == pytest.approx([-3])
    assert len(loop.at(values | {"ki": 1, "kd": 1}).poles) == 3
    assert not loop.at(values | {"k": 0, "a": 1}).stable
    assert make_loop("1/(s+1)", "ki/s").at({"ki": 0}).stable


def test_poles_spread_over_thirty_decades_are_each_accurate(make_loop):
    poles = -np.logspace(-15, 15, 7)
    whole = np.poly(poles)
    plant = f"{whole[-1]:.17g}/(" + "+".join(f"{c:.17g}*s^{7 - k}" for k, c in enumerate(whole[:-1])) + ")"
    assert np.sort(make_loop(plant).at({}).poles.real) == pytest.approx(np.sort(poles), rel=1e-9, abs=0)


@pytest.mark.parametrize("gain", [0.2, 1.0, 3.0])
def test_dominant_poles_with_dead_time_are_lamberts(make_loop, gain):
    poles = make_loop("exp(-s)/s", "k").at({"k": gain}).poles
    expected = [lambertw(-gain, 0), lambertw(-gain, -1)]
    assert np.sort_complex(poles) == pytest.approx(np.sort_complex(expected), rel=1e-10)


@pytest.mark.parametrize("period", [1e-2, 1e-6])
def test_fast_sampling_approaches_the_continuous_loop(make_loop, period):
    lags = "*".join(
        f"({-np.expm1(-a * period):.17g}/(z-1+{-np.expm1(-a * period):.17g}))" for a in (1, 2, 3, 4)
    )
    sampled = make_loop(lags, "k*(1+0.7/s+0.3*s/(0.1*s+1))", sample_time=period)
    smooth = make_loop("24/((s+1)*(s+2)*(s+3)*(s+4))", "k*(1+0.7/s+0.3*s/(0.1*s+1))")
    found, expected = (np.sort_complex(loop.at({"k": 1}).poles) for loop in (sampled, smooth))
    assert found == pytest.approx(expected, rel=20 * period)
    rise = margins.gain_margins(sampled, {"k": 1}).values.min()
    assert rise == pytest.approx(margins.gain_margins(smooth, {"k": 1}).values.min(), rel=20 * period)
    assert [sampled.at({"k": 10 ** (rise / 20) * f}).stable for f in (0.9999, 1.0001)] == [True, False]


@pytest.mark.parametrize("samples", [3, 60])
def test_a_discrete_delay_has_its_known_limit(make_loop, samples):
    loop = make_loop("1/(z-1)", "k", delay=str(samples / 10), sample_time=0.1)
    limit = 2 * np.sin(np.pi / (4 * samples + 2))
    assert [loop.at({"k": limit * factor}).stable for factor in (0.999, 1.001)] == [True, False]
    assert margins.gain_margins(loop, {"k": limit / 10}).values.min() == pytest.approx(20)


@pytest.mark.parametrize("plant", ["1/(s+1)^3", "exp(-s)/(s+1)", "exp(-sqrt(s))"])
def test_instability_slopes_towards_stability_and_is_continuous_there(make_loop, plant):
    loop = make_loop(plant, "k*(1+0.1/s)")
    limit = 10 ** (margins.gain_margins(loop, {"k": 1}).values.min() / 20)
    factors = [0.9, 0.9999, 1.0001, 1.1, 3, 30, 1000]
    worst = np.array([loop.at({"k": limit * factor}).instability.max() for factor in factors])
    assert (np.diff(worst) > 0).all()
    assert -1e-3 < worst[1] < 0 < worst[2] < 1e-3


@pytest.mark.parametrize("bottom", ["z^2-2*z+1", "z^2*(1-2*z^-1+z^-2)", "(z-2)*z+1"])
def test_a_multiplied_out_double_integrator_survives_fast_sampling(make_loop, bottom):
    loops = [
        make_loop(plant, "(s+1)/(s/20+1)", sample_time=period)
        for plant, period in ((f"5e-13*(z+1)/({bottom})", 1e-6), ("1/s^2", None))
    ]
    sampled, smooth = (loop.signal("T").response(loops[0].at({}).frequencies(True), {})[0] for loop in loops)
    assert loops[0].at({}).stable
    assert sampled == pytest.approx(smooth, abs=1e-5)


def test_the_mesh_ends_before_a_high_power_overflows(make_loop):
    loop = make_loop("1/(s+1)^100", "0.3+0.005/s")
    assert np.isfinite(loop.signal("S").response(loop.at({}).frequencies(True), {})[0]).all()
    assert 0 < loop.at({}).squared_error(StepTest(output="e"))[0] < np.inf


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("delay", [None, "0.01"])
@pytest.mark.parametrize(
    ("top", "bottom", "compensator", "stable"),
    [
        ([1], [1, 1, 0, 0], "0.1*(10*s+1)/(s/20+1)", True),
        ([1], [1, 3, 2, 0], "1+0.1/s+s", True),
        ([1, 0], [1, 3, 2], "1+1/s", False),
        ([1, 0], [1, 3, 2, 0], "1", False),
        ([1, 0, 4], [1, 3, 3, 1], "1/(s^2+4)", False),
    ],
)
def test_rounding_in_a_dense_state_space_model_decides_nothing(
    make_loop, top, bottom, compensator, delay, stable, seed
):
    a, b, c, d = tf2ss(top, bottom)
    basis = np.random.default_rng(seed).normal(size=a.shape)
    plant = StateSpaceTransfer(np.linalg.solve(basis, a @ basis), np.linalg.solve(basis, b), c @ basis, d)
    assert make_loop(plant, compensator, delay=delay).at({}).stable == stable


def test_a_hold_has_no_pole_at_the_origin(make_loop):
    assert make_loop("(1-exp(-0.1*s))/(0.1*s)/(s+1)", "1+1/s").at({}).poles.real.max() == pytest.approx(-1)

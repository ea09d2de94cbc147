"""Frequency responses, margins and their slopes."""

import control
import numpy as np
import pytest

from cadapp._dynamics.interfaces import StepTest
from cadapp._errors import InputError
from cadapp._expressions import constant
from cadapp._loop import blocks, margins
from cadapp._loop.measured import MeasuredTransfer
from cadapp._loop.state_space import StateSpaceTransfer
from cadapp._loop.transfers import ExpressionTransfer

VALUES = {"kp": 0.6, "ki": 0.2, "kd": 0.15, "a": 1.3, "b": 0.7, "theta": 0.4}
PID = "kp+ki/s+kd*s/(0.1*s+1)"
COUPLED = [["a*exp(-theta*s)/(s+1)", "0.3/(s+b)"], ["-0.4*exp(-s)/(2*s+1)", "1/(s+1)^2"]]
OMEGA = np.array([0.03, 0.7, 2.9])


@pytest.fixture(params=["rational", "delayed", "neutral", "irrational", "discrete", "matrix", "state space"])
def loop(request, make_loop, node):
    a, b, c, d = [["0", "1"], ["-a", "-2*b"]], [["0"], ["a"]], [["1", "-b/5"]], [["b/100"]]
    return {
        "rational": lambda: make_loop("a/((s+b)*(s+1)^3)", PID),
        "delayed": lambda: make_loop("a/(s+b)", PID, delay="theta"),
        "neutral": lambda: make_loop("a/(s+b)", "kp+ki/s+kd*s", delay="theta"),
        "irrational": lambda: make_loop("a*exp(-sqrt(b*s))", PID),
        "discrete": lambda: make_loop("a/10/(z-b)", PID, sample_time=0.2),
        "matrix": lambda: make_loop(COUPLED, PID, [["1", "-0.2*b"], ["0.1", "1"]]),
        "state space": lambda: make_loop(StateSpaceTransfer(*map(node, (a, b, c, d))), PID, delay="theta"),
    }[request.param]()


def assert_slopes(function, slopes, step=1e-6):
    for name, value in VALUES.items():
        ahead, behind = (function(VALUES | {name: value + h}) for h in (step, -step))
        difference = (ahead - behind) / (2 * step)
        assert slopes.get(name, 0) + 0 * difference == pytest.approx(difference, rel=1e-5, abs=1e-6), name


@pytest.mark.parametrize("name", ["L", "S", "T", "CS", "PS", "P", "C"])
def test_slopes_of_responses(loop, name):
    signal = loop.signal(name)
    value, slopes = signal.response(OMEGA, VALUES, list(VALUES))
    assert value.shape == (3, *signal.shape)
    assert_slopes(lambda values: signal.response(OMEGA, values)[0], slopes)


def test_parameters_may_differ_at_each_frequency(loop):
    factors, signal = np.array([0.9, 1.0, 1.1]), loop.signal("CS")
    value, slopes = signal.response(OMEGA, {n: v * factors for n, v in VALUES.items()}, ["a", "kp"])
    for k, factor in enumerate(factors):
        alone, own = signal.response(OMEGA, {n: v * factor for n, v in VALUES.items()}, ["a", "kp"])
        assert value[k] == pytest.approx(alone[k])
        assert slopes["a"][k] == pytest.approx(own["a"][k])


@pytest.mark.parametrize(
    "measure", [margins.phase_margins, margins.gain_margins, margins.delay_margins, margins.crossovers]
)
def test_slopes_of_margins(loop, measure):
    found = measure(loop, VALUES, list(VALUES))
    assert loop.at(VALUES).stable
    assert len(found.values)
    first = slice(0, 2)
    assert_slopes(lambda v: measure(loop, v).values[first], {n: s[first] for n, s in found.slopes.items()})


@pytest.mark.parametrize("source", ["setpoint", "load"])
@pytest.mark.parametrize(
    ("plant", "delay", "filtered"),
    [
        ("a/((s+b)*(s+1)^2)", None, False),
        ("a/(s+b)", "theta", True),
        ("3*a/(s+b)", "theta", False),
        ("a/(s+b)*400/(s^2+2*s+400)", "theta", True),
        ("a/(s+b)/(s/50+1)^22", None, True),
    ],
)
def test_squared_error_agrees_with_simulation_and_differences(
    make_loop, node, plant, delay, filtered, source
):
    fields = map(node, ("kp", "ki", "kd", "0.1" if filtered else "0", "b", "0.5"))
    loop, test = make_loop(plant, blocks.parallel_pid(*fields), delay=delay), StepTest(source, "e")
    value, slopes = loop.at(VALUES).squared_error(test, list(VALUES))
    error = loop.at(VALUES).step(test)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(error.times)[:, None] / 2
    squares = error((error.times[:-1, None] + half * (1 + nodes)).ravel()) ** 2
    assert value == pytest.approx(squares @ (half * weights).ravel(), rel=1e-7)
    assert_slopes(lambda values: loop.at(values).squared_error(test)[0], slopes, step=1e-5)


def test_squared_error_is_infinite_with_an_offset(make_loop):
    for delay in None, "0.1":
        assert make_loop("1/(s+1)", "2", delay=delay).at({}).squared_error(StepTest(output="e"))[0] == np.inf


def test_signals_of_a_matrix_loop_are_in_the_right_order(make_loop):
    rows = [["1", "2"], ["0", "1/s"], ["s/(s+1)", "3"]]
    loop = make_loop([["1/(s+1)", "2", "0"], ["1/(s+2)", "0", "1/s"]], "2", rows)
    s = 0.7j
    plant = np.array([[1 / (s + 1), 2, 0], [1 / (s + 2), 0, 1 / s]])
    compensator = 2 * np.array([[1, 2], [0, 1 / s], [s / (s + 1), 3]])
    sensitivity = np.linalg.inv(np.eye(2) + plant @ compensator)
    expected = {"T": np.eye(2) - sensitivity, "CS": compensator @ sensitivity, "PS": sensitivity @ plant}
    for name, value in expected.items():
        assert loop.signal(name).response(np.array([0.7]), {})[0][0] == pytest.approx(value)


def test_the_response_at_rest_is_its_limit(make_loop):
    loop = make_loop("2/(s+1)", "1+4/s")
    found = [loop.signal(name).response(np.zeros(1), {})[0][0] for name in ("S", "T", "CS")]
    assert found == pytest.approx([0, 1, 0.5])


@pytest.mark.parametrize("damping", [0.2, 1e-2, 1e-5])
def test_a_resonance_that_barely_reaches_one_gives_both_crossovers(make_loop, damping):
    gain = 2 * damping * np.sqrt(1 - damping**2) * (1 + 1e-7)
    found = margins.crossovers(make_loop(f"k/(s^2+2*{damping}*s+1)"), {"k": gain}).values
    spread = np.sqrt(gain**2 - 4 * damping**2 * (1 - damping**2))
    assert (found**2 - 1 + 2 * damping**2) / spread == pytest.approx([-1, 1], rel=1e-3)


@pytest.mark.parametrize(
    ("plant", "period", "frequency", "factor"),
    [
        ("(s+1)^2/s^3", None, 1, 2),
        ("3/(s-1)", None, 0, 3),
        ("(1-s)/(4*(s+2))", None, np.inf, 4),
        ("exp(-s)*(s+0.5)/(4*(s+2))", None, np.inf, 4),
        ("0.5/(z-1)", 0.1, 10 * np.pi, 4),
    ],
)
def test_gain_margins_fall_and_lie_at_the_ends_of_the_axis(make_loop, plant, period, frequency, factor):
    found = margins.gain_margins(make_loop(plant, "k", sample_time=period), {"k": 1}, ["k"])
    assert found.values.min() == pytest.approx(20 * np.log10(factor), rel=1e-9)
    assert found.frequencies[-1] == pytest.approx(frequency)
    assert abs(found.slopes["k"][-1]) == pytest.approx(20 / np.log(10))


def test_the_delay_margin_is_the_delay_that_destabilises(make_loop):
    for plant in "6*(1+s/2)/(1+s/20)*(s^2+0.1*s+9)/(s*(s+1)*(s^2+0.2*s+25))", COUPLED:
        loop = make_loop(plant, "1+0.1/s", delay="k")
        margin = margins.delay_margins(loop, VALUES | {"k": 0}).values.min()
        assert [loop.at(VALUES | {"k": margin * f}).stable for f in (0.999, 1.001)] == [True, False]
    assert margins.delay_margins(make_loop("2*(s+1)/(s+3)"), {}).values.min() == 0


def test_equal_loci_are_both_found(make_loop):
    found = margins.gain_margins(make_loop([["1/(s+1)^3", "0"], ["0", "1/(s+1)^3"]], "4"), {})
    assert found.values == pytest.approx([20 * np.log10(2)] * 2)


@pytest.mark.parametrize("order", [50, 200])
@pytest.mark.parametrize("kind", ["rod", "chain of lags"])
def test_large_state_space_models_stay_accurate(make_loop, order, kind):
    below, s = np.eye(order, k=-1), 1j * np.logspace(-2, 3, 40)
    if kind == "rod":
        a = (below + below.T - 2 * np.eye(order)) * order**2
        angle = np.arccosh(1 + s / (2 * order**2))
        expected, gain = (order + 1) * np.sinh(angle) / np.sinh((order + 1) * angle), order**2 * (order + 1)
    else:
        a, expected, gain = (below - np.eye(order)) * order, (1 + s / order) ** -order, order
    plant = StateSpaceTransfer(a, np.eye(order)[:, :1] * gain, np.eye(order)[-1:], np.zeros((1, 1)))
    loop = make_loop(plant, "k*(1+0.5/s+0.01*s)")
    assert loop.signal("P").response(s.imag, {"k": 1})[0] == pytest.approx(expected, rel=1e-8, abs=1e-10)
    limit = 0.3 * 10 ** (margins.gain_margins(loop, {"k": 0.3}).values.min() / 20)
    assert [loop.at({"k": limit * f}).stable for f in (0.999, 1.001)] == [True, False]


@pytest.mark.parametrize(
    ("plant", "unstable_poles", "compensator"),
    [
        ("exp(-0.3*s)/(s+1)^2", 0, "k*(1+0.5/s)"),
        ("-1/(s*(s+1)*(s^2/100+s/200+1))", 0, "-k/3"),
        ("exp(-0.1*s)/(s-1)", 1, "k"),
        ("1/(s^2*(s/20+1))", 0, "k*(s+0.5)/(s/10+1)"),
    ],
)
def test_measured_data_are_judged_as_their_model_is(make_loop, plant, unstable_poles, compensator):
    model, omega = make_loop(plant, compensator), np.logspace(-2, 2, 900)
    data = MeasuredTransfer(omega, model.signal("P").response(omega, {"k": 1})[0], unstable_poles)
    measured = make_loop(data, compensator)
    assert measured.at({"k": 2}).frequencies(False)[[0, -1]] == pytest.approx(measured.band)
    for gain in 0.5, 2, 5, 50:
        assert measured.at({"k": gain}).stable == model.at({"k": gain}).stable
    for measure in margins.phase_margins, margins.gain_margins:
        assert measure(measured, {"k": 2}).values.min() == pytest.approx(
            measure(model, {"k": 2}).values.min(), rel=1e-3
        )


def test_measured_data_are_not_extrapolated(make_loop):
    omega = np.logspace(-1, 1, 50)
    loop = make_loop(MeasuredTransfer(omega, 1 / (1j * omega + 1)), "kp+ki/s")
    assert "highest measured" in loop.at({"kp": 20, "ki": 1}).fault
    assert "lowest measured" in loop.at({"kp": 0.1, "ki": 1e-3}).fault
    assert np.isnan(loop.signal("P").response(np.array([0.05, 11]), {"kp": 1, "ki": 1})[0]).all()
    with pytest.raises(InputError, match="no time response"):
        loop.check_step(StepTest())


def test_blocks_have_their_stated_forms(node):
    s, numbers = 1j * OMEGA, lambda *values: map(constant, values)
    pair = [(node("-1"), node("a")), node("-3"), (node("-1"), node("-a"))]
    forms = [
        (
            blocks.standard_pid(*numbers(2, 3, 4, 5, 1, 1)).transfer,
            2 * (1 + 1 / (3 * s) + 4 * s / (0.8 * s + 1)),
        ),
        (blocks.parallel_pid(*numbers(2, 3, 4, 5, 0.25, 0)).relief, 1.5 + 4 * s / (5 * s + 1)),
        (blocks.lead_lag(*numbers(2, 3, 4)).transfer, 2 * (s / 3 + 1) / (s / 4 + 1)),
        (blocks.notch(*numbers(2, 0.1, 0.5)).transfer, (s * s + 0.4 * s + 4) / (s * s + 2 * s + 4)),
        (
            ExpressionTransfer(blocks.polynomial_ratio([*numbers(0, 1, 2)], [*numbers(3, 4, 0)])),
            (s + 2) / (3 * s * s + 4 * s),
        ),
        (
            ExpressionTransfer(blocks.zero_pole_gain([], pair, constant(2))),
            2 / (s + 3) / ((s + 1) ** 2 + 1.3**2),
        ),
    ]
    for transfer, expected in forms:
        assert transfer.response(s, VALUES)[0] == pytest.approx(expected)


def test_blocks_in_a_discrete_loop_follow_the_stated_rules(make_loop):
    z, s = np.exp(0.1j * OMEGA), control.tf("s")

    def tustin(system):
        return control.c2d(system, 0.1, "tustin")(z)

    derivative = (z - 1) / (0.1 * z)
    rules = {
        "s*(1/(0.3*s+1))*exp(-0.2*s)": tustin(s / (0.3 * s + 1)) / z**2,
        "2*(1+3/s+0.5*s)": 2 + tustin(6 / s) + derivative,
        "(s^2+2*s+6)/s": 2 + tustin(6 / s) + derivative,
    }
    for text, expected in rules.items():
        loop = make_loop("0.01/(z-0.9)", text, sample_time=0.1)
        assert loop.signal("C").response(OMEGA, {})[0] == pytest.approx(expected)
        assert loop.at({}).stable


def test_what_does_not_fit_is_refused_with_its_place(make_loop, node):
    weighted = blocks.parallel_pid(*map(constant, (1, 1, 0, 0, 0.5, 1)))
    refusals = [
        (lambda: make_loop(COUPLED, "1", [["1", "2", "3"]]), ("compensator", 1)),
        (lambda: make_loop([["1/s", "1"]], "1"), ("compensator", 0)),
        (lambda: make_loop("1/s", weighted, "1", weighted), ("compensator", 2)),
        (lambda: make_loop("1/z", delay="0.15", sample_time=0.1), ("plant", "delay")),
        (lambda: blocks.zero_pole_gain([], [(node("-1"), node("2"))], node("1")), ("poles", 0)),
        (lambda: StateSpaceTransfer(np.eye(2), np.ones((3, 1)), np.ones((1, 2)), np.zeros((1, 1))), ("B",)),
        (lambda: make_loop(COUPLED).check_step(StepTest(channel=(2, 0))), ("channel",)),
    ]
    for attempt, key in refusals:
        with pytest.raises(InputError) as refusal:
            attempt()
        assert refusal.value.key == key

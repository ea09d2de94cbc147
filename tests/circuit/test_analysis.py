"""Responses, slopes, poles and stability, against closed forms and exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from cadapp._dynamics.interfaces import StepTest
from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._studies.tuning import check

DRIVE = "V1 in 0 AC 1\n"


def random_network(generator, nodes, amplifiers):
    """Its lines, and the same as (letter, nodes, value). Node 1 is driven."""
    pairs = [(node, int(generator.integers(node))) for node in range(2, nodes + 1)]
    pairs += [tuple(generator.choice(nodes + 1, 2, replace=False).tolist()) for _ in range(nodes + 1)]
    parts = [(str(generator.choice(list("RRLCC"))), pair, 10 ** generator.uniform(-2, 2)) for pair in pairs]
    for _ in range(amplifiers):
        pins = [
            *generator.choice(nodes + 1, 2, replace=False),
            *generator.choice(nodes + 1, 2, replace=False),
        ]
        parts.append(("G", tuple(map(int, pins)), 10 ** generator.uniform(-2, 4)))
    lines = [f"{kind}{n} {' '.join(map(str, pins))} {value!r}" for n, (kind, pins, value) in enumerate(parts)]
    return "\n".join(["V1 1 0 AC 1", *lines]), parts


def exact_voltage(parts, nodes, s):
    """At the last node and a real s, by elimination in rational numbers."""
    rows = [[Fraction(0)] * (nodes + 1) for _ in range(nodes + 1)]
    for kind, pins, value in parts:
        s, value = Fraction(s), Fraction(value)
        admittance = {"R": 1 / value, "C": s * value, "L": 1 / (s * value), "G": value}[kind]
        for row, sign in zip(pins[:2], (1, -1), strict=True):
            rows[row][pins[-2]] += sign * admittance
            rows[row][pins[-1]] -= sign * admittance
    rest = rows[2:]
    for column in range(2, nodes):
        pivot = rest.pop(next(index for index, row in enumerate(rest) if row[column]))
        rest = [
            [a - row[column] / pivot[column] * b for a, b in zip(row, pivot, strict=True)] for row in rest
        ]
    return float(-rest[0][1] / rest[0][nodes])


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_against_exact_arithmetic(build, seed):
    generator = np.random.default_rng(seed)
    nodes = int(generator.integers(3, 8))
    text, parts = random_network(generator, nodes, amplifiers=seed % 3)
    circuit, s = build(text), np.geomspace(1e-7, 1e7, 15)
    expected = np.array([exact_voltage(parts, nodes, each) for each in s])
    signal = circuit.signal(f"V({nodes})")
    np.testing.assert_allclose(signal.at(s + 0j, {})[0], expected, rtol=1e-7, atol=1e-30)
    if model := circuit.at({}).realise(signal.reading):
        resolved = np.linalg.solve(s[5:10, None, None] * np.eye(len(model.a)) - model.a, model.b[None])
        np.testing.assert_allclose(
            (model.c @ resolved + model.d).ravel(), expected[5:10], rtol=1e-5, atol=1e-9
        )
    if not seed % 3:
        poles = circuit.at({}).poles
        assert (poles.real <= 1e-9 * np.abs(poles)).all()


@pytest.mark.parametrize(
    "text",
    [
        "R1 in x {a}\nL1 x out {b}\nC1 out 0 {a*b}",
        "R1 in x 1\nL1 x 0 {a}\nL2 out 0 {b}\nK1 L1 L2 {a/2}\nR2 out 0 1",
        "R1 in x 1\nL1 x 0 {a}\nL2 out 0 {b}\nK1 L1 L2 1\nR2 out 0 1",
        "R1 in x 1\nT1 x 0 out 0 Z0={a} TD={b}\nR2 out 0 3",
        "E1 out 0 in 0 laplace={exp(-b*s)*(a+s)/(s^2+b*s+1)}",
        "R1 in n {a}\nC1 n out {sqrt(b)}\nR2 n out 7\nX1 0 n out ideal_opamp",
    ],
)
@pytest.mark.parametrize("signal", ["V(out)", "2*V(out)-1", "a*V(out)/V(in)"])
def test_slopes_with_one_value_for_each_point(build, text, signal):
    response = build(DRIVE + text, {"a": 1.0, "b": 1.0}).signal(signal).response
    generator, omega = np.random.default_rng(0), np.geomspace(1e-5, 30, 1500)
    values = {"a": generator.uniform(0.5, 1.5, len(omega)), "b": generator.uniform(0.5, 1.5, len(omega))}
    here, slopes = response(omega, values, ("a", "b"))
    assert here[1234] == pytest.approx(response(omega[[1234]], {k: v[1234] for k, v in values.items()})[0][0])
    for name in values:
        ahead, behind = (response(omega, {**values, name: values[name] + h})[0] for h in (1e-6, -1e-6))
        np.testing.assert_allclose(slopes[name], (ahead - behind) / 2e-6, rtol=1e-5, atol=1e-8)


def test_a_pivot_that_vanishes_at_resonance(build):
    signal = build(DRIVE + "R1 in a 1\nL1 a b 1\nC1 b out 1\nR2 out 0 1", {"L1": 1.0}).signal("V(out)")
    omega = np.array([1, 1 + 2e-16, 1 + 1e-12, 1 - 1e-8, 2])
    response, slopes = signal.response(omega, {"L1": 1.0}, ("L1",))
    expected = 1 / (2 + 1j * (omega - 1 / omega))
    np.testing.assert_allclose(response, expected, rtol=1e-11)
    np.testing.assert_allclose(slopes["L1"], -1j * omega * expected**2, rtol=1e-7)


def test_a_value_of_zero_is_a_short(build):
    text = DRIVE + "R1 in a 1\nL1 a b 1\nR0 b out 0\nC1 out 0 1"
    found = build(text, {"L1": 1.0}).signal("V(out)").response(np.array([2.0]), {"L1": 0.0})[0]
    assert found == pytest.approx(1 / (1 + 2j))


def test_a_long_ladder_with_pivoting_and_without(build):
    sections = "".join(f"L{k} n{k} n{k + 1} 1\nC{k} n{k + 1} 0 1\n" for k in range(100))
    circuit = build(f"{DRIVE}RS in n0 1\n{sections}RL n100 0 1", {"L3": 1.0})
    omega = np.array([1e-6, 0.3, 1.0, 2**0.5, 1.9, 2.5])
    voltage, current = np.ones(6, complex), np.ones(6, complex)
    for _ in range(100):
        current += 1j * omega * voltage
        voltage += 1j * omega * current
    found = circuit.signal("V(n100)").response(omega, {"L3": 1.0}, ("L3",))[0]
    np.testing.assert_allclose(found, 1 / (voltage + current), rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "poles"),
    [
        ("C0 in 0 1u\nR1 in out 1k\nC1 out 0 1u\nC2 out in 1u", [-500]),
        ("R1 in a 1\nL1 a b 1\nL2 b out 3\nR2 out 0 1", [-0.5]),
        ("R1 in a 1\nC1 a out 2\nC2 out 0 2", [-1]),
        ("R1 in a 1\nL1 a 0 2\nL2 out 0 8\nK1 L1 L2 1\nR2 out 0 4", [-0.25]),
        ("R1 in a 1G\nC1 a 0 1u\nR2 a out 1m\nC2 out 0 1f", [-1e18, -1e-3]),
        ("R1 in n 1\nC0 n 0 5\nR2 n out 2\nC1 n out 3\nX1 0 n out ideal_opamp", [-1 / 6]),
        ("R1 in a 1k\nC1 a b 1u\nC2 b out 1p\nC3 out a 1p\nR2 out 0 1k\nR3 b 0 1k", 2),
        ("E1 out 0 in 0 laplace=1/((s+1)*(s/1e9+1))", [-1e9, -1]),
    ],
)
def test_poles_have_no_spurious_ones(build, text, poles):
    found = np.sort_complex(build(DRIVE + text).at({}).poles)
    assert len(found) == poles if isinstance(poles, int) else found == pytest.approx(poles, rel=1e-3)


SALLEN_KEY = DRIVE + "R1 in a 1k\nR2 a b 1k\nC1 a out 1n\nC2 b 0 1n\n"


@pytest.mark.parametrize("gain", [1.0, 2.999, 3.001, 10.0])
def test_a_sallen_key_section_oscillates_above_a_gain_of_three(build, gain):
    circuit = build(SALLEN_KEY + "E1 out 0 b 0 {k}", {"k": 2.0})
    snapshot = circuit.at({"k": gain})
    assert not circuit.always_stable
    assert snapshot.stable == (gain < 3) == (snapshot.instability.max() < 0) == (not snapshot.fault)


@pytest.mark.parametrize(("amplifier", "always"), [("b out 1e5", True), ("b 0 1", True), ("b 0 1.01", False)])
def test_stability_for_all_values_is_claimed_only_where_it_holds(build, amplifier, always):
    assert build(f"{SALLEN_KEY}E1 out 0 {amplifier}").always_stable == always


def test_circuits_shown_to_be_always_stable_have_stable_poles(build):
    generator, shown = np.random.default_rng(1), 0
    for _ in range(150):
        text, parts = random_network(generator, 3, amplifiers=1)
        names = [f"{kind}{number}" for number, (kind, _, _) in enumerate(parts) if kind != "G"]
        circuit = build(text, dict.fromkeys(names, 1.0))
        shown += circuit.always_stable
        for _ in range(5 * circuit.always_stable):
            poles = circuit.at({name: 10 ** generator.uniform(-3, 3) for name in names}).poles
            assert (poles.real <= 1e-9 * np.abs(poles)).all()
    assert shown > 15


def test_swapped_inputs_and_ideal_integrators_are_not_stable(build):
    swapped = build(DRIVE + "R1 in n 1k\nR2 n out 10k\nX1 0 n out opamp").at({})
    assert "swap" in swapped.fault
    assert "integrator" in build(DRIVE + "R1 in n 1k\nC1 n out 1n\nX1 0 n out ideal_opamp").at({}).fault
    assert build(DRIVE + "R1 in n 1k\nC1 n out 1n\nX1 n 0 out opamp Aol=1e7 GBW=1G").at({}).stable


def test_trapped_charge_is_harmless(build):
    snapshot = build(DRIVE + "R1 in a 1\nC1 a b 2\nC2 b 0 2\nE1 out 0 b 0 3").at({})
    assert snapshot.stable
    response, times = snapshot.step(StepTest(output="V(out)")), np.linspace(0, 9, 10)
    assert response.settled
    np.testing.assert_allclose(response(times), 1.5 * (1 - np.exp(-times)), atol=1e-7)


@pytest.mark.parametrize(
    ("loop", "limit"),
    [
        ("exp(-s)/s", np.pi / 2),
        ("exp(-s)", 1.0),
        # The gain peaks at 1 where the delay's phase is −21π, far beyond any Padé approximation's reach.
        (f"exp(-s)*s/(s*s+s+{(21 * np.pi) ** 2})", 1.0),
    ],
)
def test_feedback_through_a_delay(build, loop, limit):
    circuit = build(f"{DRIVE}E1 out 0 in out laplace=k*{loop}", {"k": 0.5})
    assert circuit.at({"k": 0.97 * limit}).stable
    assert not circuit.at({"k": 1.03 * limit}).stable


def test_a_buffer_into_mismatched_lines_is_stable(build):
    lines = "R1 a b 5\nT1 b 0 c 0 Z0=50 TD=1n\nT2 c 0 out 0 Z0=20 TD=1.7n\nR2 out 0 1k\nC1 c 0 1p"
    assert build(f"{DRIVE}E1 a 0 in a 1e5\n{lines}").at({}).stable


def spec_value(netlist, **spec):
    return check(Project({"circuit": {"netlist": f"title\n{DRIVE}{netlist}"}, "spec": [spec]})).specs[0].value


def test_narrow_features_are_found():
    resonance = "R1 in a 1m\nL1 a out 1.234m\nC1 out 0 1.234n"
    assert spec_value(resonance, type="peak_gain", signal="V(out)", max=1) == pytest.approx(1e6)
    trap = "R1 in out 1\nR2 out a 10m\nL1 a b 1.234\nC1 b 0 1.234n"
    notch = spec_value(trap, type="magnitude", signal="V(out)", range=[1, 1e6], min=0)
    assert notch == pytest.approx(20 * np.log10(101))


@pytest.mark.parametrize("band", [[1e6, 3e6], [900.1e6, 1300e6]])
def test_line_resonances_are_found_far_up(band):
    # The open end peaks at Z0/R, a little more with each harmonic as the source's gain rises.
    netlist = "E1 a 0 in 0 laplace=(1+s/1e10)/(1+s/1e12)\nR1 a b 0.05\nT1 b 0 out 0 Z0=50 TD=1u\nR2 out 0 1T"
    top = 2 * np.pi * (band[1] - 0.25e6)
    peak = spec_value(netlist, type="peak_gain", signal="V(out)", range=band, max=1)
    assert peak == pytest.approx(1000 * abs((1 + 1j * top / 1e10) / (1 + 1j * top / 1e12)), rel=1e-6)


def test_a_step_bounces_along_a_line(build):
    circuit = build(DRIVE + "R1 in a 10\nT1 a 0 out 0 Z0=50 TD=1n\nR2 out 0 200")
    response, trips = circuit.at({}).step(StepTest(output="V(out)")), np.arange(12)
    arrivals = 50 / 60 * (1 + 0.6) * (0.6 * -40 / 60) ** trips
    np.testing.assert_allclose(response((2 * trips + 2) * 1e-9), arrivals.cumsum(), rtol=1e-7)
    assert response(np.array([0.99e-9])) == pytest.approx(0)


def test_time_measures():
    overshoot = spec_value("R1 in a 1k\nL1 a out 1m\nC1 out 0 1n", type="overshoot", signal="V(out)", max=1)
    assert overshoot == pytest.approx(100 * np.exp(-np.pi / np.sqrt(3)))
    with pytest.raises(InputError, match="no time response"):
        spec_value("C1 in 0 1n", type="overshoot", signal="I(V1)", max=1)


@pytest.mark.parametrize("signal", ["V(out)", "V(out)/V(in)"])
def test_a_circuit_as_a_compensator_acts_like_its_transfer_function(signal):
    netlist = f"PI\n{DRIVE}R1 in n 10k\nR2 n a 5k\nC1 a out 200u\nX1 0 n out ideal_opamp"
    specs = [
        {"type": "phase_margin", "min": 0},
        {"type": "gain_margin", "min": 0},
        {"type": "overshoot", "max": 99},
    ]
    table = {"plant": {"tf": "exp(-0.3*s)/(s+1)^2"}, "spec": specs}
    block = {"type": "circuit", "netlist": netlist, "signal": signal, "invert": True}
    found = check(Project(table | {"compensator": [block], "tolerances": {"R1": 0.1}}))
    pid = {"type": "pid", "kp": "5e3/R", "ki": "1/(200e-6*R)"}
    expected = check(
        Project(table | {"compensator": [pid], "variables": {"R": 1e4}, "tolerances": {"R": 0.1}})
    )
    assert found.met
    assert [spec.value for spec in found.specs] == pytest.approx([spec.value for spec in expected.specs])
    assert not check(Project(table | {"compensator": [block | {"invert": False}]})).stable

"""The plots' data, against closed forms and against the measures that they illustrate."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cadapp._optimize.iterate import Iterate
from cadapp._project.model import Project
from cadapp._studies.curves import catalogue, progress
from cadapp._studies.curves.scales import Scale, number
from cadapp._studies.curves.scene import Scene
from cadapp._studies.curves.table import to_csv
from cadapp._studies.tuning import check

CASES = Path(__file__).parents[2] / "cases"
STEP = "step:Set-point step: y"


def charts(source, key, **scene):
    project = source if isinstance(source, Project) else Project(source)
    view = next(view for view in catalogue.views(project) if view.key == key)
    return view.build(Scene(project, check(project), **scene))


def curve(chart, name):
    return next(layer for layer in reversed(chart.layers) if layer.name == name)


def integrator(**sections):
    """L = k/s, so that the closed loop is k/(s + k)."""
    return {
        "variables": {"k": 2.0},
        "plant": {"tf": "1/s"},
        "compensator": [{"type": "pid", "kp": "k"}],
    } | sections


@pytest.mark.parametrize("path", sorted(CASES.glob("*/*.toml")), ids=lambda path: path.stem)
def test_every_plot_of_every_case_has_something_to_show(path):
    project = Project.load(path)
    scene = Scene(project, check(project, quick=True), hurried=True)
    # Plots that differ only in their variable, signal or channel are drawn once.
    for view in {view.family: view for view in reversed(catalogue.views(project))}.values():
        for chart in view.build(scene):
            assert np.isfinite(chart.view()).all(), view.key
            assert chart.notice or to_csv([chart]).count("\n") > 1, view.key


def test_a_dead_time_is_unwrapped_exactly_and_margins_are_marked():
    gain, phase = charts(integrator(plant={"tf": "1/s", "delay": 0.25}), "bode")
    found = curve(phase, "L")
    seen = found.x < 1e4
    assert found.y[seen] == pytest.approx(-90 - np.degrees(0.25 * found.x[seen]))
    margin = curve(phase, "phase margin")
    assert (margin.x[0], margin.y[0]) == pytest.approx((2, -90 - np.degrees(0.5)))
    margin = curve(gain, "gain margin")
    assert (margin.x[0], margin.y[0]) == pytest.approx((2 * np.pi, 20 * np.log10(1 / np.pi)))


def test_frequencies_are_in_the_projects_unit():
    gain, _ = charts(integrator(frequency_unit="Hz"), "bode")
    assert gain.x.title == "Frequency (Hz)"
    assert curve(gain, "L").y == pytest.approx(20 * np.log10(2 / (2 * np.pi * curve(gain, "L").x)))


def test_a_narrow_resonance_is_drawn_to_its_peak():
    gain, _ = charts(integrator(plant={"tf": "1/(s^2 + 0.0002*s + 7.3)"}), "bode:P")
    assert curve(gain, "P").y.max() == pytest.approx(-20 * np.log10(0.0002 * 7.3**0.5), abs=0.5)


def test_a_weighted_peak_gain_is_drawn_as_the_bound_over_the_weight():
    spec = {"name": "W", "type": "peak_gain", "signal": "S", "weight": "1/s", "max": 2}
    bound = curve(charts(integrator(spec=[spec]), "sensitivity")[0], "W, max")
    assert bound.y == pytest.approx(20 * np.log10(2 * bound.x))


@pytest.mark.parametrize(
    ("key", "name", "exact"),
    [
        (STEP, "y", lambda t: 1 - np.exp(-2 * t)),
        ("step:Set-point step: u", "u", lambda t: 2 * np.exp(-2 * t)),
        ("step:Load step: y", "y", lambda t: (1 - np.exp(-2 * t)) / 2),
        ("step:Load step: u", "u", lambda t: np.exp(-2 * t) - 1),
    ],
)
def test_step_responses(key, name, exact):
    found = curve(charts(integrator(), key)[0], name)
    assert found.y[1:] == pytest.approx(exact(found.x[1:]), abs=1e-6)


def test_the_limited_response_is_drawn_beside_the_linear_one():
    (chart,) = charts(integrator(actuator={"min": -0.5, "max": 0.5}), STEP)
    limited, linear = curve(chart, "y, limited"), curve(chart, "y, linear")
    assert np.interp(1, limited.x, limited.y) == pytest.approx(0.5, abs=1e-4)
    assert np.interp(1, linear.x, linear.y) == pytest.approx(1 - np.exp(-2), abs=1e-3)


def test_envelopes_span_the_box_and_the_worst_plant_is_picked_out():
    table = integrator(
        plant={"tf": "g/s"},
        uncertain={"g": {"nominal": 1, "min": 0.5, "max": 2}},
        spec=[{"name": "slow", "type": "crossover", "max": 10}],
    )
    gain, _ = charts(table, "bode")
    nominal = curve(gain, "L").y
    for name, factor in (("L, least", 0.5), ("L, greatest", 2), ("worst for slow", 2)):
        assert curve(gain, name).y == pytest.approx(nominal + 20 * np.log10(factor))
    least = curve(charts(table, STEP)[0], "y, least")
    assert least.y == pytest.approx(1 - np.exp(-least.x), abs=1e-6)


def test_the_envelope_of_a_large_box_reaches_its_worst_corner():
    names = [f"g{index}" for index in range(12)]
    table = integrator(
        plant={"tf": f"{'*'.join(names[::2])}/({'*'.join(names[1::2])}*s)"},
        uncertain={name: {"nominal": 1, "min": 1 / 1.1, "max": 1.1} for name in names},
    )
    gain, _ = charts(table, "bode", hurried=True)
    assert curve(gain, "L, greatest").y == pytest.approx(curve(gain, "L").y + 12 * 20 * np.log10(1.1))


def test_multivariable_loops_show_singular_values_and_channels():
    table = integrator(plant={"tf": [["1/s", "0"], ["0", "3/s"]]})
    (gain,) = charts(table, "bode")
    x = curve(gain, "L").x
    assert curve(gain, "L").y == pytest.approx(20 * np.log10(6 / x))
    assert curve(gain, "L, σ2").y == pytest.approx(20 * np.log10(2 / x))
    second = curve(charts(table, STEP)[0], "r2 → y2")
    assert second.y == pytest.approx(1 - np.exp(-6 * second.x), abs=1e-6)


def test_discrete_poles_are_in_the_z_plane():
    poles = curve(charts(integrator(plant={"tf": "0.1/(z-1)", "sample_time": 0.5}), "poles")[0], "poles")
    assert (poles.x.tolist(), poles.y.tolist()) == ([pytest.approx(0.8)], [0])


@pytest.mark.parametrize("case", ["loops/robust_dead_time_pid", "loops/paper_pid", "general/narrow_peak"])
def test_phi_peaks_at_the_verified_excess(case):
    project = Project.load(CASES / f"{case}.toml")
    row = check(project).specs[0]
    assert np.nanmax(curve(charts(project, "phi")[0], row.name).y) == pytest.approx(row.excess, abs=1e-6)


def test_a_slice_passes_through_the_worst_point():
    over = {name: [0, 1] for name in "tuv"}
    spec = {"type": "expression", "expr": "a - (t-0.2)^2 - (u-0.4)^2 - (v-0.7)^2", "over": over, "max": 0}
    (chart,) = charts({"variables": {"a": 1}, "spec": [spec]}, "map:0:0:1")
    assert curve(chart, "peak 1 at v = 0.7").x == pytest.approx([0.2], abs=1e-3)
    assert chart.heat.values[0, 0] == pytest.approx(1 - 0.04 - 0.16, abs=1e-5)


def test_kept_dropped_and_memory_points_lie_on_phi():
    table = {
        "variables": {"a": 1},
        "spec": [{"type": "expression", "expr": "t^2 - a", "over": {"t": [0, 1]}, "max": 0}],
    }
    places = {"kept": 0.5, "dropped": 0.2, "memory": 0.9}
    marks = {(0, 0): {kind: np.array([[t]]) for kind, t in places.items()}}
    (chart,) = charts(table, "phi", iterate=Iterate(1, np.ones(1), {"a": 1}, None, 0, "newton", 1, 0, marks))
    assert {kind: curve(chart, kind).y[0] for kind in places} == pytest.approx(
        {k: t * t - 1 for k, t in places.items()}
    )


def test_each_kind_of_step_has_its_own_symbol():
    first = Iterate(0, np.ones(1), {}, 3.0, 0.5, "start", 1, 0)
    kinds = ["local_variation", "feasible_direction", "local_variation"]
    cost, _ = progress.history(
        [first, *(replace(first, number=n + 1, step=kind) for n, kind in enumerate(kinds))]
    )
    local, feasible = curve(cost, "local variation"), curve(cost, "feasible direction")
    assert (local.x.tolist(), feasible.x.tolist()) == ([1, 3], [2])
    assert local.symbol != feasible.symbol


@pytest.mark.parametrize(
    ("scale", "ends", "expected"),
    [
        (Scale(unit="Hz", logarithmic=True), (90, 2e5), ["100", "1k", "10k", "100k"]),
        (Scale(unit="°"), (-280, 5), ["−270", "−180", "−90", "0"]),
        (Scale(unit="s"), (0, 4e-6), ["0", "1µ", "2µ", "3µ", "4µ"]),
        (Scale(), (1.00001, 1.000045), ["1.00001", "1.00002", "1.00003", "1.00004"]),
        (Scale(knee=0.1), (-12, 0.2), ["0", "−1", "−10"]),
    ],
)
def test_ticks(scale, ends, expected):
    low, high = scale.forward(ends)
    assert [text for _, text in scale.ticks(low - 1e-15, high, 4).labelled] == expected


def test_numbers_keep_their_prefixes_apart_from_their_digits():
    found = [number(value, 3, "Hz") for value in (999.9, 1500, 0.05, 12)]
    assert found == ["1000 Hz", "1.5 kHz", "50 mHz", "12 Hz"]


def circuit(*parts, **sections):
    return {
        "circuit": {"netlist": "\n".join(["title", "V1 in 0 AC 1", *parts, ".ac dec 10 10 10k"])}
    } | sections


def test_a_circuit_without_specs_shows_its_output_over_its_own_sweep():
    table, lag = circuit("R1 in out 1k", "C1 out 0 1u"), 1e-3
    views = catalogue.standard_views(Project(table))
    assert [view.family for view in views] == ["magnitude", "phase", "step", "delay"]
    gain, phase, step, delay = (curve(charts(table, view.key)[0], "V(out)") for view in views)
    assert charts(table, "magnitude")[0].x_view == pytest.approx((10, 1e4))
    turn = 2 * np.pi * gain.x * lag
    assert gain.y == pytest.approx(-10 * np.log10(1 + turn**2), abs=1e-9)
    assert phase.y == pytest.approx(-np.degrees(np.arctan(turn)))
    assert delay.y == pytest.approx(lag / (1 + turn**2), abs=1e-8)
    assert step.y == pytest.approx(1 - np.exp(-step.x / lag), abs=1e-6)


def test_a_resonance_inside_the_tolerances_reaches_the_envelope():
    """A series RLC passes everything at resonance, which some unit has anywhere within 2.4 % of nominal."""
    band = {"type": "magnitude", "signal": "V(out)", "range": [4950, 5100], "min": -20}
    table = circuit("L1 in a 10m", "C1 a out 100n", "R1 out 0 5", tolerances={"C1": "5%"}, spec=[band])
    top = curve(charts(table, "close-up:0")[0], "V(out), greatest")
    assert top.y[(top.x > 4950) & (top.x < 5100)] == pytest.approx(0, abs=0.02)


def test_a_spec_on_one_channel_is_drawn_over_that_entry(make_document):
    spec = {"type": "magnitude", "signal": "L", "channel": [1, 2], "range": [1, 10], "max": 3}
    plant = {"tf": [["1/(s+1)", "0.5/(s+2)"], ["0", "1/(s+3)"]]}
    project = make_document({"plant": plant, "spec": [spec]}).project
    showing = [view for view in catalogue.views(project) if view.family == "bode" and view.specs]
    assert [view.key for view in showing] == ["bode", "bode:L[1,2]"]
    for view in showing:
        layers = {each.name: each for each in view.build(Scene(project))[0].layers}
        entry = layers["L[1,2]"]
        assert entry.y == pytest.approx(20 * np.log10(np.abs(0.5 / (1j * entry.x + 2))))
        assert "magnitude, max" in layers

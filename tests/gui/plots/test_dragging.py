"""Each kind of drag, with real mouse events."""

import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

STEP = "step:Set-point step: y"
ENVELOPE = {"type": "step", "max": [[0, 1.4], [5, 1.4], [5, 1.1], [12, 1.1]]}
DISCRETE = {
    "plant": {"tf": "0.1/(z-0.9)", "sample_time": 0.5},
    "compensator": [{"type": "pid", "kp": "Kp", "ki": "Ki"}],
}


def on_circle(centre, radius, degrees):
    return centre + radius * math.cos(math.radians(degrees)), radius * math.sin(math.radians(degrees))


def t_circle_edge(gain):
    return -gain / (gain + 1), 0


@pytest.mark.parametrize(
    ("spec", "view", "start", "end", "key", "expected"),
    [
        (
            {"type": "phase_margin", "min": 30},
            "nyquist",
            on_circle(0, 1, 210),
            on_circle(0, 1, 230),
            "min",
            50,
        ),
        ({"type": "phase_margin", "min": 30}, "nichols", (-150, 0), (-135, 0), "min", 45),
        ({"type": "gain_margin", "min": 6}, "nyquist", (-(10**-0.3), 0), (-(10**-0.5), 0), "min", 10),
        ({"type": "gain_margin", "min": 6}, "nichols", (-180, -6), (-180, -12), "min", 12),
        ({"type": "crossover", "min": 0.2}, "bode", (0.2, 0), (0.5, 0), "min", 0.5),
        ({"type": "peak_gain", "signal": "S", "max": 2}, "nyquist", (-1, 0.5), (-1, 0.7), "max", 1 / 0.7),
        (
            {"type": "peak_gain", "signal": "T", "max": 2},
            "nyquist",
            t_circle_edge(2),
            t_circle_edge(1.3),
            "max",
            1.3,
        ),
        ({"type": "peak_gain", "signal": "S", "max": 2}, "bode:S", (10, 6.02), (10, 3.52), "max", 1.5),
        ({"type": "overshoot", "max": 20}, STEP, (3, 1.2), (3, 1.1), "max", 10),
        ({"type": "undershoot", "max": 10}, STEP, (3, -0.1), (3, -0.15), "max", 15),
        ({"type": "settling_time", "max": 6}, STEP, (6, 0.4), (4, 0.4), "max", 4),
        ({"type": "steady_state_error", "max": 0.2}, STEP, (9, 0.8), (9, 0.7), "max", 0.3),
        ({"type": "decay_rate", "min": 2}, "poles", (-2, 1), (-4, 1), "min", 4),
        ({"type": "damping", "min": 0.6}, "poles", (-1.5, 2), (-2, 1.5), "min", 0.8),
        (
            {"type": "magnitude", "signal": "L", "range": [3, 20], "max": 10},
            "bode",
            (8, 10),
            (8, -10),
            "max",
            -10,
        ),
    ],
)
def test_a_dragged_bound_passes_through_the_mouse_and_is_one_undo_step(
    bench, loop, spec, view, start, end, key, expected
):
    bench = bench(loop(spec))
    before = bench.document.project
    bench.drag(bench.alone(view)[0], start, end)
    assert bench.spec(0, key) == pytest.approx(expected, rel=0.04)
    assert bench.document.selected_spec == 0
    assert bench.document.undo_stack.count() == 1
    bench.document.undo_stack.undo()
    assert bench.document.project == before


def test_margins_are_dragged_on_the_bode_plot(bench, loop):
    specs = {"type": "phase_margin", "min": 30}, {"type": "gain_margin", "min": 6}
    bench = bench(loop(*specs))
    magnitude, phase = bench.alone("bode")
    x, y = bench.grip(phase, "Drag the min of phase_margin")
    assert y == -150
    bench.drag(phase, (x, y), (x, -130))
    x, y = bench.grip(magnitude, "Drag the min of gain_margin")
    bench.drag(magnitude, (x, y), (x, -15))
    assert (bench.spec(0, "min"), bench.spec(1, "min")) == pytest.approx((50, 15), abs=1)
    assert bench.document.undo_stack.count() == 2


def test_a_delay_margin_is_dragged_as_the_phase_that_it_takes(bench, loop):
    bench = bench(loop({"type": "delay_margin", "min": 0.3}))
    phase = bench.alone("bode")[1]
    x, y = bench.grip(phase, "Drag the min of delay_margin")
    assert y == pytest.approx(-180 + math.degrees(0.3 * x))
    bench.drag(phase, (x, y), (x, -180 + math.degrees(0.8 * x)))
    assert bench.spec(0, "min") == pytest.approx(0.8, abs=0.03)


def test_a_rise_time_is_dragged_by_its_end(bench, loop):
    bench = bench(loop({"type": "rise_time", "max": 2}))
    (plot,) = bench.alone(STEP)
    x, y = bench.grip(plot, "Drag the max of rise_time")
    bench.drag(plot, (x, y), (x + 1, y))
    assert bench.spec(0, "max") == pytest.approx(3, abs=0.03)


def test_a_decay_rate_is_a_circle_in_the_z_plane(bench, loop):
    bench = bench(loop({"type": "decay_rate", "min": 0.5}, **DISCRETE))
    bench.drag(bench.alone("poles")[0], (0, math.exp(-0.25)), (0, 0.5))
    assert bench.spec(0, "min") == pytest.approx(2 * math.log(2), rel=0.02)


def test_the_parabola_moves_by_its_vertex_and_bends_by_its_arms(bench):
    bench = bench()
    (plot,) = bench.alone("nyquist")
    bench.drag(plot, (-1, -1), (-1, -0.6))
    assert bench.spec(0, "offset") == pytest.approx(0.6, abs=0.01)
    bench.drag(plot, (-1.5, 3.33 * 0.25 - 0.6), (-2, 0.4))
    assert bench.spec(0, "curvature") == pytest.approx(1, abs=0.03)


def test_breakpoints_and_segments_move_but_keep_their_order(bench, loop):
    bench = bench(loop(ENVELOPE))
    (plot,) = bench.alone(STEP)
    bench.drag(plot, (9, 1.1), (9, 1.2))
    bench.drag(plot, (5, 1.3), (7, 1.3))
    assert np.array(bench.spec(0, "max")) == pytest.approx(
        np.array([[0, 1.4], [7, 1.4], [7, 1.2], [12, 1.2]]), abs=0.03
    )
    bench.drag(plot, (7, 1.4), (10, 1.3))
    points = bench.spec(0, "max")
    assert points[1] == [points[2][0], pytest.approx(1.3, abs=0.01)]
    assert all(len(repr(value)) <= 5 for point in points for value in point)


def test_a_double_click_adds_a_breakpoint_or_removes_one(bench, loop):
    bench = bench(loop(ENVELOPE))
    (plot,) = bench.alone(STEP)
    bench.double_click(plot, (9, 1.1))
    assert bench.spec(0, "max")[3] == [pytest.approx(9, abs=0.03), 1.1]
    bench.double_click(plot, (9, 1.1))
    assert bench.spec(0, "max") == ENVELOPE["max"]


def test_a_constant_band_has_ends_to_drag_and_can_be_bent(bench, loop):
    bench = bench(loop({"type": "magnitude", "signal": "L", "range": [3, 20], "max": 10}))
    plot = bench.alone("bode")[0]
    bench.drag(plot, (3, 10), (2, 10))
    assert (bench.spec(0, "range"), bench.spec(0, "max")) == ([pytest.approx(2, rel=0.02), 20], 10)
    bench.double_click(plot, (8, 10))
    assert np.array(bench.spec(0, "max")) == pytest.approx(np.array([[2, 10], [8, 10], [20, 10]]), rel=0.02)


def test_a_refused_drag_keeps_the_last_good_bound(bench, loop):
    bench = bench(loop({"type": "step", "range": [4, 12], "min": 0.5, "max": 1.5}))
    bench.drag(bench.alone(STEP)[0], (8, 1.5), (8, 0.3))
    assert bench.spec(0, "max") == pytest.approx(1.5 - 0.6 * 1.2, abs=0.01)


def test_escape_gives_up_a_drag_and_the_axes_hold_still_meanwhile(bench, loop):
    bench = bench(loop({"type": "overshoot", "max": 20}))
    (plot,) = bench.alone(STEP)
    before, view = bench.document.project, plot.box.viewRange()
    bench.press(plot, (3, 1.2))
    bench.move(plot, QPoint(300, -400))
    bench.qtbot.wait(60)
    assert bench.spec(0, "max") > 80
    assert plot.box.viewRange() == view
    QTest.keyClick(plot, Qt.Key.Key_Escape)
    QTest.mouseRelease(plot.viewport(), Qt.MouseButton.LeftButton)
    assert bench.document.project == before
    assert not bench.document.undo_stack.canUndo()


def test_hovering_shows_which_way_a_grip_moves(bench, loop):
    bench = bench(loop(ENVELOPE))
    (plot,) = bench.alone(STEP)
    shapes = Qt.CursorShape
    for place, shape in (
        ((9, 1.1), shapes.SizeVerCursor),
        ((5, 1.4), shapes.SizeAllCursor),
        ((9, 0.3), shapes.ArrowCursor),
    ):
        bench.hover(plot, place)
        assert plot.viewport().cursor().shape() == shape


def test_a_stroke_draws_a_new_band(bench, loop):
    bench = bench(loop())
    bench.drag(bench.alone(STEP)[0], (8, 0.8), (3, 0.5), Qt.KeyboardModifier.ShiftModifier)
    assert bench.spec(0).keys() == {"type", "min"}
    assert np.array(bench.spec(0, "min")) == pytest.approx(np.array([[3, 0.5], [8, 0.8]]), abs=0.02)
    plot = bench.alone("bode:T")[0]
    bench.area.cells[0].draw_button.menu().actions()[0].trigger()
    bench.drag(plot, (2, -40), (20, -40))
    assert (bench.spec(1, "type"), bench.spec(1, "signal")) == ("magnitude", "T")
    assert np.array(bench.spec(1, "max")) == pytest.approx(np.array([[2, -40], [20, -40]]), rel=0.02)
    assert plot.armed is None


def drag_root(bench, plot, name, frequency, to, rise=0):
    curve = bench.layer(plot, name)
    y = np.interp(np.log(frequency), np.log(curve.x), curve.y)
    bench.drag(plot, (frequency, y), (to, y + rise))


def test_the_gain_scales_every_term(bench, loop):
    bench = bench(loop())
    plot = bench.alone("bode")[0]
    x, y = bench.grip(plot, "Drag the gain")
    bench.drag(plot, (x, y), (x, y - 6.02))
    assert bench.document.project.values == pytest.approx({"Kp": 1, "Ki": 0.3, "Kd": 0.5}, rel=0.05)
    assert bench.document.project.get("compensator", 0, "tf") == 0.1
    assert bench.document.undo_stack.count() == 1


def test_a_pid_zero_moves_and_leaves_the_other(bench, loop):
    def zeros():
        kp, ki, kd = bench.document.project.values.values()
        return sorted(-np.roots([kd + 0.1 * kp, kp + 0.1 * ki, ki]))

    bench = bench(loop())
    slow, fast = zeros()
    drag_root(bench, bench.alone("bode")[0], "L", fast, 4)
    assert zeros() == [pytest.approx(slow, rel=1e-3), pytest.approx(4, rel=0.02)]
    assert bench.document.project.values["Ki"] == 0.6


def test_a_pole_that_is_a_plain_number_is_rewritten(bench, loop):
    bench = bench(loop(compensator=[{"type": "lead_lag", "gain": "Kp", "zero": 1, "pole": 10}]))
    drag_root(bench, bench.alone("bode:C")[0], "C", 10, 25)
    expected = {"type": "lead_lag", "gain": "Kp", "zero": 1, "pole": pytest.approx(25, rel=0.02)}
    assert bench.document.project.get("compensator", 0) == expected
    assert bench.document.project.values["Kp"] == 2


def test_a_notch_moves_whole(bench, loop):
    bench = bench(loop(compensator=[{"type": "notch", "frequency": 3, "zeta_zero": 0.05, "zeta_pole": 0.5}]))
    drag_root(bench, bench.alone("bode")[0], "L", 3, 6)
    block = bench.document.project.get("compensator", 0)
    assert (block["frequency"], block["zeta_zero"], block["zeta_pole"]) == pytest.approx(
        (6, 0.05, 0.5), rel=0.02
    )


def test_a_discrete_zero_moves(bench, loop):
    def corner():
        project = bench.document.project
        return -math.log(project.system.at(project.values).compensator_roots[0][0].real) / 0.5

    bench = bench(loop(**DISCRETE))
    drag_root(bench, bench.alone("bode")[0], "L", corner(), 0.1)
    assert corner() == pytest.approx(0.1, rel=0.02)

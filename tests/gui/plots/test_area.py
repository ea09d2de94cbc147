"""The plot area and the history, as a user meets them."""

import csv
import threading
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from cadapp._errors import InputError
from cadapp._gui.plots import refresh, saving
from cadapp._gui.plots.history import HistoryPlot
from cadapp._gui.theme import DARK, LIGHT, themes
from cadapp._studies.tuning import Tuning, solve

STEP = "step:Set-point step: y"


def families(area):
    return [cell.view.family for cell in area.cells if cell.isVisible()]


def run(document):
    document.set_history(list(Tuning(document.project.detached())))
    return document.history


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("loops/paper_pid", ["phi", "nyquist", "bode", "step"]),
        ("loops/heat_rod_pid", ["phi", "nyquist", "bode", "sensitivity"]),
        ("circuits/flat_delay_lowpass", ["magnitude", "phi", "delay", "close-up"]),
        ("general/watson_8", ["map", "phi", "along", "variables"]),
        ("general/cb2", ["along", "variables"]),
    ],
)
def test_each_kind_of_project_opens_on_suitable_plots(bench, case, expected):
    assert families(bench(case).area) == expected


def test_curves_are_painted_where_their_data_lie_in_both_themes(bench):
    bench = bench()
    for mode, theme in (("light", LIGHT), ("dark", DARK)):
        themes().choose(mode)
        for plot in (plot for cell in bench.area.cells for plot in cell.plots):
            assert bench.painted(plot, theme.series[0]) > 100
            assert bench.painted(plot, theme.background) > 10_000
        gain = abs((1 + 1 / 1j + 1j) / ((1j + 3) * (1 + 2j)))
        magnitude = bench.area.cell_of("bode").plots[0]
        loop_at_two = abs((1 + 1 / 2j + 2j) / ((2j + 3) * (-2 + 4j)))
        assert bench.painted(magnitude, theme.series[0], (2, 20 * np.log10(loop_at_two)))
        assert not bench.painted(magnitude, theme.series[0], (1, 20 * np.log10(gain) + 15))


def test_plots_follow_a_value_within_one_frame(bench):
    bench = bench()
    plot = bench.area.cell_of("bode").plots[0]
    before = bench.layer(plot, "L").y[0]
    bench.document.set_values({"Ki": 2}, "Slide")
    bench.area.refresher.draw()
    bench.settle()
    curve = bench.layer(plot, "L")
    assert curve.y[0] == pytest.approx(20 * np.log10(2 / 6 / curve.x[0]))
    assert curve.y[0] != before


def test_slow_plots_are_built_by_the_worker(bench, monkeypatch):
    monkeypatch.setattr(refresh, "BUDGET", -1.0)
    bench = bench()
    step = bench.area.cell_of("step").plots[0]
    bench.document.set_values({"Kp": 1, "Ki": 100}, "Slide")
    bench.area.refresher.draw()
    assert not step.chart.notice
    bench.settle()
    assert "unstable" in step.chart.notice


def test_an_unstable_loop_has_a_notice_and_no_margins_or_step(bench):
    bench = bench("loops/paper_pid_unstable_start")
    for cell in bench.area.cells:
        assert "unstable" in cell.plots[0].chart.notice
        assert not any("margin" in layer.name for plot in cell.plots for layer in plot.chart.layers)
    assert bench.painted(bench.area.cell_of("step").plots[0], LIGHT.series[0]) == 0


def test_phi_shows_the_mesh_the_maximisers_and_fading_iterates(bench):
    bench = bench()
    last = run(bench.document)[-1]
    bench.document.show_iterate(last.number)
    bench.settle()
    (plot,) = bench.area.cell_of("phi").plots
    active = bench.layer(plot, "ε-active")
    assert (active.x[0], active.y[0]) == pytest.approx((5.654, 0), abs=2e-3)
    assert bench.painted(plot, LIGHT.bad, (5.654, 0))
    assert bench.layer(plot, "mesh").x == pytest.approx(last.marks[0, 0]["mesh"][:, 0])
    fading = [layer.opacity for layer in plot.chart.layers if ", iterate" in layer.name]
    assert len(fading) == 4
    assert fading == sorted(fading, reverse=True)
    # φ reaches −10⁷ at the low end of its range, yet the last tenth below zero is plain.
    assert plot.pixel(1, -0.1).y() - plot.pixel(1, 0).y() > 15


def test_the_read_out_follows_the_curve(bench):
    bench = bench()
    (plot,) = bench.alone("nyquist")
    found = (1 + 1 / 0.2j + 0.2j) / ((0.2j + 3) * (1.96 + 0.4j))
    _, text, on_curve = plot.readout(plot.pixel(found.real + 0.02, found.imag))
    assert on_curve
    assert float(text.split()[-2]) == pytest.approx(0.2, abs=0.002)
    assert text.endswith("rad/s")
    before = plot.grab().toImage()
    bench.hover(plot, (found.real, found.imag))
    assert plot.grab().toImage() != before


def test_a_zoom_is_shared_by_stacked_plots_and_kept_until_fitted(bench):
    bench = bench()
    magnitude, phase = bench.alone("bode")
    fitted = magnitude.box.viewRange()[0]
    QTest.keyClick(magnitude, Qt.Key.Key_Plus)
    bench.document.set_values({"Kp": 5}, "Slide")
    bench.settle()
    assert np.ptp(phase.box.viewRange()[0]) == pytest.approx(0.8 * np.ptp(fitted))
    bench.document.undo_stack.undo()
    bench.settle()
    QTest.mouseClick(bench.area.cells[0].fit_button, Qt.MouseButton.LeftButton)
    assert magnitude.box.viewRange()[0] == phase.box.viewRange()[0] == pytest.approx(fitted)


def test_choices_are_remembered_and_can_be_reset(bench):
    first, second = bench(), bench("loops/servo_lead")
    cell = first.area.cells[1]
    QTest.keyClicks(cell.chooser, "Nic")
    QTest.mouseClick(cell.maximise_button, Qt.MouseButton.LeftButton)
    assert families(first.area) == ["nichols"]
    second.area.restore_state(first.area.save_state())
    for rubbish in ("", "[]", '{"chosen": 3}', "{}"):
        second.area.restore_state(rubbish)
    assert families(second.area) == ["nichols"]
    second.area.reset_layout()
    assert families(second.area) == ["phi", "nyquist", "bode", "step"]


def test_selecting_a_spec_brings_up_its_plot(bench):
    bench = bench("loops/step_envelope")
    bench.document.select_spec(1)
    assert bench.area.cell_of("step").view.title == "Set-point step: u"
    bench.document.select_spec(0)
    assert bench.area.cell_of("step").view.title == "Set-point step: y"


def test_pinned_designs_are_overlaid(bench, loop):
    bench = bench(loop(design=[{"name": "<b>half</b>", "values": {"Kp": 1, "Ki": 0.3, "Kd": 0.5}}]))
    bench.document.set_overlaid("<b>half</b>", True)
    bench.settle()
    plot = bench.area.cell_of("bode").plots[0]
    assert bench.layer(plot, "<b>half</b>").y == pytest.approx(bench.layer(plot, "L").y - 20 * np.log10(2))
    for family in ("nyquist", "step"):
        assert bench.layer(bench.area.cell_of(family).plots[0], "<b>half</b>").listed


def test_conflicts_are_marked(bench):
    bench = bench("loops/infeasible_bandwidth")
    result = solve(bench.document.project.detached())
    bench.document.accept(result, "Solve")
    bench.settle()
    places = {f"conflict: {each.name}": each.worst["frequency"] for each in result.conflict if each.worst}
    assert places
    for family in ("phi", "bode"):
        plot = bench.area.cell_of(family).plots[0]
        assert {name: bench.layer(plot, name).x[0] for name in places} == places


def test_a_heat_map_is_orange_just_where_the_spec_fails(bench):
    spec = {"type": "expression", "expr": "t - 2*u - a", "over": {"t": [0, 1], "u": [0, 1]}, "max": 0}
    bench = bench({"variables": {"a": 0}, "spec": [spec]})
    (plot,) = bench.area.cell_of("map").plots
    image = plot.viewport().grab().toImage()
    for place, fails in (((0.8, 0.1), True), ((0.8, 0.6), False), ((0.1, 0.2), False)):
        colour = image.pixelColor(plot.pixel(*place).toPoint())
        assert (colour.red() > colour.blue()) == fails


def test_plots_are_saved_as_pictures_and_data(bench, loop, tmp_path):
    bench = bench(loop({"type": "magnitude", "name": "=1+1", "signal": "L", "range": [3, 20], "max": 10}))
    plots = bench.alone("bode")
    for suffix in saving.FORMATS:
        saving.save(plots, tmp_path / f"plot.{suffix}", suffix)
        with pytest.raises(InputError, match="cannot be written"):
            saving.save(plots, tmp_path / "missing" / f"plot.{suffix}", suffix)
    image = QImage(str(tmp_path / "plot.png"))
    assert image.height() == 2 * sum(plot.height() for plot in plots)
    assert image.pixelColor((2 * plots[0].pixel(10, 15)).toPoint()).name() != LIGHT.background
    drawing = ElementTree.parse(tmp_path / "plot.svg").getroot()
    assert {"Gain (dB)", "Phase (°)"} <= {text.strip() for text in drawing.itertext()}
    assert not any(element.tag.endswith("image") for element in drawing.iter())
    with (tmp_path / "plot.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert rows[0]["'=1+1, max: Gain (dB)"] == "10.0"
    s = 1j * float(rows[100]["L: Frequency (rad/s)"])
    gain = abs((2 + 0.6 / s + s / (0.1 * s + 1)) / (s + 1) ** 3)
    assert float(rows[100]["L: Gain (dB)"]) == pytest.approx(20 * np.log10(gain))


def test_a_click_in_the_history_shows_that_iterate(bench, qtbot):
    bench = bench()
    document, widget = bench.document, HistoryPlot(bench.document)
    qtbot.addWidget(widget)
    widget.resize(600, 160)
    widget.show()
    history = run(document)
    qtbot.waitUntil(lambda: any(layer.name == "cost" for layer in widget.cost.chart.layers))
    qtbot.wait(10)
    assert bench.layer(widget.cost, "SQP").x.tolist() == [
        each.number for each in history if each.step == "sqp"
    ]
    assert bench.painted(widget.cost, LIGHT.series[0], (3, history[3].cost))
    QTest.mouseClick(
        widget.cost.viewport(), Qt.MouseButton.LeftButton, pos=widget.cost.pixel(3, history[3].cost).toPoint()
    )
    assert document.shown.values == history[3].variables
    QTest.keyClick(widget.cost, Qt.Key.Key_Right)
    assert document.iterate is history[4]


def test_a_plot_that_has_stalled_twice_stays_off_the_windows_thread(bench, monkeypatch):
    monkeypatch.setattr(refresh, "STALL", -1.0)
    monkeypatch.setattr(refresh, "BUDGET", 1e9)
    shown = bench()
    build, threads = refresh._build, set()
    monkeypatch.setattr(
        refresh, "_build", lambda *job: threads.add(threading.current_thread()) or build(*job)
    )
    shown.document.set_values({"Kp": 2.0}, "Move Kp")
    shown.settle()
    assert threads
    assert threading.main_thread() not in threads

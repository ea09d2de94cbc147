"""Running, steering and stopping a solve, as a user does."""

import threading
from collections import Counter

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QPushButton

import cadapp
from cadapp._gui import app
from cadapp._gui.balance import tally
from cadapp._gui.plots.base import Plot
from cadapp._gui.solver import State
from cadapp._gui.theme import colours
from cadapp._optimize.methods import METHODS
from cadapp._studies.tuning import solve

OPTIMUM = 0.17462737  # The PID example's least ISE.
START = {"Kp": 34.641, "Ki": 56.797, "Kd": 99.999}  # The first row of the paper's Table 1.


def kinds(iterates):
    return Counter(iterate.step for iterate in iterates)


def test_run_tunes_the_pid_example_and_one_undo_takes_it_back(user):
    assert user.window.solver.algorithm == "trahan-polak"
    user.full_pace()
    user.press("run")
    outcome = user.finish()
    assert outcome.met
    assert outcome.objective == pytest.approx(OPTIMUM, rel=1e-3)
    assert user.document.history[0].violation > 0
    assert user.document.project.values == outcome.variables
    assert user.window.isWindowModified()
    for kind, label in user.window.solver_panel.balance.counts.items():
        assert label.text().startswith(f"{outcome.steps[kind]} step")
    user.keys("Ctrl+Z")
    assert user.document.project.values == START
    assert user.document.outcome is None
    assert not user.window.isWindowModified()
    user.keys("Ctrl+Y")
    assert user.document.outcome is outcome


def test_the_balance_acts_during_a_run(user, qtbot):
    slider, document = user.window.solver_panel.balance.slider, user.document
    qtbot.keyClick(slider, Qt.Key.Key_Home)
    user.press("run")
    user.wait(lambda: len(document.history) > 4)
    qtbot.keyClick(slider, Qt.Key.Key_End)
    moved = len(document.history)
    assert user.window.solver.state is State.RUNNING
    assert set(kinds(document.history[1:moved])) == {"local_variation"}
    user.wait(lambda: len(document.history) > moved + 6)
    user.press("stop")
    user.finish()
    later = kinds(document.history[moved + 3 :])
    assert later["feasible_direction"] > 0
    assert later["local_variation"] == 0
    assert kinds(document.history)["start"] == 1
    user.keys("Ctrl+Z")
    assert document.project.values == START


def test_the_gains_of_the_two_kinds_add_up_to_the_fall_in_cost_since_the_spec_was_met(user):
    user.step(14)
    history = user.document.history
    gains = [tally(history, kind).gain for kind in ("local_variation", "feasible_direction")]
    first_met = next(each for each in history if each.violation <= 0)
    assert sum(gains) == pytest.approx(first_met.cost - history[-1].cost)
    assert min(gains) > 0


def test_step_takes_one_iteration_and_stop_keeps_the_best(user, qtbot):
    user.step(10)
    qtbot.wait(250)
    history = user.document.history
    assert [iterate.number for iterate in history] == list(range(len(history)))
    assert len(history) in (10, 11)
    assert user.document.project.values == START
    user.press("stop")
    outcome = user.finish()
    assert outcome.status == "stopped"
    assert outcome.objective == pytest.approx(min(each.cost for each in history if each.violation <= 0))


def test_an_edit_in_a_pause_is_taken_up_on_resuming(user):
    user.step(4)
    before, shown = list(user.document.history), user.document.shown.values
    user.document.edit({("variables", "Kd", "max"): 20}, "Change max")
    assert user.window.solver.state is State.PAUSED
    user.step(2)
    outcome = user.tune("auto")
    history = user.document.history
    assert history[: len(before)] == before
    assert history[len(before)].variables == pytest.approx(shown | {"Kd": 20})
    assert [iterate.number for iterate in history] == list(range(len(history)))
    assert outcome.variables["Kd"] == pytest.approx(20, rel=1e-2)


def test_a_run_goes_on_from_an_earlier_iterate_with_another_method(user):
    user.step(7)
    user.press("stop")
    user.finish()
    picked = user.document.history[3]
    user.document.show_iterate(4)
    user.keys("Alt+Left")
    assert user.document.shown.values == picked.variables
    outcome = user.tune("auto")
    history = user.document.history
    assert history[3] is picked
    assert history[4].variables == pytest.approx(picked.variables)
    assert "local_variation" not in kinds(history[4:])
    assert outcome.objective == pytest.approx(OPTIMUM, rel=1e-5)


def test_escape_returns_from_an_iterate(user, qtbot):
    user.tune()
    user.document.show_iterate(0)
    assert user.document.shown.values == START
    qtbot.keyClick(user.window, Qt.Key.Key_Escape)
    assert user.document.shown == user.document.project


def test_undo_during_a_run_undoes_the_run(user):
    user.step(3)
    user.keys("Ctrl+Z")
    assert not user.window.solver.active
    assert user.document.shown.values == START


@pytest.mark.parametrize("paused", [False, True])
def test_closing_in_mid_run_leaves_no_thread(user, paused):
    user.press("run")
    user.wait(lambda: len(user.document.history) > 2)
    if paused:
        user.press("pause")
    user.will_answer("Discard")
    assert user.window.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "cadapp worker"]


def test_every_methods_options_are_editable_and_live_ones_in_a_run(user, qtbot):
    user.press("options")
    dialog = user.window.options
    for name, method in METHODS.items():
        user.choose(name)
        assert {field.name for field in method.options} <= set(dialog.form.editors)
    user.choose("trahan-polak")
    user.step(2)
    editors = dialog.form.editors
    assert not editors["scaling"].isEnabled()
    entry = editors["max_iterations"].first
    qtbot.keyClicks(entry, "7")
    qtbot.keyClick(entry, Qt.Key.Key_Return)
    outcome = user.tune("trahan-polak")
    assert (outcome.status, outcome.iterations) == ("stopped", 7)


def test_typing_a_plant_and_pressing_run_gives_a_pid(user):
    import control

    user.keys("Ctrl+N")
    s = control.tf("s")
    for text, plant in (("2/(s+1)^3", 2 / (s + 1) ** 3), ("-50/(100*s+1)^3", -50 / (100 * s + 1) ** 3)):
        user.document.edit({("plant", "tf"): text}, "Change tf")
        assert user.tune().met
        project = user.document.project
        block = project.get("compensator", 0)
        kp, ki, kd, tf = (_value(project, block.get(key, 0)) for key in ("kp", "ki", "kd", "tf"))
        loop = plant * (kp + ki / s + kd * s / (tf * s + 1))
        assert control.feedback(loop).poles().real.max() < 0
        assert control.margin(loop)[1] > 30


def _value(project, written):
    return eval(str(written).replace("^", "**"), {}, dict(project.values))


def test_an_impossible_project_says_why_and_apply_cures_it(make_user):
    user = make_user("loops/infeasible_bandwidth")
    assert user.tune().status == "infeasible"
    user.wait(lambda: [each for each in user.window.verdict.findChildren(QPushButton) if each.isVisible()])
    user.click(next(each for each in user.window.verdict.findChildren(QPushButton) if each.isVisible()))
    assert user.finish().met


def test_a_solved_project_shows_its_prices(user):
    price = user.tune().specs[0].price_text
    assert price
    user.wait(
        lambda: (
            price.split() in [row.label.text().split() for row in user.window.verdict.rows if row.isVisible()]
        )
    )


def test_live_re_tune_follows_a_drag_and_is_undone_with_it(user):
    user.keys("Ctrl+L")
    assert user.finish().objective == pytest.approx(OPTIMUM, rel=1e-5)
    document, before = user.document, user.document.project
    for offset in (0.98, 0.96, 0.94, 0.92, 0.9):
        document.edit({("spec", 0, "offset"): offset}, "Drag", merge="drag")
    document.end_merge()
    outcome = user.finish()
    assert outcome.status == "optimal"
    assert outcome.objective < OPTIMUM
    assert outcome.objective == pytest.approx(
        solve(document.project.with_values(START), "auto").objective, 1e-5
    )
    user.keys("Ctrl+Z")
    assert document.project == before


def test_live_re_tune_leaves_a_moved_slider_where_it_is(user):
    user.keys("Ctrl+L")
    user.finish()
    user.document.set_values({"Kp": 5.0}, "Move Kp")
    user.finish()
    assert user.document.project.values["Kp"] == 5


def test_a_failure_in_a_run_is_shown_and_the_project_stays(user, monkeypatch):
    monkeypatch.setattr("cadapp._studies.tuning.Tuning.__next__", lambda self: 1 / 0)
    user.press("run")
    assert "ZeroDivisionError" in user.banner("error").label.text()
    assert not user.window.solver.active
    assert user.document.project.values == START


def test_a_problem_of_callables_is_tuned_and_its_values_come_back(qtbot):
    def under_the_curve(z, t):
        return 4 * t * (1 - t) - z[0]

    def work_the_window():
        window = next(each for each in QApplication.topLevelWidgets() if each.isVisible())
        try:
            assert not window.commands["save"].isEnabled()
            window.commands["run"].trigger()
            qtbot.waitUntil(lambda: window.document.outcome is not None, timeout=60_000)
        finally:
            window.close()

    constraint = cadapp.Function(under_the_curve, over={"t": (0, 1)})
    problem = cadapp.problem({"height": 5}, cost=lambda z: z[0], constraints=[constraint])
    QTimer.singleShot(0, work_the_window)
    assert app.edit(problem._model).values == pytest.approx({"height": 1}, abs=1e-5)


def test_a_run_says_so_when_typed_text_was_refused(user, qtbot):
    entry = next(each for each in user.window.spec_panel.findChildren(QLineEdit) if each.isVisible())
    qtbot.keyClicks(entry, "oops(")
    qtbot.keyClick(entry, Qt.Key.Key_Return)
    user.step()
    assert "last good model" in user.banner("drafts").label.text()
    assert "oops(" in entry.text()
    qtbot.keyClick(entry, Qt.Key.Key_Escape)
    assert "drafts" not in user.window.banners.showing


def test_a_pid_is_proposed_on_request_for_an_unstable_start(make_user):
    user = make_user("loops/paper_pid_unstable_start")
    user.wait(lambda: user.document.result)
    assert user.document.result.stable is False
    user.window.commands["propose"].trigger()
    user.wait(lambda: user.document.modified and user.document.result_is_current)
    assert user.document.result.stable
    assert not user.window.solver.active


def test_dragging_the_parabola_with_live_re_tune_is_one_undo_step(user):
    user.keys("Ctrl+L")
    user.finish()
    user.wait(lambda: user.window.plots.refresher.idle)
    before, steps = user.document.project, user.document.undo_stack.count()
    plot = user.window.plots.cell_of("nyquist").findChild(Plot)
    vertex = plot.pixel(-1, -1).toPoint()
    QTest.mousePress(plot.viewport(), Qt.MouseButton.LeftButton, pos=vertex)
    for rise in (5, 10, 15):
        QTest.mouseMove(plot.viewport(), vertex - QPoint(0, rise))
        QApplication.processEvents()
    QTest.mouseRelease(plot.viewport(), Qt.MouseButton.LeftButton, pos=vertex - QPoint(0, 15))
    outcome = user.finish()
    assert user.document.project.get("spec", 0, "offset") < 1
    assert (outcome.status, outcome.objective < OPTIMUM) == ("optimal", True)
    assert user.document.undo_stack.count() == steps + 1
    user.keys("Ctrl+Z")
    assert user.document.project == before


def test_nothing_moves_after_pause(user, qtbot):
    user.full_pace()
    user.press("run")
    user.wait(lambda: user.document.history)
    user.press("pause")
    shown, count = user.document.shown, len(user.document.history)
    qtbot.wait(300)
    assert user.document.shown is shown
    user.step()
    assert [iterate.number for iterate in user.document.history][: count + 1] == list(range(count + 1))


def test_every_plot_draws_and_follows_the_run(user):
    def curves():
        """Where each plot has the colour of its first curve."""
        user.wait(lambda: user.window.plots.refresher.idle)
        images = [cell.findChild(Plot).grab().toImage() for cell in user.window.plots.cells]
        wanted = QColor(colours().series[0]).rgb()
        return [
            np.flatnonzero(np.frombuffer(each.constBits(), np.uint32) == wanted).tolist() for each in images
        ]

    before = curves()
    user.step(4)
    for old, new in zip(before, curves(), strict=True):
        assert min(len(old), len(new)) > 50
        assert old != new

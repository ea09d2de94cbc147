"""Pinned designs, the trade-off curve, the comparison of methods, exports and themes."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication

from cadapp._gui.theme import DARK, LIGHT, colours
from cadapp._optimize.methods import METHODS
from cadapp._project.model import Project

OPTIMUM = 0.17462737


def click_cell(qtbot, table, row, column):
    place = table.visualItemRect(table.item(row, column)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)


def test_pinned_designs_are_compared_taken_and_saved(user, qtbot, tmp_path):
    document, start = user.document, user.document.project.values
    user.keys("Ctrl+P")
    outcome = user.tune()
    user.keys("Ctrl+P")
    assert document.outcome is outcome
    assert [design.values for design in document.overlays] == [start, outcome.variables]
    panel = user.window.docks.by_name["designs"].widget()
    user.wait(lambda: panel.table.item(4, 2).text() == f"{OPTIMUM:.5g}")
    assert float(panel.table.item(4, 1).text()) == pytest.approx(0.1274, rel=1e-3)  # The paper's Table 1.
    panel.table.item(0, 1).setText("<b>First")
    panel.table.item(0, 2).setCheckState(Qt.CheckState.Unchecked)
    assert [design.name for design in document.overlays] == ["<b>First"]
    click_cell(qtbot, panel.table, 1, 1)
    user.click(panel.take_button)
    assert document.project.values == start
    user.click(panel.remove_button)
    user.will_pick(tmp_path / "pinned.toml")
    user.keys("Ctrl+S")
    assert Project.load(tmp_path / "pinned.toml").designs == (("Design 2", outcome.variables),)


def test_a_click_on_the_trade_off_curve_takes_that_design(user, qtbot):
    user.tune()
    before = user.document.project
    dialog = user.dialog("Ctrl+T")
    user.wait(lambda: not dialog.worker.busy)
    points = sorted(dialog.points, key=lambda point: point[0])
    costs = [result.objective for _, result in points if result.met]
    assert len(costs) > 5
    assert costs == sorted(costs, reverse=True)
    for bound, result in points[-2:]:
        place = dialog.plot.pixel(bound, result.objective).toPoint() + QPoint(1, 1)
        qtbot.mouseClick(dialog.plot.viewport(), Qt.MouseButton.LeftButton, pos=place)
        assert user.document.project.get("spec", 0, "max") == bound
        assert user.document.project.values == result.variables
    dialog.reject()
    user.keys("Ctrl+Z")
    assert user.document.project == before


def test_a_sweep_can_be_cancelled_and_refuses_nonsense(user):
    dialog = user.dialog("Ctrl+T")
    dialog.count.setValue(200)
    user.click(dialog.sweep_button)
    user.wait(lambda: dialog.points)
    user.click(dialog.cancel_button)
    assert not dialog.worker.busy
    assert len(dialog.points) < 200
    dialog.first.setText("much")
    user.click(dialog.sweep_button)
    assert "two different numbers" in dialog.status.text()


def test_compare_runs_every_method(user, qtbot):
    dialog = user.dialog("Ctrl+K")
    user.wait(lambda: not dialog.worker.busy)
    assert [dialog.table.item(row, 0).text() for row in range(dialog.table.rowCount())] == list(METHODS)
    assert float(dialog.table.item(0, 2).text()) == pytest.approx(OPTIMUM, rel=1e-5)
    click_cell(qtbot, dialog.table, 0, 0)
    user.click(dialog.take_button)
    assert user.document.project.values["Kp"] == pytest.approx(16.954, rel=1e-3)


def test_export_opens_on_the_design_on_show(user):
    user.step(3)
    shown = user.document.shown
    dialog = user.dialog("Ctrl+E")
    assert type(dialog).__name__ == "ExportDialog"
    assert user.document.project == shown


def test_the_theme_is_chosen_or_follows_the_system(user, monkeypatch):
    def brightness():
        return (
            user.window.grab()
            .toImage()
            .scaled(1, 1, mode=Qt.TransformationMode.SmoothTransformation)
            .pixelColor(0, 0)
            .lightness()
        )

    assert brightness() > 180
    user.window.commands["dark"].trigger()
    user.wait(lambda: brightness() < 80)
    user.window.commands["system"].trigger()
    hints = QGuiApplication.styleHints()
    for scheme, theme in ((Qt.ColorScheme.Dark, DARK), (Qt.ColorScheme.Light, LIGHT)):
        monkeypatch.setattr(type(hints), "colorScheme", lambda _, scheme=scheme: scheme)
        hints.colorSchemeChanged.emit(scheme)
        assert colours() is theme


def test_the_window_fits_a_small_screen_and_no_shortcut_is_shared(user):
    least = user.window.minimumSizeHint()
    assert least.width() <= 1280
    assert least.height() <= 600
    keys = [each.toString() for action in user.window.commands.all() for each in action.shortcuts()]
    assert len(keys) == len(set(keys))


def test_the_titles_stay_in_sight_as_the_designs_scroll(user):
    for _ in range(5):
        user.keys("Ctrl+P")
    table = user.window.docks.by_name["designs"].widget().table
    user.wait(table.horizontalScrollBar().maximum)
    table.horizontalScrollBar().setValue(table.horizontalScrollBar().maximum())
    assert table.verticalHeader().isVisible()
    assert [table.verticalHeaderItem(row).text() for row in range(1, 5)] == ["Kp", "Ki", "Kd", "ISE"]


def test_a_bound_with_no_design_is_marked_clear_of_the_curve(make_user):
    spec = {"type": "expression", "expr": "x", "min": 1}
    table = {"variables": {"x": {"value": 1, "min": 0, "max": 1.1}}, "spec": [spec]}
    user = make_user(Project(table | {"objective": {"type": "expression", "expr": "x"}}))
    dialog = user.dialog("Ctrl+T")
    user.wait(lambda: not dialog.worker.busy)
    layers = {layer.name: layer for layer in dialog.plot.chart.layers}
    cross, lowest = layers["no design found"].y[0], layers["best found"].y.min()
    assert dialog.plot.pixel(1, cross).y() > dialog.plot.pixel(1, lowest).y() + 20
    dialog.reject()


def test_the_result_names_the_variables_that_rest_on_a_bound(make_user):
    variables = {name: {"value": 0.5, "min": 0, "max": 3} for name in "abc"} | {"d": 0.5}
    objective = {"type": "expression", "expr": "a - b + (c - 1)^2 + d^2"}
    user = make_user(Project({"variables": variables, "objective": objective}))
    assert user.tune().status == "optimal"
    rows = user.window.verdict.rows
    user.wait(lambda: "a is at its min, 0; b is at its max, 3." in [row.label.text() for row in rows])

"""Blocks, variables, uncertainty, and the project's own settings."""

import math

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QStyle

from cadapp._project.blocks import BLOCK_KINDS
from cadapp._studies.tuning import Tuning, check


@pytest.mark.parametrize(
    "kind", [kind for kind in BLOCK_KINDS if kind.type != "circuit"], ids=lambda kind: kind.title
)
def test_every_field_of_every_block_can_be_tuned_and_fixed_again(open_desk, kind):
    desk = open_desk({"plant": {"tf": "1/(s+1)^3"}})
    desk.choose(desk.model.compensator.add, kind.title)
    assert desk.block(0).kind is kind
    for name, button in desk.block(0).tuners.items():
        desk.click(button)
        (variable,) = desk.document.project.variables
        assert desk.get("compensator", 0, name) == variable.name
        assert variable.tuned
        assert variable.low <= variable.value <= variable.high
        assert desk.variable(variable.name).slider.isEnabled()
        desk.click(button)
        assert desk.get("compensator", 0, name) == variable.value
        assert desk.get("variables") is None


def test_blocks_are_reordered_and_take_their_own_variables_away(open_desk):
    desk = open_desk("loops/buck_type3")
    desk.click(desk.block(2).up)
    assert [block.get("zero") for block in desk.get("compensator")] == [None, "wz2", "wz1"]
    desk.click(desk.block(1).remove)
    assert list(desk.document.project.values) == ["wi", "wz1", "wp1"]
    desk.click(desk.block(0).remove)
    assert list(desk.document.project.values) == ["wi", "wz1", "wp1"]  # The objective still uses wi.


def _handle(slider):
    length = slider.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength)
    along = QStyle.sliderPositionFromValue(0, slider.maximum(), slider.value(), slider.width() - length)
    return QPoint(along + length // 2, slider.height() // 2)


def test_one_drag_is_one_undo_step(desk, qtbot):
    slider, seen = desk.variable("Ki").slider, []
    for _ in range(2):
        start = _handle(slider)
        qtbot.mousePress(slider, Qt.MouseButton.LeftButton, pos=start)
        for step in (5, 10, 15):
            qtbot.mouseMove(slider, start + QPoint(step, 0))
            seen.append(desk.document.project.values["Ki"])
        qtbot.mouseRelease(slider, Qt.MouseButton.LeftButton, pos=start + QPoint(15, 0))
    assert seen == sorted(set(seen))
    assert desk.document.undo_stack.count() == 2
    desk.document.undo_stack.undo()
    assert desk.document.project.values["Ki"] == seen[2]


def test_variables_follow_the_iterates(desk):
    history = list(Tuning(desk.document.project.detached()))
    desk.document.set_history(history)
    desk.document.show_iterate(history[-1].number)
    row = desk.variable("Kp")
    assert float(row.editors["value"].entry.text()) == pytest.approx(16.954, abs=0.02)
    assert row.slider.value() == pytest.approx(1000 * 0.16954 ** (1 / 3), abs=1)
    assert desk.document.project.values["Kp"] == 1


def test_a_variable_written_as_a_bare_number_takes_bounds(open_desk):
    desk = open_desk({"variables": {"x": 2}})
    desk.type(desk.variable("x").editors["value"], "3")
    assert desk.get("variables") == {"x": 3}
    desk.type(desk.variable("x").editors["min"], "1")
    desk.click(desk.variable("x").tuned)
    assert desk.get("variables") == {"x": {"value": 3, "min": 1, "fixed": True}}


def test_renaming_reaches_every_mention_and_nothing_else(open_desk):
    table = {
        "variables": {"e": 2, "ee": 0.1},
        "tolerances": {"e": "ee"},
        "plant": {"num": ["e"], "den": [1, "1e2*e+ee", "2e"]},
        "spec": [
            {"name": "e", "type": "step", "output": "e", "max": 2},
            {"type": "max_of", "terms": ["e²"], "max": 9},
        ],
        "design": [{"name": "first", "values": {"e": 3}}],
    }
    desk = open_desk(table)
    desk.type(desk.variable("e").editors["name"], "ee")
    assert "already in use" in desk.variable("e").note.text()
    desk.type(desk.variable("e").editors["name"], "g")
    assert desk.get() == {
        "variables": {"g": 2, "ee": 0.1},
        "tolerances": {"g": "ee"},
        "plant": {"num": ["g"], "den": [1, "1e2*g+ee", "2g"]},
        "spec": [table["spec"][0], {"type": "max_of", "terms": ["g²"], "max": 9}],
        "design": [{"name": "first", "values": {"g": 3}}],
    }


def test_a_removed_variable_leaves_its_value_unless_an_expression_needs_it(open_desk):
    desk = open_desk("loops/robust_dead_time_pid")
    desk.click(desk.variable("Td").remove)
    assert desk.get("compensator", 0, "td") == 0.5
    desk.click(desk.variable("K").remove)
    assert "still used in objective.expr" in desk.variable("K").note.text()
    assert list(desk.document.project.values) == ["K", "Ti"]


def test_a_new_variable_is_ready_to_be_named(open_desk):
    desk = open_desk({"name": "Empty"})
    desk.click(desk.model.variables.add)
    desk.qtbot.keyClicks(desk.focusWidget(), "width")
    desk.press(Qt.Key.Key_Return)
    assert desk.get("variables") == {"width": {"value": 1}}


def test_a_tolerance_is_a_number_a_percentage_or_a_variable(desk):
    section = desk.model.uncertainty
    desk.choose(section.add, "Tolerance on Kp")
    row = section.rows["tolerances", "Kp"]
    desk.document.edit({("variables", "t"): 0.02}, "Add t")
    for text, saved in (("0.1", 0.1), ("2%", "2%"), ("t", "t"), ("150%", "t")):
        desk.type(row.editors["amount"], text)
        assert desk.get("tolerances") == {"Kp": saved}
    assert "below 1" in row.note.text()
    desk.click(row.remove)
    assert desk.get("tolerances") is None
    assert not section.drafts.pending


def test_the_actuator_table_comes_and_goes_with_its_limits(desk):
    desk.click(desk.model.actuator.heading)
    editor = desk.model.actuator.form.editors["rate"]
    desk.type(editor, "2")
    assert desk.document.project.system.limits.rate == 2
    desk.type(editor, "")
    assert desk.get("actuator") is None


def test_changing_the_frequency_unit_keeps_the_meaning_of_every_spec(open_desk):
    desk = open_desk("loops/buck_type3")
    mask = {"type": "magnitude", "signal": "T", "max": [[100, 3], [1e5, -3]]}
    step = {"type": "step", "max": [[0, 1.5], [0.001, 1.1]]}
    desk.document.edit({("spec", 4): mask, ("spec", 5): step}, "Add specs")
    before = desk.document.project
    desk.click(desk.model.project.heading)
    picker = desk.model.project.form.editors["frequency_unit"].picker
    desk.pick(picker, "rad/s")
    assert desk.get("spec", 2, "min") == pytest.approx(2 * math.pi * 40000)
    margins = [
        [spec.margin for spec in check(project.detached()).specs]
        for project in (before, desk.document.project)
    ]
    assert margins[1] == pytest.approx(margins[0], rel=1e-6)
    desk.pick(picker, "Hz")
    assert desk.document.project == before

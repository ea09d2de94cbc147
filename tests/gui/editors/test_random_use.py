"""Whatever is clicked and typed, nothing is raised, and the screen tells the truth about the project."""

import random

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QComboBox, QWidget

from cadapp._gui.editors.drafts import Drafts
from cadapp._gui.editors.entries import Entry, TextBox
from cadapp._gui.editors.grid import Grid
from cadapp._gui.editors.inputs import PathEditor
from cadapp._gui.editors.slider import ValueSlider
from cadapp._project.model import Project

TEXTS = [
    "",
    "0",
    "1",
    "-2",
    "0.5",
    "4.7k",
    "1e300",
    "inf",
    "nan",
    "Kp",
    "K*2",
    "x1",
    "5%",
    "1/(s+1)",
    "1/0",
    "(",
]
TEXTS += ["[1 2; 3 4]", "[1 2; 3]", "1, 2", "-1+-2j", "<b>", "t", "exp(-s)/s", "0.1/(z-0.5)", "V(out)"]


def _act(desk, chance):
    kinds = (QAbstractButton, QComboBox, Entry, TextBox, Grid, ValueSlider)
    widgets = [each for each in desk.findChildren(QWidget) if isinstance(each, kinds) and each.isVisible()]
    widget = chance.choice([each for each in widgets if each.isEnabled()])
    if isinstance(widget, (Entry, TextBox)):
        desk.type(widget, chance.choice(TEXTS), enter=chance.random() < 0.8)
    elif isinstance(widget, Grid):
        row, column = chance.randrange(len(widget.rows)), chance.randrange(len(widget.rows[0]))
        widget.model().setData(widget.model().index(row, column), chance.choice(TEXTS))
    elif isinstance(widget, ValueSlider):
        desk.qtbot.keyClick(widget, chance.choice([Qt.Key.Key_Home, Qt.Key.Key_End, Qt.Key.Key_PageUp]))
    elif isinstance(widget, QComboBox):
        desk.pick(
            widget, chance.choice([text for n in range(widget.count()) if (text := widget.itemText(n))])
        )
    elif menu := getattr(widget, "menu", lambda: None)():
        menu.aboutToShow.emit()
        chance.choice([action for action in menu.actions() if action.text()]).trigger()
    elif not isinstance(widget.parent(), PathEditor) and not (
        hasattr(widget, "summary") and widget.isChecked()
    ):
        widget.click()


@pytest.mark.parametrize(
    "case",
    ["loops/step_envelope", "loops/wood_berry_pid", "general/ball_3d", "circuits/bandler_lc_tolerance"],
)
def test_a_random_walk(open_desk, tmp_path, case):
    desk, chance = open_desk(case), random.Random(case)
    start, stack = desk.document.project, desk.document.undo_stack
    for _ in range(70):
        chance.choice(
            [stack.undo, stack.redo, Drafts.of(desk.document).discard, *[lambda: _act(desk, chance)] * 10]
        )()
        desk.qtbot.wait(1)
    desk.model.project.heading.setFocus()
    Drafts.of(desk.document).discard()
    project = desk.document.project
    assert stack.count() > 5
    for name, row in desk.model.variables.rows.items():
        assert row.editors["value"].entry.value == project.values[name]
    project.save(tmp_path / "walked.toml")
    assert Project.load(tmp_path / "walked.toml") == project
    stack.setIndex(0)
    assert desk.document.project == start

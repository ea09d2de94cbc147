"""A seeded random walk through the window, and the undo of everything that it did."""

import random

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLineEdit, QSlider, QTabBar, QWidget

from cadapp._gui.plots.base import Plot
from cadapp._project.model import Project

COMMANDS = ("run", "run", "pause", "step", "stop", "undo", "undo", "redo", "live", "pin", "earlier", "later")
VIEWS = ("specs", "specs", "designs", "layout")
TYPED = ("2", "0.5", "30", "-1", "0", "1e9", "", "nonsense", "Kp", "1/(s+1)^3", "1/(", "<b>&")
LEFT = Qt.MouseButton.LeftButton


class Walker:
    def __init__(self, window, seed):
        self.window, self.random = window, random.Random(seed)

    def some(self, kind):
        found = [each for each in self.window.findChildren(kind) if each.isVisible() and each.isEnabled()]
        return self.random.choice(found) if found else None

    def point_in(self, widget: QWidget):
        return QPoint(
            self.random.randrange(max(widget.width(), 1)), self.random.randrange(max(widget.height(), 1))
        )

    def command(self):
        self.window.commands[self.random.choice(COMMANDS)].trigger()

    def view(self):
        self.window.commands[self.random.choice(VIEWS)].trigger()
        if tabs := self.some(QTabBar):
            QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(self.random.randrange(tabs.count())).center())

    def type(self):
        if entry := self.some(QLineEdit):
            entry.selectAll()
            QTest.keyClick(entry, Qt.Key.Key_Delete)
            QTest.keyClicks(entry, self.random.choice(TYPED))
            QTest.keyClick(entry, Qt.Key.Key_Return)

    def nudge(self):
        if widget := self.some(self.random.choice((QSlider, QSlider, QComboBox))):
            QTest.keyClick(widget, self.random.choice((Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp)))

    def click(self):
        panels = (self.window.model_panel, self.window.spec_panel, self.window.verdict)
        buttons = [
            each for each in self.random.choice(panels).findChildren(QAbstractButton) if each.isVisible()
        ]
        if buttons:
            button = self.random.choice(buttons)
            if menu := getattr(button, "menu", lambda: None)():
                menu.aboutToShow.emit()
                if actions := [each for each in menu.actions() if each.isEnabled() and not each.menu()]:
                    self.random.choice(actions).trigger()
            else:
                QTest.mouseClick(button, LEFT, pos=QPoint(6, button.height() // 2))

    def drag(self):
        if plot := self.some(Plot):
            handles = [(x[0], y[0]) for layer, x, y in plot.placed() if layer.grip]
            handles = [
                QPoint(int(x), int(y)) for x, y in handles if 0 < x < plot.width() and 0 < y < plot.height()
            ]
            start = self.random.choice([self.point_in(plot), *handles])
            end = start + QPoint(
                self.random.randint(-20, 20), self.random.randint(-20, 20)
            ) * self.random.randrange(2)
            QTest.mousePress(plot.viewport(), LEFT, pos=start)
            QTest.mouseMove(plot.viewport(), end)
            QTest.mouseRelease(plot.viewport(), LEFT, pos=end)

    def act(self):
        acts = (self.command, self.view, self.type, self.nudge, self.click, self.drag)
        self.random.choices(acts, (8, 1, 4, 3, 3, 3))[0]()


@pytest.mark.parametrize("seed", [1])
def test_a_random_walk_raises_nothing_and_is_saved_and_undone_whole(user, qtbot, tmp_path, seed):
    window, document = user.window, user.document
    first, walker, during_runs = document.project, Walker(window, seed), 0
    user.will_pick("")
    for count in range(300):
        during_runs += window.solver.active
        walker.act()
        if count % 3 == 0:  # A hasty user, who does not wait for each frame.
            QApplication.processEvents()
        if "error" in window.banners.showing:
            assert "inside cadapp" not in window.banners.showing["error"].label.text()
    assert during_runs > 20
    window.solver.abandon()
    window.live.set_enabled(False)
    user.will_pick(tmp_path / "walk.toml")
    assert window.files.save()
    last, stack = document.project, document.undo_stack
    assert Project.load(tmp_path / "walk.toml") == last
    steps = stack.index()
    assert steps > 10
    stack.setIndex(0)
    assert document.project == first
    stack.setIndex(steps)
    assert document.project == last

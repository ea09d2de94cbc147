"""Both panels on screen, and a user's hands."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QWidget

from cadapp._gui.editors.model_panel import ModelPanel
from cadapp._gui.editors.spec_panel import SpecPanel


class Desk(QWidget):
    def __init__(self, qtbot, document):
        super().__init__()
        self.qtbot, self.document = qtbot, document
        self.model, self.job = ModelPanel(document), SpecPanel(document)
        layout = QHBoxLayout(self)
        layout.addWidget(self.model)
        layout.addWidget(self.job)
        self.resize(640, 700)
        qtbot.addWidget(self)
        with qtbot.waitActive(self):
            self.show()
            self.activateWindow()

    def get(self, *key):
        return self.document.project.get(*key)

    def spec(self, index, unfolded=False):
        row = list(self.job.specs.rows.values())[index]
        if unfolded and not row.heading.isChecked():
            self.click(row.heading)
        return row

    def block(self, index):
        return list(self.model.compensator.rows.values())[index]

    def variable(self, name):
        return self.model.variables.rows[name]

    def click(self, widget):
        self.qtbot.wait(1)
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(self.focusWidget(), key, modifier)

    def type(self, editor, text, enter=True):
        """Type over what an editor holds."""
        getattr(editor, "first", editor).setFocus()
        self.press(Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        self.press(Qt.Key.Key_Backspace)
        for number, line in enumerate(text.split("\n")):
            if number:
                self.press(Qt.Key.Key_Return)
            self.qtbot.keyClicks(self.focusWidget(), line)
        if enter:
            self.press(Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)

    def type_in_cell(self, grid, row, column, text):
        grid.setFocus()
        grid.go_to(row, column)
        self.press(Qt.Key.Key_F2)
        self.type(self.focusWidget(), text, enter=False)
        self.press(Qt.Key.Key_Return)
        self.qtbot.wait(1)

    def pick(self, picker, text):
        picker.showPopup()
        index = picker.findText(text)
        assert index >= 0
        picker.view().setCurrentIndex(picker.model().index(index, 0))
        self.qtbot.keyClick(picker.view(), Qt.Key.Key_Return)

    def choose(self, button, text):
        """An entry of a button's menu."""
        menu = button.menu()
        menu.popup(button.mapToGlobal(button.rect().center()))
        menu.setActiveAction(next(action for action in menu.actions() if action.text() == text))
        self.qtbot.keyClick(menu, Qt.Key.Key_Return)

    def judged(self):
        self.qtbot.waitUntil(lambda: self.document.result_is_verified, timeout=20_000)


@pytest.fixture
def open_desk(qtbot, make_document):
    return lambda source="loops/paper_pid": Desk(qtbot, make_document(source))


@pytest.fixture
def desk(open_desk):
    return open_desk()

"""The import dialogs, worked with the mouse and the keys."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from cadapp._gui.dialogs.import_choice import dialog_for
from cadapp._gui.dialogs.import_response import ResponseDialog
from cadapp._gui.dialogs.import_step import StepTestDialog
from cadapp._project.model import Project
from tests.imports.plants import SAMPLES, plant
from tests.support import loop

LOG = "Flow;Pump;Level\n" + "".join(
    f"{np.sin(n):.2f};{10 * (n >= 5)};{-20 * np.expm1(-max(n - 8, 0) / 12):.2f}\n" for n in range(90)
)


class Importer:
    def __init__(self, qtbot, dialog):
        self.qtbot, self.dialog = qtbot, dialog
        dialog.show()
        self.settle()

    def settle(self):
        self.qtbot.waitUntil(lambda: not self.dialog.worker.busy, timeout=60_000)

    def click(self, widget):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.keyClick(widget, Qt.Key.Key_Space)
        self.settle()

    def choose(self, setting, text):
        box = self.dialog.answers[setting]
        assert box.isVisible()
        assert box.findText(text) >= 0
        while step := box.findText(text) - box.currentIndex():
            self.qtbot.keyClick(box, Qt.Key.Key_Down if step > 0 else Qt.Key.Key_Up)
        self.settle()

    def type(self, setting, text):
        box = self.dialog.answers[setting]
        assert box.isVisible()
        box.lineEdit().selectAll()
        self.qtbot.keyClicks(box, text)
        self.qtbot.keyClick(box, Qt.Key.Key_Return)
        self.settle()

    def is_asked(self, words):
        return words in self.dialog.message.text() and not self.dialog.take_button.isEnabled()


@pytest.fixture
def document(make_document):
    return make_document(loop("1/(s+1)", "2", {"type": "phase_margin", "min": 30}))


@pytest.fixture
def importing(qtbot, document):
    def start(path):
        qtbot.addWidget(dialog := dialog_for(document, None, path))
        return Importer(qtbot, dialog)

    return start


def gain_at(project, hertz):
    return project.system.signal("P").response(np.array([2 * np.pi * hertz]), project.scope.nominal)[0][0]


def test_the_questions_are_asked_in_turn_and_the_answers_are_kept(importing, document):
    before = document.project
    user = importing(SAMPLES / "ngspice_wrdata_complex.txt")
    assert "7.99074583e+00" in user.dialog.preview.toPlainText()
    assert user.is_asked("no headings")
    user.choose("columns", "frequency, real, imaginary")
    assert user.is_asked("unit of its frequencies")
    user.choose("frequency_unit", "Hz")
    user.click(user.dialog.invert)
    user.click(user.dialog.take_button)
    assert gain_at(document.project, 1000) == pytest.approx(-plant(1000))
    assert document.project.get("compensator") == before.get("compensator")
    document.undo_stack.undo()
    assert document.project == before


def test_another_trace_can_be_chosen(importing, document):
    user = importing(SAMPLES / "moku_fra.csv")
    user.choose("trace", "Channel B")
    user.click(user.dialog.take_button)
    assert abs(gain_at(document.project, 1000)) == pytest.approx(abs(plant(1000)) / 10**0.5, rel=1e-3)


def test_the_fit_is_drawn_with_its_error_and_becomes_the_plant(importing, document):
    user = importing(SAMPLES / "keysight_fra.csv")
    user.click(user.dialog.fitting)
    assert [layer.name for layer in user.dialog.plots[0].chart.layers] == ["data", "fit"]
    user.type("order", "1")
    assert "poor" in user.dialog.remarks.text()
    user.type("order", "many")
    assert user.is_asked("Highest order")
    user.type("order", "3")
    assert user.dialog.plots[2].chart.layers[-1].y.max() < 0.2
    user.click(user.dialog.take_button)
    assert document.project.get("plant", "file") is None
    assert gain_at(document.project, 1234) == pytest.approx(plant(1234), rel=1e-3)


def test_a_damaged_file_is_explained(importing, tmp_path):
    (path := tmp_path / "bad.csv").write_text("Hz,dB,deg\n1,0,0\n2,<b>,0\n3,0,0\n4,0,0\n")
    assert importing(path).is_asked('Line 3: "<b>"')
    assert importing(tmp_path / "absent.csv").is_asked("Cannot be read")


def test_a_saved_model_is_previewed_and_taken(importing, document, tmp_path):
    np.savez(path := tmp_path / "plant.npz", num=[2], den=[1, 1], delay=0.1)
    user = importing(path)
    assert not user.dialog.fitting.isEnabled()
    user.click(user.dialog.take_button)
    assert gain_at(document.project, 1 / (2 * np.pi)) == pytest.approx(2 * np.exp(-0.1j) / (1 + 1j))


def test_a_step_test_gives_the_plant_and_its_box(importing, document, tmp_path):
    (path := tmp_path / "log.csv").write_text(LOG)
    for _ in range(2):  # The second box takes the place of the first.
        user = importing(path)
        assert isinstance(user.dialog, StepTestDialog)
        assert user.is_asked("no time column")
        user.type("interval", "0.5")
        assert user.is_asked("output")
        user.choose("output", "Level")
        assert [layer.name for layer in user.dialog.plots[0].chart.layers] == ["data", "fit"]
        user.click(user.dialog.uncertain)
        user.click(user.dialog.take_button)
        nominal = {each.name: each.nominal for each in document.project.uncertain}
        assert nominal == pytest.approx({"K": 2, "tau": 6, "theta": 1.5}, rel=0.01)


def test_data_that_do_not_suit_the_design_can_replace_it(user):
    dialog = user.dialog("Ctrl+I")
    assert isinstance(dialog, ResponseDialog)
    user.will_pick(SAMPLES / "siglent_bode.csv")
    user.click(dialog.browse)
    user.wait(dialog.take_button.isEnabled)
    user.click(dialog.take_button)
    assert "does not suit" in dialog.message.text()  # Its spec reaches below the data.
    user.click(dialog.afresh)
    assert gain_at(user.document.project, 1000) == pytest.approx(plant(1000))
    assert user.tune().met


def test_a_new_design_can_be_started_from_data_that_would_suit_the_old(user, tmp_path):
    before = user.document.project
    np.savez(path := tmp_path / "plant.npz", num=[2], den=[100, 1])
    dialog = user.dialog("Ctrl+I")
    assert not dialog.afresh.isEnabled()
    dialog.open_file(path)
    user.wait(dialog.afresh.isEnabled)
    user.click(dialog.afresh)
    project = user.document.project
    assert not any((project.name, project.specs, project.variables))
    user.document.undo_stack.undo()
    assert user.document.project == before


def test_only_a_project_with_no_design_takes_the_unit_of_the_data(importing, document):
    for button, unit in (("take_button", "rad/s"), ("afresh", "Hz")):
        user = importing(SAMPLES / "siglent_bode.csv")
        user.click(getattr(user.dialog, button))
        assert document.project.frequency_unit == unit


def test_a_fit_is_not_hidden_by_dense_data(importing, tmp_path):
    rows = (f"{n},{int(n >= 20)},{-np.expm1(-max(n - 30, 0) / 90):.4f}\n" for n in range(590))
    (path := tmp_path / "log.csv").write_text("Time (s),u,y\n" + "".join(rows))
    plot = importing(path).dialog.plots[0]
    colour = plot.viewport().grab().toImage().pixelColor(plot.pixel(500, -np.expm1(-470 / 90)).toPoint())
    assert colour.red() > colour.blue()


def test_the_plant_shows_its_files_name_and_what_is_left_to_the_file(make_user):
    user = make_user(Project({"plant": {"file": str(SAMPLES / "siglent_bode.csv")}}))
    editors = user.window.model_panel.plant.form.editors
    entry = editors["file"].entry
    entry.grab()
    assert entry.cursorPositionAt(entry.rect().center()) > len(entry.text()) - 20
    assert (
        editors["trace"].entry.placeholderText()
        == editors["decimal"].picker.currentText()
        == "as in the file"
    )

"""The export dialog, driven through its widgets."""

import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog

from cadapp._gui.dialogs.export import ExportDialog

TUNED = {"Kp": 16.954187203186198, "Ki": 45.44384947269292, "Kd": 34.67480145246091}


@pytest.fixture
def open_dialog(qtbot):
    def opened(document, format):
        dialog = ExportDialog(document)
        qtbot.addWidget(dialog)
        dialog.show()
        dialog.choose(format)
        qtbot.waitUntil(lambda: dialog.exported is not None, timeout=30_000)
        return dialog

    return opened


def answer_with(monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))


def test_the_gains_on_show_are_copied_and_saved(document, open_dialog, qtbot, monkeypatch, tmp_path):
    document.set_values(TUNED, "Tune")
    dialog = open_dialog(document, "json")
    assert json.loads(dialog.preview.toPlainText())["variables"] == TUNED
    assert "meets every spec" in dialog.findings.label.text()
    qtbot.mouseClick(dialog.copy_button, Qt.MouseButton.LeftButton)
    assert QGuiApplication.clipboard().text() == dialog.preview.toPlainText()
    answer_with(monkeypatch, tmp_path / "gains")
    qtbot.mouseClick(dialog.save_button, Qt.MouseButton.LeftButton)
    assert json.loads((tmp_path / "gains.json").read_text())["variables"] == TUNED


def test_copy_waits_for_what_was_just_typed(document, open_dialog, qtbot):
    document.set_values(TUNED, "Tune")
    dialog = open_dialog(document, "c")
    QGuiApplication.clipboard().clear()
    qtbot.keyClicks(dialog.options.editors["sample_time"].entry, "20m")
    qtbot.mouseClick(dialog.copy_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: bool(QGuiApplication.clipboard().text()), timeout=30_000)
    assert "SAMPLE_TIME 0.02\n" in QGuiApplication.clipboard().text()
    assert 'breaks "nyquist_parabola"' in dialog.findings.label.text()
    dialog.choose("st")
    assert dialog.options.values()["sample_time"] == 0.02


def test_a_bad_option_is_marked_and_kept(document, open_dialog, qtbot):
    dialog = open_dialog(document, "csv")
    editor = dialog.options.editors["sample_time"]
    qtbot.keyClicks(editor.entry, "soon\r")
    qtbot.waitUntil(lambda: not dialog.save_button.isEnabled())
    assert (editor.tone, editor.entry.text(), dialog.preview.toPlainText()) == ("bad", "soon", "")
    assert "must be a number" in dialog.findings.label.text()


def test_a_failed_save_is_reported(document, open_dialog, monkeypatch, tmp_path):
    dialog = open_dialog(document, "csv")
    answer_with(monkeypatch, tmp_path / "missing" / "gains.csv")
    dialog.save()
    assert "cannot be written" in dialog.status.text()


def test_the_project_is_not_overwritten(make_document, open_dialog, monkeypatch, tmp_path):
    saved = make_document().project.save(tmp_path / "design.toml")
    dialog = open_dialog(make_document(saved), "csv")
    answer_with(monkeypatch, saved.path)
    dialog.save()
    assert saved.path.read_text(encoding="utf-8") == saved.text


def test_a_general_problem_offers_no_code_and_previews_its_report(make_document, open_dialog):
    dialog = open_dialog(make_document("general/chebyshev_t6"), "html")
    assert not any("header" in dialog.formats.item(k).text() for k in range(dialog.formats.count()))
    assert not dialog.options.editors
    assert dialog.report.isVisible()
    assert "<img" in dialog.report.toHtml()


@pytest.mark.parametrize(("format", "meaning"), [("c", "automatic"), ("json", "none")])
def test_a_blank_sample_time_says_what_it_means(open_dialog, make_document, format, meaning):
    table = {"plant": {"tf": "1/(s+1)"}, "compensator": [{"type": "pid", "kp": 1, "ki": 1}]}
    dialog = open_dialog(make_document(table), format)
    assert dialog.options.editors["sample_time"].entry.placeholderText() == meaning

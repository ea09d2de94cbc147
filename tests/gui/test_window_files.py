"""Opening, saving and never losing work."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import PySide6
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from cadapp._errors import InputError
from cadapp._gui import app
from cadapp._gui.opening import first_project
from cadapp._project.model import Project
from cadapp._project.samples import samples, templates

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def file(tmp_path):
    return Path(shutil.copy(CASES / "loops" / "paper_pid.toml", tmp_path / "pid.toml"))


def test_the_sample_is_saved_as_a_new_file_with_its_comments(user, tmp_path):
    sample = samples()[0].path
    original = sample.read_text()
    outcome = user.tune()
    user.will_pick(sample)
    user.keys("Ctrl+S")
    assert "samples" in user.banner("file").label.text()
    assert sample.read_text() == original
    user.will_pick(tmp_path / "mine")
    user.keys("Ctrl+S")
    saved = tmp_path / "mine.toml"
    assert Project.load(saved).values == outcome.variables
    assert saved.read_text().split("\n")[0] == original.split("\n")[0]
    assert not user.window.isWindowModified()
    user.keys("Ctrl+Z")
    user.keys("Ctrl+S")
    assert Project.load(saved).values == first_project().values


@pytest.mark.parametrize(
    ("answer", "on_disk", "replaced"), [("Save", 7, 1), ("Discard", 1, 1), ("Cancel", 1, 0)]
)
def test_unsaved_work_is_asked_about(make_user, file, answer, on_disk, replaced):
    user = make_user(file)
    user.document.set_values({"Kp": 7}, "Move")
    user.will_answer(answer)
    user.keys("Ctrl+N")
    assert Project.load(file).values["Kp"] == on_disk
    assert (user.document.project.path is None) == bool(replaced)


def test_a_bad_file_is_named_and_nothing_is_lost(user, tmp_path):
    user.document.set_values({"Kp": 7}, "Move")
    (tmp_path / "bad.toml").write_text("format = 1\n[plant\n")
    user.will_pick(tmp_path / "bad.toml")
    user.keys("Ctrl+O")
    assert "bad.toml, line 2" in user.banner("file").label.text()
    assert user.document.project.values["Kp"] == 7
    with pytest.raises(InputError, match="line 2"):
        app.run(tmp_path / "bad.toml")


def test_a_failed_save_leaves_the_old_file_whole(make_user, file, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    user, before = make_user(file), file.read_text()
    user.document.set_values({"Kp": 7}, "Move")
    monkeypatch.setattr(os, "fsync", full)
    user.keys("Ctrl+S")
    assert "No space left" in user.banner("file").label.text()
    assert file.read_text() == before
    assert user.window.isWindowModified()


def test_recent_files_and_the_layout_are_remembered(make_user, file):
    first = make_user(file).window
    first.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, first.docks.by_name["result"])
    first.close()
    user = make_user()
    window, dock = user.window, user.window.docks.by_name["result"]
    assert window.dockWidgetArea(dock) == Qt.DockWidgetArea.TopDockWidgetArea
    window.commands["layout"].trigger()
    assert window.dockWidgetArea(dock) == Qt.DockWidgetArea.BottomDockWidgetArea
    window.commands.recent.aboutToShow.emit()
    window.commands.recent.actions()[0].trigger()
    assert user.document.project.path == file


def test_a_file_changed_on_disk_is_noticed(make_user, file):
    user = make_user(file)
    file.write_text(file.read_text().replace("3.33", "4.125"))
    banner = user.banner("file")
    question = user.will_answer("Cancel")
    user.keys("Ctrl+S")
    assert not question.isActive()
    user.click(banner.buttons["Reload"])
    assert user.document.project.get("spec", 0, "curvature") == 4.125


def drop(user, file):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(file))])
    how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    place = QPointF(5, 5) if PySide6.__version_info__[:2] >= (6, 12) else QPoint(5, 5)
    QApplication.sendEvent(user.window, QDragEnterEvent(place, *how))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(5, 5), *how))


def test_a_dropped_project_opens(user, file):
    drop(user, file)
    user.wait(lambda: user.document.project.path == file)


@pytest.mark.parametrize("case", ["loops/paper_pid", "circuits/sallen_key_lowpass"])
def test_a_dropped_model_becomes_the_plant(make_user, tmp_path, case):
    from scipy.io import savemat

    user, file = make_user(case), tmp_path / "motor.mat"
    savemat(file, {"A": [[-2.0]], "B": [[1.0]], "C": [[3.0]], "D": [[0.0]]})
    drop(user, file)
    user.wait(QApplication.activeModalWidget)
    dialog = QApplication.activeModalWidget()
    user.wait(dialog.take_button.isEnabled)
    user.click(dialog.take_button)
    assert user.document.project.get("plant", "file").endswith("motor.mat")


def test_a_dropped_file_of_no_known_kind_is_refused(user, tmp_path):
    before, file = user.document.project, tmp_path / "photo.png"
    file.write_bytes(bytes(range(256)))
    drop(user, file)
    assert "photo.png" in user.banner("file").label.text()
    assert user.document.project is before


@pytest.mark.parametrize(("keys", "entries"), [("Ctrl+Shift+O", samples), ("Ctrl+Shift+N", templates)])
def test_the_galleries_open_unsaved_copies(user, qtbot, keys, entries):
    wanted = entries()[-1]
    gallery = user.dialog(keys)
    gallery.search.setText(f"{wanted.title} {wanted.summary}")
    qtbot.keyClick(gallery.search, Qt.Key.Key_Return)
    assert user.document.project.name == wanted.title
    assert user.document.project.path is None


EDIT_AND_WAIT = """
import sys
from pathlib import Path
from PySide6.QtWidgets import QApplication
from cadapp._gui import app
from cadapp._gui.opening import open_for_editing
with app.opened(open_for_editing(Path(sys.argv[1]))) as window:
    window.document.set_values({"Kp": 12.5}, "Move")
    QApplication.exec()
"""


def test_work_is_recovered_after_a_kill_but_not_from_a_living_window(make_user, file):
    user = make_user()
    drafts = Path(os.environ["CADAPP_HOME"]) / "recovery"
    with subprocess.Popen([sys.executable, "-c", EDIT_AND_WAIT, str(file)]) as process:
        try:
            user.wait(lambda: list(drafts.glob("*.json")) or process.poll() is not None)
            user.window.files.offer_recovery()
            assert "recovery" not in user.window.banners.showing
        finally:
            process.kill()
    user.window.files.offer_recovery()
    user.click(user.banner("recovery").buttons["Restore"])
    assert user.document.project.values["Kp"] == 12.5
    assert user.window.isWindowModified()
    assert Project.load(file).values["Kp"] == 1
    user.keys("Ctrl+S")
    assert Project.load(file).values["Kp"] == 12.5
    assert not list(drafts.glob("*.json"))


@pytest.mark.qt_no_exception_capture
def test_an_unexpected_error_is_shown_and_the_window_lives(qtbot, capsys):
    with app.opened(first_project()) as window:
        QTimer.singleShot(0, lambda: {}["oops"])
        qtbot.waitUntil(lambda: "error" in window.banners.showing)
        window.banners.showing["error"].buttons["Copy the details"].click()
        assert "KeyError: 'oops'" in QApplication.clipboard().text()
        assert window.isVisible()
    assert "Traceback" in capsys.readouterr().err

"""What every test of the window shares: no display, private settings, and a clean end."""

import gc
import os
import threading
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from cadapp._gui.document import Document
from cadapp._gui.theme import themes
from cadapp._project.model import Project

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(autouse=True)
def _qt_housekeeping(qapp, tmp_path, monkeypatch):
    """Garbage is collected on this thread only: a worker that collected would destroy widgets."""
    monkeypatch.setenv("CADAPP_HOME", str(tmp_path / "cadapp-home"))
    themes().choose("light")
    gc.disable()
    yield
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    workers = [thread for thread in threading.enumerate() if thread.name == "cadapp worker"]
    for thread in workers:
        thread.join(10)
    gc.collect(1)
    gc.enable()
    assert not any(thread.is_alive() for thread in workers), "a worker outlived its test"


@pytest.fixture
def make_document():
    """Opens a case such as "loops/paper_pid", a Project, or a project's table."""
    documents = []

    def make(source="loops/paper_pid"):
        if isinstance(source, str):
            source = Project.load(CASES / f"{source}.toml")
        documents.append(Document(source if isinstance(source, Project) else Project(source)))
        return documents[-1]

    yield make
    for document in documents:
        document.close()


@pytest.fixture
def document(make_document):
    return make_document()


class User:
    """Works a main window with the mouse and the keys."""

    def __init__(self, qtbot, monkeypatch, window):
        self.qtbot, self.window, self.document = qtbot, window, window.document
        self._monkeypatch = monkeypatch

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def click(self, widget):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def press(self, name):
        self.click(self.window.solver_panel.buttons[name])

    def keys(self, sequence):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QTest.keySequence(self.window, QKeySequence(sequence))

    def full_pace(self):
        self.qtbot.keyClick(self.window.solver_panel.pace, Qt.Key.Key_End)

    def choose(self, algorithm):
        box = self.window.solver_panel.algorithm
        while step := box.findText(algorithm) - box.currentIndex():
            self.qtbot.keyClick(box, Qt.Key.Key_Down if step > 0 else Qt.Key.Key_Up)

    def finish(self):
        self.wait(lambda: not self.window.solver.active and not self.window.live.busy)
        return self.document.outcome

    def tune(self, algorithm="auto"):
        self.choose(algorithm)
        self.full_pace()
        self.press("run")
        return self.finish()

    def step(self, times=1):
        for _ in range(times):
            before = self.document.iterate
            self.press("step")
            self.wait(lambda before=before: self.document.iterate not in (None, before))

    def dialog(self, sequence):
        self.keys(sequence)
        return QApplication.activeModalWidget()

    def will_answer(self, button):
        """Press this button of the next question."""

        def answer():
            if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
                timer.stop()
                self.click(box.button(QMessageBox.StandardButton[button]))

        timer = QTimer(self.window, interval=5)
        timer.timeout.connect(answer)
        timer.start()
        return timer

    def will_pick(self, path):
        for chooser in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, chooser, lambda *_, **__: (str(path), ""))

    def banner(self, topic):
        self.wait(lambda: topic in self.window.banners.showing)
        return self.window.banners.showing[topic]


@pytest.fixture
def make_user(qtbot, monkeypatch):
    """Opens a window on a case, a file or a Project; with none, as `cadapp` alone does."""
    from cadapp._gui.opening import first_project
    from cadapp._gui.window import MainWindow

    windows = []

    def make(source=None):
        if isinstance(source, str):
            source = CASES / f"{source}.toml"
        window = MainWindow(Project.load(source) if isinstance(source, Path) else source or first_project())
        windows.append(window)
        window.showNormal()
        window.resize(1366, 700)
        qtbot.waitExposed(window)
        return User(qtbot, monkeypatch, window)

    yield make
    for window in windows:
        window.shut_down()
        window.hide()
        window.deleteLater()


@pytest.fixture
def user(make_user):
    return make_user()

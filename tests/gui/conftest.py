"""What every test of the window shares: no display, private settings, and a clean end."""

import gc
import os
import threading
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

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

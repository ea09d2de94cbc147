"""Notices when another program changes the project's file, or a data file that it names."""

from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from cadapp._errors import InputError
from cadapp._gui.document import Document
from cadapp._project import toml_file
from cadapp._project.model import Project

# Polled: a watcher loses a file that an editor replaces, and hears nothing from a network drive.
POLL_MILLISECONDS = 1000


class DiskWatch(QObject):
    project_changed = Signal()
    project_vanished = Signal()
    data_changed = Signal(str)  # The file's name.

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._stamps: dict[Path, tuple[int, int] | None] = {}
        self.timer = QTimer(self, interval=POLL_MILLISECONDS)
        self.timer.timeout.connect(self.poll)
        self.timer.start()
        document.replaced.connect(self._start_afresh)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._stamps = {path: _stamp(path) for path in _files(self._document.project)}

    def poll(self) -> None:
        project, before = self._document.project, self._stamps
        self._start_afresh()
        for path, stamp in self._stamps.items():
            if path != project.path:
                if before.get(path, stamp) != stamp:
                    self.data_changed.emit(path.name)
            elif stamp is None:
                if before.get(path):
                    self.project_vanished.emit()
            elif before.get(path) != stamp and differs_on_disk(project):
                self.project_changed.emit()


def differs_on_disk(project: Project) -> bool:
    """Whether the project's file now holds something other than what was last read or saved."""
    if project.path is None or _stamp(project.path) is None:
        return False
    try:
        return toml_file.read(project.path) != project.text
    except InputError:
        return True


def _files(project: Project) -> list[Path]:
    sections = (project.get("plant"), project.get("circuit"), *project.get("compensator", default=()))
    named = [project.folder / section["file"] for section in sections if section and "file" in section]
    return [project.path, *named] if project.path else named


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size

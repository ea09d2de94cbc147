"""Autosave. Each window keeps its unsaved work in a file of its own, locked while the window lives."""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from cadapp._errors import InputError
from cadapp._files import read_text, write_text
from cadapp._gui import preferences
from cadapp._gui.document import Document
from cadapp._project.model import Project
from cadapp._project.toml_file import relocated

AUTOSAVE_MILLISECONDS = 1000


class Draft:
    """One autosave file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = QLockFile(str(path.with_suffix(".lock")))
        self._lock.setStaleLockTime(0)  # Stale only when its process has gone, however old it is.

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def write(self, project: Project) -> None:
        with suppress(OSError):  # The write below reports it.
            self.path.parent.mkdir(parents=True, exist_ok=True)
        self.claim()
        record = {
            "table": project.get(),
            "text": project.text,
            "path": project.path and str(project.path),
            "folder": str(project.folder),
        }
        write_text(self.path, json.dumps(record))

    def read(self) -> Project:
        try:
            record = json.loads(read_text(self.path))
            path = Path(record["path"]) if record["path"] else None
            table = relocated(record["table"], Path(record["folder"]), path.parent if path else Path.cwd())
            text = record["text"]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError("the autosave is damaged", file=str(self.path)) from None
        return Project(table, path, text)

    def release(self) -> None:
        self._lock.unlock()

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
        self.release()


def _folder() -> Path:
    return preferences.home() / "recovery"


def abandoned_drafts() -> Iterator[Draft]:
    """Those whose windows were killed, newest first, each now claimed."""
    with suppress(OSError):
        for path in sorted(_folder().glob("*.json"), key=lambda each: -each.stat().st_mtime):
            if (draft := Draft(path)).claim():
                yield draft


class Autosave(QObject):
    failed = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._draft = Draft(_folder() / f"{uuid.uuid4().hex}.json")
        self._failing = False
        self._timer = QTimer(self, singleShot=True, interval=AUTOSAVE_MILLISECONDS)
        self._timer.timeout.connect(self.save)
        document.changed.connect(self._schedule)
        document.undo_stack.cleanChanged.connect(self._schedule)

    def _schedule(self) -> None:
        if not self._timer.isActive():  # Not restarted, so that a long drag is saved as it goes.
            self._timer.start()

    def save(self) -> bool:
        if not self._document.modified or self._document.project.callables:
            self._draft.discard()
            return True
        try:
            self._draft.write(self._document.project)
        except InputError as error:
            if not self._failing:
                self.failed.emit(f"Autosave is not working. {error}")
            self._failing = True
        else:
            self._failing = False
        return not self._failing

    def discard(self) -> None:
        self._draft.discard()

    def close(self) -> None:
        self._timer.stop()
        self._draft.release()

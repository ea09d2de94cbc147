"""New, Open and Save, with the questions that keep work from being lost."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from cadapp._errors import InputError
from cadapp._gui import preferences
from cadapp._gui.banner import Banners
from cadapp._gui.disk_watch import DiskWatch, differs_on_disk
from cadapp._gui.document import Document
from cadapp._gui.editors.drafts import commit_typing
from cadapp._gui.opening import blank_loop, is_sample, open_for_editing, pasted_circuit
from cadapp._gui.recovery import Autosave, Draft, abandoned_drafts
from cadapp._gui.widgets import strip_stock_icons
from cadapp._imports.settings import DATA_SUFFIXES
from cadapp._project.data_files import is_data_file
from cadapp._project.model import Project
from cadapp._project.netlists import NETLIST_SUFFIXES

FILTER = "cadapp projects (*.toml);;All files (*)"
_PATTERNS = " ".join(f"*{each}" for each in (".toml", *NETLIST_SUFFIXES, *DATA_SUFFIXES))
OPEN_FILTER = f"Projects, netlists and data ({_PATTERNS});;All files (*)"
Button = QMessageBox.StandardButton


class Files(QObject):
    saved = Signal(str)  # With a line that says where.
    data_chosen = Signal(object)  # The path of a file to import a plant from.
    begun = Signal()  # A new loop awaits its plant.

    def __init__(self, document: Document, banners: Banners, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._banners, self._window = document, banners, window
        self._offered: Draft | None = None
        self.autosave = Autosave(document, self)
        self.autosave.failed.connect(partial(banners.post, "autosave"))
        self.watch = DiskWatch(document, self)
        self.watch.project_changed.connect(self._project_changed_on_disk)
        self.watch.project_vanished.connect(self._project_vanished)
        self.watch.data_changed.connect(self._data_changed_on_disk)
        if document.project.path:
            preferences.remember_file(document.project.path)

    def new(self) -> None:
        if self.may_discard():
            self._show(blank_loop())
            self._banners.post(
                "hint", "Type your plant, then press Run: a PID is proposed and tuned.", "accent"
            )
            self.begun.emit()

    def paste_netlist(self) -> None:
        try:
            project = pasted_circuit(QApplication.clipboard().text())
        except InputError as error:
            place = f" Line {error.line}:" if error.line else ""
            self._banners.post("file", f"Cannot use the clipboard as a netlist.{place} {error.cause}", "bad")
            return
        if self.may_discard():
            self._show(project, modified=True)

    def choose_and_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self._window, "Open a project", str(self._folder()), OPEN_FILTER
        )
        if name:
            self.open(Path(name))

    def open(self, path: Path) -> None:
        """A project or a netlist. A plant's data is imported into the present loop, or into a new one."""
        if _holds_data(path):
            if self._document.project.subject != "loop":
                if not self.may_discard():
                    return
                self._show(blank_loop())
            self.data_chosen.emit(path)
        elif (
            self._load(path) and self.may_discard() and (project := self._load(path))
        ):  # Saving may change it.
            self._show(project)

    def save(self) -> bool:
        project = self._document.project
        if project.path is None:
            return self.save_as()
        if differs_on_disk(project):
            question = f"{project.path.name} has been changed by another program. Replace it?"
            if self._ask(question, Button.Yes | Button.Cancel, Button.Cancel) != Button.Yes:
                return False
        return self._write(project.path)

    def save_as(self) -> bool:
        project = self._document.project
        stem = re.sub(r"\W+", "_", project.name.lower()).strip("_")[:60] or "project"
        suggestion = project.path or self._folder() / f"{stem}.toml"
        name, _ = QFileDialog.getSaveFileName(self._window, "Save the project", str(suggestion), FILTER)
        if not name:
            return False
        path = Path(name if Path(name).suffix else f"{name}.toml")
        unconfirmed = path != Path(name) and path.exists()
        question = f"{path.name} already exists. Replace it?"
        if unconfirmed and self._ask(question, Button.Yes | Button.Cancel, Button.Cancel) != Button.Yes:
            return False
        return self._write(path)

    def may_discard(self) -> bool:
        """Offer to save unsaved work. False if the user would rather stay with it."""
        commit_typing()
        if not self._document.modified and self._document.shown == self._document.project:
            return True
        if self._document.project.callables:
            question = "A problem of Python functions cannot be saved. Drop it, and its present values?"
            return self._ask(question, Button.Discard | Button.Cancel, Button.Cancel) == Button.Discard
        question = f"Save the changes to “{self._document.title}”?"
        answer = self._ask(question, Button.Save | Button.Discard | Button.Cancel, Button.Save)
        return self.save() if answer == Button.Save else answer == Button.Discard

    def offer_recovery(self) -> None:
        self._offered = draft = next(abandoned_drafts(), None)
        if draft is None:
            return
        answers = {"Discard": partial(self._discard, draft)}
        try:
            project = draft.read()
        except InputError as error:
            text = f"Unsaved work is kept in {draft.path}, but cannot be restored: {error.cause}"
        else:
            text = f"cadapp ended with unsaved work on “{project.name or 'Untitled'}”."
            answers = {"Restore": partial(self._restore, draft, project), **answers}
        self._banners.post("recovery", text, answers=answers)

    def close(self) -> None:
        self.watch.timer.stop()
        self.autosave.close()
        if self._offered:
            self._offered.release()

    def _restore(self, draft: Draft, project: Project) -> None:
        if self.may_discard():
            self._show(project, modified=True)
            if self.autosave.save():
                self._discard(draft)
        else:
            draft.release()
            self.offer_recovery()

    def _discard(self, draft: Draft) -> None:
        draft.discard()
        self.offer_recovery()

    def _load(self, path: Path) -> Project | None:
        try:
            return open_for_editing(path)
        except InputError as error:
            self._banners.post("file", f"Cannot open {error}", "bad")
            return None

    def _show(self, project: Project, modified: bool = False) -> None:
        for topic in ("file", "hint", "error"):
            self._banners.dismiss(topic)
        self._document.reset(project)
        if modified:
            self._document.undo_stack.resetClean()
        if project.path:
            preferences.remember_file(project.path)
        if project.subject == "circuit" and not (project.specs or project.objective):
            text = "Tick the parts to tune, draw the mask on a plot with Shift+drag, then press Run."
            self._banners.post("hint", text, "accent")

    def _write(self, path: Path) -> bool:
        try:
            if is_sample(path):
                raise InputError("this is one of the samples; choose another place", file=str(path))
            self._document.keep_shown()
            saved = self._document.project.save(path)
        except InputError as error:
            self._banners.post("file", f"Not saved. {error}", "bad", {"Save as…": self.save_as})
            return False
        self._banners.dismiss("file")
        self._document.mark_saved(saved)
        self.autosave.save()
        preferences.remember_file(path.absolute())
        self.saved.emit(f"Saved {path}")
        return True

    def _project_changed_on_disk(self) -> None:
        text = "Another program has changed this project's file."
        if self._document.modified:
            text += " Reloading it drops your unsaved changes."
        self._banners.post("file", text, answers={"Reload": self._reload, "Keep mine": self._keep_mine})

    def _project_vanished(self) -> None:
        self._keep_mine()
        self._banners.post(
            "file", "This project's file has been moved or deleted.", answers={"Save": self.save}
        )

    def _data_changed_on_disk(self, name: str) -> None:
        self._banners.post("file", f"Another program has changed {name}.", answers={"Reload": self._reread})

    def _keep_mine(self) -> None:
        self._document.undo_stack.resetClean()

    def _reload(self) -> None:
        if (path := self._document.project.path) and (project := self._load(path)):
            self._show(project)

    def _reread(self) -> None:
        try:
            self._show(self._document.shown.detached(), self._document.modified)
        except InputError as error:
            self._banners.post("file", f"Cannot reload {error}", "bad")

    def _folder(self) -> Path:
        known = (self._document.project.path, *preferences.recent_files())
        return next((path.parent for path in known if path and path.parent.is_dir()), Path.cwd())

    def _ask(self, question: str, buttons: Button, default: Button) -> Button:
        box = QMessageBox(QMessageBox.Icon.Question, "cadapp", question, buttons, self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(default)
        strip_stock_icons(box)
        answer = Button(box.exec())
        box.deleteLater()
        return answer


def _holds_data(path: Path) -> bool:
    try:
        return is_data_file(path)
    except InputError:  # Opening it as a project will say what is wrong.
        return False

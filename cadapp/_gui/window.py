"""The main window. It puts the document's views and controllers together."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QVBoxLayout, QWidget

from cadapp._errors import EvaluationError, InputError
from cadapp._gui import frames, preferences
from cadapp._gui.banner import Banners
from cadapp._gui.designs import DesignsPanel, pin
from cadapp._gui.dialogs.catalogue import Entry, present
from cadapp._gui.docks import Docks
from cadapp._gui.document import Document
from cadapp._gui.editors.drafts import Drafts
from cadapp._gui.editors.model_panel import ModelPanel
from cadapp._gui.editors.spec_panel import SpecPanel
from cadapp._gui.files import Files
from cadapp._gui.icons import application_icon
from cadapp._gui.live import LiveTuner
from cadapp._gui.menus import TRANSPORT, Commands
from cadapp._gui.plots.area import PlotArea
from cadapp._gui.solver import Solver
from cadapp._gui.solver_panel import SolverPanel
from cadapp._gui.status import StatusBar
from cadapp._gui.verdict import VerdictPanel
from cadapp._gui.worker import Worker
from cadapp._project.model import Project
from cadapp._project.samples import Sample, samples, templates


class MainWindow(QMainWindow):
    closed = Signal(int)  # With the exit status.

    def __init__(self, project: Project) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowIcon(application_icon())
        document = self.document = Document(project, self)
        document.shown_changed.connect(frames.hold)
        self.banners = Banners()
        self.files = Files(document, self.banners, self)
        self.solver = Solver(document, self)
        self.live = LiveTuner(document, self.solver, self)
        self.commands = Commands(self)
        self.status = StatusBar(document, self.live)
        self.setStatusBar(self.status)
        self.options: QDialog | None = None
        self._add_panels()
        self.files.data_chosen.connect(self._import)
        self.files.begun.connect(self._ask_for_plant)
        self.files.saved.connect(self.status.mention)
        self.files.saved.connect(self._warn_of_drafts)
        Drafts.of(document).changed.connect(self._withdraw_draft_warning)
        self.solver.failed.connect(self.report)
        self.solver.state_changed.connect(self._update_banners)
        self.live.failed.connect(self.report)
        self.verdict.relaxed.connect(self._tune_again)
        document.changed.connect(self._show_title)
        document.undo_stack.cleanChanged.connect(self._show_title)
        self._show_title()

    def _add_panels(self) -> None:
        document, commands = self.document, self.commands
        self.plots = PlotArea(document)
        centre = QWidget()
        column = QVBoxLayout(centre)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banners)
        column.addWidget(self.plots, 1)
        self.setCentralWidget(centre)
        self.model_panel, self.spec_panel = ModelPanel(document), SpecPanel(document)
        transport = [commands[name] for name in TRANSPORT]
        self.solver_panel = SolverPanel(document, self.solver, transport, commands["options"])
        self.verdict = VerdictPanel(document, self.solver)
        self.docks = Docks(self)
        self.docks.add("model", "Model", self.model_panel)
        self.docks.add("specs", "Specs", self.spec_panel)
        self.docks.add("solver", "Solver", self.solver_panel)
        self.docks.add("result", "Result", self.verdict)
        self.docks.add("designs", "Designs", lambda: DesignsPanel(document))
        self.docks.restore()
        self.plots.restore_state(str(preferences.settings().value("plots", "")))
        commands.add_view_commands()

    def undo(self) -> None:
        """In a run, this undoes the run."""
        running, stack = self.solver.active, self.document.undo_stack
        before = stack.index()
        self.solver.abandon()
        if not running or stack.index() != before:
            stack.undo()

    def redo(self) -> None:
        self.document.undo_stack.redo()

    def browse(self, stride: int) -> None:
        """Show the next iterate in one direction."""
        self.solver.pause()
        history, iterate = self.document.history, self.document.iterate
        if history:
            numbers = [each.number for each in history]
            place = numbers.index(iterate.number) if iterate and iterate.number in numbers else len(numbers)
            self.document.show_iterate(numbers[min(max(place + stride, 0), len(numbers) - 1)])

    def toggle_live(self) -> None:
        self.live.set_enabled(self.commands["live"].isChecked())

    def reset_layout(self) -> None:
        self.docks.reset()
        self.plots.reset_layout()

    def pin(self) -> None:
        pin(self.document)
        self.docks.reveal("designs")

    def copy_values(self) -> None:
        lines = (f"{name} = {value!r}\n" for name, value in self.document.shown.values.items())
        QApplication.clipboard().setText("".join(lines))
        self.status.mention("The values are on the clipboard")

    def open_dialog(self, entry: Entry) -> QDialog:
        self._stand_still()
        return entry.open(self.document, self)

    def _import(self, path: Path) -> None:
        from cadapp._gui.dialogs.import_choice import dialog_for

        self._stand_still()
        present(dialog_for(self.document, self, path))

    def _stand_still(self) -> None:
        """A dialog works on the design on show, which therefore stands still and is committed."""
        self.solver.pause()
        self.live.cancel()
        self.document.keep_shown()
        self._warn_of_drafts()

    def show_samples(self) -> None:
        self._show_gallery("Open a sample", samples())

    def show_templates(self) -> None:
        self._show_gallery("New from a template", templates())

    def _show_gallery(self, title: str, entries: Sequence[Sample]) -> None:
        from cadapp._gui.dialogs.gallery import GalleryDialog

        gallery = GalleryDialog(title, entries, self)
        gallery.chosen.connect(self.files.open)
        present(gallery)

    def show_options(self) -> None:
        from cadapp._gui.dialogs.options import OptionsDialog

        self.options = self.options or OptionsDialog(self.document, self.solver, self)
        self.options.show()
        self.options.activateWindow()

    def show_keys(self) -> None:
        from cadapp._gui.dialogs.help import KeysDialog

        present(KeysDialog(self.commands.all(), self))

    def show_about(self) -> None:
        from cadapp._gui.dialogs.help import about_box

        present(about_box(self))

    def report(self, error: BaseException) -> None:
        """Say what went wrong, leaving the project open."""
        if isinstance(error, (InputError, EvaluationError)):
            self.banners.post("error", str(error), "bad")
            return
        details = "".join(traceback.format_exception(error))
        text = (
            f"Something went wrong inside cadapp ({type(error).__name__}: {error}). Your project is unharmed."
        )
        answers = {"Copy the details": lambda: QApplication.clipboard().setText(details)}
        self.banners.post("error", text, "bad", answers)

    def _ask_for_plant(self) -> None:
        self.docks.reveal("model")
        self.model_panel.plant.begin_typing()

    def _update_banners(self) -> None:
        if self.solver.active:
            self.banners.dismiss("error")
            self.banners.dismiss("hint")
            self._warn_of_drafts()

    def _warn_of_drafts(self) -> None:
        if Drafts.of(self.document).pending:
            text = "Something that you typed is marked as not applied. The last good model was used."
            self.banners.post("drafts", text)

    def _withdraw_draft_warning(self) -> None:
        if "drafts" in self.banners.showing and not Drafts.of(self.document).pending:
            self.banners.dismiss("drafts")

    def _tune_again(self) -> None:
        if not self.live.enabled:
            self.solver.run()

    def _show_title(self) -> None:
        project, title = self.document.project, self.document.title
        if project.path and project.name:
            title += f" ({project.path.name})"
        self.setWindowTitle(f"{title.replace('[*]', '[ * ]')}[*] – cadapp")
        self.setWindowModified(self.document.modified)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.UpdateRequest:
            frames.hold()
        return super().event(event)

    def showEvent(self, event: QShowEvent) -> None:
        self.docks.size_once()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and not self.solver.active:
            self.document.show_iterate(None)
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(_dropped_file(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := _dropped_file(event.mimeData()):
            event.acceptProposedAction()
            # A question asked within the drop would keep the other program waiting.
            QTimer.singleShot(0, self, lambda: self.files.open(path))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.solver.pause()
        # A problem of callables cannot be saved: its values go back to the program that opened it.
        if not (self.document.project.callables or self.files.may_discard()):
            event.ignore()
            return
        self.docks.remember()
        preferences.settings().setValue("plots", self.plots.save_state())
        self.files.autosave.discard()
        self.shut_down()
        self.closed.emit(0)

    def interrupt(self) -> None:
        """End without a question, leaving any unsaved work to be recovered."""
        self.files.autosave.save()
        self.shut_down()
        self.closed.emit(130)

    def shut_down(self) -> None:
        """End every thread and timer, asking nothing."""
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.solver.close()
        self.files.close()
        self.plots.refresher.close()
        self.document.close()
        workers = self.findChildren(Worker)
        for worker in workers:
            worker.cancel()
        for worker in workers:
            worker.close()


def _dropped_file(data: QMimeData) -> Path | None:
    return next((Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()), None)

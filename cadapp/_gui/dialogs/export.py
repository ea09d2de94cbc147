"""Exporting the design on show: a format, its options, a preview, and what the check found."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QFileDialog, QListWidget, QPlainTextEdit, QPushButton, QWidget

from cadapp._errors import InputError
from cadapp._exports import Exported, export, formats_for
from cadapp._files import write_text
from cadapp._gui import preferences
from cadapp._gui.dialogs.export_parts import Findings, OptionsForm, ReportView
from cadapp._gui.document import Document
from cadapp._gui.editors.widgets import column, row, tip
from cadapp._gui.widgets import Label
from cadapp._gui.worker import Ticket, Worker
from cadapp._project.model import Project

_LAST_FORMAT = "export/format"


class ExportDialog(QDialog):
    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.document = document
        self.exported: Exported | None = None  # None while it is being made, or if it was refused.
        self._project = document.shown
        self._formats = formats_for(self._project)
        self._waiting: Callable[[], None] | None = None  # A Copy or a Save that came before the text.
        self._worker = Worker(self)
        self._worker.produced.connect(self._show)
        self._worker.failed.connect(self._refuse)
        self._build()
        self.options.changed.connect(self._refresh)
        self.formats.currentRowChanged.connect(self._change_format)
        document.shown_changed.connect(self._follow_document)
        usual = "spice" if self._project.subject == "circuit" else ""
        self._list_formats(str(preferences.settings().value(self._memory, usual)))
        self.resize(1130, 640)

    @property
    def format(self) -> str:
        return list(self._formats)[self.formats.currentRow()]

    @property
    def _memory(self) -> str:
        """Where the last format is remembered: a circuit and a loop each have their own."""
        return f"{_LAST_FORMAT}/{self._project.subject}"

    def choose(self, name: str) -> None:
        self.formats.setCurrentRow(list(self._formats).index(name))

    def copy(self) -> None:
        if exported := self._ready_for(self.copy):
            QGuiApplication.clipboard().setText(exported.text)
            self.status.say("Copied to the clipboard.", "good")

    def save(self) -> None:
        if not (exported := self._ready_for(self.save)):
            return
        entry, source = self._formats[self.format], self._project.path
        suggested = self._project.folder / f"{source.stem if source else 'design'}{entry.suffix}"
        kinds = f"{entry.title} (*{entry.suffix});;All files (*)"
        if not (chosen := QFileDialog.getSaveFileName(self, "Export", str(suggested), kinds)[0]):
            return
        path = Path(chosen)
        # A file with the suffix added is one that the user was not asked about replacing.
        if not (path.suffix or path.with_suffix(entry.suffix).exists()):
            path = path.with_suffix(entry.suffix)
        try:
            if source and path.resolve() == source.resolve():
                raise InputError("this is the project itself; choose another name", file=str(path))
            write_text(path, exported.text)
        except InputError as error:
            self.status.say(str(error), "bad")
        else:
            self.status.say(f"Saved {path}", "good")

    def done(self, code: int) -> None:
        self._waiting = None
        self._worker.cancel()
        super().done(code)

    def _build(self) -> None:
        self.formats = QListWidget()
        self.formats.setSpacing(1)
        self.formats.setAccessibleName("Format")
        self.description = Label("", "muted", wrap=True)
        self.options = OptionsForm()
        side = QWidget()
        side.setFixedWidth(20 * self.fontMetrics().height())
        side.setLayout(column(self.formats, self.description, self.options, None, spacing=8))
        self.preview = QPlainTextEdit(readOnly=True)
        self.preview.setAccessibleName("Preview")
        self.preview.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.preview.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.report = ReportView()
        self.findings = Findings()
        self.status = Label("", "muted", wrap=True)
        self.copy_button = _button("&Copy", self.copy)
        self.save_button = _button("&Save…", self.save)
        footer = row(
            self.status, self.copy_button, self.save_button, _button("Close", self.reject), spacing=6
        )
        footer.setStretch(0, 1)
        shown = column(self.preview, self.report, self.findings, spacing=6)
        layout = column(row(side, shown, spacing=10), footer, spacing=8)
        layout.setContentsMargins(10, 10, 10, 10)
        self.setLayout(layout)

    def _list_formats(self, preferred: str) -> None:
        self.formats.blockSignals(True)
        self.formats.clear()
        for place, entry in enumerate(self._formats.values()):
            self.formats.addItem(f"{entry.title} ({entry.suffix})")
            self.formats.item(place).setToolTip(tip(entry.help))
        self.formats.blockSignals(False)
        self.formats.setFixedHeight(len(self._formats) * (self.formats.sizeHintForRow(0) + 2) + 6)
        self.formats.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.choose(preferred if preferred in self._formats else next(iter(self._formats)))

    def _change_format(self) -> None:
        entry = self._formats[self.format]
        preferences.settings().setValue(self._memory, self.format)
        self.description.say(entry.help)
        self.options.offer(entry.options if self._project.subject == "loop" or self._is_own() else ())
        self._waiting = None
        self._refresh()

    def _is_own(self) -> bool:
        """Whether the format is for this subject alone. The options of the others are about sampling."""
        return "loop" not in self._formats[self.format].subjects

    def _follow_document(self) -> None:
        if self.isVisible() and self.document.shown != self._project:
            chosen, self._project = self.format, self.document.shown
            self._formats = formats_for(self._project)
            self._list_formats(chosen)

    def _refresh(self) -> None:
        self.exported = None
        self.status.say("Checking the design…", "muted")
        self._set_enabled(True)
        self._worker.cancel()
        self._worker.start(partial(_exporting, self._project, self.format, self.options.values()))

    def _show(self, exported: Exported) -> None:
        self.exported = exported
        is_report = self._formats[self.format].suffix == ".html"
        self.report.setVisible(is_report)
        self.preview.setVisible(not is_report)
        (self.report.show_report if is_report else self.preview.setPlainText)(exported.text)
        self.options.mark(None)
        self.findings.report(exported)
        self.status.say("")
        waiting, self._waiting = self._waiting, None
        if waiting:
            waiting()

    def _refuse(self, error: Exception) -> None:
        self._waiting = None
        self.preview.clear()
        self.report.clear()
        self.status.say("")
        self._set_enabled(False)
        if isinstance(error, InputError):
            error = InputError(error.cause, key=error.key)
            self.options.mark(error)
        self.findings.refuse(str(error) or type(error).__name__)

    def _set_enabled(self, enabled: bool) -> None:
        self.copy_button.setEnabled(enabled)
        self.save_button.setEnabled(enabled)

    def _ready_for(self, action: Callable[[], None]) -> Exported | None:
        """The text for the options as they are typed. If it is not ready, `action` is repeated when it is."""
        self.options.finish_typing()
        if self.exported is None and self._worker.busy:
            self._waiting = action
        return self.exported


def _button(text: str, action: Callable[[], None]) -> QPushButton:
    button = QPushButton(text, autoDefault=False)
    button.clicked.connect(action)
    return button


def _exporting(project: Project, name: str, options: dict[str, Any], _: Ticket) -> Iterator[Exported]:
    yield export(project.detached(), name, options)

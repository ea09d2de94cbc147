"""The frame of a dialog that works through a long job: progress, Cancel, and a button to take a design."""

from PySide6.QtWidgets import QDialog, QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from cadapp._gui.document import Document
from cadapp._gui.widgets import Label, push_button
from cadapp._gui.worker import Job, Worker


class StudyDialog(QDialog):
    """A subclass fills `body`, calls `begin`, and is handed each thing that the job yields in `receive`."""

    def __init__(self, document: Document, parent: QWidget | None, title: str, hint: str) -> None:
        super().__init__(parent)
        self.document = document
        self.setWindowTitle(title)
        self._hint = hint
        self.worker = Worker(self)
        self.worker.produced.connect(self._advance)
        self.worker.failed.connect(self.complain)
        self.worker.finished.connect(self._rest)
        self.status = Label(hint, "muted", wrap=True)
        self.progress = QProgressBar(format="%v of %m")
        self.progress.setMaximumWidth(170)
        self.cancel_button = push_button("Cancel", "Stop, keeping what has been found.")
        self.cancel_button.clicked.connect(self.cancel)
        self.take_button = push_button("Take this design", "Put the selected design in the project.")
        self.take_button.setEnabled(False)
        self.take_button.clicked.connect(self.take)
        close = QPushButton("Close", autoDefault=False)
        close.clicked.connect(self.reject)
        footer = self.footer = QHBoxLayout()
        footer.addWidget(self.status, 1)
        for widget in (self.progress, self.cancel_button, self.take_button, close):
            footer.addWidget(widget)
        self.body = QVBoxLayout()
        column = QVBoxLayout(self)
        column.addLayout(self.body, 1)
        column.addLayout(footer)
        self._rest()

    def begin(self, job: Job, parts: int) -> None:
        self.worker.cancel()
        self.progress.setRange(0, parts)
        self.progress.setValue(0)
        self.progress.show()
        self.cancel_button.show()
        self.status.say(self._hint, "muted")
        self.worker.start(job)

    def receive(self, item: object) -> None:
        raise NotImplementedError

    def take(self) -> None:
        raise NotImplementedError

    def cancel(self) -> None:
        self.worker.cancel()
        self._rest()

    def complain(self, error: Exception) -> None:
        self.status.say(str(error) or type(error).__name__, "bad")

    def done(self, code: int) -> None:
        self.worker.cancel()
        super().done(code)

    def _advance(self, item: object) -> None:
        self.progress.setValue(self.progress.value() + 1)
        self.receive(item)

    def _rest(self) -> None:
        self.progress.hide()
        self.cancel_button.hide()

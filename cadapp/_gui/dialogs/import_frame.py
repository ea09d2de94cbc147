"""What the import dialogs share: the file and its preview, the settings that it asks for, and the plots."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QFileDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from cadapp._errors import InputError
from cadapp._fields import Field
from cadapp._gui.dialogs.import_answer import Answer
from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.document import Document
from cadapp._gui.editors.widgets import Note, column, row
from cadapp._gui.plots.base import Plot
from cadapp._gui.proposing import is_bare
from cadapp._gui.widgets import Label, described, push_button
from cadapp._gui.worker import Job, Ticket
from cadapp._imports.questions import Question
from cadapp._imports.settings import DATA_SUFFIXES, DECIMAL
from cadapp._imports.tables import preview
from cadapp._project.data_files import Tables, with_plant, with_plant_alone
from cadapp._project.model import Project
from cadapp._studies.curves.chart import Chart
from cadapp._studies.curves.scales import Scale

_FILTER = f"Data ({' '.join(f'*{each}' for each in DATA_SUFFIXES)});;All files (*)"
_AFRESH_HELP = (
    "Use it as the plant, and remove the compensator, variables and specs. "
    "Run then proposes new ones; Undo brings these back."
)
_SIDE = 340


class ImportDialog(StudyDialog):
    """A subclass adds its settings, gives the `job` that reads the file, and shows what that yields."""

    def __init__(self, document: Document, parent: QWidget | None, title: str, hint: str) -> None:
        super().__init__(document, parent, title, hint)
        self.path: Path | None = None
        self.answers: dict[str, Answer] = {}
        self.take_button.setText("Use as the plant")
        described(self.take_button, "Use as the plant", "Replace the plant. The compensator and specs stay.")
        self.file = described(QLineEdit(placeholderText="Choose a file…"), "File", "The file to import.")
        self.file.editingFinished.connect(self._typed_file)
        self.browse = push_button("Browse…", "Choose the file to import.")
        self.browse.clicked.connect(self._choose)
        self.message, self.summary, self.remarks = Note("warning"), Note("text"), Note()
        self.form = QFormLayout(verticalSpacing=5, horizontalSpacing=10)
        self.afresh = push_button("Start a new design", _AFRESH_HELP)
        self.afresh.clicked.connect(lambda: self._use(self._begun_afresh))
        self.footer.insertWidget(self.footer.indexOf(self.take_button), self.afresh)
        self.afresh.setHidden(is_bare(document.project))
        self.set_ready(False)
        self.side = column(self.message, self.form, spacing=8)
        self.preview = described(
            QPlainTextEdit(readOnly=True), "Preview", "The file's header and first rows."
        )
        self.preview.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.preview.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.preview.setTabChangesFocus(True)
        self.preview.setTabStopDistance(self.preview.fontMetrics().horizontalAdvance("    "))
        self.preview.setFixedHeight(5 * self.preview.fontMetrics().lineSpacing() + 26)
        self.plots = [Plot() for _ in range(3)]
        right, left = column(spacing=0), QWidget()
        for plot in self.plots:
            plot.group, plot.dots_on_top = self.plots, False
            right.addWidget(plot)
        self._stack = right
        left.setLayout(column(self.side, self.summary, self.remarks, None, spacing=8))
        left.setFixedWidth(_SIDE)
        self.body.addLayout(row(Label("File", "muted"), self.file, self.browse, spacing=8))
        self.body.addWidget(self.preview)
        self.body.addLayout(row(left, right, spacing=14), 1)
        self.resize(980, 660)
        self._clear("No file is chosen")

    def job(self, path: Path, settings: dict[str, Any]) -> Job:
        raise NotImplementedError

    def show_outcome(self, outcome: Any) -> None:
        raise NotImplementedError

    def tables(self, path: Path) -> Tables:
        """What the project is to be given."""
        raise NotImplementedError

    def frequency_unit(self) -> str | None:
        """The unit of the data, if they have one."""
        return None

    def set_ready(self, ready: bool) -> None:
        """Whether there is a plant to be taken."""
        for button in (self.take_button, self.afresh):
            button.setEnabled(ready)

    def add_heading(self, text: str) -> None:
        self.form.addRow(Label(text, bold=True))

    def add_answer(
        self, field: Field, title: str, blank: str, typed: bool = False, usual: Sequence[float] = ()
    ) -> Answer:
        answer = self.answers[field.name] = Answer(field, title, blank, typed, usual)
        answer.changed.connect(self.refresh)
        self.form.addRow(answer.label, answer)
        return answer

    def reveal(self, name: str, wanted: bool) -> None:
        """A setting stays in sight while it holds a value."""
        answer = self.answers[name]
        self.form.setRowVisible(answer, wanted or answer.is_set)

    def open_file(self, path: Path, settings: Mapping[str, Any] | None = None) -> None:
        self.path = path
        self.file.setText(str(path))
        self.preview.clear()
        for name, answer in self.answers.items():
            answer.reset((settings or {}).get(name))
        self.reveal(DECIMAL.name, False)
        self.refresh()

    def refresh(self) -> None:
        self.set_ready(False)
        self.message.say("")
        for answer in self.answers.values():
            answer.label.set_tone("muted")
        if self.path is None:
            return
        try:
            settings = {
                name: value for name, each in self.answers.items() if (value := each.value()) is not None
            }
            self.begin(partial(_previewed, self.path, self.job(self.path, settings)), 0)
        except InputError as error:
            self.cancel()
            self.complain(error)

    def receive(self, item: object) -> None:
        if isinstance(item, str):
            if item != self.preview.toPlainText():
                self._show_preview(item)
        else:
            self.show_outcome(item)

    def _show_preview(self, text: str) -> None:
        """Scrolled to where the rows begin: the first of several lines that are mostly digits."""
        self.preview.setPlainText(text)
        rows = "".join(
            "r" if 3 * sum(map(str.isdigit, line[5:])) > len(line[5:]) else " " for line in text.split("\n")
        )
        self.preview.verticalScrollBar().setValue(rows.find("rrr") - 2)

    def show_charts(self, charts: Sequence[Chart], shares: Sequence[int]) -> None:
        """A chart with nothing in it takes no room."""
        last = max(place for place, chart in enumerate(charts) if chart.layers or not place)
        for place, (plot, chart) in enumerate(zip(self.plots, charts, strict=True)):
            plot.setVisible(place <= last)
            plot.forget_view()
            plot.show_chart(chart, bare=place < last)
            self._stack.setStretch(place, shares[place])

    def _clear(self, notice: str) -> None:
        self.summary.say("")
        self.remarks.say("")
        self.show_charts([Chart(Scale(hidden=True), Scale(hidden=True), notice=notice)] * 3, (1, 1, 1))

    def complain(self, error: Exception) -> None:
        self.set_ready(False)
        self._clear("Waiting for your answer" if isinstance(error, Question) else "Nothing to show")
        if not isinstance(error, InputError):
            super().complain(error)
            return
        answer = self.answers.get(str(error.key[-1])) if error.key else None
        text = error.doubt if isinstance(error, Question) else error.cause
        text = f"Line {error.line}: {text}." if error.line else f"{text[:1].upper()}{text[1:]}."
        if answer and isinstance(error, Question):
            self.message.say(
                f"{text} {'Choose' if error.choices else 'Type'} the {answer.title.lower()} below.", "warning"
            )
            answer.ask(error.choices)
        else:
            self.message.say(f"{answer.title}: {error.cause}." if answer else text, "bad")
        if answer:
            self.reveal(answer.field.name, True)
            answer.label.set_tone(self.message.tone)
            answer.setFocus()

    def take(self) -> None:
        self._use(self._with_plant)

    def _with_plant(self, project: Project, tables: Tables) -> Project:
        """A project that has no frequencies of its own yet takes the data's unit."""
        changed, unit = with_plant(project, tables), self.frequency_unit()
        is_open = is_bare(project) and not (project.specs or project.objective)
        return changed.edited({("frequency_unit",): unit}) if unit and is_open else changed

    def _begun_afresh(self, project: Project, tables: Tables) -> Project:
        """An unsaved project, such as a sample, loses its name with its design."""
        alone = with_plant_alone(project, tables)
        return self._with_plant(alone if project.path else alone.edited({("name",): None}), tables)

    def _use(self, change: Callable[[Project, Tables], Project]) -> None:
        assert self.path is not None
        tables = self.tables(self.path)
        label = f"Take the plant from {self.path.name}"
        if error := self.document.transform(lambda project: change(project, tables), label):
            cause = InputError(error.cause, key=error.key)
            self.message.say(
                f"It does not suit the design. {cause}. You can start a new design with it.", "bad"
            )
        else:
            self.accept()

    def _typed_file(self) -> None:
        if (text := self.file.text().strip().strip('"')) and text != str(self.path):
            self.open_file(self.document.project.folder / text)

    def _choose(self) -> None:
        start = self.path or self.document.project.folder
        if chosen := QFileDialog.getOpenFileName(self, "Choose a file", str(start), _FILTER)[0]:
            self.open_file(Path(chosen))


def _previewed(path: Path, job: Job, ticket: Ticket) -> Iterator[Any]:
    yield preview(path)
    yield from job(ticket)

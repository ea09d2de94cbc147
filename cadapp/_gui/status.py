"""The status bar: how the design on show stands."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStatusBar

from cadapp._gui.document import Document
from cadapp._gui.live import LiveTuner
from cadapp._gui.verdict import judgement
from cadapp._gui.widgets import Label, figure, goal_title

MESSAGE_MILLISECONDS = 5000


class StatusBar(QStatusBar):
    def __init__(self, document: Document, live: LiveTuner) -> None:
        super().__init__(sizeGripEnabled=False)
        self.setContentsMargins(0, 0, 8, 0)
        self._document, self._live = document, live
        self.objective, self.judgement = Label(), Label(bold=True)
        # Room is set aside, as a label that grows makes the whole window lay itself out again.
        for label, longest in ((self.objective, "x" * 48), (self.judgement, "✗ 10 of 10 specs not met")):
            label.setFixedSize(label.fontMetrics().horizontalAdvance(longest), label.fontMetrics().height())
            label.setAlignment(Qt.AlignmentFlag.AlignRight)
            self.addPermanentWidget(label)
        document.result_changed.connect(self._refresh)
        live.busy_changed.connect(self._refresh)
        self._refresh()

    def mention(self, text: str) -> None:
        self.showMessage(text, MESSAGE_MILLISECONDS)

    def _refresh(self) -> None:
        document = self._document
        line, objective, result = judgement(document), document.shown.objective, document.result
        retuning = self._live.busy and document.outcome is None
        self.judgement.say(*(("Re-tuning…", "accent") if retuning else (line.text, line.tone)))
        text = (
            f"{goal_title(document.shown, objective)} = {figure(result.objective, 6, objective.unit)}"
            if objective and result
            else ""
        )
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideLeft, self.objective.width())
        self.objective.say(text, "text" if document.result_is_current else "muted")

"""Messages above the plots, which wait for an answer without stopping the work."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QToolButton, QVBoxLayout, QWidget

from cadapp._gui.icons import icon
from cadapp._gui.theme import blend, colours, themes
from cadapp._gui.widgets import Label, described

MAX_CHARACTERS = 400


class Banner(QFrame):
    def __init__(self, text: str, tone: str) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._tone = tone
        self.label = Label(text if len(text) <= MAX_CHARACTERS else f"{text[:MAX_CHARACTERS]}…", wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setMinimumWidth(100)
        self.buttons: dict[str, QPushButton] = {}
        self.closer = described(QToolButton(autoRaise=True), "Close this message")
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(10, 4, 4, 4)
        self._row.addWidget(self.label, 1)
        self._row.addWidget(self.closer)
        themes().changed.connect(self._recolour)
        self._recolour()

    def add_button(self, title: str) -> QPushButton:
        button = self.buttons[title] = QPushButton(title)
        self._row.insertWidget(self._row.count() - 1, button)
        return button

    def _recolour(self) -> None:
        edge = getattr(colours(), self._tone)
        fill = blend(colours().background, edge, 0.14)
        self.setStyleSheet(f"#banner {{ background: {fill}; border-left: 4px solid {edge}; }}")
        self.closer.setIcon(icon("close"))


class Banners(QWidget):
    """At most one banner for each topic."""

    def __init__(self) -> None:
        super().__init__()
        self.showing: dict[str, Banner] = {}
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 2)
        self._column.setSpacing(2)
        self.hide()

    def post(
        self,
        topic: str,
        text: str,
        tone: str = "warning",
        answers: Mapping[str, Callable[[], object]] | None = None,
    ) -> None:
        self.dismiss(topic)
        banner = self.showing[topic] = Banner(text, tone)
        banner.closer.clicked.connect(lambda: self.dismiss(topic))
        for title, answer in (answers or {}).items():
            banner.add_button(title).clicked.connect(partial(self._answer, topic, answer))
        self._column.addWidget(banner)
        self.show()

    def dismiss(self, topic: str) -> None:
        if banner := self.showing.pop(topic, None):
            banner.hide()
            banner.deleteLater()
        self.setVisible(bool(self.showing))

    def _answer(self, topic: str, answer: Callable[[], object], _checked: bool = False) -> None:
        self.dismiss(topic)
        answer()

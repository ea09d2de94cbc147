"""The frame of a panel: a scrolling stack of sections that fold."""

from functools import cached_property

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QFrame, QScrollArea, QSizePolicy, QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors.drafts import Drafts
from cadapp._gui.editors.form import Form
from cadapp._gui.editors.tab_order import chain_tabs
from cadapp._gui.editors.widgets import Note, column, describe, draw_glyph, row
from cadapp._gui.theme import colours

_LAYOUT_SETTLES = 30  # Milliseconds.


class Heading(QAbstractButton):
    """A title that unfolds what lies below it, and sums that up while it is folded."""

    def __init__(self, title: str, strong: bool = True) -> None:
        super().__init__()
        self.title = title
        self.summary = ""
        self.faded = False
        self._strong = strong
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def set_texts(self, title: str, summary: str) -> None:
        if (title, summary) != (self.title, self.summary):
            self.title, self.summary = title, summary
            self.update()

    def _title_font(self) -> QFont:
        font = QFont(self.font())
        font.setBold(self._strong)
        return font

    def sizeHint(self) -> QSize:
        return QSize(round(1.2 * self.fontMetrics().horizontalAdvance(self.title)) + 22, self._height())

    def minimumSizeHint(self) -> QSize:
        return QSize(60, self._height())

    def _height(self) -> int:
        return self.fontMetrics().height() + (8 if self._strong else 4)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, painter = colours(), QPainter(self)
        glyph = "unfolded" if self.isChecked() else "folded"
        draw_glyph(painter, glyph, QPointF(7, self.height() / 2), theme.muted)
        area = self.rect().adjusted(17, 0, 0, 0)
        ink = theme.accent if self.hasFocus() else theme.muted if self.faded else theme.text
        for text, font, colour in (
            (self.title, self._title_font(), ink),
            (self.summary, self.font(), theme.muted),
        ):
            font.setUnderline(self.hasFocus() and text is self.title)
            painter.setFont(font)
            painter.setPen(QColor(colour))
            shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, area.width())
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, shown)
            area.setLeft(area.left() + painter.fontMetrics().horizontalAdvance(shown) + 8)


class Section(QWidget):
    """One part of the project. Subclasses fill `body`, and bring it up to date in `refresh`."""

    revealed = Signal(QWidget)  # Asks for a widget to be scrolled into view.

    def __init__(self, document: Document, title: str, help: str, unfolded: bool = True) -> None:
        super().__init__()
        self.document = document
        self.drafts = Drafts.of(document)
        self.heading = Heading(title)
        describe(self.heading, title, help)
        self.tools = row(self.heading)
        self.message = Note("bad")
        self._content = QWidget()
        self.body = column()
        self._content.setLayout(self.body)
        layout = column(self.tools, self.message, self._content, spacing=2)
        layout.setContentsMargins(6, 3, 6, 5)
        self.setLayout(layout)
        self.heading.setChecked(unfolded)
        self._content.setVisible(unfolded)
        self.heading.toggled.connect(self._content.setVisible)
        document.changed.connect(self._drop_message)

    @property
    def applies(self) -> bool:
        """Whether the project has any use for it."""
        return True

    def refresh(self) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        """Another project has been opened."""

    def summarise(self, summary: str) -> None:
        self.heading.set_texts(self.heading.title, summary)

    def unfold(self) -> None:
        self.heading.setChecked(True)

    def _drop_message(self) -> None:
        self.message.say("")

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setPen(QColor(colours().grid))
        painter.drawLine(self.rect().bottomLeft(), self.rect().bottomRight())


class FormSection(Section):
    """One form, built only when it is first unfolded, which spares the launch."""

    def __init__(self, document: Document, title: str, help: str) -> None:
        super().__init__(document, title, help, unfolded=False)
        self.heading.toggled.connect(self._build)

    def make_form(self) -> Form:
        raise NotImplementedError

    @cached_property
    def form(self) -> Form:
        form = self.make_form()
        self.body.addWidget(form)
        return form

    def _build(self) -> None:
        self.form.show()


class Panel(QScrollArea):
    def __init__(self, document: Document, sections: list[Section], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.document = document
        self.sections = sections
        self._page = QWidget()
        self._page.setLayout(column(*sections, None, spacing=0))
        self.setWidget(self._page)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._settled = QTimer(self, singleShot=True, interval=_LAYOUT_SETTLES)
        self._settled.timeout.connect(self._after_layout)
        self._wanted: QWidget | None = None
        for section in sections:
            section.revealed.connect(self._bring_into_view)
        Drafts.of(document).changed.connect(self._refresh)
        document.replaced.connect(self._reset)
        self._reset()

    def sizeHint(self) -> QSize:
        return QSize(21 * self.fontMetrics().height(), 600)

    def minimumSizeHint(self) -> QSize:
        return QSize(16 * self.fontMetrics().height(), 80)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show) and watched is self.widget():
            self._settled.start()
        return super().eventFilter(watched, event)

    def _reset(self) -> None:
        if (
            (typing := QApplication.focusWidget())
            and hasattr(typing, "abandon")
            and self.isAncestorOf(typing)
        ):
            typing.abandon()
        for section in self.sections:
            section.reset()
        self._refresh()

    def _refresh(self) -> None:
        for section in self.sections:
            if section.applies:
                section.refresh()
            if section.isHidden() == section.applies:
                section.setVisible(section.applies)

    def _bring_into_view(self, widget: QWidget) -> None:
        self._wanted = widget
        self._settled.start()

    def _after_layout(self) -> None:
        chain_tabs(self._page)
        if (wanted := self._wanted) and wanted in self._page.findChildren(QWidget):
            top = wanted.mapTo(self._page, QPoint()).y()
            for y in (top + wanted.height(), top):
                self.ensureVisible(0, y, 0, 4)
        self._wanted = None

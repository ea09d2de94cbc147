"""The chosen algorithm's options. The dialog stays open beside a run."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLayout, QVBoxLayout, QWidget

from cadapp._gui.document import Document
from cadapp._gui.editors.drafts import Drafts, commit_typing
from cadapp._gui.editors.form import Form
from cadapp._gui.solver import Solver
from cadapp._gui.widgets import Label, strip_stock_icons
from cadapp._optimize.methods import METHODS

WIDTH = 480


class OptionsDialog(QDialog):
    def __init__(self, document: Document, solver: Solver, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Algorithm options")
        self._document, self._solver = document, solver
        self._algorithm = solver.algorithm
        self._title, self._help = Label(bold=True, wrap=True), Label(tone="muted", wrap=True)
        self._help.setFixedWidth(WIDTH)
        self._locked = Label("The greyed options cannot change during a run.", "muted")
        self.form = Form(document, ("solver",), solver.fields, columns=2)
        kind = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kind.RestoreDefaults | kind.Close)
        buttons.rejected.connect(self.reject)
        self.defaults_button = buttons.button(kind.RestoreDefaults)
        self.defaults_button.clicked.connect(self._restore_defaults)
        for button in (self.defaults_button, buttons.button(kind.Close)):
            button.setAutoDefault(False)  # Enter belongs to the field being typed in.
        self._column = QVBoxLayout(self)
        self._column.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        for widget in (self._title, self._help, self.form, self._locked, buttons):
            self._column.addWidget(widget)
        strip_stock_icons(self)
        document.changed.connect(self._refresh)
        solver.state_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        solver = self._solver
        if solver.algorithm != self._algorithm:
            self._algorithm, old = solver.algorithm, self.form
            self.form = Form(self._document, ("solver",), solver.fields, columns=2)
            self._column.replaceWidget(old, self.form)
            old.hide()
            old.deleteLater()
            Drafts.of(self._document).discard(("solver",))
        self._title.say(METHODS[solver.algorithm].title)
        self._help.say(METHODS[solver.algorithm].help)
        for field in solver.fields:
            self.form.editors[field.name].setEnabled(field.live or not solver.active)
        self._locked.setVisible(solver.active and not all(field.live for field in solver.fields))

    def done(self, code: int) -> None:
        commit_typing()
        Drafts.of(self._document).discard(("solver",))  # Refused text would wait where nobody sees it.
        super().done(code)

    def _restore_defaults(self) -> None:
        Drafts.of(self._document).discard(("solver",))
        self._document.edit(
            {("solver", field.name): None for field in self._solver.fields}, "Reset the options"
        )

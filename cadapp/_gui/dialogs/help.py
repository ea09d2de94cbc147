"""The Help menu's dialogs."""

from collections.abc import Sequence
from importlib.metadata import version

from PySide6.QtCore import qVersion
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QMessageBox, QVBoxLayout, QWidget

from cadapp._gui.icons import application_icon
from cadapp._gui.widgets import Table

_GESTURES = (
    ("Drag a handle or a bound", "Move that spec, pole or zero."),
    ("Double-click a band", "Add a breakpoint."),
    ("Wheel, + and −", "Zoom a plot."),
    ("Drag, arrow keys", "Pan a plot."),
    ("Double-click, Home", "Fit a plot's view."),
    ("Right-click a plot", "Copy it, or save it as PNG, SVG or CSV."),
    ("Click in the history", "Show that iterate. Run goes on from it."),
    ("Esc", "Return from an iterate to the project's own values."),
)


class KeysDialog(QDialog):
    def __init__(self, actions: Sequence[QAction], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        self.table = Table("Keys and mouse")
        self.table.set_columns(["Do this", "To"])
        for action in actions:
            if keys := [each.toString(QKeySequence.SequenceFormat.NativeText) for each in action.shortcuts()]:
                self.table.add_row([", ".join(keys), action.statusTip()])
        for gesture in _GESTURES:
            self.table.add_row(gesture)
        QVBoxLayout(self).addWidget(self.table)
        self.resize(600, 560)


def about_box(parent: QWidget) -> QMessageBox:
    box = QMessageBox(parent, text=f"<h3>cadapp {version('cadapp')}</h3>")
    box.setWindowTitle("About cadapp")
    box.setInformativeText(
        "Tunes control loops and analogue circuits to specs that hold at every frequency, instant and "
        f"tolerance.\n\nQt {qVersion()}, pyqtgraph {version('pyqtgraph')}, NumPy {version('numpy')}"
    )
    box.setIconPixmap(application_icon().pixmap(64))
    return box

"""The dialog for a data file that was dropped on the window, or opened."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from cadapp._errors import InputError
from cadapp._gui.dialogs.import_frame import ImportDialog
from cadapp._gui.dialogs.import_response import ResponseDialog
from cadapp._gui.dialogs.import_step import StepTestDialog
from cadapp._gui.document import Document
from cadapp._imports.kinds import DataKind, kind_of


def dialog_for(document: Document, parent: QWidget | None, path: Path) -> ImportDialog:
    try:
        is_step = kind_of(path) is DataKind.STEP
    except InputError:
        is_step = False  # The dialog says what is wrong, beside the file's text.
    dialog = (StepTestDialog if is_step else ResponseDialog)(document, parent)
    dialog.open_file(path.absolute())
    return dialog

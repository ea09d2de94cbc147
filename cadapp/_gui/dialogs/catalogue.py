"""The dialogs that the menus offer. Each is imported late, and made as Class(document, parent)."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from cadapp._gui.document import Document
from cadapp._gui.widgets import strip_stock_icons
from cadapp._project.model import Project


def always(_project: Project) -> bool:
    return True


def is_tunable(project: Project) -> bool:
    return any(variable.tuned for variable in project.variables)


def has_trade(project: Project) -> bool:
    return is_tunable(project) and bool(project.objective) and has_specs(project)


def has_specs(project: Project) -> bool:
    return any(spec.enabled for spec in project.specs)


def has_spread(project: Project) -> bool:
    return has_specs(project) and bool(project.tolerances or project.uncertain)


def is_loop(project: Project) -> bool:
    return project.subject == "loop"


class Entry(NamedTuple):
    menu: str  # "file", "solve" or "tools"
    target: str  # module.Class, within this package.
    text: str
    help: str
    shortcut: str = ""
    applies: Callable[[Project], bool] = always

    @property
    def name(self) -> str:
        return self.target.partition(".")[0]

    def open(self, document: Document, parent: QWidget) -> QDialog:
        module, _, kind = self.target.partition(".")
        return present(getattr(import_module(f"{__package__}.{module}"), kind)(document, parent))


def present(dialog: QDialog) -> QDialog:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    strip_stock_icons(dialog)
    dialog.open()
    return dialog


DIALOGS = (
    Entry(
        "file",
        "import_response.ResponseDialog",
        "&Import a frequency response…",
        "Take the plant from a measured response or a saved model, or fit a model to the measurement.",
        "Ctrl+I",
        is_loop,
    ),
    Entry(
        "file",
        "import_step.StepTestDialog",
        "&Fit a step test…",
        "Take the plant, and its uncertainty, from a logged step test.",
        applies=is_loop,
    ),
    Entry(
        "file", "export.ExportDialog", "&Export…", "Export the design as data, code or a report.", "Ctrl+E"
    ),
    Entry(
        "tools",
        "tradeoff.TradeOffDialog",
        "&Trade-off…",
        "Plot the best objective against one spec's bound.",
        "Ctrl+T",
        has_trade,
    ),
    Entry(
        "tools",
        "compare.CompareDialog",
        "&Compare methods…",
        "Run every method from the same start.",
        "Ctrl+K",
        is_tunable,
    ),
    Entry(
        "tools",
        "circuit_rounding.RoundingDialog",
        "&Round to standard values…",
        "Find values from the E series that keep every spec met.",
        applies=is_tunable,
    ),
    Entry(
        "tools",
        "circuit_yield.YieldDialog",
        "&Yield…",
        "Build units at random within the tolerances, and count those that meet the specs.",
        applies=has_spread,
    ),
    Entry(
        "tools",
        "circuit_sensitivity.SensitivityDialog",
        "&Sensitivity…",
        "Find which parts move each spec most.",
        applies=has_specs,
    ),
)

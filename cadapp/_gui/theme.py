"""The light and dark themes, in Okabe and Ito's colours, which colour-blind users can tell apart."""

from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

MODES = ("system", "light", "dark")


class Colours(NamedTuple):
    """Each is written "#rrggbb"."""

    background: str  # Of plots, lists and fields.
    panel: str
    text: str
    muted: str  # Secondary text.
    grid: str
    border: str
    accent: str
    good: str
    bad: str
    warning: str
    series: tuple[str, ...]
    dark: bool


LIGHT = Colours(
    background="#ffffff",
    panel="#f2f4f7",
    text="#1d2430",
    muted="#5f6b7c",
    grid="#dfe3e9",
    border="#c9cfd8",
    accent="#0072b2",
    good="#00805e",
    bad="#c84a00",
    warning="#9a6a00",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f5bb5", "#5f6b7c"),
    dark=False,
)
DARK = Colours(
    background="#171a1f",
    panel="#22262d",
    text="#e4e8ee",
    muted="#9aa5b4",
    grid="#323843",
    border="#414956",
    accent="#56b4e9",
    good="#35c79d",
    bad="#ff8547",
    warning="#edc043",
    series=("#56b4e9", "#e69f00", "#35c79d", "#e08fbd", "#f0e442", "#ff8547", "#a796ee", "#9aa5b4"),
    dark=True,
)


class Themes(QObject):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.mode = "system"
        self.colours = LIGHT
        self._applied = False

    def choose(self, mode: str) -> None:
        """Dress the application in one of MODES."""
        self.mode = mode
        if not self._applied:
            QApplication.setStyle("Fusion")
            QGuiApplication.styleHints().colorSchemeChanged.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        wanted = DARK if self.mode == "dark" or (self.mode == "system" and system_is_dark) else LIGHT
        if wanted is not self.colours or not self._applied:
            self.colours, self._applied = wanted, True
            QApplication.setPalette(_palette(wanted))
            self.changed.emit()


@cache
def themes() -> Themes:
    return Themes()


def colours() -> Colours:
    return themes().colours


def blend(colour: str, other: str, share: float) -> str:
    """`colour` with this share of `other` mixed in."""
    ours, theirs = (bytes.fromhex(each[1:]) for each in (colour, other))
    return "#" + bytes(round(a + share * (b - a)) for a, b in zip(ours, theirs, strict=True)).hex()


def _palette(theme: Colours) -> QPalette:
    role = QPalette.ColorRole
    button = blend(theme.panel, "#ffffff", 0.06 if theme.dark else 0.6)
    palette = QPalette(QColor(button), QColor(theme.panel))
    texts = (role.WindowText, role.Text, role.ButtonText)
    roles = {
        **dict.fromkeys((*texts, role.ToolTipText), theme.text),
        **dict.fromkeys((role.Highlight, role.Accent, role.Link), theme.accent),
        **dict.fromkeys((role.Base, role.ToolTipBase, role.HighlightedText), theme.background),
        role.AlternateBase: blend(theme.background, theme.panel, 0.6),
        role.PlaceholderText: theme.muted,
        role.Mid: theme.border,
    }
    for each, colour in roles.items():
        palette.setColor(each, QColor(colour))
    for each in (*texts, role.Highlight, role.Accent):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(blend(theme.muted, theme.panel, 0.4)))
    return palette

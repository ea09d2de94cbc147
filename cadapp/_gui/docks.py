"""The window's panels: their usual places, and the places that the user has given them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QDockWidget, QHBoxLayout, QMainWindow, QTabWidget, QWidget

from cadapp._gui import preferences
from cadapp._gui.editors.widgets import GlyphButton
from cadapp._gui.theme import blend, colours
from cadapp._gui.widgets import Label

LAYOUT_VERSION = 1  # Raise it when the docks change, so that an old layout is not applied to them.
Area = Qt.DockWidgetArea


class Docks:
    def __init__(self, window: QMainWindow) -> None:
        self._window = window
        self.by_name: dict[str, QDockWidget] = {}
        self._unbuilt: dict[str, Callable[[], QWidget]] = {}
        self._needs_sizes = True
        window.setCorner(Qt.Corner.BottomLeftCorner, Area.LeftDockWidgetArea)
        window.setTabPosition(Area.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        window.setDockNestingEnabled(True)

    def add(self, name: str, title: str, panel: QWidget | Callable[[], QWidget]) -> None:
        """Given a function in place of a panel, it is called when the dock is first seen."""
        dock = self.by_name[name] = QDockWidget(title, self._window)
        dock.setObjectName(name)
        dock.setTitleBarWidget(_TitleBar(dock))
        if isinstance(panel, QWidget):
            dock.setWidget(panel)
        else:
            self._unbuilt[name] = panel
            dock.visibilityChanged.connect(partial(self._build, name))

    def restore(self) -> None:
        window, stored = self._window, preferences.settings()
        self._arrange()
        geometry, state = stored.value("geometry"), stored.value("layout")
        if not (isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)):
            room = window.screen().availableGeometry()
            window.setGeometry(room.x(), room.y(), min(room.width(), 1680), min(room.height(), 1000))
            if room.width() <= 1680:
                window.setWindowState(Qt.WindowState.WindowMaximized)
        self._needs_sizes = not (isinstance(state, QByteArray) and window.restoreState(state, LAYOUT_VERSION))

    def remember(self) -> None:
        stored = preferences.settings()
        stored.setValue("geometry", self._window.saveGeometry())
        stored.setValue("layout", self._window.saveState(LAYOUT_VERSION))

    def reset(self) -> None:
        self._arrange()
        self._size()

    def size_once(self) -> None:
        """Share out the window's room, unless the user has done so before."""
        if self._needs_sizes:
            self._needs_sizes = False
            self._size()

    def reveal(self, name: str) -> None:
        self._build(name)
        dock = self.by_name[name]
        dock.show()
        dock.raise_()
        if dock.isFloating():
            dock.activateWindow()
        _focus_within(dock.widget())

    def focus_centre(self) -> None:
        self._window.activateWindow()
        _focus_within(self._window.centralWidget())

    def _build(self, name: str, wanted: bool = True) -> None:
        if wanted and (build := self._unbuilt.pop(name, None)):
            self.by_name[name].setWidget(build())

    def _arrange(self) -> None:
        window, docks = self._window, self.by_name
        places = {
            "model": Area.LeftDockWidgetArea,
            "specs": Area.RightDockWidgetArea,
            "designs": Area.RightDockWidgetArea,
            "solver": Area.BottomDockWidgetArea,
            "result": Area.BottomDockWidgetArea,
        }
        for name, area in places.items():
            docks[name].setFloating(False)
            window.addDockWidget(area, docks[name])
        window.tabifyDockWidget(docks["specs"], docks["designs"])
        for dock in docks.values():
            dock.show()
        docks["specs"].raise_()

    def _size(self) -> None:
        window, docks = self._window, self.by_name
        side = min(max(round(0.22 * window.width()), 290), 400)
        beside = [docks[name] for name in ("model", "specs", "solver", "result")]
        window.resizeDocks(
            beside, [side, side, window.width() - 2 * side - 12, side], Qt.Orientation.Horizontal
        )
        window.resizeDocks([docks["solver"]], [round(0.22 * window.height())], Qt.Orientation.Vertical)


class _TitleBar(QWidget):
    """It leaves the mouse to its dock: a drag moves that, and a double click floats it."""

    def __init__(self, dock: QDockWidget) -> None:
        super().__init__()
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 0, 3, 0)
        row.addWidget(Label(dock.windowTitle(), "muted", bold=True), 1)
        closer = GlyphButton("cross", "Close this panel. The View menu brings it back.", dock.close)
        closer.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        row.addWidget(closer)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(blend(theme.panel, theme.border, 0.4)))


def _focus_within(panel: QWidget | None) -> None:
    for widget in panel.findChildren(QWidget) if panel else ():
        if widget.isVisible() and widget.isEnabled() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
            widget.setFocus(Qt.FocusReason.ShortcutFocusReason)
            return

"""The window's commands: their menus, toolbar and shortcuts, and when each applies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QToolButton

from cadapp._gui import preferences
from cadapp._gui.dialogs.catalogue import DIALOGS
from cadapp._gui.editors.drafts import commit_typing
from cadapp._gui.editors.widgets import add_action, tip
from cadapp._gui.icons import icon
from cadapp._gui.solver import State
from cadapp._gui.theme import MODES, colours, themes

if TYPE_CHECKING:
    from cadapp._gui.window import MainWindow

_TITLES = {
    "file": "&File",
    "edit": "&Edit",
    "solve": "&Solve",
    "tools": "&Tools",
    "view": "&View",
    "help": "&Help",
}
_TOOLBAR = (
    ("new", "open", "save", "samples"),
    ("undo", "redo"),
    ("live", "pin", "tradeoff", "compare"),
    ("export",),
)
_ICONS_ONLY = ("new", "open", "save", "undo", "redo")
TRANSPORT = ("run", "pause", "step", "stop")


class Commands(QObject):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._actions: dict[str, QAction] = {}
        self.menus = {name: window.menuBar().addMenu(title) for name, title in _TITLES.items()}
        self._add_file_commands()
        self._add_edit_commands()
        self._add_solve_commands()
        self._add(
            "tools", "pin", "&Pin design", "Keep this design, to overlay and compare.", "Ctrl+P", window.pin
        )
        self._add_dialogs("tools")
        self._add("help", "keys", "&Keys and mouse", "List the shortcuts.", "F1", window.show_keys)
        self._add("help", "about", "&About cadapp", "Show the version.", "", window.show_about)
        self._add_toolbar()
        document = window.document
        for signal in (document.changed, document.undo_stack.indexChanged, window.solver.state_changed):
            signal.connect(self._enable)
        themes().changed.connect(self._draw_icons)
        self._enable()
        self._draw_icons()

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def all(self) -> Sequence[QAction]:
        return list(self._actions.values())

    def add_view_commands(self) -> None:
        window, menu = self._window, self.menus["view"]
        self._add("view", "plots", "&Plots", "Go to the plots.", "Ctrl+0", window.docks.focus_centre)
        for number, (name, dock) in enumerate(window.docks.by_name.items(), 1):
            title = dock.windowTitle()
            self._add(
                "view", name, title, f"Go to {title}.", f"Ctrl+{number}", partial(window.docks.reveal, name)
            )
        self._add(
            "view",
            "layout",
            "&Reset the layout",
            "Put every panel back in its place.",
            "",
            window.reset_layout,
        )
        menu.addSeparator()
        group = QActionGroup(self)
        for mode in MODES:
            text = "Theme of the &system" if mode == "system" else f"&{mode.capitalize()} theme"
            action = self._add("view", mode, text, "", "", partial(_choose_theme, mode))
            action.setCheckable(True)
            action.setChecked(mode == themes().mode)
            group.addAction(action)

    def _add_file_commands(self) -> None:
        window, files, add, menu = (
            self._window,
            self._window.files,
            partial(self._add, "file"),
            self.menus["file"],
        )
        add("new", "&New", "Start a loop from its plant alone.", "Ctrl+N", files.new)
        add(
            "templates",
            "New from &template…",
            "Start one of the usual jobs.",
            "Ctrl+Shift+N",
            window.show_templates,
        )
        add(
            "netlist",
            "New from copied net&list",
            "Start a circuit from the SPICE netlist on the clipboard.",
            "Ctrl+Shift+V",
            files.paste_netlist,
        )
        add("open", "&Open…", "Open a project.", "Ctrl+O", files.choose_and_open)
        add("samples", "Open sa&mple…", "Open a copy of a ready design.", "Ctrl+Shift+O", window.show_samples)
        self.recent = menu.addMenu("&Recent")
        self.recent.aboutToShow.connect(self._list_recent)
        menu.addSeparator()
        add("save", "&Save", "Save the project.", "Ctrl+S", files.save)
        add("save_as", "Save &as…", "Save the project in another file.", "Ctrl+Shift+S", files.save_as)
        menu.addSeparator()
        self._add_dialogs("file")
        menu.addSeparator()
        add("quit", "&Quit", "Close the window.", "Ctrl+Q", window.close).setMenuRole(
            QAction.MenuRole.QuitRole
        )

    def _add_edit_commands(self) -> None:
        window, add = self._window, partial(self._add, "edit")
        add("undo", "&Undo", "Undo the last edit or solve.", "Ctrl+Z", window.undo)
        add("redo", "&Redo", "Do again what was undone.", "Ctrl+Shift+Z; Ctrl+Y", window.redo)
        self.menus["edit"].addSeparator()
        add("copy", "&Copy the values", "Copy the variables' values.", "Ctrl+Shift+C", window.copy_values)

    def _add_solve_commands(self) -> None:
        window, solver, add = self._window, self._window.solver, partial(self._add, "solve")
        add("run", "&Run", "Tune from the values on show, or resume.", "F5; Ctrl+R", solver.run)
        add("pause", "&Pause", "Pause the run. Edits are taken up when it resumes.", "F6", solver.pause)
        add("step", "S&tep", "Take one iteration.", "F7; F10", solver.step)
        add("stop", "&Stop", "End the run, keeping its best design.", "F8; Shift+F5", solver.stop)
        self.menus["solve"].addSeparator()
        add("earlier", "&Earlier iterate", "Show the iterate before.", "Alt+Left", partial(window.browse, -1))
        add("later", "L&ater iterate", "Show the iterate after.", "Alt+Right", partial(window.browse, 1))
        self.menus["solve"].addSeparator()
        add("live", "&Live re-tune", "Tune again after every drag or edit.", "Ctrl+L", window.toggle_live)
        self["live"].setCheckable(True)
        add(
            "propose",
            "Propose a PI&D",
            "Replace the compensator with a PID that suits the plant.",
            "",
            solver.propose,
        )
        add("options", "&Options…", "Set the algorithm's options.", "F9", window.show_options)
        self._add_dialogs("solve")

    def _add_dialogs(self, menu: str) -> None:
        for entry in DIALOGS:
            if entry.menu == menu:
                opening = partial(self._window.open_dialog, entry)
                self._add(menu, entry.name, entry.text, entry.help, entry.shortcut, opening)

    def _add(
        self, menu: str, name: str, text: str, help: str, keys: str, act: Callable[[], object]
    ) -> QAction:
        action = self._actions[name] = QAction(text, self._window, statusTip=help)
        action.setObjectName(name)
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(tip(f"{help} ({shortcut})" if shortcut else help))
        action.triggered.connect(commit_typing)
        action.triggered.connect(lambda: act())
        self.menus[menu].addAction(action)
        return action

    def _add_toolbar(self) -> None:
        bar = self._window.addToolBar("Toolbar")
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self["samples"].setIconText("Samples")
        for group in _TOOLBAR:
            if bar.actions():
                bar.addSeparator()
            bar.addActions([self[name] for name in group])
        for name in _ICONS_ONLY:
            if isinstance(button := bar.widgetForAction(self[name]), QToolButton):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        for action in self.all():
            action.setIconText(action.iconText().rstrip("…"))

    def _draw_icons(self) -> None:
        for name in (*(name for group in _TOOLBAR for name in group), *TRANSPORT, "options"):
            self[name].setIcon(icon(name, colours().good if name == "run" else None))

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in preferences.recent_files():
            add_action(self.recent, f"{path.name}\t{path.parent}", "", partial(self._window.files.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("No recent files").setEnabled(False)

    def _enable(self) -> None:
        document, state = self._window.document, self._window.solver.state
        stack = document.undo_stack
        applies = {
            "run": state in (State.IDLE, State.PAUSED),
            "pause": state is State.RUNNING,
            "step": state is not State.STOPPING,
            "stop": state is not State.IDLE,
            "undo": stack.canUndo() or state is not State.IDLE,
            "redo": stack.canRedo() and state is State.IDLE,
            **dict.fromkeys(("save", "save_as"), not document.project.callables),
            "propose": document.project.subject == "loop",
            "pin": bool(document.project.variables),
            **{entry.name: entry.applies(document.project) for entry in DIALOGS},
        }
        for name, enabled in applies.items():
            self[name].setEnabled(enabled)
        undone = stack.undoText() if state is State.IDLE else "the run"
        self["undo"].setText(f"&Undo {_label(undone)}".strip())
        self["redo"].setText(f"&Redo {_label(stack.redoText())}".strip())


def _label(text: str) -> str:
    return (text[:1].lower() + text[1:60]).replace("&", "&&")


def _choose_theme(mode: str) -> None:
    themes().choose(mode)
    preferences.settings().setValue("theme", mode)

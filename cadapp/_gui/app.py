"""Starts the window, and looks after the process while it is open."""

from __future__ import annotations

import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cadapp._gui.window import MainWindow
    from cadapp._project.model import Project

COLLECT_MILLISECONDS = 500


def run(source: Path | Project | None = None) -> int:
    """Show the window until it is closed. A bad file raises InputError before Qt is imported."""
    with _manual_collection():  # Already, as collecting in the midst of the imports only slows the launch.
        from cadapp._gui.opening import first_project, open_for_editing

        project = open_for_editing(source) if isinstance(source, Path) else source or first_project()
        with opened(project) as window:
            return _until_closed(window)


def edit(project: Project) -> Project:
    """Show the window until it is closed, and return the design that was then on show."""
    with opened(project) as window:
        if _until_closed(window):
            raise KeyboardInterrupt
        return window.document.shown


def _until_closed(window: MainWindow) -> int:
    """A loop of its own, so that this works inside a program that already runs Qt's."""
    from PySide6.QtCore import QEventLoop

    loop = QEventLoop()
    window.closed.connect(loop.exit)
    return loop.exec()


@contextmanager
def opened(project: Project) -> Iterator[MainWindow]:
    """The window, on show, in a process that is set up for it."""
    with _manual_collection():
        from PySide6.QtCore import QEvent, QTimer
        from PySide6.QtWidgets import QApplication

        from cadapp._gui import preferences
        from cadapp._gui.theme import themes
        from cadapp._gui.window import MainWindow

        application = QApplication.instance() or QApplication(["cadapp"])
        themes().choose(str(preferences.settings().value("theme", "system")))
        window = MainWindow(project)
        try:
            with _errors_shown_in(window), _interrupt_closes(window):
                collector = QTimer(window, interval=COLLECT_MILLISECONDS)
                collector.timeout.connect(_collect)
                collector.start()
                window.files.offer_recovery()
                window.show()
                gc.freeze()  # What start-up made is here to stay, and need not be searched again.
                yield window
        finally:
            gc.unfreeze()
            window.shut_down()
            window.deleteLater()
            application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@contextmanager
def _manual_collection() -> Iterator[None]:
    """The collector runs on whichever thread sets it off, and a worker must never destroy a widget."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _collect() -> None:
    due = [
        age
        for age, (count, limit) in enumerate(zip(gc.get_count(), gc.get_threshold(), strict=True))
        if count > limit
    ]
    if due:
        gc.collect(due[-1])


@contextmanager
def _errors_shown_in(window: MainWindow) -> Iterator[None]:
    usual = sys.excepthook

    def show(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        usual(kind, error, trace)
        window.report(error)

    sys.excepthook = show
    try:
        yield
    finally:
        sys.excepthook = usual


@contextmanager
def _interrupt_closes(window: MainWindow) -> Iterator[None]:
    """Ctrl+C in the terminal ends the window at once. Unsaved work is offered at the next start."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, lambda *_: window.interrupt())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)

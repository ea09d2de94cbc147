"""Makes the pictures in docs/images by working the real window.

xvfb-run -a -s "-screen 0 1920x1080x24" python docs/make_screenshots.py
"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from cadapp._gui import app
from cadapp._gui.opening import blank_loop, first_project, open_for_editing
from cadapp._gui.theme import themes
from cadapp._gui.window import MainWindow
from cadapp._project.samples import samples, templates

IMAGES = Path(__file__).parent / "images"
SIZE = (1366, 768)


def rest(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        rest(20)


def shoot(widget: QWidget, name: str) -> None:
    rest(400)
    if isinstance(widget, MainWindow):
        wait_until(lambda: widget.plots.refresher.idle and widget.document.result_is_verified)
    widget.grab().save(str(IMAGES / f"{name}.png"))


def tune(window: MainWindow) -> None:
    window.solver.choose_algorithm("auto")
    window.solver.run()
    wait_until(lambda: not window.solver.active)


def open_ready(window: MainWindow, name: str) -> None:
    path = next(each.path for each in (*samples(), *templates()) if each.name == name)
    window.document.reset(open_for_editing(path))


def paused_run(window: MainWindow) -> None:
    """Well into the run, where the spec is active."""
    for count in range(2, 100):
        window.solver.step()
        wait_until(lambda count=count: len(window.document.history) >= count)
        marks = window.document.history[-1].marks.values()
        if count > 20 and any(len(each.get("active", ())) for each in marks):
            break
    shoot(window, "window")


def loop_design(window: MainWindow) -> None:
    window.document.reset(blank_loop())
    tune(window)
    window.pin()
    window.docks.reveal("specs")
    window.commands["live"].trigger()
    window.document.edit({("spec", 0, "max"): 1.25}, "Tighten the spec")
    wait_until(lambda: not window.live.busy)
    shoot(window, "loop")
    window.commands["live"].trigger()
    window.commands["tradeoff"].trigger()
    dialog = QApplication.activeModalWidget()
    wait_until(lambda: not dialog.worker.busy)
    shoot(dialog, "tradeoff")
    dialog.reject()


def solved(window: MainWindow, name: str, picture: str, theme: str) -> None:
    themes().choose(theme)
    open_ready(window, name)
    tune(window)
    shoot(window, picture)


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ["CADAPP_HOME"] = home
        with app.opened(first_project()) as window:
            themes().choose("light")
            window.showNormal()
            window.resize(*SIZE)
            rest(100)
            window.docks.reset()
            paused_run(window)
            loop_design(window)
            solved(window, "impossible_bandwidth", "conflict", "light")
            solved(window, "filter", "filter", "dark")


if __name__ == "__main__":
    main()

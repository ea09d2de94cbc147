"""Makes the pictures in docs/images by working the real window.

xvfb-run -a -s "-screen 0 1920x1080x24" python docs/make_screenshots.py
"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication, QWidget

from cadapp._gui import app
from cadapp._gui.dialogs.circuit_rounding import RoundingDialog
from cadapp._gui.dialogs.study import StudyDialog
from cadapp._gui.opening import blank_loop, first_project, open_for_editing
from cadapp._gui.theme import themes
from cadapp._gui.window import MainWindow
from cadapp._project.samples import samples, templates

IMAGES = Path(__file__).parent / "images"
SIZE = (1366, 768)
PLANT = "2*exp(-3*s)/((20*s+1)*(4*s+1))"


def rest(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        rest(20)


def save(widget: QWidget, name: str) -> None:
    widget.grab().save(str(IMAGES / f"{name}.png"), quality=0)  # The tightest packing; nothing is lost.


def shoot(window: MainWindow, name: str) -> None:
    rest(400)
    wait_until(lambda: window.plots.refresher.idle and window.document.result_is_verified)
    save(window, name)


def shoot_study(window: MainWindow, command: str, name: str, size: tuple[int, int]) -> StudyDialog:
    window.commands[command].trigger()
    dialog = QApplication.activeModalWidget()
    dialog.resize(*size)
    if isinstance(dialog, RoundingDialog):
        dialog.search()
    wait_until(lambda: not dialog.worker.busy)
    rest(200)
    save(dialog, name)
    return dialog


def tune(window: MainWindow) -> None:
    window.solver.choose_algorithm("auto")
    window.solver.run()
    wait_until(lambda: not window.solver.active)


def open_ready(window: MainWindow, name: str) -> None:
    path = next(each.path for each in (*samples(), *templates()) if each.name == name)
    window.document.reset(open_for_editing(path))


def mid_run(window: MainWindow) -> None:
    """Just as φ has sunk under zero, with the earlier iterates still above it."""
    document = window.document
    window.solver.run()
    wait_until(lambda: document.iterate and document.iterate.violation <= 0)
    rest(100)
    save(window, "window")


def loop_design(window: MainWindow) -> None:
    window.document.reset(blank_loop().edited({("plant", "tf"): PLANT}))
    tune(window)
    shoot(window, "proposal")
    window.pin()
    window.commands["live"].trigger()
    window.document.edit({("spec", 0, "max"): 1.25}, "Tighten the spec")
    wait_until(lambda: not window.live.busy)
    shoot(window, "loop")
    window.commands["live"].trigger()
    shoot_study(window, "tradeoff", "tradeoff", (960, 400)).reject()
    window.docks.reveal("specs")


def conflict(window: MainWindow) -> None:
    open_ready(window, "impossible_bandwidth")
    tune(window)
    shoot(window, "conflict")


def filter_design(window: MainWindow) -> None:
    themes().choose("dark")
    open_ready(window, "filter")
    tune(window)
    shoot(window, "filter")
    rounding = shoot_study(window, "circuit_rounding", "rounding", (620, 380))
    rounding.take()
    rounding.reject()
    shoot_study(window, "circuit_yield", "yield", (700, 440)).reject()


def main() -> None:
    font = QApplication([]).font()
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)  # Coloured fringes suit only one screen.
    QApplication.setFont(font)
    with tempfile.TemporaryDirectory() as home:
        os.environ["CADAPP_HOME"] = home
        with app.opened(first_project()) as window:
            themes().choose("light")
            window.showNormal()
            window.resize(*SIZE)
            rest(100)
            window.docks.reset()
            for story in (mid_run, loop_design, conflict, filter_design):
                story(window)


if __name__ == "__main__":
    main()

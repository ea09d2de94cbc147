"""Makes the pictures in docs/images by working the real window.

xvfb-run -a -s "-screen 0 1920x1080x24" python docs/make_screenshots.py
"""

import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from cadapp._gui import app
from cadapp._gui.opening import first_project
from cadapp._gui.theme import themes
from cadapp._gui.window import MainWindow

IMAGES = Path(__file__).parent / "images"
SIZE = (1366, 768)


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        QTest.qWait(20)


def shoot(widget: QWidget, name: str) -> None:
    QTest.qWait(800)
    widget.grab().save(str(IMAGES / f"{name}.png"))


def tune(window: MainWindow) -> None:
    window.solver.choose_algorithm("auto")
    window.solver.run()
    wait_until(lambda: not window.solver.active)


def loop_design(window: MainWindow) -> None:
    window.solver.set_pace(math.inf)
    for count in range(2, 32):
        window.solver.step()
        wait_until(lambda count=count: len(window.document.history) >= count)
    shoot(window, "window")


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ["CADAPP_HOME"] = home
        with app.opened(first_project()) as window:
            themes().choose("light")
            window.showNormal()
            window.resize(*SIZE)
            window.docks.reset()
            loop_design(window)


if __name__ == "__main__":
    main()

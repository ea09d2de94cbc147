"""How the window feels: optima a second in a drag, frame times in a run, and the time to launch.

    python -m benchmarks.window

With no display it draws offscreen, which does the same painting.
"""

from __future__ import annotations

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from cadapp._gui import app, display
from cadapp._gui.opening import first_project

if TYPE_CHECKING:
    from cadapp._gui.window import MainWindow

SECONDS = 8.0
MOUSE_MILLISECONDS = 8  # A mouse reports 125 times a second.
MOUSE_SPEED = 120  # Pixels a second,
STROKE = 30  # to and fro over this many.
LAUNCHES = 9

# Each ends once its window has been drawn.
BARE = """
import os
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
import pyqtgraph as pg
application = pg.mkQApp()
window = pg.plot([1, 3, 2])
window.resize(1366, 700)
while not window.windowHandle().isExposed():
    application.processEvents()
for _ in range(2):
    application.processEvents()
os._exit(0)
"""
OURS = """
import os
from cadapp._cli import main
from cadapp._gui import app
def until_drawn(window):
    from PySide6.QtWidgets import QApplication
    while not window.windowHandle().isExposed() or any(cell.blank for cell in window.plots.cells):
        QApplication.processEvents()
    for _ in range(2):
        QApplication.processEvents()
    os._exit(0)
app._until_closed = until_drawn
main([])
"""


def watch(window: MainWindow, on_frame: Callable[[float], None], until: Callable[[], bool]) -> None:
    """Run the event loop, reporting for each frame of the plots how long the window was deaf to the user."""
    from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer

    class Watcher(QObject):
        painted = False
        last_beat = time.perf_counter()

        def eventFilter(self, watched: QObject, event: QEvent) -> bool:
            self.painted |= event.type() == QEvent.Type.Paint
            return False

        def beat(self) -> None:
            now = time.perf_counter()
            if self.painted:
                on_frame(now - self.last_beat)
            self.painted, self.last_beat = False, now
            if until():
                loop.quit()

    watcher, loop = Watcher(), QEventLoop()
    heart = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(watcher.beat)
    plot = window.plots.cells[0].plots[0].viewport()
    plot.installEventFilter(watcher)
    heart.start()
    loop.exec()
    heart.stop()
    plot.removeEventFilter(watcher)


def after(seconds: float) -> Callable[[], bool]:
    end = time.perf_counter() + seconds
    return lambda: time.perf_counter() > end


def frame_times(window: MainWindow, pace: float) -> list[float]:
    """Of the PID example's run, started afresh until the time is up."""
    times: list[float] = []
    time_is_up = after(SECONDS)
    while not time_is_up():
        window.document.reset(first_project())
        watch(window, lambda _: None, after(0.3))
        window.solver.set_pace(pace)
        window.solver.run()
        watch(window, times.append, lambda: not window.solver.active or time_is_up())
    window.solver.abandon()
    return times


def optima_a_second(window: MainWindow) -> float:
    """Verified optima that are drawn while the mouse drags the parabola's vertex to and fro."""
    from PySide6.QtCore import QPoint, Qt, QTimer
    from PySide6.QtTest import QTest

    document, surface = window.document, window.windowHandle()
    document.reset(first_project())
    window.live.set_enabled(True)
    watch(window, lambda _: None, lambda: not window.live.busy and window.plots.refresher.idle)
    cell = window.plots.cell_of("nyquist")
    assert cell is not None
    plot = cell.plots[0]
    vertex = plot.viewport().mapTo(window, plot.pixel(-1, -1).toPoint())
    drawn, began = [document.outcome], time.perf_counter()

    def pointer() -> QPoint:
        travelled = MOUSE_SPEED * (time.perf_counter() - began)
        return vertex - QPoint(0, round(STROKE - abs(travelled % (2 * STROKE) - STROKE)))

    def note(_seconds: float) -> None:
        outcome = document.outcome
        if outcome and outcome.status == "optimal" and outcome is not drawn[-1]:
            drawn.append(outcome)

    mouse = QTimer(interval=MOUSE_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
    mouse.timeout.connect(lambda: QTest.mouseMove(surface, pointer()))
    QTest.mousePress(surface, Qt.MouseButton.LeftButton, pos=vertex)
    mouse.start()
    watch(window, note, after(SECONDS))
    mouse.stop()
    QTest.mouseRelease(surface, Qt.MouseButton.LeftButton, pos=pointer())
    window.live.set_enabled(False)
    return (len(drawn) - 1) / SECONDS


def launch_seconds(script: str) -> float:
    """With compiled bytecode at hand after the first time, as it is in an installed package."""
    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "1",  # As cadapp sets it, so that the bare window gains as much by it.
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": os.environ["CADAPP_HOME"],
    }
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)
    return time.perf_counter() - started


def main() -> None:
    if display.problem():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        os.environ["CADAPP_HOME"] = home
        pairs = [(launch_seconds(OURS), launch_seconds(BARE)) for _ in range(1 + LAUNCHES)][1:]
        ours, bare = (statistics.median(each) for each in zip(*pairs, strict=True))
        print(f"Launch: {ours:.2f} s, {ours / bare:.2f} times a bare pyqtgraph window (goal: under 1.3)")
        with app.opened(first_project()) as window:
            from PySide6.QtTest import QTest

            window.showNormal()
            window.resize(1366, 700)
            QTest.qWait(300)
            for pace, words in ((10.0, "the default pace"), (math.inf, "full pace")):
                times = frame_times(window, pace)
                slow = 1e3 * statistics.quantiles(times, n=20, method="inclusive")[-1]
                print(f"Frames at {words}: 95th percentile {slow:.0f} ms of {len(times)} (goal: under 33 ms)")
            print(f"Drag: {optima_a_second(window):.0f} verified optima a second (goal: 20 or more)")


if __name__ == "__main__":
    main()

"""Keeps workers off the interpreter while a frame is drawn.

Painting calls into Python hundreds of times a frame, and beside a busy thread each call queues for the GIL.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from PySide6.QtCore import Qt, QTimer

LONGEST_WAIT = 0.05  # Seconds. A window that never rests must not starve its workers,
TURN = 0.02  # so after that long they take a turn of this length.

_idle = threading.Event()
_idle.set()


def hold() -> None:
    """Drawing is about to begin. Workers wait until the event loop next has time for a timer."""
    _idle.clear()
    _release_timer().start()


@contextmanager
def suspended() -> Iterator[None]:
    """Let workers run while the window's thread waits for one of them."""
    _idle.set()
    try:
        yield
    finally:
        hold()


@cache
def _release_timer() -> QTimer:
    timer = QTimer(singleShot=True, interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(_idle.set)
    return timer


class Courtesy:
    """A worker's side of the bargain."""

    def __init__(self) -> None:
        self._turn_ends = 0.0

    def wait(self) -> None:
        if not _idle.is_set() and time.monotonic() > self._turn_ends and not _idle.wait(LONGEST_WAIT):
            self._turn_ends = time.monotonic() + TURN

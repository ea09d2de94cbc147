"""The worker's side of a run: it takes each step when the window's controls allow."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from cadapp._gui.worker import Ticket, Twin
from cadapp._project.model import Project

if TYPE_CHECKING:
    from cadapp._optimize.iterate import Iterate
    from cadapp._studies.result import Result
    from cadapp._studies.tuning import Tuning

# A run's first steps are its largest, so at a limited pace they stay on show this many times as long.
EASING = (5, 5, 4, 4, 3, 3, 2, 2)
LONGEST_EASED = 0.5  # Seconds.


class PacedRun:
    """One Tuning. `job` runs on a worker, and the other methods may be called from any thread."""

    def __init__(self, twin: Twin, project: Project, pace: float) -> None:
        self._twin, self._project = twin, project
        self._changed = threading.Condition()
        self._interval = 1 / pace
        self._steps = 0.0  # How many more it may take; infinite while running.
        self._stopping = False
        self._options: Mapping[str, Any] = {}
        self._tuning: Tuning | None = None

    def allow(self, steps: float) -> None:
        with self._changed:
            self._steps = steps
            self._changed.notify()

    def allow_one_more(self) -> None:
        with self._changed:
            self.allow(1 if self._steps == math.inf else self._steps + 1)

    def set_pace(self, pace: float) -> None:
        with self._changed:
            self._interval = 1 / pace
            self._changed.notify()

    def set_options(self, options: Mapping[str, Any]) -> None:
        with self._changed:
            self._options = options
            if self._tuning:
                self._tuning.set_options(dict(options))

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            if self._tuning:
                self._tuning.stop()
            self._changed.notify()

    def job(self, ticket: Ticket) -> Iterator[Iterate | Result | None]:
        from cadapp._studies.tuning import Tuning

        tuning = Tuning(self._twin.of(self._project), detach=False)
        with self._changed:
            self._tuning = tuning
            self.set_options(self._options)
            if self._stopping:
                tuning.stop()
        began = time.monotonic()
        for iterate in tuning:
            yield iterate
            self._await_turn(began, EASING[iterate.number] if iterate.number < len(EASING) else 1)
            ticket.checkpoint()
            began = time.monotonic()
        yield tuning.result

    def _await_turn(self, last_began: float, stretch: float) -> None:
        with self._changed:
            while not self._stopping:
                interval = max(self._interval, min(stretch * self._interval, LONGEST_EASED))
                early = last_began + interval - time.monotonic() if self._steps == math.inf else 0
                if self._steps > 0 and early <= 0:
                    self._steps -= 1
                    return
                self._changed.wait(early if self._steps > 0 else None)

"""The time that a run has spent computing: pauses, waits for a window and late imports left out."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from cadapp._optimize.checkpoint import checkpoint

T = TypeVar("T")


class Clock:
    def __init__(self) -> None:
        self._spent = 0.0
        self._resumed: float | None = None

    @property
    def seconds(self) -> float:
        return self._spent + (0.0 if self._resumed is None else time.perf_counter() - self._resumed)

    @contextmanager
    def running(self) -> Iterator[None]:
        self._resumed = time.perf_counter()
        hook, own = checkpoint.set(partial(self.leaving_out, checkpoint.get())), _running.set(self)
        try:
            yield
        finally:
            checkpoint.reset(hook)
            _running.reset(own)
            self._spent, self._resumed = self.seconds, None

    def leaving_out(self, action: Callable[[], T]) -> T:
        before = time.perf_counter()
        result = action()
        self._spent -= time.perf_counter() - before
        return result


_running: ContextVar[Clock | None] = ContextVar("running_clock", default=None)


def late_import(name: str) -> Any:
    """A module that is too slow to import before it is needed."""
    clock = _running.get()
    return clock.leaving_out(partial(import_module, name)) if clock else import_module(name)

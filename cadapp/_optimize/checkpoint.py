"""A hook that long computations call often, so that a window can hold them back or cancel them."""

from collections.abc import Callable
from contextvars import ContextVar

checkpoint: ContextVar[Callable[[], None]] = ContextVar("checkpoint", default=lambda: None)

"""A project is rebuilt on many edits, so what is read from a file is kept until the file changes."""

from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from cadapp._imports.questions import reading

Reader = TypeVar("Reader", bound=Callable[..., Any])


def until_changed(kept: int) -> Callable[[Reader], Reader]:
    """Cache a function of a path and hashable arguments. Its errors are put down to that file."""

    def decorate(read: Reader) -> Reader:
        @lru_cache(kept)
        def remembered(_version: object, path: Path, *arguments: Any) -> Any:
            return read(path, *arguments)

        @wraps(read)
        def fresh(path: Path, *arguments: Any) -> Any:
            with reading(path):
                try:
                    now = path.stat()
                except OSError:
                    return read(path, *arguments)  # It says why the file cannot be read.
                version = (now.st_dev, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns)
                return remembered(version, path, *arguments)

        return cast(Reader, fresh)

    return decorate

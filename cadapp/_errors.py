"""The errors that cadapp raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

# The way to a value in a project, such as ("spec", 0, "range").
Key: TypeAlias = tuple[str | int, ...]


class InputError(ValueError):
    """Something that the user wrote cannot be used. Says where, and why."""

    def __init__(
        self, cause: str, *, key: Key = (), file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = [self.file, self.line and f"line {self.line}", describe_key(self.key)]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


class EvaluationError(RuntimeError):
    """A function supplied by the user failed. Names the point at which it did."""


def describe_key(key: Key) -> str:
    """Write a key for people, who count from 1: `spec[1].range`."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part[:100]}" for part in key).lstrip(".")


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Place any InputError raised in the block below `key`."""
    try:
        yield
    except InputError as error:
        error.key = (*key, *error.key)
        raise


def unknown(what: str, word: str, known: Iterable[str], *, key: Key = ()) -> InputError:
    """The error for a word that is not among `known`, with the nearest one or else the list."""
    from difflib import get_close_matches

    spellings = {choice.lower(): choice for choice in known}
    if close := get_close_matches(word[:100].lower(), spellings, n=1):
        advice = f'; did you mean "{spellings[close[0]]}"?'
    else:
        advice = f"; choose from {', '.join(list(spellings.values())[:30])}" if spellings else ""
    return InputError(f'unknown {what} "{word[:100]}"{advice}', key=key)

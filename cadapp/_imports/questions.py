"""What a reader raises where a file can be read in more than one way."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cadapp._errors import InputError

_LISTED = 12


class Question(InputError):
    """An ambiguity, and the setting that settles it.

    `choices` maps each likely value to its meaning, likeliest first. With none, the user types the answer.
    """

    def __init__(
        self,
        doubt: str,
        setting: str,
        choices: Mapping[Any, str] | Iterable[str] = (),
        line: int | None = None,
    ) -> None:
        self.doubt, self.setting = doubt, setting
        self.choices = dict(choices) if isinstance(choices, Mapping) else dict.fromkeys(choices, "")
        super().__init__(self.worded(setting), key=(setting,), line=line)

    def worded(self, setting: str) -> str:
        """The message, for a place where the setting goes by this name."""
        listed = [
            (f'"{value}"' if isinstance(value, str) else str(value)) + (meaning and f" ({meaning})")
            for value, meaning in list(self.choices.items())[:_LISTED]
        ]
        values = " or ".join(listed) + " or …" * (len(self.choices) > _LISTED)
        return f"{self.doubt}; set {setting}{values and f' to {values}'}"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put any InputError raised in the block down to this file."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(path)
        raise


def pick(name: str, names: Iterable[str], setting: str) -> str:
    """The name that is meant: the same, or else the only one that holds it, letter case aside."""
    names, wanted = list(names), name.strip().casefold()
    for found in (
        [each for each in names if each == name],
        [each for each in names if each.casefold() == wanted],
        [each for each in names if wanted in each.casefold() and " ÷ " not in each],
    ):
        if len(found) == 1:
            return found[0]
    raise Question(f'"{name[:60]}" does not name one {setting} in the file', setting, names)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, numbered where they repeat."""
    taken: dict[str, int] = {}
    for name in names:
        numbered = name
        while numbered in taken:
            taken[name] += 1
            numbered = f"{name} #{taken[name]}"
        taken[numbered] = 1
    return list(taken)

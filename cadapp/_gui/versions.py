"""Versions of a project: how two differ, and the undo command that exchanges them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

from PySide6.QtGui import QUndoCommand

from cadapp._project.model import Project
from cadapp._project.toml_file import relocated
from cadapp._studies.result import Result

# The keys that leave the problem as it is: changing them disturbs neither a run nor its result.
ANNOTATIONS = ("name", "solver", "design")

Version: TypeAlias = tuple[Project, Result | None]  # With the solve that made it.


def rehomed(project: Project, present: Project) -> Project:
    """A project from before the last save, as it would stand in the present file."""
    if (project.path, project.text) == (present.path, present.text):
        return project
    return Project(
        relocated(project.get(), project.folder, present.folder), present.path, present.text, present
    )


def problem_of(project: Project) -> dict[str, Any]:
    return {key: value for key, value in project.get().items() if key not in ANNOTATIONS}


def spec_list(project: Project) -> list[Any]:
    """What must stay the same for an older result's rows to line up with the specs."""
    goals = (project.objective, *project.specs)
    return [goal and (goal.type, goal.enabled) for goal in goals]


class Swap(QUndoCommand):
    """The one command. Neighbours with equal steps become one, which vanishes if it changes nothing."""

    def __init__(
        self,
        restore: Callable[[Version, bool], None],
        before: Version,
        after: Version,
        label: str,
        step: Hashable,
    ) -> None:
        super().__init__(label)
        self._restore, self._before, self._after, self._step = restore, before, after, step

    def redo(self) -> None:
        self._restore(self._after, False)

    def undo(self) -> None:
        self._restore(self._before, True)

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, Swap) or other._step != self._step:
            return False
        self._after = other._after
        self.setObsolete(self._after[0] == self._before[0])
        return True

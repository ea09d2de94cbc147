"""Building, loading and saving projects."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cadapp._api import control_systems
from cadapp._project import model
from cadapp._project.opening import open_project
from cadapp._project.samples import file_or_sample


class Project:
    """An immutable, valid project. The keywords are the project file's top-level keys.

    `plant` may also be a python-control system. Raises InputError if anything is amiss.
    """

    def __init__(self, **sections: Any) -> None:
        self._model = model.Project({"format": model.FORMAT, **control_systems.with_plain_plant(sections)})

    @classmethod
    def _around(cls, inner: model.Project) -> Project:
        project = cls.__new__(cls)
        project._model = inner
        return project

    @property
    def values(self) -> dict[str, float]:
        """Each variable's value."""
        return dict(self._model.values)

    def with_values(self, values: Mapping[str, float]) -> Project:
        return self._around(self._model.with_values(values))

    def replace(self, **sections: Any) -> Project:
        """A copy with these top-level keys replaced; None removes one."""
        changes = control_systems.with_plain_plant(sections)
        return self._around(self._model.edited({(key,): value for key, value in changes.items()}))

    def to_dict(self) -> dict[str, Any]:
        """A copy of the project as its file would hold it."""
        return dict(self._model.get())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file in one step, keeping the comments of the one that it was loaded from."""
        self._model.save(Path(path))

    def compensator(self) -> Any:
        """The compensator at the present values, as a python-control system."""
        return control_systems.compensator(self._model)

    def export(self, format: str, **options: Any) -> str:
        """The text of one of `cadapp export`'s formats. Each of its warnings is issued as a UserWarning."""
        import warnings

        from cadapp._exports import export

        exported = export(self._model, format, options)
        for warning in exported.warnings:
            warnings.warn(warning, stacklevel=2)
        return exported.text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Project) and self._model == other._model

    def __hash__(self) -> int:
        return hash(self._model)

    def __repr__(self) -> str:
        return f"<cadapp.Project {self._model.name!r} at {self.values}>"


def load(path: str | os.PathLike[str]) -> Project:
    """Read a project file, a netlist, or the sample of that name."""
    return Project._around(open_project(file_or_sample(Path(path))))

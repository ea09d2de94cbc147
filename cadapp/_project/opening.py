"""Opening a file that a user names: a project, or something that a project can start from."""

from pathlib import Path

from cadapp._project.model import Project


def open_project(path: Path) -> Project:
    return Project.load(path)

"""Opening a file that a user names: a project, or something that a project can start from."""

from pathlib import Path

from cadapp._project.data_files import is_data_file, start_from_data
from cadapp._project.model import Project
from cadapp._project.netlists import is_netlist, start_from_netlist


def open_project(path: Path) -> Project:
    if is_data_file(path):
        return start_from_data(path)
    return start_from_netlist(path) if is_netlist(path) else Project.load(path)

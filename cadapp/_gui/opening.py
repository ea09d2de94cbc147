"""Projects as the window opens them. Nothing here needs Qt."""

from importlib import import_module
from pathlib import Path

from cadapp._errors import InputError
from cadapp._project.model import FORMAT, Project
from cadapp._project.opening import open_project
from cadapp._project.samples import DEFAULT_SAMPLE
from cadapp._project.toml_file import relocated


def open_for_editing(path: Path) -> Project:
    """The project in this file. A sample comes as an unsaved copy, so that Save never overwrites it."""
    project = open_project(path)
    if not is_sample(path):
        return project
    return Project(relocated(project.get(), project.folder, Path.cwd()), None, project.text)


def is_sample(path: Path) -> bool:
    return path.resolve().is_relative_to(_samples_folder())


def _samples_folder() -> Path:
    return Path(str(import_module("cadapp.sample_projects").__file__)).parent.resolve()


def first_project() -> Project:
    return open_for_editing(_samples_folder() / f"{DEFAULT_SAMPLE}.toml")


def pasted_circuit(netlist: str) -> Project:
    if not netlist.strip():
        raise InputError("Copy the text of a SPICE netlist first.")
    return Project({"format": FORMAT, "circuit": {"netlist": netlist}})


def blank_loop() -> Project:
    """A plant and nothing else: Run proposes the rest."""
    return Project({"format": FORMAT, "plant": {"tf": "exp(-s)/((10*s+1)*(2*s+1))"}})

"""The circuits and parts in a project, and starting a project from a netlist."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from cadapp._errors import InputError
from cadapp._expressions import is_name
from cadapp._files import read_text
from cadapp._project.model import FORMAT, Project

if TYPE_CHECKING:
    from cadapp._circuit.circuit import Circuit
    from cadapp._circuit.elements import Part

NETLIST_SUFFIXES = (".cir", ".net", ".sp", ".spi", ".spice", ".ckt")
_SCHEMATIC_SUFFIXES = (".asc", ".kicad_sch", ".sch")


def circuits_of(project: Project) -> list[Circuit]:
    """Its circuit, or those among its compensator's blocks."""
    holders = [block.transfer for block in getattr(project.system, "blocks", ())]
    found = (
        [project.system] if project.subject == "circuit" else [getattr(h, "circuit", None) for h in holders]
    )
    return [circuit for circuit in found if circuit]  # type: ignore[misc]


def parts_of(project: Project) -> list[Part]:
    """The elements and .params that a variable or a tolerance can name, in the order written.

    A value is the one that held when the netlist was read, so a variable of the same name supersedes it.
    """
    parts: dict[str, Part] = {}
    for circuit in circuits_of(project):
        for part in sorted(circuit.netlist.parts, key=lambda part: part.line):
            key = part.name.lower()
            if is_name(part.name) and part.kind not in "VI":
                # In R1 a b {R1}, the .param and the element are one part.
                parts[key] = part if key not in parts or part.unit else parts[key]
    return list(parts.values())


def is_netlist(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".toml", *NETLIST_SUFFIXES, *_SCHEMATIC_SUFFIXES):
        return suffix != ".toml"
    text = read_text(path)
    return bool(re.search(r"(?im)^[ \t]*\.(end|ac)\b", text)) and not re.search(r"(?m)^[ \t]*\[", text)


def start_from_netlist(path: Path) -> Project:
    """The project has no path, so that saving it never replaces the netlist."""
    if path.suffix.lower() in _SCHEMATIC_SUFFIXES:
        raise InputError("this is a schematic; export its SPICE netlist, and open that", file=str(path))
    table = {"format": FORMAT, "name": path.stem, "circuit": {"file": path.absolute().as_posix()}}
    try:
        project = Project(table)
    except InputError as error:
        error.file, error.key = str(path), ()
        raise
    netlist = circuits_of(project)[0].netlist
    if netlist.title and not re.search(r"\\|\.asc$|^KiCad schematic$", netlist.title):
        project = project.edited({("name",): netlist.title[:100]})
    # Holding the text lets it be edited, but included files are found only beside the netlist itself.
    return project if netlist.includes else project.edited({("circuit",): {"netlist": netlist.text}})

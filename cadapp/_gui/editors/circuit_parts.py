"""The circuits of a project, and those of their parts that a variable or a tolerance may name."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cadapp._errors import Key
from cadapp._expressions import Program
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of, parts_of

if TYPE_CHECKING:
    from cadapp._circuit.circuit import Circuit
    from cadapp._circuit.elements import Part


def circuit_at(project: Project, key: Key) -> Circuit | None:
    """The circuit of the [circuit] table, or of a block."""
    blocks = project.get("compensator", default=[])
    keys: list[Key] = [
        ("compensator", index) for index, block in enumerate(blocks) if block["type"] == "circuit"
    ]
    found: dict[Key, Circuit] = dict(zip(keys or [("circuit",)], circuits_of(project), strict=False))
    return found.get(key)


def parts_by_name(project: Project) -> dict[str, Part]:
    """In lower case. Those that an uncertain parameter sets are left out."""
    uncertain = {each.name.lower() for each in project.uncertain}
    return {part.name.lower(): part for part in parts_of(project) if part.name.lower() not in uncertain}


def part_formula(project: Project, part: Part) -> Program | None:
    """How the netlist computes a part from the project's parameters; None if it does not."""
    for circuit in circuits_of(project):
        netlist = circuit.netlist
        if part in netlist.parts:
            passive = (
                each.value for each in netlist.elements if each.name == part.name and each.kind in "RLCKT"
            )
            node = netlist.parameters.get(part.name.lower()) if part.kind == "param" else next(passive, None)
            return Program(node) if node and node.names & project.scope.names else None
    return None

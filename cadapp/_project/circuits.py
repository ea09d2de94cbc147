"""A netlist as a project's circuit, or as a block of its compensator."""

from collections.abc import Mapping
from typing import Any

from cadapp._dynamics.interfaces import System, Transfer
from cadapp._errors import InputError
from cadapp._fields import Field, Kind
from cadapp._project.sources import Sources

CIRCUIT_FIELDS = (
    Field("netlist", Kind.TEXT, "A SPICE netlist, whose first line is its title."),
    Field("file", Kind.PATH, "A netlist file, relative to the project."),
)
BLOCK_FIELDS = CIRCUIT_FIELDS


def build_circuit(settings: Mapping[str, Any], sources: Sources) -> System:
    raise InputError("circuits cannot be analysed yet")


def build_block(settings: Mapping[str, Any], sources: Sources) -> Transfer:
    raise InputError("circuits cannot be analysed yet")

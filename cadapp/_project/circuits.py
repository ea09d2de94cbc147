"""A netlist as a project's circuit, or as a block of its compensator."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from cadapp._errors import InputError, under
from cadapp._fields import Field, Kind
from cadapp._files import read_text
from cadapp._project.sources import Sources

if TYPE_CHECKING:
    from cadapp._circuit.circuit import Circuit, CircuitBlock

CIRCUIT_FIELDS = (
    Field("netlist", Kind.TEXT, "A SPICE netlist, whose first line is its title."),
    Field("file", Kind.PATH, "A netlist file, relative to the project."),
)
BLOCK_FIELDS = (
    *CIRCUIT_FIELDS,
    Field("signal", Kind.TEXT, "The block's output, while the AC source stands for its input.", "V(out)"),
    Field("invert", Kind.FLAG, "Undo an inverting amplifier's sign: the loop supplies the minus.", False),
)


def build_circuit(settings: Mapping[str, Any], sources: Sources) -> Circuit:
    # Imported late, as a loop without a circuit should not wait for them.
    from cadapp._circuit.circuit import Circuit
    from cadapp._circuit.limits import MAX_CHARACTERS
    from cadapp._circuit.reader import read_netlist

    text, file = settings["netlist"], settings["file"]
    if (text is None) == (file is None):
        raise InputError('needs either "netlist" or "file"')
    path = None if file is None else sources.path(file)
    try:
        text = read_text(path, MAX_CHARACTERS) if path else text.replace("\r\n", "\n")
    except InputError as error:
        raise InputError(f"{file[:200]}: {error.cause}", key=("file",)) from None
    with _placed(str(path) if path else None):
        netlist = read_netlist(
            text, path.parent if path else sources.folder, sources.nominal, sources.toleranced
        )
        if shared := netlist.multipliers.keys() & sources.multipliers.keys():
            raise InputError(f"another block also has a toleranced part {min(shared)}; rename one of them")
        circuit = Circuit(netlist, sources.nominal)
    sources.multipliers.update(netlist.multipliers)
    return circuit


def build_block(settings: Mapping[str, Any], sources: Sources) -> CircuitBlock:
    from cadapp._circuit.circuit import CircuitBlock

    if sources.sample_time:
        raise InputError("a circuit cannot be a block of a discrete loop")
    circuit = build_circuit(settings, sources)
    with under("signal"):
        return CircuitBlock(circuit, settings["signal"], settings["invert"])


@contextmanager
def _placed(file: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file, error.key = file, ("file" if file else "netlist",)
        raise

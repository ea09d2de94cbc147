"""What building a plant, a block or a circuit may draw on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError
from cadapp._expressions import Node, Program, fold
from cadapp._project.limits import MAX_CHANNELS, MAX_ORDER


@dataclass(frozen=True)
class Sources:
    folder: Path  # Files are named relative to it.
    nominal: Mapping[str, float]  # The variables and uncertain parameters.
    toleranced: tuple[str, ...]  # The tolerance keys that are not variables, and so name circuit parts.
    held: Mapping[str, float] = field(default_factory=dict)  # The variables that nothing moves.
    sample_time: float | None = None
    # Filled while building: the parameter, nominally 1, by which a circuit multiplies each toleranced part.
    multipliers: dict[str, str] = field(default_factory=dict)

    @property
    def variable(self) -> str:
        return "z" if self.sample_time else "s"

    def sampled(self, sample_time: float | None) -> "Sources":
        return replace(self, sample_time=sample_time)

    def path(self, written: str) -> Path:
        """A path as written on any system."""
        return self.folder / written.replace("\\", "/")

    def check_defined(self, transfer: Transfer) -> None:
        """Refuse a transfer function that has no value anywhere."""
        values = {**dict.fromkeys(self.multipliers.values(), 1.0), **self.nominal}
        probes = np.exp(0.3j) * np.array([0.83, 1.3e-4, 1.7e4])
        with np.errstate(all="ignore"):
            response = np.broadcast_to(transfer.response(probes, values)[0], (len(probes), *transfer.shape))
        if not np.isfinite(response).any(axis=0).all():
            raise InputError("the denominator is zero, or a value in it is undefined")


def check_channels(outputs: int, inputs: int) -> None:
    if max(outputs, inputs) > MAX_CHANNELS:
        raise InputError(f"has more than the limit of {MAX_CHANNELS} inputs or outputs")


def _divisors(root: Node) -> int:
    """How many different denominators hold s or z. In a sum of fractions each adds to the order."""
    found = set()

    def form(node: Node, forms: list[int]) -> int:
        if node.op == "/" and not node.args[1].names.isdisjoint("sz"):
            found.add(forms[1])
        return hash((node.op, node.value, node.name, *forms))

    fold(root, form)
    return len(found)


def check_transfer_size(entries: Node | tuple[tuple[Node, ...], ...], nominal: Mapping[str, float]) -> None:
    """Refuse `s^1e9` before anything tries to expand it."""

    def degree(node: Node, degrees: list[float]) -> float:
        if node.op == "^" and degrees[0] and not degrees[1]:
            return degrees[0] * abs(float(Program(node.args[1])(nominal)))
        if node.op in ("*", "/"):
            return sum(degrees)
        return max(degrees, default=float(node.name in ("s", "z") and node.name not in nominal))

    rows = ((entries,),) if isinstance(entries, Node) else entries
    check_channels(len(rows), len(rows[0]))
    if any(max(fold(node, degree), _divisors(node)) > MAX_ORDER for row in rows for node in row):
        raise InputError(f"the order is above the limit of {MAX_ORDER}")

"""The kinds of compensator block."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cadapp._errors import InputError, under
from cadapp._fields import Field, Kind, check_keys
from cadapp._loop import blocks
from cadapp._loop.blocks import Block
from cadapp._project import circuits
from cadapp._project.settings import read_table
from cadapp._project.sources import Sources, check_transfer_size

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class BlockKind:
    type: str
    form: str | None
    title: str
    formula: str
    fields: tuple[Field, ...]
    build: Callable[[Settings, Sources], Block]


def _from_fields(builder: Callable[..., Block]) -> Callable[[Settings, Sources], Block]:
    """For a builder whose arguments are the block's fields, in order."""
    return lambda settings, sources: builder(*settings.values(), sample_time=sources.sample_time)


def _from_expression(settings: Settings, sources: Sources) -> Block:
    with under("tf"):
        check_transfer_size(settings["tf"], sources.nominal)
        return blocks.transfer_block(settings["tf"], sample_time=sources.sample_time)


def _value(name: str, help: str, default: float | None = None, unit: str = "", needed: bool = False) -> Field:
    return Field(name, Kind.VALUE, help, default, unit, needed)


_SETPOINT_WEIGHTS = (
    _value("b", "The set-point's weight in the proportional term.", 1),
    _value("c", "The set-point's weight in the derivative term.", 1),
)

BLOCK_KINDS = (
    BlockKind(
        "pid",
        "parallel",
        "PID, parallel form",
        "kp + ki/s + kd·s/(tf·s + 1)",
        (
            _value("kp", "The proportional gain.", 0),
            _value("ki", "The integral gain.", 0, "1/s"),
            _value("kd", "The derivative gain.", 0, "s"),
            _value("tf", "The time constant of the derivative's filter; 0 for none.", 0, "s"),
            *_SETPOINT_WEIGHTS,
        ),
        _from_fields(blocks.parallel_pid),
    ),
    BlockKind(
        "pid",
        "standard",
        "PID, standard form",
        "k·(1 + 1/(ti·s) + td·s/(td·s/n + 1))",
        (
            _value("k", "The gain.", needed=True),
            _value("ti", "The integral time; no integral action if left out.", unit="s"),
            _value("td", "The derivative time.", 0, "s"),
            _value("n", "The derivative's gain limit; no filter if left out."),
            *_SETPOINT_WEIGHTS,
        ),
        _from_fields(blocks.standard_pid),
    ),
    BlockKind(
        "lead_lag",
        None,
        "Lead or lag",
        "gain·(s/zero + 1)/(s/pole + 1)",
        (
            _value("gain", "The gain at low frequency.", 1),
            _value("zero", "The zero's corner frequency.", unit="rad/s", needed=True),
            _value("pole", "The pole's corner frequency.", unit="rad/s", needed=True),
        ),
        _from_fields(blocks.lead_lag),
    ),
    BlockKind(
        "notch",
        None,
        "Notch",
        "(s² + 2·zeta_zero·w·s + w²)/(s² + 2·zeta_pole·w·s + w²)",
        (
            _value("frequency", "The centre frequency w.", unit="rad/s", needed=True),
            _value("zeta_zero", "The damping of the zeros: smaller is deeper.", needed=True),
            _value("zeta_pole", "The damping of the poles: larger is wider.", needed=True),
        ),
        _from_fields(blocks.notch),
    ),
    BlockKind(
        "tf",
        None,
        "Transfer function",
        "tf",
        (Field("tf", Kind.TRANSFER, "An expression in s (z if discrete), or rows of them.", required=True),),
        _from_expression,
    ),
    BlockKind(
        "circuit",
        None,
        "Circuit",
        "signal",
        circuits.BLOCK_FIELDS,
        lambda settings, sources: Block(circuits.build_block(settings, sources), None),
    ),
)

_TYPE = Field("type", Kind.CHOICE, "", choices=tuple(dict.fromkeys(kind.type for kind in BLOCK_KINDS)))


def block_kind(table: Settings) -> BlockKind:
    """Which kind of block a [[compensator]] table is."""
    if not isinstance(table, Mapping) or "type" not in table:
        check_keys(table, ["type", "form", *(field.name for kind in BLOCK_KINDS for field in kind.fields)])
        raise InputError(f'"type" is missing; choose from {", ".join(_TYPE.choices)}')
    with under("type"):
        kinds = [kind for kind in BLOCK_KINDS if kind.type == _TYPE.check(table["type"])]
    if len(kinds) == 1 or "form" not in table:
        return kinds[0]
    forms = {str(kind.form): kind for kind in kinds}
    with under("form"):
        return forms[Field("form", Kind.CHOICE, "", choices=tuple(forms)).check(table["form"])]


def build_block(table: Settings, sources: Sources) -> Block:
    kind = block_kind(table)
    own = {key: raw for key, raw in table.items() if key != "type" and not (key == "form" and kind.form)}
    variables = "sz" if sources.sample_time else "s"
    block = kind.build(read_table(own, kind.fields, sources.nominal, variables), sources)
    sources.check_defined(block.transfer)
    return block

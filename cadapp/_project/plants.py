"""The forms in which a plant may be written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError, under
from cadapp._expressions import Node, Program, constant
from cadapp._fields import Field, Kind, check_keys
from cadapp._loop.blocks import polynomial_ratio, zero_pole_gain
from cadapp._loop.state_space import StateSpaceTransfer
from cadapp._loop.transfers import ExpressionTransfer
from cadapp._project import plant_file
from cadapp._project.settings import read_field, read_table
from cadapp._project.sources import Sources, check_channels, check_transfer_size

Settings = Mapping[str, Any]

DELAY = Field("delay", Kind.VALUE, "A dead time at the plant's input.", unit="s")
SAMPLE_TIME = Field("sample_time", Kind.VALUE, "Makes the plant discrete, and written in z.", unit="s")


@dataclass(frozen=True)
class PlantForm:
    title: str
    fields: tuple[Field, ...]
    build: Callable[[Settings, Sources], Transfer]


def _from_expression(settings: Settings, sources: Sources) -> Transfer:
    with under("tf"):
        check_transfer_size(settings["tf"], sources.nominal)
    return _checked(settings["tf"], sources, "tf")


def _from_coefficients(settings: Settings, sources: Sources) -> Transfer:
    return _checked(polynomial_ratio(settings["num"], settings["den"], sources.variable), sources, "den")


def _from_roots(settings: Settings, sources: Sources) -> Transfer:
    node = zero_pole_gain(settings["zeros"], settings["poles"], settings["gain"], sources.variable)
    return _checked(node, sources, "gain")


def _checked(entries: Any, sources: Sources, key: str) -> Transfer:
    with under(key):
        transfer = ExpressionTransfer(entries, sources.variable, sources.sample_time)
        sources.check_defined(transfer)
    return transfer


def _from_matrices(settings: Settings, sources: Sources) -> Transfer:
    a, b, c, d = (settings[key] for key in "ABCD")
    states = len(a)
    if len(c) == states > 1 and len(c[0]) == 1:  # A flat list reads as a column, but C is a row.
        c = (tuple(row[0] for row in c),)
    outputs, inputs = len(c), len(b[0])
    check_channels(outputs, inputs)
    if d is None or (len(d) == len(d[0]) == 1 and d[0][0].is_constant(0)):
        d = ((constant(0),) * inputs,) * outputs
    sizes = {"A": (states, states), "B": (states, inputs), "C": (outputs, states), "D": (outputs, inputs)}
    for (key, (rows, columns)), matrix in zip(sizes.items(), (a, b, c, d), strict=True):
        if (len(matrix), len(matrix[0])) != (rows, columns):
            raise InputError(
                f"must be {rows} by {columns}, not {len(matrix)} by {len(matrix[0])}", key=(key,)
            )
    return StateSpaceTransfer(a, b, c, d, sources.sample_time)


PLANT_FORMS = {
    "tf": PlantForm(
        "Expression",
        (Field("tf", Kind.TRANSFER, "An expression in s, or rows of them.", required=True),),
        _from_expression,
    ),
    "coefficients": PlantForm(
        "Coefficients",
        (
            Field("num", Kind.VALUES, "The numerator's coefficients, highest power first.", required=True),
            Field("den", Kind.VALUES, "The denominator's coefficients, highest power first.", required=True),
        ),
        _from_coefficients,
    ),
    "roots": PlantForm(
        "Zeros, poles and gain",
        (
            Field("zeros", Kind.ROOTS, "A complex zero is [re, im]; list its conjugate too.", (), "rad/s"),
            Field("poles", Kind.ROOTS, "A complex pole is [re, im]; list its conjugate too.", (), "rad/s"),
            Field("gain", Kind.VALUE, "The factor in gain·Π(s − zero)/Π(s − pole).", 1),
        ),
        _from_roots,
    ),
    "state_space": PlantForm(
        "State space",
        (
            Field("A", Kind.MATRIX, "The state matrix, as rows.", required=True),
            Field("B", Kind.MATRIX, "The input matrix, as rows.", required=True),
            Field("C", Kind.MATRIX, "The output matrix, as rows.", required=True),
            Field("D", Kind.MATRIX, "The feedthrough matrix; zero if left out."),
        ),
        _from_matrices,
    ),
    "file": PlantForm("File", plant_file.FIELDS, plant_file.build),
}


def plant_form(table: Settings) -> str:
    """Which form a [plant] table is written in."""
    known = [field.name for form in PLANT_FORMS.values() for field in form.fields]
    check_keys(table, [*known, DELAY.name, SAMPLE_TIME.name])
    used = {
        name: keys[0]
        for name, form in PLANT_FORMS.items()
        if (keys := [field.name for field in form.fields if field.name in table])
    }
    if not used:
        raise InputError("needs tf; or num and den; or zeros, poles and gain; or A, B, C and D; or file")
    if len(used) > 1:
        first, second, *_ = used.values()
        raise InputError(f'"{second}" and "{first}" belong to different forms; use one', key=(second,))
    return next(iter(used))


def read_sample_time(table: Settings, sources: Sources) -> float | None:
    if SAMPLE_TIME.name not in table:
        return plant_file.saved_sample_time(table, sources)
    with under(SAMPLE_TIME.name):
        node = read_field(SAMPLE_TIME, table[SAMPLE_TIME.name], sources.nominal)
        if moving := sorted(node.names - sources.held.keys()):
            raise InputError(f"cannot be tuned or uncertain; make {moving[0]} a variable with fixed = true")
        if not 0 < (seconds := float(Program(node)(sources.held))) < float("inf"):
            raise InputError("must be above 0")
    return seconds


def build_plant(table: Settings, sources: Sources) -> tuple[Transfer, Node | None]:
    """The plant, and its input delay."""
    form = PLANT_FORMS[plant_form(table)]
    try:
        settings = read_table(table, (*form.fields, DELAY, SAMPLE_TIME), sources.nominal, sources.variable)
    except InputError as error:
        if error.key[:1] == ("tf",) and error.cause.startswith(('unknown name "s"', 'unknown name "z"')):
            error.cause = "a plant is written in z if it has a sample_time, and in s if it has none"
        raise
    delay = settings[DELAY.name]
    if delay is not None and not 0 <= Program(delay)(sources.nominal) < float("inf"):
        raise InputError("must be a time of 0 or more", key=(DELAY.name,))
    return form.build(settings, sources), delay

"""Building the loop or the circuit that a project describes."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cadapp._dynamics.interfaces import System
from cadapp._errors import InputError, under, unknown
from cadapp._fields import Field, Kind, show
from cadapp._loop.limits import Limits
from cadapp._loop.loop import Loop
from cadapp._project import circuits
from cadapp._project.blocks import build_block
from cadapp._project.limits import MAX_TABLES
from cadapp._project.parameters import check_order
from cadapp._project.plants import build_plant, plant_form, read_sample_time
from cadapp._project.settings import read_table
from cadapp._project.sources import Sources

ACTUATOR_FIELDS = (
    Field("min", Kind.NUMBER, "The least output of the actuator.", maximum=0),
    Field("max", Kind.NUMBER, "The greatest output of the actuator.", minimum=0),
    Field("rate", Kind.NUMBER, "The fastest change of its output.", unit="1/s", minimum=0, exclusive=True),
    Field(
        "anti_windup",
        Kind.CHOICE,
        "What the integrator does while the actuator is at a limit.",
        "back_calculation",
        choices=("back_calculation", "clamp", "none"),
    ),
    Field(
        "tracking_time",
        Kind.NUMBER,
        "How fast back-calculation unwinds the integrator; chosen from the gains if left out.",
        unit="s",
        minimum=0,
        exclusive=True,
    ),
)


class Built(NamedTuple):
    subject: str
    system: System | None
    sources: Sources


def build_system(table: Mapping[str, Any], sources: Sources) -> Built:
    if "plant" in table and "circuit" in table:
        cause = 'a project has a [plant] or a [circuit]; for both, use a compensator of type "circuit"'
        raise InputError(cause, key=("circuit",))
    built = Built("general", None, sources)
    if "plant" in table:
        built = _build_loop(table, sources)
    elif stray := [key for key in ("compensator", "actuator") if table.get(key)]:
        raise InputError("needs a [plant]", key=(stray[0],))
    elif "circuit" in table:
        with under("circuit"):
            settings = read_table(table["circuit"], circuits.CIRCUIT_FIELDS, ())
            built = Built("circuit", circuits.build_circuit(settings, sources), sources)
    for key in sources.toleranced:
        if key not in sources.multipliers:
            raise unknown("variable or part", key, sources.nominal, key=("tolerances", key))
    return built


def _build_loop(table: Mapping[str, Any], sources: Sources) -> Built:
    with under("plant"):
        plant_form(table["plant"])
        sources = sources.sampled(read_sample_time(table["plant"], sources))
    if sources.variable in sources.nominal:
        section = "variables" if sources.variable in table.get("variables", ()) else "uncertain"
        raise InputError("this name is the transfer functions' own", key=(section, sources.variable))
    with under("plant"):
        plant, delay = build_plant(table["plant"], sources)
    blocks = []
    for index, block in enumerate(tables(table, "compensator")):
        with under("compensator", index):
            blocks.append(build_block(block, sources))
    with under("actuator"):
        limits = _read_limits(table["actuator"]) if "actuator" in table else None
    loop = Loop(plant, blocks, delay=delay, sample_time=sources.sample_time, limits=limits)
    return Built("loop", loop, sources)


def _read_limits(table: Any) -> Limits:
    low, high, rate, anti_windup, tracking_time = read_table(table, ACTUATOR_FIELDS, ()).values()
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    check_order(low, high)
    return Limits(low, high, rate or math.inf, anti_windup, tracking_time)


def tables(table: Mapping[str, Any], section: str) -> list[Any]:
    """The entries of a [[section]]."""
    entries = table.get(section, [])
    if not isinstance(entries, list):
        found = f"[{section}]" if isinstance(entries, Mapping) else show(entries)
        raise InputError(f"must be written [[{section}]], not {found}", key=(section,))
    if len(entries) > MAX_TABLES[section]:
        raise InputError(f"there are more than the limit of {MAX_TABLES[section]}", key=(section,))
    return entries

"""A plant that is read from a file."""

from collections.abc import Mapping
from typing import Any

from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError
from cadapp._fields import Field, Kind
from cadapp._project.sources import Sources

FIELDS = (
    Field("file", Kind.PATH, "A measured response or a saved model, relative to the project.", required=True),
    Field("unstable_poles", Kind.INTEGER, "How many unstable poles the measured plant has.", 0, minimum=0),
)


def saved_sample_time(table: Mapping[str, Any], sources: Sources) -> float | None:
    """The sample time stored in a saved model, if the plant is one."""
    return None


def build(settings: Mapping[str, Any], sources: Sources) -> Transfer:
    raise InputError("plants cannot be read from files yet", key=("file",))

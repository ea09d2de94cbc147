"""The settings that say how a file is read. Every project imports this, and so it imports no reader."""

import math
from pathlib import Path

from cadapp._fields import Field, Kind

MODEL_SUFFIXES = (".mat", ".npz")
DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".log",
    ".s1p",
    ".s2p",
    ".s3p",
    ".s4p",
    ".ts",
    *MODEL_SUFFIXES,
)

# Radians per second in each.
FREQUENCY_UNITS = {
    "Hz": 2 * math.pi,
    "rad/s": 1.0,
    "kHz": 2e3 * math.pi,
    "MHz": 2e6 * math.pi,
    "GHz": 2e9 * math.pi,
    "mHz": 2e-3 * math.pi,
}

DECIMAL = Field(
    "decimal",
    Kind.CHOICE,
    "The file's decimal mark, if its numbers leave it open.",
    choices=("point", "comma"),
)

RESPONSE_FIELDS = (
    Field(
        "frequency_unit",
        Kind.CHOICE,
        "The unit of the file's frequencies, if it states none.",
        choices=tuple(FREQUENCY_UNITS),
    ),
    Field(
        "columns",
        Kind.TEXT,
        'What each column holds, such as "Hz, dB, deg" or "rad/s, skip, real, imaginary".',
    ),
    Field("trace", Kind.TEXT, "Which trace to take, if the file holds several."),
    Field("run", Kind.INTEGER, "Which run to take, counted from 1; 0 merges them all.", minimum=0),
    DECIMAL,
    Field("invert", Kind.FLAG, "Change the sign, as for a loop gain measured with its inversion.", False),
)


def is_saved_model(path: Path) -> bool:
    return path.suffix.lower() in MODEL_SUFFIXES

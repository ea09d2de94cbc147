"""The settings that say how a file is read. Every project imports this, and so it imports no reader."""

import math
from pathlib import Path

from cadapp._fields import Field, Kind

MAX_FIT_ORDER = 40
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


UNSTABLE_POLES = Field(
    "unstable_poles",
    Kind.INTEGER,
    "How many unstable poles the measured plant has.",
    0,
    minimum=0,
    maximum=1000,
)

RATIONAL = "rational"
FIT_FIELDS = (
    Field(
        "order",
        Kind.INTEGER,
        "The most poles that the fit may have; chosen if left out.",
        minimum=1,
        maximum=MAX_FIT_ORDER,
    ),
    Field("no_delay", Kind.FLAG, "Fit without a dead time.", False),
)

# Seconds in each.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
LOG_FIELDS = (
    Field("input", Kind.TEXT, "The column or tag that drives the plant."),
    Field("output", Kind.TEXT, "The column or tag that responds."),
    Field("time", Kind.TEXT, "The column of times."),
    Field("time_unit", Kind.CHOICE, "The unit of times that are plain numbers.", choices=tuple(TIME_UNITS)),
    Field(
        "interval",
        Kind.NUMBER,
        "The time between rows, if there is no time column.",
        unit="s",
        minimum=1e-12,
        maximum=1e12,
    ),
    Field("before", Kind.NUMBER, "The input's level before the first row, if the log starts after the step."),
    DECIMAL,
)
STEP_MODELS = {
    "first-order": "A lag with dead time",
    "second-order": "Two lags, or a damped oscillation, with dead time",
    "integrating": "An integrator with dead time",
    "integrating-lag": "An integrator and a lag, with dead time",
}


def is_saved_model(path: Path) -> bool:
    return path.suffix.lower() in MODEL_SUFFIXES


def flag(setting: str) -> str:
    """Its name on the command line."""
    return f"--{setting.replace('_', '-')}"

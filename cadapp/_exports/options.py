"""The options that several formats share."""

from dataclasses import replace

from cadapp._fields import Field, Kind

_SAMPLE_TIME = Field(
    "sample_time",
    Kind.NUMBER,
    "Add the controller sampled at this period, and judge it against the specs.",
    unit="s",
    minimum=1e-15,
    maximum=1e9,
)

SAMPLING = (
    _SAMPLE_TIME,
    Field(
        "latency",
        Kind.NUMBER,
        "The time from taking a sample to writing the output. The check adds it to the hold's delay.",
        0.0,
        "s",
        minimum=0,
    ),
    Field(
        "precision",
        Kind.CHOICE,
        "The sampled controller's numbers: single is float or REAL, and double is double or LREAL.",
        "single",
        choices=("single", "double"),
    ),
    Field(
        "retune",
        Kind.FLAG,
        "If sampling breaks a spec, export values that are tuned again to keep it.",
        False,
    ),
)

CODE = (
    replace(_SAMPLE_TIME, help="The period at which the code runs. If left out, one is proposed."),
    *SAMPLING[1:],
    Field("output_min", Kind.NUMBER, "The least output; the actuator's min if left out."),
    Field("output_max", Kind.NUMBER, "The greatest output; the actuator's max if left out."),
    Field("name", Kind.TEXT, "The name of the controller in the code.", "controller"),
)

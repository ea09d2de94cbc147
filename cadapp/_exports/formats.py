"""The register of export formats. A format is one line here, and one module with a `render` function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeAlias

from cadapp._errors import InputError, unknown
from cadapp._exports.options import CODE, SAMPLING
from cadapp._fields import Field, check_options
from cadapp._project.measures.base import ANY_SUBJECT, LOOP, LOOP_OR_CIRCUIT
from cadapp._project.model import Project
from cadapp._project.netlists import circuits_of

Options: TypeAlias = Mapping[str, Any]

_SUBJECTS = {"loop": "a loop", "circuit": "a circuit", "general": "a general problem"}


@dataclass(frozen=True)
class Exported:
    text: str
    warnings: tuple[str, ...] = ()
    met: bool = True  # Whether what the text describes meets every spec.
    only_sampling_misses: bool = False  # If not: whether the design itself does, and is stable as sampled.


@dataclass(frozen=True)
class Format:
    title: str
    suffix: str
    help: str
    module: str  # In this package. Its render(project, options) -> Exported gets every option, checked.
    subjects: tuple[str, ...] = ANY_SUBJECT
    options: tuple[Field, ...] = ()
    suits: Callable[[Project], object] = bool  # What else a project needs for it to be offered.


FORMATS = {
    "text": Format("Gains", ".txt", "Values, and PID gains in every form.", "text_file", options=SAMPLING),
    "json": Format("JSON", ".json", "Values, gains and specs, for programs.", "json_file", options=SAMPLING),
    "csv": Format("CSV", ".csv", "Values and gains, for a spreadsheet.", "csv_file", options=SAMPLING),
    "python": Format(
        "Python script", ".py", "The design for python-control.", "python_file", options=SAMPLING
    ),
    "matlab": Format(
        "MATLAB script", ".m", "The design for MATLAB or Octave.", "matlab_file", options=SAMPLING
    ),
    "c": Format(
        "C header", ".h", "The sampled controller in C99, with no dependencies.", "c_file", LOOP, CODE
    ),
    "st": Format("Structured text", ".st", "An IEC 61131-3 function block for a PLC.", "st_file", LOOP, CODE),
    "spice": Format(
        "SPICE netlist",
        ".cir",
        "Your netlist, with only the values changed.",
        "spice_file",
        LOOP_OR_CIRCUIT,
        suits=circuits_of,
    ),
    "html": Format("Report", ".html", "One page with plots, specs and gains.", "html_file", options=SAMPLING),
}


def formats_for(project: Project) -> dict[str, Format]:
    return {
        name: entry
        for name, entry in FORMATS.items()
        if project.subject in entry.subjects and entry.suits(project)
    }


def export(project: Project, format: str, options: Options | None = None) -> Exported:
    """The design as it stands, in one of FORMATS. An option that is None takes its default."""
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    entry = FORMATS[format]
    with project.placing_errors():
        if project.subject not in entry.subjects:
            needed = " or ".join(_SUBJECTS[subject] for subject in entry.subjects)
            raise InputError(
                f"the {format} format needs {needed}, and this is {_SUBJECTS[project.subject]}; "
                f"choose from {', '.join(formats_for(project))}"
            )
        given = {name: value for name, value in (options or {}).items() if value is not None}
        checked = check_options(given, entry.options)
        exported: Exported = import_module(f"{__package__}.{entry.module}").render(project, checked)
    return exported

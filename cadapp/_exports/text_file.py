"""The values and gains as a person would copy them into a controller."""

from collections.abc import Iterator

from cadapp._exports.formats import Exported, Options
from cadapp._exports.gains import UNITS, GainForm, pids
from cadapp._exports.review import review
from cadapp._exports.text import number, one_line
from cadapp._project.model import Project
from cadapp._studies.wording import amount_text


def render(project: Project, options: Options) -> Exported:
    found = review(project, options)
    lines = [f"{name} = {number(value)}" for name, value in found.project.values.items()]
    for entry in pids(found.project):
        for form in entry.forms:
            lines += ["", f"{entry.title}, {form.name} form: {form.formula}", *_gain_lines(form)]
    lines += ["", *map(one_line, found.preamble())]
    return found.exported("\n".join(lines).lstrip() + "\n")


def _gain_lines(form: GainForm) -> Iterator[str]:
    if form.absence:
        yield f"    does not exist: {form.absence}"
    for name, value in form.gains.items():
        shown = "none" if value is None else amount_text(value, UNITS.get(name, ""), 8)
        yield f"    {name.replace('_', ' '):<20}{shown}"

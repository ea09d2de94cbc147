"""The design as a table of names and values.

Every name starts with a letter or an underscore, so no cell can be taken for a formula.
"""

import csv
import io
from collections.abc import Iterator

from cadapp._exports.digital import Controller
from cadapp._exports.formats import Exported, Options
from cadapp._exports.gains import UNITS, pids
from cadapp._exports.review import review
from cadapp._exports.text import number
from cadapp._project.model import Project

Row = tuple[str, float | None, str]


def render(project: Project, options: Options) -> Exported:
    found = review(project, options)
    rows: list[Row] = [(name, value, "") for name, value in found.project.values.items()]
    rows += _gain_rows(found.project)
    if found.verdict:
        rows += _sampled_rows(found.verdict.controller)
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(("name", "value", "note"))
    writer.writerows((name, "" if value is None else number(value), note) for name, value, note in rows)
    return found.exported(stream.getvalue())


def _gain_rows(project: Project) -> Iterator[Row]:
    for entry in pids(project):
        block = f"block{entry.block + 1}" + "".join(f".{place}" for place in entry.channel or ())
        for form in entry.forms:
            if form.absence:
                yield f"{block}.{form.name}", None, f"does not exist: {form.absence}"
            for name, value in form.gains.items():
                yield f"{block}.{form.name}.{name}", value, "none" if value is None else UNITS.get(name, "")


def _sampled_rows(controller: Controller) -> Iterator[Row]:
    yield "sampled.sample_time", controller.sample_time, "s"
    if controller.pid:
        yield from ((f"sampled.pid.{name}", value, "") for name, value in controller.pid._asdict().items())
    for i, row in enumerate(controller.integral, 1):
        yield from ((f"sampled.{i}.{j}.integral", gain, "") for j, gain in enumerate(row, 1) if gain)
    for path in controller.paths:
        for count, section in enumerate(path.sections, 1):
            place = f"sampled.{path.output + 1}.{path.input + 1}.section{count}"
            for name, value in zip(("b0", "b1", "b2", "a0", "a1", "a2"), section.in_z(), strict=True):
                yield f"{place}.{name}", value, "in powers of 1/z"

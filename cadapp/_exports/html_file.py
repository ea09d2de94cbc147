"""A design report: one page, with no scripts and nothing to fetch."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cadapp._exports import svg
from cadapp._exports.formats import Exported, Options
from cadapp._exports.gains import UNITS, pids
from cadapp._exports.review import review, value_text
from cadapp._exports.text import fill
from cadapp._project.model import Project
from cadapp._studies.curves.catalogue import View, standard_views, views
from cadapp._studies.curves.scene import Scene
from cadapp._studies.result import Result, SpecResult
from cadapp._studies.wording import amount_text, place_text

_SINGLE_HEIGHT, _STACKED_HEIGHT = 320, 200
_OF_SPECS = ("nyquist", "sensitivity", "step", "poles", "magnitude", "phase", "delay")
# HTML does not allow some of these, and the rest would turn the text after a name around.
_CONTROLS = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Figure(NamedTuple):
    title: str
    drawings: list[str]
    notices: list[str]


class SpecRow(NamedTuple):
    name: str
    bounds: str
    value: str
    met: bool
    worst: str


def render(project: Project, options: Options) -> Exported:
    found = review(project, options)
    project = found.project
    page = fill(
        "report.html",
        review=found,
        project=project,
        specs=_rows(project, found.result.specs),
        sampled_specs=_rows(project, found.verdict.specs) if found.verdict else None,
        pids=pids(project),
        figures=list(_figures(project, found.result)),
        amount=amount_text,
        units=UNITS,
    )
    return found.exported(_CONTROLS.sub(" ", page))


def _rows(project: Project, specs: Sequence[SpecResult]) -> list[SpecRow]:
    return [
        SpecRow(
            spec.name,
            _bounds(project, spec),
            value_text(project, spec),
            spec.met,
            place_text(spec.worst, project.frequency_unit),
        )
        for spec in specs
    ]


def _bounds(project: Project, spec: SpecResult) -> str:
    return ", ".join(
        ("≤ " if bound.sign > 0 else "≥ ")
        + ("band" if isinstance(bound.level, tuple) else amount_text(bound.level, spec.unit))
        for bound in project.specs[spec.index].bounds
    )


def _views(project: Project) -> list[View]:
    """The usual plots, and those that show a spec which they leave out."""
    listed = views(project)
    chosen = standard_views(project, listed)
    for view in listed:
        shown = {index for each in chosen if each.family != "phi" for index in each.specs}
        if view.family in _OF_SPECS and not shown.issuperset(view.specs):
            chosen.append(view)
    return chosen


def _figures(project: Project, result: Result) -> Iterator[Figure]:
    scene = Scene(project, result)
    for view in _views(project):
        charts = view.build(scene)
        drawn = [chart for chart in charts if chart.heat or any(layer.name for layer in chart.layers)]
        height = _SINGLE_HEIGHT if len(drawn) == 1 else _STACKED_HEIGHT
        notices = list(dict.fromkeys(chart.notice for chart in charts if chart.notice))
        if drawn or notices:
            yield Figure(view.title, [svg.draw(chart, height) for chart in drawn], notices)

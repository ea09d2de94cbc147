"""The design as one object of strict JSON."""

import json
from dataclasses import replace
from typing import Any

from cadapp._exports.formats import Exported, Options
from cadapp._exports.gains import PidEntry, pids
from cadapp._exports.recheck import Verdict
from cadapp._exports.review import Review, review
from cadapp._project.model import Project


def render(project: Project, options: Options) -> Exported:
    found = review(project, options)
    judged = found.result.to_json()
    data: dict[str, Any] = {"name": project.name, "variables": found.project.values}
    data |= {key: judged[key] for key in ("met", "stable", "objective", "specs")}
    data |= {"frequency_unit": project.frequency_unit, "pid": [_pid(entry) for entry in pids(found.project)]}
    if found.verdict:
        data["sampled"] = _sampled(found, found.verdict)
    text = json.dumps(data | {"warnings": found.warnings}, indent=2, allow_nan=False)
    return found.exported(text + "\n")


def _pid(entry: PidEntry) -> dict[str, Any]:
    forms = {form.name: form.gains or None for form in entry.forms}
    absent = {form.name: form.absence for form in entry.forms if form.absence}
    return {"block": entry.block + 1, "channel": entry.channel, **forms, "absent": absent}


def _sampled(found: Review, verdict: Verdict) -> dict[str, Any]:
    controller = verdict.controller
    paths = [
        {
            "channel": [path.output + 1, path.input + 1],
            "sos": [section.in_z() for section in path.sections],
            "delta_sections": path.sections,
        }
        for path in controller.paths
    ]
    return {
        "sample_time": controller.sample_time,
        "precision": controller.precision,
        "met": verdict.met,
        "stable": verdict.stable,
        "exact": verdict.exact,
        "specs": replace(found.result, specs=verdict.specs).to_json()["specs"],
        "proposed_sample_time": found.proposal,
        "pid": controller.pid and controller.pid._asdict(),
        "integral": None if controller.pid else controller.integral,
        "paths": paths,
    }

"""The design as one JSON object."""

import json

from cadapp._exports.formats import Exported, Options
from cadapp._project.model import Project


def render(project: Project, options: Options) -> Exported:
    return Exported(json.dumps({"name": project.name, "variables": project.values}, indent=2) + "\n")

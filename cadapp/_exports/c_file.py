"""The sampled controller as a C99 header."""

from cadapp._exports.code import render_code
from cadapp._exports.formats import Exported, Options
from cadapp._project.model import Project


def render(project: Project, options: Options) -> Exported:
    return render_code(project, options, "controller.h", single_suffix="f")

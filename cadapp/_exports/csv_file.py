"""The design as a table of names and values."""

from cadapp._exports.formats import Exported, Options
from cadapp._project.model import Project


def render(project: Project, options: Options) -> Exported:
    return Exported("name,value\n" + "".join(f"{name},{value!r}\n" for name, value in project.values.items()))

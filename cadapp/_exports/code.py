"""What the C header and the function block share."""

from cadapp._exports.formats import Exported, Options
from cadapp._exports.review import review
from cadapp._exports.text import fill, identifier, literal
from cadapp._project.model import Project


def render_code(project: Project, options: Options, template: str, single_suffix: str = "") -> Exported:
    found = review(project, options, sampled=True)
    assert found.verdict
    controller = found.verdict.controller
    suffix = single_suffix if controller.precision == "single" else ""
    values = ", ".join(f"{name} = {value:.10g}" for name, value in found.project.values.items())
    preamble = found.preamble()
    preamble[1:1] = [values] if values else []
    text = fill(
        template,
        name=identifier(options["name"] or "controller"),
        preamble=preamble,
        controller=controller,
        period=literal(controller.sample_time, "double"),
        literal=lambda value: literal(value, controller.precision) + suffix,
    )
    return found.exported(text)

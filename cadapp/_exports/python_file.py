"""The design as a script for python-control."""

import keyword

from cadapp._exports.dialect import Dialect
from cadapp._exports.formats import Exported, Options
from cadapp._exports.script import render_script
from cadapp._project.model import Project

_OWN_NAMES = """
    ct np s z d x abs len min max float print sample_time dead_time compensator compensator_at loop omega
    points exact ends gains phases crossovers phase_margin gain_margin crossover sampled_compensator
    identity sensitivity peak_sensitivity peak_complementary tabulated
"""

PYTHON = Dialect(
    template="design.py",
    reserved=frozenset([*keyword.kwlist, *_OWN_NAMES.split()]),
    library="ct.",
    numerics="np.",
    renamed={"asin": "arcsin", "acos": "arccos", "atan": "arctan", "min": "minimum", "max": "maximum"},
    continuous=", dt=0",
    power="**",
    matrix_product="@",
    continuation="",
    row="[{}]",
    row_separator=",",
    numbers="np.array([\n    {},\n])",
    systems="ct.combine_tf([\n    {},\n])",
    resolvent="{name}_C @ np.linalg.solve({x} * np.eye(len({name}_A)) - {name}_A, {name}_B) + {name}_D",
    first_entry="({})[0, 0]",
    interpolation="np.exp(np.interp(np.log(abs(s)), {name}_table[:, 0], {name}_table[:, 1:] @ [1, 1j]))",
)


def render(project: Project, options: Options) -> Exported:
    return render_script(project, options, PYTHON)

"""The design as a script for MATLAB's Control System Toolbox or Octave's control package."""

from cadapp._exports.dialect import Dialect
from cadapp._exports.formats import Exported, Options
from cadapp._exports.script import render_script
from cadapp._expressions.operations import FUNCTIONS
from cadapp._project.model import Project

_KEYWORDS = """
    break case catch classdef continue do else elseif end endfor endfunction endif endswitch endwhile for
    function global if otherwise parfor persistent return spmd switch try until while
"""
_OWN_NAMES = """
    s z d x k pi Inf tf ss frd pkg exist eye size numel zeros logspace polyval interp1 angle real imag find
    norm inv fprintf squeeze padecoef sample_time dead_time pade_polynomial factorial compensator
    compensator_at loop omega points exact responses level turn before share gains phases crossovers
    phase_margin gain_margin crossover sampled_compensator identity sensitivity peak_sensitivity
    peak_complementary tabulated cat cellfun num2cell stacked
    unique linspace NaN false
"""

MATLAB = Dialect(
    template="design.m",
    reserved=frozenset([*_KEYWORDS.split(), *_OWN_NAMES.split(), *FUNCTIONS]),
    library="",
    numerics="",
    renamed={},
    continuous="",
    power="^",
    matrix_product="*",
    continuation=" ...",
    row="{}",
    row_separator="; ...",
    numbers="[ ...\n    {}]",
    systems="[ ...\n    {}]",
    resolvent="{name}_C * (({x} * eye(size({name}_A)) - {name}_A) \\ {name}_B) + {name}_D",
    first_entry="{}",
    interpolation=(
        "exp(interp1({name}_table(:, 1), {name}_table(:, 2:3), log(abs(s)), 'linear', 'extrap') * [1; 1i])"
    ),
)


def render(project: Project, options: Options) -> Exported:
    return render_script(project, options, MATLAB)

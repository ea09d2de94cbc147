"""The commands and their arguments."""

import argparse
import textwrap
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from cadapp import __version__
from cadapp._errors import unknown
from cadapp._fields import Field, Kind, show
from cadapp._imports import settings as imports

_EXIT_STATUS = "Exit status: 0 if all specs are met, 1 if not, 2 for bad input."


def _command(module: str, name: str) -> Callable[[argparse.Namespace], int]:
    return lambda parsed: int(getattr(import_module(f"cadapp._cli.{module}"), name)(parsed))


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="cadapp",
        usage="cadapp [FILE] | cadapp COMMAND …",
        description="Tune control loops and circuits. With no command, open the window on FILE.",
        epilog=_EXIT_STATUS,
    )
    parser.add_argument("--version", action="version", version=f"cadapp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", prog="cadapp")
    _add_commands(commands.add_parser, wants_help=bool({"-h", "--help"} & set(arguments)))
    if not arguments or not (arguments[0] in commands.choices or arguments[0].startswith("-")):
        if len(arguments) > 1:
            raise unknown("command", arguments[0], commands.choices)
        return argparse.Namespace(
            run=_command("window", "open_window"), file=next(map(Path, arguments), None)
        )
    return parser.parse_args(arguments)


def _add_commands(add_parser: Callable[..., argparse.ArgumentParser], wants_help: bool) -> None:
    def add(name: str, module: str, help: str, epilog: str = _EXIT_STATUS) -> argparse.ArgumentParser:
        formatter = argparse.RawDescriptionHelpFormatter
        parser = add_parser(name, help=help, description=help, epilog=epilog, formatter_class=formatter)
        parser.set_defaults(run=_command(module, name))
        parser.add_argument("file", metavar="FILE", type=Path, help="a project file, or a sample's name")
        _add_pairs(parser, "--set", "VAR=VALUE", "give a variable another value")
        return parser

    def add_json(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")

    def add_output(parser: argparse.ArgumentParser) -> None:
        parser.add_argument(
            "-o", "--output", metavar="OUT", type=Path, help="write here, not to the terminal"
        )

    def add_save(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--save", metavar="OUT", type=Path, help="write the tuned project here")

    solve = add("solve", "tuning", "tune the variables", _solver_help() if wants_help else "")
    solve.add_argument("--algorithm", metavar="A", help="one of those below; auto if the file names none")
    _add_pairs(solve, "--option", "KEY=VALUE", "set one of the algorithm's options")
    solve.add_argument(
        "--propose", action="store_true", help="start from a PID and specs fitted to the plant"
    )
    add_save(solve)
    add_json(solve)
    add_json(add("check", "tuning", "judge the values as they stand"))

    export = add(
        "export", "exporting", "write the design for another tool", _export_help() if wants_help else ""
    )
    export.add_argument("--format", metavar="F", required=True, help="one of those below")
    export.add_argument("--sample-time", metavar="T", help="discretise the controller at this period, in s")
    _add_pairs(export, "--option", "KEY=VALUE", "set one of the format's options")
    add_output(export)

    compare = add("compare", "studies", "run every applicable algorithm from the same start")
    _add_pairs(compare, "--option", "KEY=VALUE", "set max_iterations, max_seconds or scaling")
    add_json(compare)

    tradeoff = add("tradeoff", "studies", "the best objective against one spec's bound, as CSV", "")
    tradeoff.add_argument("--spec", required=True, help="the spec's name, or its number from 1")
    tradeoff.add_argument("--bound", choices=("min", "max"), help="which bound, if it has both")
    tradeoff.add_argument("--range", nargs=2, metavar=("FROM", "TO"), help="around the bound if left out")
    tradeoff.add_argument("--points", type=int, default=11, help="how many bounds to try (11)")
    add_output(tradeoff)

    rounding = add("round", "circuits", "tune, then round to standard values that keep the specs met")
    rounding.set_defaults(run=_command("circuits", "round_values"))
    _add_pairs(
        rounding, "--series", "[PART=]E24", "E6 to E192, or none, for a variable, for R, C or L, or for all"
    )
    rounding.add_argument("--max-seconds", type=float, default=60, help="how long to search at most (60)")
    add_save(rounding)
    add_json(rounding)

    yields = add("yield", "circuits", "the share of built units that meet the specs, by Monte Carlo")
    yields.set_defaults(run=_command("circuits", "estimate_yield"))
    yields.add_argument("--samples", type=int, help="how many units to build (1000)")
    yields.add_argument("--seed", type=int, help="the same seed builds the same units (0)")
    yields.add_argument("--distribution", help="uniform, or normal with the tolerance at 3σ (uniform)")
    add_json(yields)
    add_json(add("sensitivity", "circuits", "which parts move each spec most", ""))

    fit = add_parser("fit", help="fit a model to a frequency response or a step test")
    _add_fit_arguments(fit)
    add_json(fit)

    add_parser("samples", help="list the sample projects").set_defaults(
        run=_command("studies", "list_samples")
    )


def _add_fit_arguments(fit: argparse.ArgumentParser) -> None:
    fit.set_defaults(run=_command("importing", "fit"))
    fit.add_argument("file", metavar="FILE", type=Path, help="the data, or a project on a measured response")
    models = ", ".join(imports.STEP_MODELS)
    fit.add_argument(
        "--model", metavar="M", default="auto", help=f"auto; rational; for a step test, {models}"
    )
    fit.add_argument("--save", metavar="OUT", type=Path, help="write a project with the fitted plant here")
    responses, steps = (fit.add_argument_group(title) for title in ("frequency responses", "step tests"))
    responses.add_argument("--range", nargs=2, metavar=("FROM", "TO"), help="Fit only these frequencies.")
    steps.add_argument("--uncertain", action="store_true", help="Save the 95 %% intervals as [uncertain].")
    groups = dict.fromkeys((*imports.FIT_FIELDS, imports.UNSTABLE_POLES, *imports.RESPONSE_FIELDS), responses)
    for field, group in (groups | dict.fromkeys(imports.LOG_FIELDS, steps) | {imports.DECIMAL: fit}).items():
        shown = "|".join(field.choices) or field.name.upper()
        how: dict[str, Any] = (
            {"action": "store_const", "const": True} if field.kind is Kind.FLAG else {"metavar": shown}
        )
        group.add_argument(imports.flag(field.name), dest=f"setting_{field.name}", help=field.help, **how)


def _add_pairs(parser: argparse.ArgumentParser, flag: str, form: str, help: str) -> None:
    parser.add_argument(flag, metavar=form, action="append", default=[], help=f"{help}; may be repeated")


def _solver_help() -> str:
    from cadapp._optimize.methods import COMMON_OPTIONS, METHODS

    sections = [_section("options of every algorithm", "", COMMON_OPTIONS)]
    sections += [_section(method.name, method.help, method.options) for method in METHODS.values()]
    return "\n\n".join([*sections, _EXIT_STATUS])


def _export_help() -> str:
    from cadapp._exports import FORMATS

    return "\n\n".join(_section(name, each.help, each.options) for name, each in FORMATS.items())


def _section(title: str, help: str, fields: Iterable[Field]) -> str:
    lines = [textwrap.fill(f"{title}: {help}".strip(), 100, subsequent_indent="  ")]
    for field in fields:
        choices = f" One of {', '.join(field.choices)}." if field.kind is Kind.CHOICE else ""
        default = "" if field.default is None else f" Default: {show(field.default)}."
        text = f"  {field.name:<22} {field.help}{choices}{default}"
        lines.append(textwrap.fill(text, 100, subsequent_indent=" " * 25))
    return "\n".join(lines)

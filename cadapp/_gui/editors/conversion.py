"""A plant as one expression, and rewritten in its other forms."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError
from cadapp._expressions import Node, Program, constant, name
from cadapp._gui.editors.algebra import DIGITS, polynomial, with_roots, written
from cadapp._gui.editors.notation import tidy
from cadapp._loop.coefficients import Coefficient, Symbol, node_of, over
from cadapp._loop.elements import Structure
from cadapp._loop.factored import Factor, Form
from cadapp._loop.factoring import Factoriser
from cadapp._loop.faults import UNDEFINED
from cadapp._loop.foreign import as_element
from cadapp._loop.loop import Loop
from cadapp._loop.polynomials import roots
from cadapp._project.model import Project
from cadapp._project.plants import DELAY, PLANT_FORMS, SAMPLE_TIME, plant_form
from cadapp._project.settings import read_table

_HIGHEST_ORDER = 30  # Beyond it, coefficients no longer carry a response.
_AGREEMENT = 1e-7

Rows = tuple[tuple[Node, ...], ...]


def variable_of(project: Project) -> Node:
    return name("z" if project.scope.sample_time else "s")


def plant_settings(project: Project) -> dict[str, Any]:
    table = project.get("plant")
    fields = (*PLANT_FORMS[plant_form(table)].fields, DELAY, SAMPLE_TIME)
    return read_table(table, fields, project.scope.names, variable_of(project).name)


def plant_structure(project: Project) -> Structure | None:
    """Its poles and zeros at the nominal values; None where it is undefined."""
    loop = cast(Loop, project.system)
    try:
        return as_element(loop.plant, loop.sample_time).structure(project.scope.nominal)
    except UNDEFINED:
        return None


def plant_expression(project: Project, highest_order: int = _HIGHEST_ORDER) -> Node | Rows | None:
    """The plant without its `delay`. A model is expanded at the nominal values, if it is small and scalar."""
    table, x = project.get("plant"), variable_of(project)
    form = plant_form(table)
    if form in ("state_space", "file"):
        return _expanded(project, highest_order)
    settings = plant_settings(project)
    if form == "coefficients":
        return polynomial(settings["num"], x) / polynomial(settings["den"], x)
    if form == "roots":
        return with_roots(settings["zeros"], x, settings["gain"]) / with_roots(
            settings["poles"], x, constant(1)
        )
    return settings["tf"]


def _expanded(project: Project, highest_order: int) -> Node | None:
    loop, x, structure = cast(Loop, project.system), variable_of(project), plant_structure(project)
    if loop.plant.shape or not structure or structure.irrational or structure.delay:
        return None
    if len(structure.poles) > highest_order:
        return None
    top, bottom = (
        np.atleast_1d(np.poly(np.array(found)).real) for found in (structure.zeros, structure.poles)
    )
    points = _probes(structure, loop.sample_time)
    with np.errstate(all="ignore"):
        shape = np.polyval(top, points) / np.polyval(bottom, points)
        gains = loop.plant.response(points, project.scope.nominal)[0] / shape
    gain = float(np.median(gains.real))
    if not np.allclose(gains, gain, rtol=_AGREEMENT, atol=0):
        return None
    sides = ([constant(tidy(each, DIGITS - 1)) for each in side] for side in (gain * top, bottom))
    return polynomial(next(sides), x) / polynomial(next(sides), x)


def _probes(structure: Structure | None, sample_time: float | None) -> Array:
    """Points beside the frequency axis, near each pole and zero."""
    origin = 1.0 if sample_time else 0.0
    found = [*structure.zeros, *structure.poles] if structure else []
    sizes = np.array([abs(root - origin) for root in found if root != origin] or [1.0])
    if sample_time:
        return np.exp((0.07 + 1j) * np.minimum(np.concatenate((0.3 * sizes, 1.3 * sizes)), 2.5))
    return (0.07 + 1j) * np.concatenate((0.3 * sizes, 1.3 * sizes))


def converted(project: Project, form: str) -> dict[str, Any]:
    """The [plant] table in another form, with the same response. Raises InputError if there is none."""
    table = project.get("plant")
    if form == "file":
        raise InputError("choose a measured response or a saved model")
    if plant_form(table) == "state_space" and cast(Loop, project.system).plant.names:
        raise InputError("matrices with parameters in them are not rewritten")
    node = plant_expression(project)
    if not isinstance(node, Node):
        raise InputError("only a model of low order, with one input and one output, is rewritten")
    kept = {key: table[key] for key in (DELAY.name, SAMPLE_TIME.name) if key in table}
    if sample_time := project.scope.sample_time:
        kept.setdefault(SAMPLE_TIME.name, sample_time)
    try:
        new = {"tf": written(node)} if form == "tf" else _from_factors(project, node, form)
    except UNDEFINED:
        raise InputError("it is not a ratio of polynomials") from None
    new |= {key: value for key, value in kept.items() if key not in new}
    _check_agreement(project, project.edited({("plant",): new}))
    return new


def _from_factors(project: Project, node: Node, form: str) -> dict[str, Any]:
    factored = Factoriser(variable_of(project).name)(node)
    if factored.is_irrational or not all(factor.is_polynomial for factor in factored.factors):
        raise InputError("it is not a ratio of polynomials with one dead time")
    if factored.order > _HIGHEST_ORDER:
        raise InputError(f"its order is above {_HIGHEST_ORDER}")
    table = {"coefficients": _coefficients, "roots": _roots, "state_space": _matrices}[form](factored)
    if factored.delay != 0:
        before = plant_settings(project)[DELAY.name]
        delay = node_of(factored.delay)
        total = delay if before is None else before + delay
        table[DELAY.name] = written(total if total.names else constant(float(Program(total)({}))))
    return table


def _polynomials(factored: Form) -> tuple[list[Coefficient], list[Coefficient]]:
    """The numerator and the denominator, lowest power first."""
    top = factored.numerator()
    return (top[0][1] if top else [0.0]), factored.denominator()[0][1]


def _entries(coefficients: Sequence[Coefficient]) -> list[Any]:
    return [written(node_of(each)) for each in coefficients]


def _coefficients(factored: Form) -> dict[str, Any]:
    top, bottom = _polynomials(factored)
    return {"num": _entries(top[::-1]), "den": _entries(bottom[::-1])}


def _roots(factored: Form) -> dict[str, Any]:
    top, bottom = _polynomials(factored)
    gain = written(node_of(over(top[-1], bottom[-1])))
    return {"zeros": _roots_of(factored.top), "poles": _roots_of(factored.bottom), "gain": gain}


def _roots_of(factors: Counter[Factor]) -> list[Any]:
    found: list[Any] = []
    for factor in factors.elements():
        coefficients = factor.terms[0][1]
        if len(coefficients) == 2:
            found += _entries([-over(*coefficients)])
        elif any(isinstance(each, Symbol) for each in coefficients):
            raise InputError("its roots are not simple expressions of its parameters")
        else:
            for root in roots(coefficients):
                real, imaginary = tidy(root.real, DIGITS), tidy(root.imag, DIGITS)
                found += (
                    [[real, imaginary], [real, -imaginary]] if imaginary > 0 else [] if imaginary else [real]
                )
    return found


def _matrices(factored: Form) -> dict[str, Any]:
    """The controllable canonical form."""
    top, bottom = _polynomials(factored)
    order = len(bottom) - 1
    if not order or len(top) > len(bottom):
        raise InputError("it has no states" if len(top) == 1 else "it has more zeros than poles")
    padded = [*top, *[0.0] * (len(bottom) - len(top))]
    b, a = ([over(each, bottom[-1]) for each in side] for side in (padded, bottom))
    shifts = np.eye(order - 1, order, 1, dtype=int).tolist()
    return {
        "A": [*shifts, _entries([-each for each in a[:-1]])],
        "B": [[int(index == order - 1)] for index in range(order)],
        "C": [_entries([b[index] + -b[-1] * a[index] for index in range(order)])],
        "D": [_entries(b[-1:])],
    }


def _check_agreement(old: Project, new: Project) -> None:
    period = old.scope.sample_time
    points = _probes(plant_structure(old), period)
    omega = np.angle(points) / period if period else points.imag
    with np.errstate(all="ignore"):
        was, now = (
            each.scope.dynamics.signal("P").response(omega, each.scope.nominal)[0] for each in (old, new)
        )
    if not np.allclose(now, was, rtol=10 * _AGREEMENT, atol=0):
        raise InputError("that form would lose accuracy")

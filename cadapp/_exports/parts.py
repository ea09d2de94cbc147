"""A loop's plant and blocks at the project's values, in the shapes that the exports need."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError
from cadapp._expressions import Node, Program, constant, name, substitute
from cadapp._loop.blocks import zero_pole_gain
from cadapp._loop.factored import Form
from cadapp._loop.factoring import Factoriser
from cadapp._loop.faults import Fault
from cadapp._loop.loop import Loop
from cadapp._loop.resolvent import Resolvent, channel_zeros
from cadapp._loop.transfers import ExpressionTransfer
from cadapp._project.model import Project

Rows: TypeAlias = Sequence[Sequence[Node]]


class Ratio(NamedTuple):
    """num/den·exp(−delay·s), with the highest powers first."""

    num: list[float]
    den: list[float]
    delay: float = 0.0

    def node(self) -> Node:
        """Without the delay."""
        s = name("s")
        top, bottom = (sum((c * s**k for k, c in enumerate(side[::-1])), constant(0)) for side in self[:2])
        return top / bottom


def loop_of(project: Project) -> Loop:
    return cast(Loop, project.system)


def input_delay(loop: Loop, values: Values) -> float:
    return 0.0 if loop.delay is None else float(Program(loop.delay)(values))


def with_numbers(node: Node, values: Values) -> Node:
    return substitute(node, {key: constant(values[key]) for key in node.names if key in values})


def as_ratio(node: Node, values: Values, variable: str = "s") -> Ratio | None:
    """None if it is irrational or undefined, or has several dead times."""
    try:
        form = Factoriser(variable)(with_numbers(node, values))
    except Fault:
        return None
    if not all(factor.is_polynomial for factor in form.factors):
        return None
    if form.gain == 0:
        return Ratio([0.0], [1.0])
    undelayed: Form = replace(form, delay=0.0)
    num, den = (side[0][1][::-1] for side in (undelayed.numerator(), undelayed.denominator()))
    return Ratio(num, den, cast(float, form.delay))


def expressions(transfer: Transfer, values: Values) -> Rows:
    """A block as expressions in s or z alone."""
    if isinstance(transfer, ExpressionTransfer):
        return [[with_numbers(node, values) for node in row] for row in transfer.rows]
    system = transfer.realise(values)
    if system is None or system.delays or transfer.shape not in ((), (1, 1)):
        raise InputError("it is not a ratio of polynomials, so no code can run it")
    return [[_from_state_space(system, transfer, values)]]


def _from_state_space(system: DelaySystem, transfer: Transfer, values: Values) -> Node:
    variable = "z" if system.sample_time else "s"
    poles = Resolvent(system.a).poles if len(system.a) else np.zeros(0)
    zeros = channel_zeros(system.a, system.b[:, 0], system.c[0], system.d[0, 0]) if len(poles) else poles
    shape = zero_pole_gain(_as_roots(zeros), _as_roots(poles), constant(1), variable)
    sizes = np.abs(poles[poles != 0])
    probe = np.exp(np.array([0.3j]) + (np.log(sizes).mean() if len(sizes) else 0))
    gain = np.ravel(transfer.response(probe, values)[0]) / Program(shape)({variable: probe})
    return float(gain[0].real) * shape


def _as_roots(found: Array) -> list[Node | tuple[Node, Node]]:
    is_real = np.abs(found.imag) <= 1e-12 * np.abs(found)
    upper = found[~is_real & (found.imag > 0)]
    pairs = [(constant(root.real), constant(sign * root.imag)) for root in upper for sign in (1, -1)]
    return [*map(constant, found[is_real].real), *pairs]


def crossover_frequency(project: Project) -> float:
    """In rad/s, roughly: the highest at which the loop's gain is 1, or near its peak if it never is."""
    loop, values = loop_of(project), project.scope.nominal
    omega = loop.at(values).frequencies(False)
    response = loop.signal("L").response(omega, values)[0]
    gains = np.nan_to_num(np.linalg.norm(response.reshape(len(omega), -1), axis=1), posinf=0)
    return float(omega[np.flatnonzero(gains >= min(1.0, 0.7 * gains.max()))[-1]])

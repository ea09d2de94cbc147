"""The compensator's blocks, and the written forms of a transfer function. Every field is an expression."""

from collections.abc import Sequence
from dataclasses import dataclass

from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError
from cadapp._expressions import Node, constant, name, total
from cadapp._loop.coefficients import Symbol, probe_of
from cadapp._loop.discretise import discretise
from cadapp._loop.factored import horner
from cadapp._loop.factoring import Factoriser
from cadapp._loop.faults import Fault
from cadapp._loop.polynomials import check_order
from cadapp._loop.transfers import Entries, ExpressionTransfer

Root = Node | tuple[Node, Node]

_S = name("s")


@dataclass(frozen=True, eq=False)
class Block:
    """u = transfer·e − relief·r, where `relief` is what set-point weights take off."""

    transfer: Transfer
    relief: Transfer | None = None


def parallel_pid(
    kp: Node, ki: Node, kd: Node, tf: Node, b: Node, c: Node, *, sample_time: float | None = None
) -> Block:
    derivative = _S if tf.is_constant(0) else _S / (tf * _S + 1)
    actions = [(kp, constant(1), b), (ki, 1 / _S, constant(1)), (kd, derivative, c)]
    actions = [action for action in actions if not action[0].is_constant(0)]
    whole = total(_scaled(gain, shape) for gain, shape, _ in actions)
    taken_off = [
        _scaled((1 - weight) * gain, shape) for gain, shape, weight in actions if not weight.is_constant(1)
    ]
    relief = _transfer(total(taken_off), sample_time) if taken_off else None
    return Block(_transfer(whole, sample_time), relief)


def standard_pid(
    k: Node, ti: Node | None, td: Node, n: Node | None, b: Node, c: Node, *, sample_time: float | None = None
) -> Block:
    zero = constant(0)
    ki = zero if ti is None else k / ti
    kd = zero if td.is_constant(0) else k * td
    return parallel_pid(k, ki, kd, zero if n is None else td / n, b, c, sample_time=sample_time)


def lead_lag(gain: Node, zero: Node, pole: Node, *, sample_time: float | None = None) -> Block:
    return transfer_block(gain * ((_S / zero + 1) / (_S / pole + 1)), sample_time=sample_time)


def notch(frequency: Node, zeta_zero: Node, zeta_pole: Node, *, sample_time: float | None = None) -> Block:
    top, bottom = (
        (_S + 2 * zeta * frequency) * _S + frequency * frequency for zeta in (zeta_zero, zeta_pole)
    )
    return transfer_block(top / bottom, sample_time=sample_time)


def transfer_block(entries: Entries, *, sample_time: float | None = None) -> Block:
    """Any expression, or rows of them. In a discrete loop, terms in s are discretised."""
    return Block(_transfer(entries, sample_time))


def polynomial_ratio(num: Sequence[Node], den: Sequence[Node], variable: str = "s") -> Node:
    """From coefficients, highest power first."""
    for key, coefficients in (("num", num), ("den", den)):
        if not coefficients:
            raise InputError("needs at least one coefficient", key=(key,))
        check_order(len(coefficients) - 1)
    top, bottom = (
        [c.value if c.op == "constant" else Symbol(c, 1.0) for c in side[::-1]] for side in (num, den)
    )
    return horner(top, name(variable)) / horner(bottom, name(variable))


def zero_pole_gain(zeros: Sequence[Root], poles: Sequence[Root], gain: Node, variable: str = "s") -> Node:
    """A complex root is a pair (real part, imaginary part), and its conjugate must be listed too."""
    x = name(variable)
    return gain * _with_roots(zeros, x, "zeros") / _with_roots(poles, x, "poles")


def _scaled(gain: Node, shape: Node) -> Node:
    return gain if shape.is_constant(1) else gain * shape


def _transfer(entries: Entries, sample_time: float | None) -> ExpressionTransfer:
    rows = ((entries,),) if isinstance(entries, Node) else entries
    # As a term of a sum, a block whose gain is zero has no poles, where a plant would keep them.
    rows = tuple(tuple(entry if entry.op == "+" else entry + 0 for entry in row) for row in rows)
    if sample_time is None:
        return ExpressionTransfer(rows)
    mapped = tuple(tuple(discretise(entry, sample_time) for entry in row) for row in rows)
    return ExpressionTransfer(mapped, "z", sample_time)


def _with_roots(roots: Sequence[Root], x: Node, key: str) -> Node:
    check_order(len(roots))
    result, factorise = constant(1), Factoriser(x.name)
    unpaired: list[tuple[int, float, float]] = []
    for index, root in enumerate(roots):
        real, imaginary = (root, constant(0)) if isinstance(root, Node) else root
        if imaginary.is_constant(0):
            result *= x - real
            continue
        re, im = (_fingerprint(part, factorise) for part in (real, imaginary))
        partners = [p for p in unpaired if abs(complex(p[1] - re, p[2] + im)) <= 1e-12 * abs(complex(re, im))]
        if partners:
            unpaired.remove(partners[0])
            result *= (x - real) ** 2 + imaginary * imaginary
        else:
            unpaired.append((index, re, im))
    if unpaired:
        raise InputError("the conjugate of this root is not listed", key=(key, unpaired[0][0]))
    return result


def _fingerprint(node: Node, factorise: Factoriser) -> float:
    """A number that is equal for equal expressions, and changes sign with them."""
    try:
        return probe_of(factorise(node).gain)
    except Fault as fault:
        raise InputError(f"a root is undefined. {fault}") from None

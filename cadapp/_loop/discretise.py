"""Blocks in s in a sampled loop: Tustin's rule, and the backward difference for an unfiltered derivative."""

from collections import Counter

from cadapp._errors import InputError
from cadapp._expressions import Node, constant, fold, name, total
from cadapp._loop.coefficients import Coefficient, Symbol, node_of, over, plus
from cadapp._loop.factored import Factor, Form, horner
from cadapp._loop.factoring import Factoriser
from cadapp._loop.faults import Fault
from cadapp._loop.polynomials import Quasi, check_order, degree

_Z = name("z")


def discretise(root: Node, sample_time: float) -> Node:
    """The expression in z. Each term of a sum is mapped on its own, so that a zero term brings no pole."""
    linear: set[Node] = set()
    pending = [root]
    while pending:
        node = pending.pop()
        if "s" in node.names and _is_linear(node):
            linear.add(node)
            pending += node.args

    def mapped(node: Node, result: Node) -> Node:
        return result if node in linear or "s" not in node.names else _term(node, sample_time)

    def visit(node: Node, args: list[Node]) -> Node:
        if node not in linear:
            return node
        return Node(node.op, tuple(map(mapped, node.args, args)), names=node.names - {"s"} | {"z"})

    try:
        return mapped(root, fold(root, visit))
    except Fault as fault:
        raise InputError(f"the block cannot be discretised. {fault}") from None


def whole_samples(delay: Coefficient | None, sample_time: float) -> int:
    if delay is None or isinstance(delay, Symbol):
        raise InputError("in a discrete loop a delay must be a fixed, whole number of samples")
    samples = delay / sample_time
    check_order(abs(samples))
    if not samples >= 0 or abs(samples - round(samples)) > 1e-9 * max(samples, 1):
        raise InputError(f"in a discrete loop a delay must be a whole number of samples, not {samples:.6g}")
    return round(samples)


def _is_linear(node: Node) -> bool:
    if node.op in ("*", "/"):
        return "s" not in node.args[1].names or (node.op == "*" and "s" not in node.args[0].names)
    return node.op in ("+", "-", "neg")


def _term(node: Node, sample_time: float) -> Node:
    if "z" in node.names:
        raise InputError("one term mixes s and z")
    form = Factoriser("s")(node)
    if form.is_irrational:
        raise InputError("an irrational block cannot be discretised")
    excess = _order(form.top) - _order(form.bottom)
    scale = node_of(form.gain) / _Z ** whole_samples(form.delay, sample_time)
    if excess > 0:
        return scale * _improper(form, sample_time)
    top, bottom = (_tustin_product(side, sample_time) for side in (form.top, form.bottom))
    return scale * top * (_Z + 1) ** -excess / bottom


def _improper(form: Form, sample_time: float) -> Node:
    """Long division splits off the derivatives; what remains is strictly proper."""
    if not all(factor.is_polynomial for factor in form.factors):
        raise InputError("an improper block with dead time inside it cannot be discretised")
    rest, divisor = Form(1.0, top=form.top).numerator()[0][1], form.denominator()[0][1]
    quotient: list[Coefficient] = []
    while len(rest) >= len(divisor):
        quotient.insert(0, over(rest.pop(), divisor[-1]))
        for k in range(1, len(divisor)):
            rest[-k] = plus(rest[-k], -quotient[0] * divisor[-1 - k])
    result = horner(quotient, (_Z - 1) / (sample_time * _Z))
    if not rest:
        return result
    return result + _tustin([(0.0, rest)], sample_time) * (_Z + 1) / _tustin_product(form.bottom, sample_time)


def _order(factors: Counter[Factor]) -> int:
    return sum(degree(factor.terms) for factor in factors.elements())


def _tustin_product(factors: Counter[Factor], sample_time: float) -> Node:
    result = constant(1)
    for factor, count in factors.items():
        result *= _tustin(factor.terms, sample_time) ** count
    return result


def _tustin(terms: Quasi, sample_time: float) -> Node:
    """(z + 1)ⁿ · p(2/T · (z − 1)/(z + 1)) for p of degree n."""
    order, difference = degree(terms), 2 / sample_time * (_Z - 1)
    parts = []
    for delay, polynomial in terms:
        powers = [(k, node_of(c)) for k, c in enumerate(polynomial) if c != 0]
        part = total(c * difference**k * (_Z + 1) ** (order - k) for k, c in powers)
        parts.append(part / _Z ** whole_samples(delay, sample_time) if delay != 0 else part)
    return total(parts)

"""Polynomials in z rewritten in z − 1, since z² − 2·z + 1 as written is only rounding error near z = 1."""

from cadapp._expressions import Node, fold, name
from cadapp._loop.entries import SHIFTED_ORDER
from cadapp._loop.factored import product_node
from cadapp._loop.factoring import Factoriser
from cadapp._loop.faults import Fault

_SUMS = ("+", "-")


def accurate_near_one(root: Node) -> Node:
    """The same function of z. Sums of powers of z, positive or negative, are rewritten."""
    rewritten: dict[Node, Node] = {}
    pending = [(root, False)]
    while pending:
        node, in_sum = pending.pop()
        if "z" in node.names:
            if node.op in _SUMS and not in_sum and (shifted := _shifted(node)):
                rewritten[node] = shifted
            else:
                pending += [(arg, node.op in _SUMS) for arg in node.args]

    def visit(node: Node, args: list[Node]) -> Node:
        if node in rewritten or "z" not in node.names or not args:
            return rewritten.get(node, node)
        return Node(node.op, tuple(args), names=node.names)

    return fold(root, visit) if rewritten else root


def _shifted(node: Node) -> Node | None:
    """The node itself if it is a sum of powers that is best left alone; None if it is no such sum."""
    factorise, x = Factoriser("z", 1.0), name("z") - 1
    try:
        form, z = factorise(node), factorise(name("z"))
    except Fault:
        return node
    if form.is_irrational or form.bottom.keys() - z.top.keys():
        return None
    if not 2 <= factorise.longest_sum <= SHIFTED_ORDER or "z" not in (top := form.numerator_node(x)).names:
        return node
    return top / product_node(form.bottom, x) if form.bottom else top

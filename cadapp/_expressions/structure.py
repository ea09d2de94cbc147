"""What an expression's form reveals: where it has kinks, and where it may spike."""

from collections.abc import Collection

from cadapp._expressions.tree import Node, fold, total

_MOST_PIECES = 64
_MOST_GUIDES = 16

# Smooth expressions whose maximum is a node, and those whose maximum is its negative; None if it is smooth.
_Pieces = tuple[list[Node], list[Node]] | None


def smooth_pieces(root: Node) -> list[Node]:
    """Expressions whose maximum equals `root`, free of the kinks of abs, max and −min where possible."""
    pieces = fold(root, _pieces)
    return pieces[0] if pieces else [root]


def _pieces(node: Node, found: list[_Pieces]) -> _Pieces:
    if node.op not in ("abs", "max", "min") and not any(found):
        return None
    sides = [pieces or ([arg], [-arg]) for arg, pieces in zip(node.args, found, strict=True)]
    upper, lower = _combined(node, sides)
    upper = upper if 0 < len(upper) <= _MOST_PIECES else [node]
    lower = lower if 0 < len(lower) <= _MOST_PIECES else [-node]
    return upper, lower


def _combined(node: Node, sides: list[tuple[list[Node], list[Node]]]) -> tuple[list[Node], list[Node]]:
    (upper, lower), (other_upper, other_lower) = sides[0], sides[-1]
    if node.op == "neg":
        return lower, upper
    if node.op == "abs":
        return upper + lower, []
    if node.op in ("max", "min"):
        return (upper + other_upper, []) if node.op == "max" else ([], lower + other_lower)
    if node.op in ("+", "-"):
        if node.op == "-":
            other_upper, other_lower = other_lower, other_upper
        return _sums(upper, other_upper), _sums(lower, other_lower)
    if scaling := _constant_factor(node):
        factor, index = scaling
        upper, lower = sides[index] if factor > 0 else sides[index][::-1]
        return [abs(factor) * piece for piece in upper], [abs(factor) * piece for piece in lower]
    return [], []


def _sums(first: list[Node], second: list[Node]) -> list[Node]:
    return [a + b for a in first for b in second] if len(first) * len(second) <= _MOST_PIECES else []


def _constant_factor(node: Node) -> tuple[float, int] | None:
    """If the node is a multiple of one of its arguments: the factor, and which argument."""
    if node.op not in ("*", "/"):
        return None
    first, second = node.args
    if second.op == "constant" and second.value:
        return second.value if node.op == "*" else 1 / second.value, 0
    return (first.value, 1) if node.op == "*" and first.op == "constant" else None


def has_cusps(root: Node, index: str) -> bool:
    """Whether it switches between branches along this index, so that a peak may be a corner."""
    return fold(
        root, lambda node, found: any(found) or (node.op in ("abs", "max", "min") and index in node.names)
    )


def angles_along(root: Node, index: str) -> list[Node]:
    """The arguments of its sines, cosines and tangents that move with this index."""
    nodes: list[Node] = []
    fold(root, lambda node, _: nodes.append(node))
    return [node.args[0] for node in nodes if node.op in ("sin", "cos", "tan") and index in node.names]


def absolute_terms(root: Node) -> tuple[list[Node], Node]:
    """Write `root` as Σ|term| + rest."""
    terms, rest = [], []
    pending = [(1.0, root)]
    while pending:
        factor, node = pending.pop()
        if node.op in ("+", "-"):
            pending += [(factor if node.op == "+" else -factor, node.args[1]), (factor, node.args[0])]
        elif node.op == "neg":
            pending.append((-factor, node.args[0]))
        elif scaling := _constant_factor(node):
            pending.append((factor * scaling[0], node.args[scaling[1]]))
        elif node.op == "abs" and factor > 0:
            terms.append(node.args[0] if factor == 1 else factor * node.args[0])
        elif node.op == ("max" if factor > 0 else "min") and not any(arg.op == node.op for arg in node.args):
            first, second = node.args  # max(a, b) = (a + b)/2 + |a − b|/2
            terms.append(abs(factor) / 2 * (first - second))
            rest.append(factor / 2 * (first + second))
        else:
            rest.append(factor * node)
    return terms, total(rest)


def spike_guides(root: Node, indices: Collection[str]) -> list[Node]:
    """Tamer expressions that peak wherever `root` could have a spike too narrow for a mesh.

    A spike needs a small denominator, a peak inside an exponential or a high power, or a sharp switch.
    """
    guides: list[Node] = []
    fold(root, lambda node, _: guides.extend(_guides(node)))
    return [guide for guide in guides if not guide.names.isdisjoint(indices)][:_MOST_GUIDES]


def _guides(node: Node) -> list[Node]:
    if not node.args:
        return []
    first, last = node.args[0], node.args[-1]
    exponent = last.value if node.op == "^" else 0
    if node.op == "exp":
        return [] if _is_monomial(first) else [first]
    if node.op == "/":
        return [-(last * last)]
    if node.op in ("max", "min"):
        return [first - last, last - first]
    if node.op in ("tanh", "atan", "log", "log10") or exponent < 0:
        return [-(first * first)]
    return [first * first] if exponent > 20 else []


def _is_monomial(node: Node) -> bool:
    """A plain product of distinct names has no peak between the ends of an index."""
    return node.op == "name" or (
        node.op == "*"
        and all(arg.op in ("name", "constant") for arg in node.args)
        and node.args[0].name != node.args[1].name
    )

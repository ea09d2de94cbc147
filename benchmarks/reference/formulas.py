"""A project's expressions, evaluated by Python itself on arrays or on python-control systems."""

import ast
from collections.abc import Mapping
from functools import cache, reduce
from types import CodeType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Table: TypeAlias = Mapping[str, Any]

_PLAIN = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "abs", "pi")
_NAMES: dict[str, Any] = {name: getattr(np, name) for name in _PLAIN} | {
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "__builtins__": {},
}
_ARITHMETIC = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Constant, ast.Load)


class UnsupportedError(Exception):
    """The project uses something that the reference does not model."""


@cache
def _compiled(text: str) -> CodeType:
    try:
        tree = ast.parse(text.strip().replace("^", "**"), mode="eval")
    except SyntaxError:
        raise UnsupportedError(f"the expression {text}") from None
    if not all(isinstance(node, (*_ARITHMETIC, ast.operator, ast.unaryop)) for node in ast.walk(tree)):
        raise UnsupportedError(f"the expression {text}")
    return compile(tree, "<expression>", "eval")


def evaluate(written: Any, values: Table) -> Any:
    return eval(_compiled(written), _NAMES, values) if isinstance(written, str) else written


def variables_of(table: Table) -> dict[str, Table]:
    written = table.get("variables", {})
    return {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in written.items()}


def block_formula(block: Table) -> Any:
    """A compensator block as an expression in s, or rows of them."""
    f = {key: f"({value})" for key, value in block.items()}
    if block["type"] == "tf":
        return block["tf"]
    if block["type"] == "lead_lag":
        return f"{f.get('gain', 1)}*(s/{f['zero']}+1)/(s/{f['pole']}+1)"
    if block["type"] == "notch":
        top, bottom = (
            f"(s^2+2*{f[key]}*{f['frequency']}*s+{f['frequency']}^2)" for key in ("zeta_zero", "zeta_pole")
        )
        return f"{top}/{bottom}"
    if block["type"] != "pid":
        raise UnsupportedError(f"a {block['type']} block")
    return pid_formula(block, "1", "1")


def pid_formula(block: Table, b: Any, c: Any) -> str:
    f = {key: f"({value})" for key, value in block.items()}
    if block.get("form") == "standard":
        integral = f"+1/({f['ti']}*s)" if "ti" in f else ""
        lag = f"/({f['td']}*s/{f['n']}+1)" if "n" in f and "td" in f else ""
        return f"{f['k']}*(({b}){integral}+({c})*{f.get('td', 0)}*s{lag})"
    integral = f"+{f['ki']}/s" if "ki" in f else ""
    derivative = f"+({c})*{f['kd']}*s/({f.get('tf', 0)}*s+1)" if "kd" in f else ""
    return f"({b})*{f.get('kp', 0)}{integral}{derivative}"


def plant_formula(plant: Table, variable: str) -> Any:
    """The plant, less its `delay`, as an expression; None in state space."""
    if "file" in plant:
        raise UnsupportedError("a plant in a file")
    if "A" in plant:
        return None
    if "num" in plant:
        top, bottom = (
            reduce(lambda done, c: f"({done})*{variable}+({c})", plant[key]) for key in ("num", "den")
        )
        return f"({top})/({bottom})"
    if "tf" in plant:
        return plant["tf"]

    def product(roots: Any) -> str:
        pairs = [root for root in roots if isinstance(root, list) and root[1] > 0]
        factors = [f"({variable}-({root}))" for root in roots if not isinstance(root, list)]
        return "*".join([*factors, *(f"(({variable}-({re}))^2+({im})^2)" for re, im in pairs)]) or "1"

    return f"({plant.get('gain', 1)})*{product(plant.get('zeros', ()))}/({product(plant.get('poles', ()))})"

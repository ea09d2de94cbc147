"""The one expression language: parsed into a tree, and evaluated on arrays with derivatives."""

from cadapp._expressions.parser import is_name, parse, parse_number
from cadapp._expressions.program import Program
from cadapp._expressions.tree import Node, call, constant, fold, name, substitute, total

__all__ = [
    "Node",
    "Program",
    "call",
    "constant",
    "fold",
    "is_name",
    "name",
    "parse",
    "parse_number",
    "substitute",
    "total",
]

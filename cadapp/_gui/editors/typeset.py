"""Lays out an expression tree as mathematics: fractions, powers, roots, matrices and brackets that grow."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from PySide6.QtCore import QPointF
from PySide6.QtGui import QFont, QFontMetricsF, QPainterPath

from cadapp._expressions import Node, fold
from cadapp._gui.editors.algebra import ATOM, PRODUCT, SUM, precedence, simplified
from cadapp._gui.editors.notation import significant

MOST_NODES = 300  # A longer expression could not be read in a panel.

_SCRIPT = 0.72  # The size of an exponent or a subscript.
_AXIS = 0.31  # The height of a fraction bar, in font sizes.
_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta lambda mu xi rho sigma tau phi omega"
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθλμξρστφω", strict=True))
_SUBSCRIPTED = re.compile(r"([^_]+)_(.+)|([A-Za-z])(\d+|[a-z]\d*)")


@dataclass
class Box:
    """Text and strokes, measured from the left end of the baseline."""

    width: float = 0.0
    ascent: float = 0.0
    descent: float = 0.0
    texts: list[tuple[QPointF, str, QFont]] = field(default_factory=list)
    strokes: QPainterPath = field(default_factory=QPainterPath)

    def place(self, other: "Box", x: float, y: float = 0.0) -> "Box":
        """Add another box, with its baseline `y` below this one's."""
        self.texts += [(point + QPointF(x, y), text, font) for point, text, font in other.texts]
        self.strokes.addPath(other.strokes.translated(x, y))
        self.width = max(self.width, x + other.width)
        self.ascent = max(self.ascent, other.ascent - y)
        self.descent = max(self.descent, other.descent + y)
        return self

    def stroke(self, *points: tuple[float, float]) -> "Box":
        self.strokes.moveTo(*points[0])
        for point in points[1:]:
            self.strokes.lineTo(*point)
        return self


def beside(*boxes: Box) -> Box:
    line = Box()
    for box in boxes:
        line.place(box, line.width)
    return line


def is_short(nodes: Sequence[Node]) -> bool:
    return sum(fold(node, lambda _, counts: 1 + sum(counts)) for node in nodes) <= MOST_NODES


@lru_cache(maxsize=32)
def _font(size: float, italic: bool) -> QFont:
    font = QFont(["Cambria", "STIX Two Text", "Times New Roman", "DejaVu Serif"])
    font.setStyleHint(QFont.StyleHint.Serif)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setPixelSize(max(6, round(size)))
    font.setItalic(italic)
    return font


class Setter:
    """Sets type at one size, in pixels. Where `inline`, as in an exponent, it divides with a slash."""

    def __init__(self, size: float, inline: bool = False) -> None:
        self.size, self.inline = size, inline

    @property
    def small(self) -> "Setter":
        return Setter(self.size * _SCRIPT, inline=True)

    def text(self, text: str, italic: bool = False) -> Box:
        font = _font(self.size, italic)
        width = QFontMetricsF(font).horizontalAdvance(text) + 0.04 * self.size * italic
        return Box(width, 0.8 * self.size, 0.24 * self.size, [(QPointF(), text, font)])

    def sign(self, text: str, room: float = 0.22) -> Box:
        space = Box((0.04 if self.inline else room) * self.size)
        return beside(space, self.text(text), space)

    def expression(self, node: Node) -> Box:
        return self._set(simplified(node))

    def matrix(self, rows: Sequence[Sequence[Node]]) -> Box:
        cells = [[self.expression(node) for node in row] for row in rows]
        widths = [max(cell.width for cell in each) + 0.7 * self.size for each in zip(*cells, strict=True)]
        table, y = Box(sum(widths)), 0.0
        for line in cells:
            y += max(cell.ascent for cell in line) + 0.15 * self.size
            for index, cell in enumerate(line):
                table.place(cell, sum(widths[:index]) + (widths[index] - cell.width) / 2, y)
            y += max(cell.descent for cell in line) + 0.15 * self.size
        lip = 0.3 * self.size
        for x, inward in ((1, lip), (table.width - 1, -lip)):
            table.stroke((x + inward, 0), (x, 0), (x, y), (x + inward, y))
        table.descent = y
        return Box().place(table, 0, -y / 2 - _AXIS * self.size)

    def raised(self, base: Box, exponent: Box) -> Box:
        lift = max(0.42 * self.size, base.ascent - 0.45 * self.size)
        return beside(base).place(exponent, base.width, -lift)

    def bracketed(self, inner: Box) -> Box:
        top, bottom = -inner.ascent, inner.descent
        if bottom - top < 1.6 * self.size:
            return beside(self.text("("), inner, self.text(")"))
        width = 0.42 * self.size
        box = Box(inner.width + 2 * width).place(inner, width)
        for tip, belly in ((0.85 * width, -0.4 * width), (box.width - 0.85 * width, box.width + 0.4 * width)):
            box.strokes.moveTo(tip, top)
            box.strokes.quadTo(belly, (top + bottom) / 2, tip, bottom)
        return box

    def operand(self, node: Node, least: int) -> Box:
        box = self._set(node)
        stacked = node.op == "/" and not self.inline and least < ATOM
        has_exponent = node.op == "exp" or (node.op == "constant" and "e" in significant(node.value, 5))
        loose = precedence(node) < least or (least == ATOM and has_exponent)
        return self.bracketed(box) if loose and not stacked else box

    def _set(self, node: Node) -> Box:
        first, last = (node.args[0], node.args[-1]) if node.args else (node, node)
        match node.op:
            case "constant":
                return self._number(node.value)
            case "name":
                return self._name(node.name)
            case "neg":
                return beside(self.text("−"), self.operand(first, PRODUCT))
            case "+" | "-":
                right = self.operand(last, SUM if node.op == "+" else PRODUCT)
                return beside(self._set(first), self.sign(node.op.replace("-", "−")), right)
            case "*":
                joint = self.sign("·", 0.08) if _run_together(first, last) else Box(0.12 * self.size)
                return beside(self.operand(first, PRODUCT), joint, self.operand(last, PRODUCT))
            case "/":
                return self._fraction(first, last)
            case "^":
                base = self.operand(first, ATOM)
                return self.raised(base, self.small._set(last))
        return self._function(node)

    def _number(self, value: float) -> Box:
        mantissa, _, exponent = significant(value, 5).replace("-", "−").replace("e", " ").partition(" ")
        if not exponent:
            return self.text("π" if value == math.pi else mantissa)
        power = self.raised(self.text("10"), self.small.text(exponent))
        return power if mantissa == "1" else beside(self.text(mantissa), self.sign("·", 0.04), power)

    def _name(self, name: str) -> Box:
        match = None if name in _GREEK else _SUBSCRIPTED.fullmatch(name)
        stem, index = (match[1] or match[3], match[2] or match[4]) if match else (name, "")
        box = self.text(_GREEK.get(stem, stem), italic=True)
        return box.place(self.small.text(index), box.width, 0.2 * self.size) if index else box

    def _fraction(self, top: Node, bottom: Node) -> Box:
        if self.inline:
            return beside(self.operand(top, PRODUCT), self.text("/"), self.operand(bottom, PRODUCT + 1))
        above, below = self._set(top), self._set(bottom)
        axis, gap = -round(_AXIS * self.size), 0.16 * self.size
        box = Box(max(above.width, below.width) + 0.4 * self.size)
        box.place(above, (box.width - above.width) / 2, axis - gap - above.descent)
        box.place(below, (box.width - below.width) / 2, axis + gap + below.ascent)
        return box.stroke((1, axis + 0.5), (box.width - 1, axis + 0.5))

    def _function(self, node: Node) -> Box:
        if node.op == "exp":
            return self.raised(self.text("e", italic=True), self.small._set(node.args[0]))
        inner = self._set(node.args[0])
        if len(node.args) == 2:
            inner = beside(inner, self.text(", "), self._set(node.args[1]))
        unit, top, bottom = 0.2 * self.size, -inner.ascent, inner.descent
        if node.op == "abs":
            box = Box(inner.width + 3 * unit).place(inner, 1.5 * unit)
            return box.stroke((unit, top), (unit, bottom)).stroke(
                (box.width - unit, top), (box.width - unit, bottom)
            )
        if node.op == "sqrt":
            box = Box(inner.width + 4 * unit, inner.ascent + 1).place(inner, 3.5 * unit)
            hook = ((0, bottom - 2 * unit), (0.7 * unit, bottom - 2.4 * unit), (1.6 * unit, bottom))
            return box.stroke(*hook, (3 * unit, top), (box.width, top))
        return beside(self.text(node.op), self.bracketed(inner))


def _run_together(first: Node, second: Node) -> bool:
    """Whether two factors side by side would read as one number or one word."""
    while first.op == "*":
        first = first.args[1]
    while second.op in ("*", "^"):
        second = second.args[0]
    words = [name for name in (first.name, second.name) if len(name) > 1 and name not in _GREEK]
    is_word = any(not _SUBSCRIPTED.fullmatch(name) for name in words)
    return second.op == "constant" or (first.op == second.op == "name" and is_word)

"""Qt's shapes from whole arrays, as a call for each point would be slow."""

import struct
from typing import cast

import numpy as np
from PySide6.QtCore import QByteArray, QDataStream, QLineF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QTransform
from shiboken6 import Shiboken

from cadapp._arrays import Array

_ELEMENT = np.dtype([("joined", ">i4"), ("x", ">f8"), ("y", ">f8")])
_CORNERS = {
    "square": ([-0.5, 0.5, 0.5, -0.5], [-0.5, -0.5, 0.5, 0.5]),
    "diamond": ([0, 0.4, 0, -0.4], [-0.5, 0, 0.5, 0]),
    "triangle": ([-0.5, 0, 0.5], [0.5, -0.5, 0.5]),
}


def path(x: Array, y: Array) -> QPainterPath:
    """A line through the points, broken where one is not a number. Qt reads it in its stream format."""
    known = ~np.isnan(x + y)
    elements = np.empty(np.count_nonzero(known), _ELEMENT)
    elements["x"], elements["y"] = x[known], y[known]
    elements["joined"] = np.append(False, known[:-1])[known]
    found = QPainterPath()
    if len(elements):
        ending = bytes(8)  # Where the last stroke starts, and the fill rule.
        QDataStream(QByteArray(struct.pack(">i", len(elements)) + elements.tobytes() + ending)) >> found
    return found


def draw_segments(painter: QPainter, x: Array, y: Array) -> None:
    """The same line as `path` gives, with each segment stroked by itself."""
    pairs = np.column_stack((x[:-1], y[:-1], x[1:], y[1:]))
    pairs = np.ascontiguousarray(pairs[~np.isnan(pairs.sum(axis=1))], dtype=float)
    if len(pairs):
        # Each row is laid out as a QLineF is, so Qt can read the array where it lies.
        first = cast(QLineF, Shiboken.wrapInstance(pairs.ctypes.data, QLineF))
        painter.drawLines(first, len(pairs))


def symbol(name: str) -> QPainterPath:
    """Of size 1, about the origin. A name that is not known gives an upright tick."""
    shape = QPainterPath()
    if name in _CORNERS:
        shape = path(*np.array(_CORNERS[name]))
        shape.closeSubpath()
    elif name == "circle":
        shape.addEllipse(QRectF(-0.5, -0.5, 1, 1))
    elif name in ("plus", "cross"):
        shape.setFillRule(Qt.FillRule.WindingFill)
        shape.addRect(-0.5, -0.1, 1, 0.2)
        shape.addRect(-0.1, -0.5, 0.2, 1)
        shape = QTransform().rotate(45 if name == "cross" else 0).map(shape.simplified())
    else:
        shape.addRect(-0.07, -0.5, 0.14, 1)
    return shape

"""Finding what lies under the mouse, in pixels."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF

from cadapp._arrays import Array
from cadapp._studies.curves.chart import Layer, Line


class Hit(NamedTuple):
    distance: float
    layer: Layer
    part: int  # The dot, or the first point of the segment.
    share: float  # How far along the segment.
    point: QPointF


def closest(layer: Layer, x: Array, y: Array, point: QPointF) -> Hit:
    """The place on a layer, whose pixels are given, that is nearest to a point."""
    share = np.zeros(len(x))
    if isinstance(layer, Line) and len(x) > 1:
        dx, dy, x, y = np.diff(x), np.diff(y), x[:-1], y[:-1]
        share = (((point.x() - x) * dx + (point.y() - y) * dy) / np.maximum(dx * dx + dy * dy, 1e-12)).clip(
            0, 1
        )
        x, y = x + share * dx, y + share * dy
    distances = np.nan_to_num(np.hypot(x - point.x(), y - point.y()), nan=np.inf)
    best = int(distances.argmin())
    return Hit(float(distances[best]), layer, best, float(share[best]), QPointF(x[best], y[best]))

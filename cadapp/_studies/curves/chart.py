"""What a plot shows, in the user's units. Infinite coordinates reach the edge, and NaN breaks a line."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import Key
from cadapp._studies.curves.scales import Scale

# A place in the theme's series of colours, or one of "text", "grid", "accent", "good", "bad" and "warning".
Colour: TypeAlias = int | str
Extent: TypeAlias = tuple[float, float]
Changes: TypeAlias = Mapping[Key, Any]  # As Project.edited takes them.
EVERYWHERE = (-math.inf, math.inf)


class Pointer(NamedTuple):
    """Where the mouse is, and how much one pixel is worth there."""

    x: float
    y: float
    x_pixel: float
    y_pixel: float


class Drag(NamedTuple):
    part: int  # Which dot, or which segment of a line, was taken.
    start: Pointer
    now: Pointer


@dataclass(frozen=True)
class Grip:
    """Makes a layer draggable. It speaks of the project as it stood when the drag began."""

    label: str  # For the undo list.
    tip: Callable[[int], str]  # For each part: its value, then a line on what the mouse can do.
    direction: str  # "x", "y" or "xy"
    move: Callable[[Drag], Changes]
    spec: int | None = None
    double_click: Callable[[int, Pointer], Changes] | None = None


@dataclass(eq=False)
class Layer:
    name: str  # Empty for mere decoration, which is neither read out nor exported.
    x: Any
    y: Any
    colour: Colour = 0
    _: KW_ONLY
    opacity: float = 1.0
    listed: bool = False  # Whether the legend names it.
    grip: Grip | None = None

    def __post_init__(self) -> None:
        x, y = np.atleast_1d(np.asarray(self.x, dtype=float), np.asarray(self.y, dtype=float))
        self.x, self.y = (x, y) if x.shape == y.shape else np.broadcast_arrays(x, y)


@dataclass(eq=False, kw_only=True)
class Line(Layer):
    width: float = 2.0
    dashed: bool = False
    along: tuple[Scale, Array] | None = None  # The parameter of a curve, such as a Nyquist curve's frequency.


@dataclass(eq=False, kw_only=True)
class Dots(Layer):
    symbol: str = "circle"  # Or square, diamond, triangle, cross, plus or tick.
    size: float = 7.0
    hollow: bool = False


@dataclass(eq=False, kw_only=True)
class Area(Layer):
    """Polygons, parted by NaN."""

    opacity: float = 0.13


@dataclass(eq=False, kw_only=True)
class Note(Layer):
    """Its name, written beside one point."""

    side: tuple[int, int] = (1, 1)  # To the right or left, and above or below; 0 is centred.


class Heat(NamedTuple):
    """Values on an even grid that fills the chart's view, coloured by their side of zero."""

    name: str
    x: Array
    y: Array
    values: Array  # (len(x), len(y))


@dataclass(eq=False)
class Chart:
    x: Scale
    y: Scale
    layers: list[Layer] = field(default_factory=list)  # From the back to the front.
    x_view: Extent | None = None  # What is worth seeing; all of the named layers if None.
    y_view: Extent | None = None
    notice: str = ""  # Why something is missing, or must not be trusted.
    _: KW_ONLY
    square: bool = False  # Whether a unit is as long on both axes.
    heat: Heat | None = None
    # The new band for a stroke of the mouse, as a "min", a "max" or whichever the curve now meets.
    sketch: Callable[[Pointer, Pointer, str | None], Changes] | None = None

    def view(self) -> tuple[Extent, Extent]:
        """The positions that the plot should span, on each axis."""
        named = [layer for layer in self.layers if layer.name]
        margin = 0.0 if self.heat else 0.07
        return (
            _padded(self.x, self.x_view or extent(each.x for each in named), 0.0 if self.x_view else 0.04),
            _padded(self.y, self.y_view or extent(each.y for each in named), margin),
        )


def extent(arrays: Iterable[Any]) -> Extent | None:
    """The least and greatest finite values."""
    values = np.concatenate([np.zeros(0), *(np.ravel(each) for each in arrays)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else None


def _padded(scale: Scale, wanted: Extent | None, share: float) -> Extent:
    low, high = scale.forward(wanted or (np.nan, np.nan)).clip(-1e150, 1e150).tolist()
    if scale.logarithmic and low < -1e3:
        low = high - 6
    if not low <= high or (scale.logarithmic and high < -1e3):
        return 0.0, 1.0
    if high - low <= 1e-12 * abs(high):
        half = 0.5 if scale.logarithmic or scale.whole or not high else 0.1 * abs(high)
        return low - half, high + half
    return low - share * (high - low), high + share * (high - low)


def joined(parts: Iterable[Any]) -> Array:
    """Several strokes as one array."""
    return np.concatenate([np.append(part, np.nan) for part in parts] or [np.zeros(1)])[:-1]


def level(y: float, colour: Colour = "text", opacity: float = 0.45) -> Line:
    return Line("", EVERYWHERE, y, colour, opacity=opacity, width=1)


def uprights(positions: Sequence[float], colour: Colour = "text", opacity: float = 0.45) -> Line:
    x, y = joined([each, each] for each in positions), joined(EVERYWHERE for _ in positions)
    return Line("", x, y, colour, opacity=opacity, width=1)


def between(x: Array, low: Any, high: Any, colour: Colour, opacity: float = 0.13) -> Area:
    """The area between two curves."""
    x, low, high = np.broadcast_arrays(x, low, high)
    known = ~(np.isnan(low) | np.isnan(high))
    x, low, high = x[known], low[known], high[known]
    return Area("", np.append(x, x[::-1]), np.append(low, high[::-1]), colour, opacity=opacity)


def envelope(name: str, x: Array, curves: Sequence[Array], colour: Colour) -> list[Layer]:
    """The band that holds all these curves."""
    if len(curves) < 2:
        return []
    low, high = np.fmin.reduce(curves), np.fmax.reduce(curves)
    edges = (("least", low), ("greatest", high))
    lines = [Line(f"{name}, {word}", x, y, colour, opacity=0.4, width=1) for word, y in edges]
    return [between(x, low, high, colour, 0.2), *lines]

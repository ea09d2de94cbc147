"""The part of a chart that is in view: how it maps to pixels, and how a zoom or a pan changes it."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QTransform

from cadapp._gui.plots.fitting import View
from cadapp._studies.curves.chart import Extent

_FINEST = 1e-12  # The narrowest extent, as a share of its distance from zero: then the digits run out.
_FARTHEST = 1e152


def to_pixels(view: View, frame: QRectF) -> QTransform:
    (left, right), (bottom, top) = view
    across, up = frame.width() / (right - left), -frame.height() / (top - bottom)
    return QTransform(across, 0, 0, up, frame.left() - across * left, frame.top() - up * top)


def position(view: View, frame: QRectF, pixel: QPointF) -> tuple[float, float]:
    """The inverse of `to_pixels`, which Qt would take for singular when the chart's numbers are large."""
    (left, right), (bottom, top) = view
    return (
        left + (right - left) * (pixel.x() - frame.left()) / frame.width(),
        top - (top - bottom) * (pixel.y() - frame.top()) / frame.height(),
    )


def squared(view: View, frame: QRectF) -> View:
    """Widened along one axis, so that a circle is round."""
    x, y = view
    excess = (x[1] - x[0]) / frame.width() / ((y[1] - y[0]) / frame.height())
    if excess > 1:
        return x, _scaled(y, excess, sum(y) / 2)
    return _scaled(x, 1 / excess, sum(x) / 2), y


def zoomed(view: View, frame: QRectF, pixel: QPointF, across: float, up: float) -> View:
    """Each extent times its factor, with what is at the pixel staying there."""
    x, y = position(view, frame, pixel)
    return _if_drawable((_scaled(view[0], across, x), _scaled(view[1], up, y)), view)


def panned(view: View, frame: QRectF, by: QPointF) -> View:
    """With the chart moved by so many pixels."""
    left, top = position(view, frame, frame.topLeft() - by)
    right, bottom = position(view, frame, frame.bottomRight() - by)
    return _if_drawable(((left, right), (bottom, top)), view)


def _scaled(extent: Extent, factor: float, about: float) -> Extent:
    return about + factor * (extent[0] - about), about + factor * (extent[1] - about)


def _if_drawable(view: View, otherwise: View) -> View:
    drawable = all(
        low > -_FARTHEST and high < _FARTHEST and high - low > max(_FINEST * abs(high), 1 / _FARTHEST)
        for low, high in view
    )
    return view if drawable else otherwise

"""Drawing a chart as SVG, with only the elements that every viewer has."""

from collections.abc import Iterator
from html import escape

import numpy as np

from cadapp._arrays import Array
from cadapp._exports.text import one_line
from cadapp._studies.curves.chart import Area, Chart, Colour, Dots, Extent, Heat, Layer, Line, Note

WIDTH = 700
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 16, 8, 40
_FAR = 1e5  # In pixels: far enough outside that a line keeps its slope within the frame.
_LETTER, _LEGEND_LINE = 6.6, 17
_SHADES = 8

_SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f5bb5", "#5f6b7c")
_INKS = {"text": "#1d2430", "grid": "#dfe3e9", "good": "#00805e", "bad": "#c84a00", "warning": "#9a6a00"}
# Outlines about the origin, one unit across.
_SYMBOLS = {
    "circle": "M-.5 0A.5 .5 0 1 0 .5 0A.5 .5 0 1 0 -.5 0Z",
    "square": "M-.45 -.45H.45V.45H-.45Z",
    "diamond": "M0 -.6L.6 0L0 .6L-.6 0Z",
    "triangle": "M0 -.55L.55 .45H-.55Z",
    "cross": "M-.5 -.5L.5 .5M-.5 .5L.5 -.5",
    "plus": "M-.5 0H.5M0 -.5V.5",
    "tick": "M0 -.5V.5",
}


def draw(chart: Chart, height: int) -> str:
    listed = list({layer.name: layer for layer in chart.layers if layer.listed and layer.name}.values())
    legend, legend_height = _legend(listed)
    frame = _Frame(chart, _TOP + legend_height, height)
    total = frame.bottom + _BOTTOM
    shapes = [shape for layer in chart.layers for shape in frame.shapes(layer)]
    # White margins drawn over the curves do the clipping.
    margins = f"M0 0H{WIDTH}V{total}H0Z{frame.outline}"
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{total}" '
        f'viewBox="0 0 {WIDTH} {total}" font-family="sans-serif" font-size="11" role="img">',
        f"<title>{escape(one_line(f'{chart.y.title} against {chart.x.title}'))}</title>",
        *(frame.shading(chart.heat) if chart.heat else ()),
        frame.grid(),
        *shapes,
        f'<path d="{margins}" fill="#fff" fill-rule="evenodd"/>',
        *frame.axes(),
        *legend,
        "</svg>",
    ]
    return "\n".join(lines)


class _Frame:
    def __init__(self, chart: Chart, top: int, height: int) -> None:
        self.chart, self.top, self.bottom = chart, top, top + height
        self.width, self.height = WIDTH - _LEFT - _RIGHT, height
        self.outline = f"M{_LEFT} {top}h{self.width}V{self.bottom}H{_LEFT}Z"
        spans = np.array(chart.view())
        if chart.square:
            pixels = np.array([self.width, height])
            half = (np.diff(spans)[:, 0] / pixels).max() * pixels / 2
            spans = spans.mean(axis=1)[:, None] + half[:, None] * [-1, 1]
        self.x_span: Extent = tuple(spans[0].tolist())
        self.y_span: Extent = tuple(spans[1].tolist())
        self.x_ticks = chart.x.ticks(*self.x_span, 9)
        self.y_ticks = chart.y.ticks(*self.y_span, height // 34)

    def across(self, positions: Array | float) -> Array:
        return _LEFT + self.width * _share(positions, self.x_span)

    def down(self, positions: Array | float) -> Array:
        return self.bottom - self.height * _share(positions, self.y_span)

    def grid(self) -> str:
        xs = [position for position, _ in self.x_ticks.labelled] + self.x_ticks.minor
        ys = [position for position, _ in self.y_ticks.labelled]
        strokes = [f"M{self.across(x):.1f} {self.top}V{self.bottom}" for x in xs]
        strokes += [f"M{_LEFT} {self.down(y):.1f}h{self.width}" for y in ys]
        return f'<path d="{"".join(strokes)}" stroke="{_INKS["grid"]}" stroke-width="0.7" fill="none"/>'

    def axes(self) -> Iterator[str]:
        yield f'<path d="{self.outline}" fill="none" stroke="#9aa5b4"/>'
        for position, label in self.x_ticks.labelled:
            yield _text(label, float(self.across(position)), self.bottom + 15, "middle")
        for position, label in self.y_ticks.labelled:
            yield _text(label, _LEFT - 6, float(self.down(position)) + 4, "end")
        yield _text(self.chart.x.title, _LEFT + self.width / 2, self.bottom + 32, "middle")
        title = _text(self.chart.y.title, 0, 0, "middle")
        yield f'<g transform="translate(13 {self.top + self.height / 2}) rotate(-90)">{title}</g>'

    def shading(self, heat: Heat) -> Iterator[str]:
        """A few shades on each side of zero, with one rectangle for each run of equal cells."""
        values = np.nan_to_num(heat.values, posinf=0, neginf=0)
        shades = np.sign(values) * np.ceil(_SHADES * np.abs(values) / (np.abs(values).max() or 1))
        width, height = self.width / len(heat.x), self.height / len(heat.y)
        for shade in np.unique(shades[shades != 0]).tolist():
            edges = np.argwhere(np.diff(shades == shade, prepend=False, append=False)).reshape(-1, 4)
            cells = (
                f"M{_LEFT + i * width:.1f} {self.bottom - start * height:.1f}H{_LEFT + (i + 1) * width:.1f}"
                f"V{self.bottom - end * height:.1f}H{_LEFT + i * width:.1f}Z"
                for i, start, _, end in edges.tolist()
            )
            ink = _ink("bad" if shade > 0 else "accent")
            yield f'<path d="{"".join(cells)}" fill="{ink}" opacity="{0.6 * abs(shade) / _SHADES:.2f}"/>'

    def shapes(self, layer: Layer) -> Iterator[str]:
        x = self.across(self.chart.x.forward(layer.x)).clip(-_FAR, _FAR)
        y = self.down(self.chart.y.forward(layer.y)).clip(-_FAR, _FAR)
        if isinstance(layer, (Line, Area)):
            yield _curve(layer, _path(x, y))
            return
        x = np.where(np.isinf(layer.x), x.clip(_LEFT, _LEFT + self.width), x)
        y = np.where(np.isinf(layer.y), y.clip(self.top, self.bottom), y)
        inside = (x >= _LEFT) & (x <= _LEFT + self.width) & (y >= self.top) & (y <= self.bottom)
        for at in zip(x[inside].tolist(), y[inside].tolist(), strict=True):
            if isinstance(layer, Dots):
                yield _dot(layer, *at)
            elif isinstance(layer, Note):
                yield self._note(layer, *at)

    def _note(self, note: Note, x: float, y: float) -> str:
        length, (side, rise) = _LETTER * len(note.name), note.side
        start = np.clip(x + 6 * side + length * (side - 1) / 2, _LEFT + 3, _LEFT + self.width - length)
        baseline = np.clip(y + 4 - 10 * rise, self.top + 12, self.bottom - 4)
        return _text(note.name, float(start), float(baseline), "start", note.colour)


def _share(positions: Array | float, span: Extent) -> Array:
    return (np.clip(positions, -1e200, 1e200) - span[0]) / (span[1] - span[0])


def _ink(colour: Colour) -> str:
    return _SERIES[colour % len(_SERIES)] if isinstance(colour, int) else _INKS.get(colour, _SERIES[0])


def _path(x: Array, y: Array) -> str:
    """NaN lifts the pen. Points that fall on the one before are left out."""
    known = ~(np.isnan(x) | np.isnan(y))
    starts = known & ~np.append(False, known[:-1])
    x, y = x.round(1), y.round(1)
    moved = starts | (known & np.append(True, (np.diff(x) != 0) | (np.diff(y) != 0)))
    points = zip(starts[moved].tolist(), x[moved].tolist(), y[moved].tolist(), strict=True)
    return "".join(f"{'M' if start else 'L'}{a:g} {b:g}" for start, a, b in points)


def _curve(layer: Layer, path: str) -> str:
    ink = _ink(layer.colour)
    if not isinstance(layer, Line):
        return f'<path d="{path}" fill="{ink}" opacity="{layer.opacity:g}"/>'
    dashes = ' stroke-dasharray="6 4"' if layer.dashed else ""
    pen = f'stroke="{ink}" stroke-width="{0.85 * layer.width:g}" stroke-linejoin="round"{dashes}'
    return f'<path d="{path}" fill="none" {pen} opacity="{layer.opacity:g}"/>'


def _dot(dots: Dots, x: float, y: float) -> str:
    ink, outline = _ink(dots.colour), _SYMBOLS.get(dots.symbol, _SYMBOLS["circle"])
    fill = "none" if dots.hollow else ink
    return (
        f'<path d="{outline}" transform="translate({x:.1f} {y:.1f}) scale({dots.size:g})" stroke="{ink}" '
        f'stroke-width="{1.4 / dots.size:.3f}" fill="{fill}" opacity="{dots.opacity:g}"/>'
    )


def _text(words: str, x: float, y: float, anchor: str, colour: Colour = "text") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{_ink(colour)}">{escape(one_line(words))}</text>'


def _legend(layers: list[Layer]) -> tuple[list[str], int]:
    """Its shapes, in lines above the frame, and its height."""
    shapes, x, y = [], float(_LEFT), _TOP + 6
    for layer in layers:
        length = 36 + _LETTER * len(layer.name[:80])
        if x > _LEFT and x + length > WIDTH:
            x, y = _LEFT, y + _LEGEND_LINE
        swatch = f"M{x:.1f} {y}h18" if isinstance(layer, Line) else f"M{x:.1f} {y - 5}h18v10h-18Z"
        shapes.append(_dot(layer, x + 9, y) if isinstance(layer, Dots) else _curve(layer, swatch))
        shapes.append(_text(layer.name[:80], x + 23, y + 4, "start"))
        x += length
    return shapes, y - _TOP + 11 if layers else 0

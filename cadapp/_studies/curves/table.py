"""A plot's data as CSV."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from cadapp._arrays import Array
from cadapp._studies.curves.chart import Chart, Dots, Line


def to_csv(charts: Sequence[Chart]) -> str:
    """One column for each coordinate of each named curve."""
    columns = [column for chart in charts for column in _columns(chart)]
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(_as_text(heading) for heading, _ in columns)
    cells = (["" if math.isnan(value) else repr(value) for value in each.tolist()] for _, each in columns)
    writer.writerows(zip_longest(*cells, fillvalue=""))
    return stream.getvalue()


def _columns(chart: Chart) -> Iterator[tuple[str, Array]]:
    if chart.heat:
        x, y = np.meshgrid(chart.heat.x, chart.heat.y, indexing="ij")
        yield from ((chart.x.title, x.ravel()), (chart.y.title, y.ravel()))
        yield chart.heat.name, chart.heat.values.ravel()
    for layer in chart.layers:
        if layer.name and isinstance(layer, (Line, Dots)):
            if isinstance(layer, Line) and layer.along:
                yield f"{layer.name}: {layer.along[0].title}", layer.along[1]
            yield f"{layer.name}: {chart.x.title}", layer.x
            yield f"{layer.name}: {chart.y.title}", layer.y


def _as_text(heading: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    heading = " ".join(heading.split())
    return f"'{heading}" if heading.startswith(("=", "+", "-", "@")) else heading

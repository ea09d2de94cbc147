"""How the margin of one spec is spread over built units."""

import numpy as np

from cadapp._studies.curves.chart import EVERYWHERE, Area, Chart, Layer, Line
from cadapp._studies.curves.scales import Scale
from cadapp._studies.yields import SpecYield

_BARS = 40


def yield_histogram(spec: SpecYield, title: str) -> Chart:
    known = np.isfinite(spec.excesses)
    margins, passes = -spec.excesses[known], spec.passes[known]
    margins = np.where(passes, np.maximum(margins, 0), margins)
    low, high = margins.min(initial=0), margins.max(initial=0)
    width = (high - low) / _BARS or 1.0
    # Zero is an edge, so that no bar mixes units that pass with units that fail.
    bins, counts = np.unique(np.floor(margins / width), return_counts=True)
    layers: list[Layer] = []
    for name, colour, chosen in (("met", "good", bins >= 0), ("not met", "bad", bins < 0)):
        if chosen.any():
            x = width * (bins[chosen, None] + [0.05, 0.05, 0.95, 0.95, np.nan])
            y = counts[chosen, None] * np.array([0, 1, 1, 0, np.nan])
            layers.append(Area(name, x.ravel(), y.ravel(), colour, opacity=0.7, listed=True))
    layers.append(Line("", [0, 0], EVERYWHERE, "text", width=1.0, dashed=True))
    left_out = len(known) - known.sum()
    return Chart(
        Scale(f"{title}: margin", spec.unit),
        Scale("units"),
        layers,
        (low - 2 * width, high + 2 * width),
        (0, 1.15 * counts.max(initial=1)),
        f"{left_out} units have no finite margin, and are not shown." if left_out else "",
    )

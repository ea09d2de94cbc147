"""A curve's peak as a single number, for a `min` on a measure that is itself a maximum."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._optimize.peaks import polish
from cadapp._project.quantity import Quantity, Sample, scenarios


def signed_supremum(curve: Quantity, sign: int) -> Quantity:
    return curve if sign > 0 else _NegatedPeak(curve)


class _NegatedPeak(Quantity):
    costly = True

    def __init__(self, curve: Quantity) -> None:
        self._curve = curve
        self.names = curve.names

    def sample(self, x: Array, values: Values, names: Sequence[str]) -> Sample:
        positions = np.empty(len(x))
        for rows, scalars in scenarios(values, len(x)):
            positions[rows] = self._peak(scalars)
        peak = self._curve.sample(positions, values, names)
        return Sample(-peak.values, {name: -slope for name, slope in peak.slopes.items()})

    def _peak(self, values: Values) -> float:
        def heights(points: Array) -> Array:
            return self._curve.sample(points[:, 0], values, ()).values

        mesh = self._curve.mesh(values, True)
        assert mesh is not None
        points = mesh[:, None]
        peaks = polish(heights, points, heights(points), np.array([0]), precision=1e-12)
        return float(peaks.points[0, 0])

    def locate(self, values: Values) -> dict[str, float]:
        return {"frequency": self._peak(values)}

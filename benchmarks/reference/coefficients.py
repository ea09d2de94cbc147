"""A rational formula's coefficients, without the cost of python-control's arithmetic."""

from functools import reduce
from typing import Any

import numpy as np

from benchmarks.reference.formulas import Array, Table, evaluate


class _Ratio:
    """Just enough arithmetic on polynomial fractions to read off a formula's coefficients."""

    __array_ufunc__ = None

    def __init__(self, top: Any, bottom: Any = (1.0,)) -> None:
        self.top, self.bottom = np.atleast_1d(top), np.asarray(bottom)

    @staticmethod
    def of(other: Any) -> "_Ratio":
        return other if isinstance(other, _Ratio) else _Ratio(float(other))

    def __add__(self, other: Any) -> "_Ratio":
        other = self.of(other)
        top = np.polyadd(np.convolve(self.top, other.bottom), np.convolve(other.top, self.bottom))
        return _Ratio(top, np.convolve(self.bottom, other.bottom))

    def __mul__(self, other: Any) -> "_Ratio":
        other = self.of(other)
        return _Ratio(np.convolve(self.top, other.top), np.convolve(self.bottom, other.bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "_Ratio":
        return self * -1

    def __sub__(self, other: Any) -> "_Ratio":
        return self + -other

    def __rsub__(self, other: Any) -> "_Ratio":
        return -self + other

    def __truediv__(self, other: Any) -> "_Ratio":
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> "_Ratio":
        return _Ratio(self.bottom, self.top) * other

    def __pow__(self, exponent: int) -> "_Ratio":
        return reduce(_Ratio.__mul__, [self] * exponent)


def coefficients(formula: str, values: Table) -> tuple[Array, Array]:
    ratio = _Ratio.of(evaluate(formula, {**values, "s": _Ratio([1.0, 0.0]), "z": _Ratio([1.0, 0.0])}))
    return ratio.top, ratio.bottom

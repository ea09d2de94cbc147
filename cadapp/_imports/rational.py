"""A rational function with dead time, as a product of real factors, and its refinement against data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cadapp._arrays import Array

_REACH = 1e6  # How far outside the band a corner may move.


class Points(NamedTuple):
    omega: Array
    values: Array
    weights: Array  # 1 where the data are quiet, and less where they are noisy.


class Factor(NamedTuple):
    """s/corner + 1; or (s/corner)² + 2·damping·s/corner + 1. A minus sign means the right half-plane."""

    power: int  # 1 above the line, −1 below.
    corner: float
    damping: float | None = None

    @classmethod
    def of(cls, root: complex, power: int) -> Factor:
        size = abs(root) or 1e-300
        if root.imag:
            return cls(power, size, -root.real / size or 1e-9)
        return cls(power, -root.real or size)

    @property
    def degree(self) -> int:
        return 1 if self.damping is None else 2

    @property
    def is_left(self) -> bool:
        return (self.corner if self.damping is None else self.damping) > 0

    def at(self, s: Array) -> Array:
        x = s / self.corner
        return x + 1 if self.damping is None else x * (x + 2 * self.damping) + 1

    def text(self) -> str:
        x = f"s/{abs(self.corner):.7g}"
        if self.damping is None:
            return f"({x}+1)" if self.is_left else f"(1-{x})"
        return f"(({x})^2{2 * self.damping:+.7g}*{x}+1)"

    def parted(self) -> list[Factor]:
        """An overdamped pair as two real roots."""
        if self.damping is None or abs(self.damping) < 1:
            return [self]
        spread = self.damping * (1 + (1 - self.damping**-2) ** 0.5)
        return [Factor(self.power, self.corner * spread), Factor(self.power, self.corner / spread)]


@dataclass(frozen=True)
class Rational:
    factors: tuple[Factor, ...]
    gain: float = 1.0
    integrators: int = 0  # Negative for zeros at the origin.
    delay: float = 0.0

    def degree(self, power: int) -> int:
        return max(0, -power * self.integrators) + sum(f.degree for f in self.factors if f.power == power)

    @property
    def unstable_poles(self) -> int:
        return sum(each.degree for each in self.factors if each.power < 0 and not each.is_left)

    @property
    def unknowns(self) -> int:
        return 1 + bool(self.delay) + sum(each.degree for each in self.factors)

    def at(self, omega: Array) -> Array:
        s = 1j * omega
        values = self.gain * np.exp(-self.delay * s) / s**self.integrators
        for factor in self.factors:
            values = values * factor.at(s) if factor.power > 0 else values / factor.at(s)
        return values

    def errors(self, omega: Array, values: Array) -> Array:
        """In nepers and radians, as the real and imaginary parts."""
        return np.log(self.at(omega) / values)

    def scaled_to(self, omega: Array, values: Array) -> Rational:
        ratio = values / replace(self, gain=1.0).at(omega)
        size = float(np.exp(np.log(np.abs(ratio)).mean()))
        return replace(self, gain=size if (ratio / np.abs(ratio)).real.sum() > 0 else -size)

    def text(self) -> str:
        """As an expression in s, without the dead time."""
        ordered = sorted(self.factors, key=lambda factor: abs(factor.corner))
        above, below = ([each.text() for each in ordered if each.power == power] for power in (1, -1))
        if count := abs(self.integrators):
            (below if self.integrators > 0 else above).insert(0, "s" if count == 1 else f"s^{count}")
        divisor = "" if not below else f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return "*".join([f"{self.gain:.7g}", *above]) + divisor


def refine(model: Rational, points: Points, steps: int) -> Rational:
    """Least squares on the logarithm's error. Sizes move by ratios, so no root changes its half-plane."""
    omega, values, weights = points
    s, has_delay = 1j * omega, bool(model.delay)
    start = np.array([model.gain, *(x for factor in model.factors for x in factor[1 : 1 + factor.degree])])
    signs, limit = np.sign(start), np.log(_REACH * omega[-1] / omega[0])

    def unpacked(x: Array) -> Rational:
        numbers = iter((signs * np.exp(np.log(np.abs(start)) + x[: len(start)].clip(-limit, limit))).tolist())
        gain = next(numbers)
        factors = tuple(Factor(f.power, next(numbers), f.damping and next(numbers)) for f in model.factors)
        return Rational(factors, gain, model.integrators, abs(x[-1]) / omega[-1] if has_delay else 0.0)

    def errors(x: Array) -> Array:
        return np.nan_to_num(
            (weights * unpacked(x).errors(omega, values)).view(float), nan=1e3, posinf=1e3, neginf=-1e3
        )

    def slopes(x: Array) -> Array:
        columns = [np.ones_like(s)]
        for factor in unpacked(x).factors:
            ratio, share = s / factor.corner, factor.power / factor.at(s)
            if factor.damping is None:
                columns.append(-ratio * share)
            else:
                middle = 2 * factor.damping * ratio
                columns += [-(2 * ratio**2 + middle) * share, middle * share]
        columns += [-np.copysign(1, x[-1]) * s / omega[-1]] * has_delay
        return np.nan_to_num((weights * np.array(columns)).view(float).T, posinf=0, neginf=0)

    x = np.append(np.zeros(len(start)), [model.delay * omega[-1]] * has_delay)
    if len(x) > 2 * len(omega):
        return model
    found = unpacked(least_squares(errors, x, slopes, method="trf", ftol=1e-4, max_nfev=steps).x)
    return replace(found, factors=tuple(part for factor in found.factors for part in factor.parted()))

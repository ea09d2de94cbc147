"""A plant known only by its measured frequency response."""

import math
from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._errors import InputError
from cadapp._loop.elements import Element, Structure
from cadapp._loop.faults import Fault

_COARSE_POINTS = 120
_PHASE_DOUBT = math.radians(70)


class MeasuredTransfer(Element):
    """A smooth curve through log-magnitude and unwrapped phase against log ω. It is NaN outside the data."""

    def __init__(self, omega: Array, response: Array, unstable_poles: int = 0) -> None:
        super().__init__((), (), None)
        omega, response = np.asarray(omega, float), np.asarray(response, complex)
        if omega.ndim != 1 or omega.shape != response.shape:
            raise InputError("a measured response needs one value at each frequency")
        if not (np.isfinite(omega).all() and np.isfinite(response).all()):
            raise InputError("a measured value is infinite or not a number")
        if unstable_poles < 0:
            raise InputError("must not be negative", key=("unstable_poles",))
        usable = (omega > 0) & (response != 0)
        self._x, first = np.unique(np.log(omega[usable]), return_index=True)
        self.omega, self.measured = omega[usable][first], response[usable][first]
        if len(self.omega) < 3:
            raise InputError(
                "a measured response needs at least 3 positive frequencies with a gain above zero"
            )
        self.unstable_poles = unstable_poles
        self.band = (float(self.omega[0]), float(self.omega[-1]))
        self._y = np.log(np.abs(self.measured)) + 1j * np.unwrap(np.angle(self.measured))
        self._tangents = _tangents(self._x, self._y.real) + 1j * _tangents(self._x, self._y.imag)
        start = slice(0, max(3, int(np.searchsorted(self._x, self._x[0] + 0.7))))
        self._integrators = -round(np.polyfit(self._x[start] - self._x[0], self._y.real[start], 1)[0])
        lag = self._y[0].imag + self._integrators * math.pi / 2
        self._phase_left = lag - math.pi * round(lag / math.pi)

    @np.errstate(all="ignore")
    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        x = np.log(np.abs(s.imag))
        k = np.clip(np.searchsorted(self._x, x) - 1, 0, len(self._x) - 2)
        width, rise = self._x[k + 1] - self._x[k], self._y[k + 1] - self._y[k]
        t = (x - self._x[k]) / width
        bulge = (1 - t) * (width * self._tangents[k] - rise) - t * (width * self._tangents[k + 1] - rise)
        response = np.exp(self._y[k] + t * (rise + (1 - t) * bulge))
        known = (x >= self._x[0] - 1e-9) & (x <= self._x[-1] + 1e-9) & (s.real == 0)
        return np.where(known, np.where(s.imag < 0, response.conj(), response), np.nan), {}

    def continued(self, omega: Array) -> Array:
        """The response with its asymptote below the data, which only closes the Nyquist contour."""
        ratio = np.minimum(omega / self.band[0], 1)
        inside = self.response(1j * np.maximum(omega, self.band[0]), {})[0]
        return inside * ratio**-self._integrators * np.exp(1j * self._phase_left * (ratio - 1))

    def points(self, fine: bool) -> Array:
        """The measured frequencies: all, or enough to follow the curve."""
        if fine or len(self.omega) <= _COARSE_POINTS:
            return self.omega
        travelled = np.append(0, np.cumsum(np.abs(np.diff(self._y))))
        marks = np.linspace(0, travelled[-1], _COARSE_POINTS)
        return self.omega[np.unique(np.searchsorted(travelled, marks).clip(0, len(travelled) - 1))]

    def _structure(self, values: Values) -> Structure:
        if abs(self._phase_left) > _PHASE_DOUBT:
            raise Fault(
                "Stability cannot be judged: at the lowest measured frequency the phase does not fit the "
                "slope of the gain. Measure from a lower frequency."
            )
        ends = [complex(-end) for end in self.band]
        zeros, poles = [0j] * -self._integrators, [0j] * self._integrators
        return Structure(zeros, poles, ends, unlisted=self.unstable_poles, irrational=True)

    def _model(self, values: Values) -> None:
        return None


def _tangents(x: Array, y: Array) -> Array:
    """Slopes of parabolas through neighbours, limited so that noise makes no overshoot (Hyman's filter)."""
    secants = np.abs(np.diff(y) / np.diff(x))
    limit = 3 * np.minimum(np.append(secants[0], secants), np.append(secants, secants[-1]))
    return np.clip(np.gradient(y, x, edge_order=2), -limit, limit)

"""The frequency responses of a loop, with their exact derivatives."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.caching import Recent, values_key
from cadapp._dynamics.stacks import inverse_each, times, widened
from cadapp._expressions import Node, Program
from cadapp._loop.elements import Element

Response: TypeAlias = tuple[Array, Slopes]

SIGNALS = ("L", "S", "T", "CS", "PS", "P", "C")

_PRODUCTS = {"L": ("P", "C"), "CS": ("C", "S"), "PS": ("S", "P")}
_MOST_POINTS_KEPT = 20_000


class Responses:
    """Computes every signal from shared parts: the plant's response outlives the compensator's values."""

    def __init__(
        self,
        plant: Sequence[Element],
        blocks: Sequence[Element],
        sample_time: float | None,
        written: Mapping[str, Node],
    ) -> None:
        """`written` has those signals that are one expression, as a single program has less overhead."""
        self._plant, self._blocks, self._sample_time = plant, blocks, sample_time
        self._variable = "z" if sample_time else "s"
        self._written = {signal: node for signal, node in written.items() if self._variable in node.names}
        self._programs: dict[str, Program] = {}
        self._plant_names = sorted({name for element in plant for name in element.names})
        self._names = sorted({name for element in (*plant, *blocks) for name in element.names})
        self._plants: Recent[Response] = Recent(16)
        self._loops: Recent[dict[str, Response]] = Recent(16)

    def on_axis(self, signal: str, omega: Array, values: Values, names: Sequence[str]) -> Response:
        """Matrices have three axes; scalars, and multiples of the identity, have one."""
        if len(omega) > _MOST_POINTS_KEPT:
            return self._fresh(signal, self.point(omega), values, names, {})
        key = (omega.tobytes(), values_key(values, self._names), *names)
        known = self._loops.get(key) or self._loops.keep(key, {})
        return known.get(signal) or self._fresh(signal, self.point(omega), values, names, known)

    def anywhere(self, signal: str, s: Array, values: Values) -> Array:
        return self._fresh(signal, s, values, (), {})[0]

    def point(self, omega: Array) -> Array:
        """s, or z, at these frequencies."""
        return np.exp(1j * self._sample_time * omega) if self._sample_time else 1j * omega

    def _signal(
        self, signal: str, s: Array, values: Values, names: Sequence[str], known: dict[str, Response]
    ) -> Response:
        if signal in known:
            return known[signal]
        where = (s, values, names, known)
        if signal == "S":
            result = _sensitivity(self._signal("L", *where))
        elif signal in self._written:
            if signal not in self._programs:
                self._programs[signal] = Program(self._written[signal])
            result = self._programs[signal].with_slopes({**values, self._variable: s}, names)
        elif signal == "T":
            # I − S would lose T where it is small.
            sensitivity, slopes = self._signal("S", *where)
            result = times(known["L"][0], sensitivity), {name: -slope for name, slope in slopes.items()}
        elif signal == "P":
            result = self._plant_response(s, values, [name for name in names if name in self._plant_names])
        elif signal == "C":
            result = chain(self._blocks, s, values, names)
        else:
            left, right = _PRODUCTS[signal]
            result = product(self._signal(left, *where), self._signal(right, *where))
        known[signal] = result
        return result

    _fresh = np.errstate(all="ignore")(_signal)

    def _plant_response(self, s: Array, values: Values, names: Sequence[str]) -> Response:
        if len(s) > _MOST_POINTS_KEPT:
            return chain(self._plant, s, values, names)
        key = (s.tobytes(), values_key(values, self._plant_names), *names)
        return self._plants.get(key) or self._plants.keep(key, chain(self._plant, s, values, names))


class LoopSignal:
    def __init__(self, responses: Responses, name: str, size: tuple[int, int]) -> None:
        self._responses = responses
        self._name = name
        self.shape: tuple[int, ...] = () if size == (1, 1) else size

    def response(self, omega: Array, values: Values, names: Sequence[str] = ()) -> Response:
        omega = np.asarray(omega, float)
        value, slopes = self._shaped(omega, values, names)
        # The first test is the quicker, but may overflow.
        if math.isfinite(np.vdot(value, value).real) or np.isfinite(value).all():
            return value, slopes
        # Exactly on a pole of the open loop, as ω = 0 is for an integrator, take the limit from beside it.
        undefined = ~np.isfinite(value).reshape(len(omega), -1).all(axis=1)
        beside = np.where(omega == 0, 1e-30, np.minimum(omega * (1 - 1e-12), 1e30))
        return self._shaped(np.where(undefined, beside, omega), values, names)

    def _shaped(self, omega: Array, values: Values, names: Sequence[str]) -> Response:
        value, slopes = self._responses.on_axis(self._name, omega, values, names)
        if value.ndim == 1 + len(self.shape):
            return value, slopes
        fit = (lambda x: widened(x) * np.eye(self.shape[0])) if self.shape else (lambda x: x[:, 0, 0])
        return fit(value), {name: fit(slope) for name, slope in slopes.items()}


def chain(elements: Sequence[Element], s: Array, values: Values, names: Sequence[str] = ()) -> Response:
    """The response of elements that act one after another."""
    if not elements:
        return np.ones(len(s), complex), {}
    result = elements[0].response(s, values, names)
    for element in elements[1:]:
        result = product(element.response(s, values, names), result)
    return result


def product(left: Response, right: Response) -> Response:
    (a, a_slopes), (b, b_slopes) = left, right
    multiply = np.multiply if a.ndim == b.ndim == 1 else times
    slopes = {name: multiply(slope, b) for name, slope in a_slopes.items()}
    for name, slope in b_slopes.items():
        slopes[name] = slopes[name] + multiply(a, slope) if name in slopes else multiply(a, slope)
    return multiply(a, b), slopes


def combine(first: tuple[Any, Slopes], second: tuple[Any, Slopes], sign: int = 1) -> tuple[Any, Slopes]:
    """first + sign·second, with the slopes."""
    slopes = {name: first[1].get(name, 0) + sign * slope for name, slope in second[1].items()}
    return first[0] + sign * second[0], first[1] | slopes


def _sensitivity(loop_gain: Response) -> Response:
    value, slopes = loop_gain
    if value.ndim == 1:
        sensitivity = 1 / (1 + value)
        factor = -sensitivity * sensitivity if slopes else 0
        return sensitivity, {name: factor * slope for name, slope in slopes.items()}
    identity = np.eye(value.shape[1])
    sensitivity = inverse_each(identity + value)
    return sensitivity, {
        name: -times(times(sensitivity, slope), sensitivity) for name, slope in slopes.items()
    }

"""Measures of a frequency response."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, ClassVar

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.interfaces import Signal
from cadapp._errors import InputError, under
from cadapp._fields import Field, Kind
from cadapp._project.measures.base import LOOP, LOOP_OR_CIRCUIT, BandMeasure, Measure
from cadapp._project.measures.frequency_curves import Delay, FrequencyCurve, Gain, Parabola, UnwrappedPhase
from cadapp._project.measures.supremum import signed_supremum
from cadapp._project.quantity import Quantity
from cadapp._project.scope import Scope

CIRCUIT_SIGNAL = Field(
    "signal", Kind.TEXT, "An expression of V(node), V(a,b) and I(source), such as 2*V(out).", required=True
)
_LOOP_SIGNAL = Field(
    "signal",
    Kind.CHOICE,
    "L = P·C, S = 1/(1+L), T = 1−S, CS = C·S or PS = S·P; or P or C alone.",
    required=True,
    choices=("L", "S", "T", "CS", "PS", "P", "C"),
)
_RANGE = Field("range", Kind.RANGE, "The frequencies covered; all of them if left out.", unit="frequency")
_CHANNEL = Field("channel", Kind.CHANNEL, "One output and input of a multivariable loop, counted from 1.")


class _Entry:
    """One entry of a multivariable signal."""

    shape: tuple[int, ...] = ()

    def __init__(self, matrix: Signal, row: int, column: int) -> None:
        self._matrix, self._place = matrix, (..., row, column)

    def response(self, omega: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        response, slopes = self._matrix.response(omega, values, names)
        return response[self._place], {name: slope[self._place] for name, slope in slopes.items()}


def _picked(signal: Signal, row: int, column: int) -> Signal:
    rows, columns = signal.shape or (1, 1)
    if row > rows or column > columns:
        raise InputError(f"this response has {rows} × {columns} channels", key=("channel",))
    return _Entry(signal, row - 1, column - 1) if signal.shape else signal


class _OfSignal(Measure):
    subjects = LOOP_OR_CIRCUIT
    plot = "bode"
    scalar_only: ClassVar[bool] = False

    def __init__(self, settings: Mapping[str, Any], scope: Scope) -> None:
        super().__init__(settings, scope)
        with under("signal"):
            self.signal = scope.dynamics.signal(settings.get("signal", "L"))
        if settings.get("channel"):
            self.signal = _picked(self.signal, *settings["channel"])
        if self.scalar_only and self.signal.shape:
            advice = "give a channel, or use" if "channel" in settings else "use"
            raise InputError(f"{self.type} needs a single loop; {advice} peak_gain or magnitude for a matrix")

    @classmethod
    def fields_for(cls, subject: str) -> tuple[Field, ...]:
        if subject == "loop":
            return cls.fields
        return tuple(
            CIRCUIT_SIGNAL if field.name == "signal" else field
            for field in cls.fields
            if field is not _CHANNEL
        )


class NyquistParabola(_OfSignal):
    type = "nyquist_parabola"
    title = "Nyquist parabola"
    help = "Keeps the Nyquist curve outside a parabola around −1: Im(1+L) − curvature·Re(1+L)² + offset."
    subjects = LOOP
    plot = "nyquist"
    scalar_only = True
    fields = (
        Field("curvature", Kind.NUMBER, "How narrow the parabola is.", required=True),
        Field("offset", Kind.NUMBER, "How far below −1 its vertex lies.", required=True),
        _RANGE,
    )
    example = MappingProxyType({"curvature": 3.33, "offset": 1.0, "max": 0})

    def quantities(self, sign: int) -> list[Quantity]:
        with under("range"):
            curve = Parabola(self.scope, self.signal, 1, self.settings["range"])
        curve.curvature, curve.offset = self.settings["curvature"], self.settings["offset"]
        return [signed_supremum(curve, sign)]


class PeakGain(_OfSignal):
    type = "peak_gain"
    is_ratio = True
    title = "Peak gain"
    help = "The peak of |weight·signal|, as a ratio and not in dB; for a matrix, its largest singular value."
    fields = (
        _LOOP_SIGNAL,
        Field("weight", Kind.TRANSFER, "An expression in s.", default=1),
        _RANGE,
        _CHANNEL,
    )
    example = MappingProxyType({"signal": "S", "max": 1.6})

    def quantities(self, sign: int) -> list[Quantity]:
        weight = self.settings["weight"]
        if isinstance(weight, tuple):
            raise InputError("must be a single expression", key=("weight",))
        with under("range"):
            curve = Gain(self.scope, self.signal, 1, self.settings["range"], weight=weight)
        return [signed_supremum(curve, sign)]


class _FrequencyBand(_OfSignal, BandMeasure):
    fields = (
        _LOOP_SIGNAL,
        replace(_RANGE, help="The frequencies over which a constant bound holds."),
        _CHANNEL,
    )


class Magnitude(_FrequencyBand):
    type = "magnitude"
    title = "Magnitude band"
    help = "A band on the gain. For a matrix, max bounds the largest singular value and min the least."
    unit = "dB"
    example = MappingProxyType({"signal": "T", "range": [0.1, 100], "max": 3})

    def curve(self, sign: int, extent: tuple[float, float] | None) -> FrequencyCurve:
        return Gain(self.scope, self.signal, sign, extent, decibels=True)


class Phase(_FrequencyBand):
    type = "phase"
    title = "Phase band"
    help = "A band on the unwrapped phase."
    unit = "°"
    scalar_only = True
    example = MappingProxyType({"signal": "L", "range": [0.1, 1], "min": -150})

    def curve(self, sign: int, extent: tuple[float, float] | None) -> FrequencyCurve:
        return UnwrappedPhase(self.scope, self.signal, sign, extent)


class GroupDelay(_FrequencyBand):
    type = "group_delay"
    title = "Group delay band"
    help = "A band on the group delay, −d(phase)/dω."
    unit = "s"
    scalar_only = True
    example = MappingProxyType({"signal": "T", "range": [0.1, 1], "max": 1})

    def curve(self, sign: int, extent: tuple[float, float] | None) -> FrequencyCurve:
        return Delay(self.scope, self.signal, sign, extent)

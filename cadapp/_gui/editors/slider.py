"""A slider for a variable."""

import math
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFocusEvent, QWheelEvent
from PySide6.QtWidgets import QSlider

from cadapp._gui.editors.notation import tidy

STEPS = 1000
_LOGARITHMIC_RATIO = 30
_CRAMPED = 0.1  # A value within this share of a travel from zero would jump with every pixel.


class Travel(NamedTuple):
    """The values at a slider's ends."""

    low: float
    high: float
    power: int = 1  # Above 1, more of the travel goes to the values near `low`.

    @classmethod
    def around(cls, value: float, low: float, high: float) -> "Travel":
        """Between the bounds; where one is missing, well past the value."""
        reach = 2 * abs(value) or 1.0
        if math.isinf(low):
            low = min(value, high) * 10 if high < 0 else min(value, high) - reach
        if math.isinf(high):
            high = max(value, low) * 10 if low > 0 else max(value, low) + reach
        return cls(tidy(low), tidy(high), 3 if low == 0 <= value < _CRAMPED * high else 1)

    @property
    def logarithmic(self) -> bool:
        near, far = sorted((abs(self.low), abs(self.high)))
        return (self.low > 0 or self.high < 0) and far >= _LOGARITHMIC_RATIO * near

    def share(self, value: float) -> float:
        if self.low == self.high:
            return 0.5
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return (math.log(abs(value)) - math.log(abs(self.low))) / self._log_ratio()
        return math.pow((value - self.low) / (self.high - self.low), 1 / self.power)

    def value(self, share: float) -> float:
        """Rounded to the digits that one step can change, and exact at the ends."""
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        if self.logarithmic:
            return tidy(self.low * math.exp(share * self._log_ratio()), 4)
        if self.power > 1:
            return tidy(self.high * share**self.power, 3)
        span = self.high - self.low
        rounded = round(self.low + share * span, 3 - math.floor(math.log10(span))) if span else self.low
        return tidy(min(max(rounded, self.low), self.high))

    def _log_ratio(self) -> float:
        return math.log(abs(self.high)) - math.log(abs(self.low))


class ValueSlider(QSlider):
    moved = Signal(float)
    settled = Signal()  # A drag, or a run of key presses, is over.

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.travel = Travel(0, 1)
        self._bounds = (math.nan, math.nan)
        self._moving = False
        self.setRange(0, STEPS)
        self.setSingleStep(STEPS // 200)
        self.setPageStep(STEPS // 20)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(50)
        self.valueChanged.connect(self._announce)
        self.sliderPressed.connect(self.settled)
        self.sliderReleased.connect(self.settled)

    def follow(self, value: float, low: float, high: float) -> None:
        """Show a value, unless the user is moving it. An open end gives way when the value reaches it."""
        if self._moving or self.isSliderDown():
            return
        share = self.travel.share(value)
        if (
            (low, high) != self._bounds
            or (share == 0 and math.isinf(low))
            or (share == 1 and math.isinf(high))
        ):
            self._bounds, self.travel = (low, high), Travel.around(value, low, high)
        with QSignalBlocker(self):
            self.setValue(round(STEPS * self.travel.share(value)))

    def _announce(self, position: int) -> None:
        self._moving = True
        try:
            self.moved.emit(self.travel.value(position / STEPS))
        finally:
            self._moving = False

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.settled.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

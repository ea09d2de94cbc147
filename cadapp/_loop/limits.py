"""The limits of an actuator."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """What the actuator on each plant input can do, measured from the operating point."""

    low: float = -math.inf
    high: float = math.inf
    rate: float = math.inf  # Per second, in either direction.
    anti_windup: str = "back_calculation"  # Or "clamp" or "none".
    tracking_time: float | None = None  # For back-calculation; None takes it from the compensator.

"""Numbers and places as they are shown to people."""

import math
from collections.abc import Mapping


def amount_text(value: float | None, unit: str = "", digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    if unit == "Hz" and 1e3 <= (size := abs(float(f"{value:.{digits}g}"))) < 1e12:
        power = int(math.log10(size) // 3)
        value, unit = value / 1000**power, f"{' kMG'[power]}Hz"
    number = "infinite" if value == math.inf else f"{value + 0.0:.{digits}g}"
    if not unit or math.isinf(value):
        return number
    return f"{number}{unit}" if unit == "°" else f"{number} {unit}"


def place_text(worst: Mapping[str, float], frequency_unit: str) -> str:
    """Such as "5.654 rad/s, gain = 2.5, R1 +1 %"."""
    units = {"frequency": frequency_unit, "time": "s"}
    parts = []
    for name, value in worst.items():
        if name in units:
            parts.append(amount_text(value, units[name], 4))
        elif name.endswith(" factor"):
            parts.append(f"{name.removesuffix(' factor')} {100 * (value - 1):+.3g} %")
        else:
            parts.append(f"{name} = {value:.4g}")
    return ", ".join(parts)

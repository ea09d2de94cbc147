"""The plant that the sample files hold, a step test, and files written from them."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).parent / "samples"
HERTZ = np.geomspace(10, 1e6, 41)
EXPRESSION = "8/((1+s/(2*pi*300))*(1+s/(2*pi*9000))*(1+s/(2*pi*40000)))"

TIMES = np.arange(120) * 0.5
INPUT = 20.0 + 10 * (TIMES >= 5)
OUTPUT = np.round(50 + 7 * -np.expm1(-np.maximum(TIMES - 7, 0) / 9), 4)
START = datetime(2024, 2, 1, 23, 59, 40)  # The log passes midnight, on dates that read both ways.


def plant(hertz):
    return 8 / ((1 + 1j * hertz / 300) * (1 + 1j * hertz / 9000) * (1 + 1j * hertz / 40000))


def rows(pattern, hertz=HERTZ, gain=1, comma=False):
    """One line for each frequency, from a format string."""
    values = gain * plant(hertz)
    named = {
        "n": 1 + np.arange(len(hertz)),
        "hz": hertz,
        "khz": hertz / 1e3,
        "mhz": hertz / 1e6,
        "w": 2 * np.pi * hertz,
        "db": 20 * np.log10(abs(values)),
        "loss": -20 * np.log10(abs(values)),
        "lin": abs(values),
        "half": abs(values) / 2,
        "deg": np.degrees(np.angle(values)),
        "turn": np.degrees(np.angle(values)) % 360,
        "unwrapped": np.degrees(np.unwrap(np.angle(values))),
        "rad": np.angle(values),
        "re": values.real,
        "im": values.imag,
    }
    text = "".join(
        pattern.format(**{name: column[row].item() for name, column in named.items()}) + "\n"
        for row in range(len(hertz))
    )
    return text.translate(str.maketrans(".,", ",.")) if comma else text


def is_the_plant(response, count=None, gain=1, tolerance=2e-3):
    hertz = response.omega / (2 * np.pi)
    is_whole = len(hertz) == (count or len(HERTZ)) and np.allclose(hertz[[0, -1]], [10, 1e6])
    return is_whole and np.allclose(response.values, gain * plant(hertz), rtol=tolerance, atol=0)


def log(pattern, comma=False):
    lines = []
    for n, (t, u, y) in enumerate(zip(TIMES.tolist(), INPUT.tolist(), OUTPUT.tolist(), strict=True)):
        at, day = START + timedelta(seconds=t), 45323 + (86380 + t) / 86400
        numbers = {"t": t, "u": u, "y": y, "ms": 1000 * t, "minutes": t / 60, "day": day, "micro": 1e6 * day}
        numbers |= {"other": y / 2, "epoch": 1.7e9 + t}
        texts = {name: f"{value:.15g}".replace(".", "," if comma else ".") for name, value in numbers.items()}
        lines.append(pattern.format(n=n, at=at, milli=at.microsecond // 1000, **texts) + "\n")
    return "".join(lines)


def is_the_test(test):
    pairs = zip((*test.drive, *test.response), (TIMES, INPUT, TIMES, OUTPUT), strict=True)
    return all(
        len(found) == len(true) and np.allclose(found, true, rtol=0, atol=1e-4) for found, true in pairs
    )

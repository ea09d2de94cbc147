"""The plant that the sample files hold, and files written from it."""

from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).parent / "samples"
HERTZ = np.geomspace(10, 1e6, 41)
EXPRESSION = "8/((1+s/(2*pi*300))*(1+s/(2*pi*9000))*(1+s/(2*pi*40000)))"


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

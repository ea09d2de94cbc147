"""Imported data, with the model that was fitted to them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from cadapp._arrays import Array
from cadapp._imports.settings import FREQUENCY_UNITS
from cadapp._studies.curves.chart import Chart, Dots, Layer, Line, level
from cadapp._studies.curves.scales import Scale

if TYPE_CHECKING:
    from cadapp._imports.response_fit import ResponseFit
    from cadapp._imports.responses import Response
    from cadapp._imports.step_fit import StepFit
    from cadapp._imports.step_tests import StepTest

_MOST_DOTS = 600
_DECIBELS = 20 / math.log(10)


def _data(x: Array, y: Array, listed: bool = False) -> Layer:
    if len(x) <= _MOST_DOTS:
        return Dots("data", x, y, 0, size=4, listed=listed)
    return Line("data", *_outline(x, y), 0, width=1, listed=listed)


def _outline(x: Array, y: Array) -> tuple[Array, Array]:
    """Few enough points to draw, with the highest and the lowest of each stretch."""
    if (width := len(x) // 2000) < 2:
        return x, y
    blocks = y[: len(y) // width * width].reshape(-1, width)
    starts = width * np.arange(len(blocks))
    kept = np.unique([0, *(starts + blocks.argmin(axis=1)), *(starts + blocks.argmax(axis=1)), len(y) - 1])
    return x[kept], y[kept]


def response_charts(response: Response, fit: ResponseFit | None) -> list[Chart]:
    """Gain, phase, and the fit's error."""
    unit, axis = FREQUENCY_UNITS[response.unit], Scale("Frequency", response.unit, logarithmic=True)
    x, phase = response.omega / unit, np.unwrap(np.angle(response.values))
    layers = [
        [_data(x, _DECIBELS * np.log(np.abs(response.values)), True)],
        [_data(x, np.degrees(phase))],
        [],
    ]
    if fit:
        # Points between the data show any ringing there. The phase is drawn in the data's own turn.
        omega = np.union1d(
            fit.omega[:: 1 + len(fit.omega) // 2000], np.geomspace(fit.omega[0], fit.omega[-1], 800)
        )
        values, near = fit.model.at(omega), np.interp(omega, response.omega, phase)
        curves = _DECIBELS * np.log(np.abs(values)), np.degrees(near + np.angle(values * np.exp(-1j * near)))
        for own, curve in zip(layers, curves, strict=False):
            own.append(Line("fit", omega / unit, curve, 1, width=1.6, listed=own is layers[0]))
        error = 100 * np.abs(np.expm1(fit.errors))
        layers[2] += [level(0), Line("error", *_outline(fit.omega / unit, error), 1, width=1.2)]
    scales = Scale("Gain", "dB"), Scale("Phase", "°"), Scale("Error", "%")
    return [Chart(axis, scale, own, (x[0], x[-1])) for scale, own in zip(scales, layers, strict=True)]


def step_charts(test: StepTest, fit: StepFit | None) -> list[Chart]:
    """The output, the input, and the fit's error."""
    times, levels = test.drive
    end = test.response.times[-1]
    stairs = (
        np.append(np.repeat(times, 2), max(end, times[-1])),
        np.repeat(np.append(test.before, levels), 2)[1:],
    )
    layers: list[list[Layer]] = [[_data(*test.response, True)], [Line("input", *_outline(*stairs), 2)], []]
    if fit:
        layers[0].append(Line("fit", *_outline(*fit.fitted), 1, listed=True))
        error = np.interp(fit.fitted.times, *test.response) - fit.fitted.values
        layers[2] += [level(0), Line("error", *_outline(fit.fitted.times, error), 1, width=1)]
    scales = Scale(test.output[:24]), Scale(test.input[:12]), Scale("Error")
    return [
        Chart(Scale("Time", "s"), scale, own, (0, end)) for scale, own in zip(scales, layers, strict=True)
    ]

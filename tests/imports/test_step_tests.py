"""Logs in every layout give the test that they were written from, and the fit finds its plant."""

import numpy as np
import pytest
from scipy import signal

from cadapp._errors import InputError
from cadapp._imports.kinds import DataKind, kind_of
from cadapp._imports.logs import Signal
from cadapp._imports.questions import Question
from cadapp._imports.step_fit import fit_step
from cadapp._imports.step_tests import StepTest, read_step_test
from cadapp._project.model import Project
from tests.imports.plants import is_the_test, log

TAGGED = (
    '"Valve_CV";"{at:%d.%m.%Y %H:%M:%S}";{u};1;{micro}\n"Level_PV";"{at:%d.%m.%Y %H:%M:%S}";{y};1;{micro}'
)
INDEXED = "{at:%m/%d/%Y},{at:%H:%M:%S},{milli},0,{u},,\n{at:%m/%d/%Y},{at:%H:%M:%S},{milli},1,{y},,"
LAYOUTS = {
    "stray indices": ",Unnamed: 0,Time,T1,T2,Q1\n" + log("{n},{n},{t},{y},{other},{u}"),
    "idle heater": "Time (sec), Heater 1, Heater 2, Temperature 1, Temperature 2\n"
    + log("{t}, {u}, 0, {y}, {other}"),
    "row a tag": '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
    '"$RT_OFF$";"01.02.2024 20:00:00";0;2;1\n'
    + log(TAGGED, comma=True)
    + '"Level_PV";"02.02.2024 00:00:45";0;0;45324000520,8\n'
    '"$RT_OFF$";"02.02.2024 00:01:00";0;2;1\n"$RT_COUNT$";241;;;\n',
    "tag numbers": ";Date,Time,Millitm,TagIndex,Value,Status,Marker\n" + log(INDEXED),
    "ISO dates": "timestamp,pump,flow\n" + log("{at:%Y-%m-%dT%H:%M:%S.%f}+01:00,{u},{y}"),
    "spaced dates": "Timestamp, u, y\n" + log("{at:%Y-%m-%d %H:%M:%S.%f}, {u}, {y}"),
    "twelve hours": "Date/Time,PV,SP,OP\n" + log("{at:%m/%d/%Y %I:%M:%S.%f %p},{y},55,{u}"),
    "named months": "When\tu\ty\n" + log("{at:%d-%b-%y %H:%M:%S,%f}\t{u}\t{y}", comma=True),
    "whole seconds": "Time,u,y\n" + log("{at:%d/%m/%Y %H:%M:%S},{u},{y}"),
    "time of day": "Time,u,y\n" + log("{at:%H:%M:%S.%f},{u},{y}"),
    "spreadsheet minutes": "Time,u,y\n" + log("{at:%M:%S.%f},{u},{y}"),
    "spreadsheet days": "Time,u,y\n" + log("{day},{u},{y}"),
    "Unix time": "Time,u,y\n" + log("{epoch},{u},{y}"),
    "milliseconds": "time_ms u y\n" + log("{ms} {u} {y}"),
    "row of units": "Zeit;Stellwert;Istwert\nmin;%;°C\n" + log("{minutes};{u};{y}", comma=True),
    "units in cells": "t,valve,level\n" + log("{ms} ms,{u} %,{y} °C"),
    "a frequency as signal": "Time (s),Drive frequency (Hz),Pressure\n" + log("{t},{u},{y}"),
    "newest first": "t,u,y\n" + "".join(reversed(log("{t},{u},{y}").splitlines(keepends=True))),
    "cut short": "t,u,y\n" + log("{t},{u},{y}") + "60.0,3",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text, write):
    assert kind_of(path := write(text)) is DataKind.STEP
    assert is_the_test(read_step_test(path, {}))


AMBIGUOUS = {
    "no time": ("PV;CV;SP\n" + log("{y};{u};55"), "interval", 0.5),
    "no header": (log("{t},{u},{y}"), "time", "column 1"),
    "no unit": ("Time,u,y\n" + log("{ms},{u},{y}"), "time_unit", "ms"),
    "two outputs": ("t,pump,level,flow\n" + log("{t},{u},{y},{other}"), "output", "level"),
    "two inputs": ("t,Q1,Q2,T1\n" + log("{t},{u},{u},{y}"), "input", "Q1"),
}


@pytest.mark.parametrize(("text", "setting", "answer"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_an_ambiguous_log_asks_and_the_answer_settles_it(text, setting, answer, write):
    with pytest.raises(Question) as caught:
        read_step_test(path := write(text), {})
    assert caught.value.setting == setting
    assert is_the_test(read_step_test(path, {setting: answer}))


@pytest.mark.parametrize("row", ["20,30,Bad", "2,30,55", "noon,30,55", "20,55"])
def test_a_damaged_row_is_refused_with_its_line(row, write):
    lines = ["t,u,y", *log("{t},{u},{y}").splitlines()]
    lines[41] = row
    with pytest.raises(InputError) as caught:
        read_step_test(write("\n".join(lines)), {})
    assert caught.value.line == 42


def test_repeated_and_jittery_times_with_a_coarse_sensor(write):
    times = np.append([0, 0], np.arange(1, 700) + np.random.default_rng(0).uniform(0, 0.02, 699))
    output = np.round((20.8 + 35 * -np.expm1(-np.maximum(times - 16, 0) / 150)) / 0.32) * 0.32
    lines = [f"{t:.2f},{y:.2f},{50 * bool(n)}\n" for n, (t, y) in enumerate(zip(times, output, strict=True))]
    path, late = (write("Time,T1,Q1\n" + "".join(lines[first:])) for first in (0, 1))
    with pytest.raises(Question, match="set before"):
        read_step_test(late, {})
    for test in (read_step_test(path, {}), read_step_test(late, {"before": 0})):
        found = [each.nominal for each in fit_step(test, "first-order").estimates.values()]
        assert found == pytest.approx([0.7, 150, 16], rel=0.02)


STEP = 1.0 * (np.arange(300) >= 30)
SEQUENCE = np.repeat(np.random.default_rng(1).choice([0.0, 1.0], 30), 10)
PLANTS = [
    ([40, 1], "first-order", {"tau": 40}),
    ([400, 50, 1], "second-order", {"tau1": 40, "tau2": 10}),
    ([100, 6, 1], "second-order", {"tau": 10, "zeta": 0.3}),
    ([1, 0], "integrating", {}),
    ([15, 1, 0], "integrating-lag", {"tau": 15}),
]


def simulated(den, drive, noise=0, skipped=0):
    times = np.arange(len(drive), dtype=float)
    output = signal.lsim(([-2], den), np.append(np.zeros(7), drive[:-7]), times, interp=False)[1]
    times, drive, output = times[: len(times) - skipped], 3 + drive[skipped:], (20 + output + noise)[skipped:]
    return StepTest("u", "y", Signal(times, drive), Signal(times, output), drive[0] if skipped else 3, 0)


@pytest.mark.parametrize("drive", [STEP, SEQUENCE], ids=["step", "sequence"])
@pytest.mark.parametrize(("den", "model", "parameters"), PLANTS)
def test_the_model_is_chosen_and_recovered(den, model, parameters, drive):
    fit = fit_step(simulated(den, drive, 0.003 * np.random.default_rng(2).standard_normal(300)))
    assert (fit.form.model, fit.warnings) == (model, ())
    found = {name: each.nominal for name, each in fit.estimates.items()}
    assert found == pytest.approx({"K": -2, **parameters, "theta": 7}, rel=0.03)
    for uncertain in (False, True):
        project = Project(fit.tables(uncertain, taken={"K"}))
        value = project.system.signal("P").response(np.array([0.03]), project.scope.nominal)[0][0]
        assert value == pytest.approx(-2 * np.exp(-0.21j) / np.polyval(den, 0.03j), rel=0.01)
    assert "K_" in project.get("uncertain")


def test_a_log_may_begin_in_the_middle_of_a_move():
    fit = fit_step(simulated([40, 1], SEQUENCE, skipped=98), "first-order")
    assert [each.nominal for each in fit.estimates.values()] == pytest.approx([-2, 40, 7], rel=0.02)


@pytest.mark.parametrize(("memory", "widest"), [(0, 0.06), (0.95, 0.4)])
def test_the_box_holds_the_plant_even_when_the_noise_drifts(memory, widest):
    """With a memory of 0.95, intervals that assume white noise hold it about one time in four."""
    rng, held, widths = np.random.default_rng(3), [], []
    for _ in range(30):
        noise = signal.lfilter([0.04 * np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(500))[200:]
        box = fit_step(simulated([40, 1], STEP, noise), "first-order").estimates.values()
        held.append([each.min <= true <= each.max for each, true in zip(box, (-2, 40, 7), strict=True)])
        widths.append(np.ptp(next(iter(box))))
    assert np.mean(held) >= 0.9
    assert np.median(widths) < widest


def test_a_test_that_shows_too_little_says_so():
    noise = 0.02 * np.random.default_rng(4).standard_normal(300)
    assert "extrapolation" in " ".join(fit_step(simulated([600, 1], STEP, noise), "first-order").warnings)
    assert "poor" in " ".join(fit_step(simulated([40, 1], STEP, 100 * noise)).warnings)

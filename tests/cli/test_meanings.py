"""Keys, units and defaults mean what the manual says, on examples with closed forms."""

import json
from math import atan, degrees, e, exp, hypot, log, log10, pi, radians, sqrt

import pytest

LAG = '[plant]; tf = "1/(s+1)"; [[compensator]]; '
INTEGRAL = LAG + 'type = "pid"; ki = 1; '  # T = 1/(s² + s + 1)
PROPORTIONAL = LAG + 'type = "pid"; kp = 3; '  # y = 0.75·(1 − exp(−4t))
HERTZ = 'frequency_unit = "Hz"; ' + INTEGRAL
RC = "[circuit]; netlist = '''; rc; V1 in 0 AC 1; R1 in out 1k; C1 out 0 1u; '''; "
LAG_TIME = '"group_delay"; signal = "V(out)"; range = [0, 0]'
CROSSOVER = sqrt((sqrt(5) - 1) / 2)
MARGIN = 90 - degrees(atan(CROSSOVER))
AT_2 = '"peak_gain"; signal = "CS"; range = [2, 2]'


def control_gain(c, s=2j):
    return abs(c / (1 + c / (s + 1)))


@pytest.mark.parametrize(
    ("project", "measure", "value"),
    [
        (INTEGRAL, '"phase_margin"', MARGIN),
        (INTEGRAL, '"delay_margin"', radians(MARGIN) / CROSSOVER),
        (INTEGRAL, '"overshoot"', 100 * exp(-pi / sqrt(3))),
        (INTEGRAL, '"damping"', 0.5),
        (HERTZ, '"crossover"', CROSSOVER / (2 * pi)),
        (HERTZ, '"decay_rate"', 0.5),
        (HERTZ, '"magnitude"; signal = "L"; range = [1, 1]', -20 * log10(2 * pi * hypot(1, 2 * pi))),
        (HERTZ, '"group_delay"; signal = "L"; range = [1, 2]', 1 / (1 + 4 * pi**2)),
        (HERTZ, '"peak_gain"; signal = "L"; weight = "s"; range = [1, inf]', 1 / hypot(1, 2 * pi)),
        (PROPORTIONAL, '"step"; output = "u"; range = [0.25, 0.25]', 3 - 2.25 * (1 - 1 / e)),
        (PROPORTIONAL, '"step"; input = "load"; output = "e"; range = [0.25, 0.25]', -0.25 * (1 - 1 / e)),
        (PROPORTIONAL, '"settling_time"; band = 0.05', log(20) / 4),
        (PROPORTIONAL, '"rise_time"', log(9) / 4),
        (PROPORTIONAL, '"steady_state_error"', 0.25),
        (PROPORTIONAL, '"iae"; horizon = 1', 0.25 + 0.75 * (1 - exp(-4)) / 4),
        (LAG + 'type = "pid"; form = "standard"; k = 2; td = 0.5; ', AT_2, control_gain(2 + 2j)),
        (LAG + 'type = "lead_lag"; zero = 1; pole = 5; ', AT_2, control_gain((2j + 1) / (0.4j + 1))),
        (RC + '[tolerances]; r1 = "5%"; C1 = 0.1; ', LAG_TIME, 1.155e-3),
        (RC + '[tolerances]; r1 = "5%"; ', LAG_TIME + "; nominal = true", 1e-3),
        (RC + '[variables]; r1 = 2000; t = 5; [tolerances]; R1 = "t%"; ', LAG_TIME, 2.1e-3),
        (RC + '[variables]; t = -0.1; [tolerances]; R1 = "t"; ', LAG_TIME, 1.1e-3),
        (
            RC + '[uncertain]; u = { nominal = 0.1, min = 0, max = 0.2 }; [tolerances]; R1 = "u"; ',
            LAG_TIME,
            1.2e-3,
        ),
        ("[variables]; x = 2; [tolerances]; x = 0.5; ", '"expression"; expr = "-x^2^3"', -256),
    ],
)
def test_values(run, file, project, measure, value):
    report = json.loads(run("check", file(f"{project}[[spec]]; type = {measure}; max = 0"), "--json")[1])
    assert report["specs"][0]["value"] == pytest.approx(value, rel=1e-6)


def test_a_fixed_variable_may_be_the_sample_time(run, file):
    path = file(
        '[variables]; T = { value = 0.1, fixed = true }; [plant]; tf = "0.5/(z-1)"; sample_time = "T"; '
        '[objective]; type = "decay_rate"'
    )
    for flags, period in (((), 0.1), (("--set", "T=2"), 2)):
        assert json.loads(run("check", path, "--json", *flags)[1])["objective"] == pytest.approx(
            log(2) / period
        )


def test_a_tolerance_may_start_too_wide(run, file):
    path = file(
        RC + '[variables]; t = { value = 1.5, min = 0, max = 2 }; [tolerances]; R1 = "t"; '
        f'[objective]; type = "expression"; expr = "-t"; [[spec]]; type = {LAG_TIME}; max = 1.1e-3'
    )
    assert json.loads(run("solve", path, "--json")[1])["variables"]["t"] == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize("name", ["e", "pi", "s", "gain", "lambda", "max", "α", "k", "inf"])
def test_odd_names(run, file, name):
    path = file(
        f'[variables]; "{name}" = 9; [objective]; type = "expression"; expr = "max({name}-2, 2-{name})"'
    )
    assert json.loads(run("solve", path, "--json")[1])["variables"] == {name: pytest.approx(2, abs=1e-5)}


def test_unnamed_specs_are_numbered(run, file):
    spec = '[[spec]]; type = "expression"; expr = 1; max = 2; '
    path = file(spec + spec + 'name = "expression 3"; ' + spec + spec)
    names = [spec["name"] for spec in json.loads(run("check", path, "--json")[1])["specs"]]
    assert names == ["expression", "expression 3", "expression 2", "expression 4"]


def test_channel_picks_one_entry_of_a_frequency_response(run, file):
    path = file(
        '[variables]; k = 1; [plant]; tf = [["1/(s+1)", 0], ["1/(s+2)", "2/(s+1)"]]; '
        '[[compensator]]; type = "tf"; tf = [["k", 0], [0, 1]]; '
        '[objective]; type = "expression"; expr = "-k"; '
        '[[spec]]; type = "peak_gain"; signal = "L"; channel = [2, 1]; max = 3; '
        '[[spec]]; type = "phase"; signal = "L"; channel = [2, 1]; range = [2, 2]; max = 0'
    )
    report = json.loads(run("solve", path, "--json")[1])
    assert report["variables"]["k"] == pytest.approx(6)
    assert report["specs"][1]["value"] == pytest.approx(-45)
    assert run("export", path, "--format", "html")[0] == 0


def test_a_range_of_zero_alone_is_the_limit_there(run, file):
    path = file(INTEGRAL + '[[spec]]; type = "magnitude"; signal = "S"; range = [0, 0]; max = -300')
    spec = json.loads(run("check", path, "--json")[1])["specs"][0]
    assert (spec["met"], spec["value"], spec["worst"]) == (True, None, {"frequency": 0})
    assert run("export", path, "--format", "html")[0] == 0


def test_an_uncertain_tolerance_is_tuned_for_at_its_widest(run, file):
    path = file(
        RC + "[variables]; t = { value = 0.01, min = 0, max = 0.3 }; "
        '[uncertain]; u = { nominal = 0.1, min = 0, max = 1 }; [tolerances]; R1 = "4*t*u*(1-u)"; C1 = 0.1; '
        f'[objective]; type = "expression"; expr = "-t"; [[spec]]; type = {LAG_TIME}; max = 1.32e-3'
    )
    report = json.loads(run("solve", path, "--json")[1])
    assert (report["status"], report["variables"]["t"]) == ("optimal", pytest.approx(0.2, rel=1e-3))
    assert report["specs"][0]["worst"]["u"] == pytest.approx(0.5, abs=1e-3)


def test_with_nothing_to_tune_the_missed_specs_are_the_conflict(run, file):
    margin = '[[spec]]; type = "phase_margin"; min = %d; name = "%s"; '
    one = INTEGRAL + margin % (45, "kept") + margin % (60, "missed")
    for text, expected in (
        (one, {"missed": pytest.approx(60 - MARGIN, rel=1e-4)}),
        (one + margin % (70, "too"), {"missed": None, "too": None}),
        ('[plant]; tf = "1/(s-2)"', {}),
    ):
        conflict = json.loads(run("solve", file(text), "--json")[1])["conflict"]
        assert {each["name"]: each["relax_by"] for each in conflict} == expected

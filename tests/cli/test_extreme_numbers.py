"""A number near either end of the arithmetic's range gives an answer or a refusal, and nothing else."""

import json

import pytest

from cadapp._project.model import Project
from cadapp._project.samples import samples
from cadapp._project.tables import changed
from cadapp._project.toml_file import render
from cadapp._studies import tuning

LIMITED = (
    '[plant]; tf = "1/((4*s+1)*(s+1))"; [[compensator]]; type = "pid"; kp = 3; ki = 1; '
    '[objective]; type = "iae"; limited = true; [actuator]; max = 1.5; tracking_time = %s'
)


def numeric_keys(value, key=()):
    if isinstance(value, (dict, list)):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numeric_keys(item, (*key, part))
    elif type(value) in (int, float) and key != ("format",):
        yield key


@pytest.mark.parametrize("name", ["resonance_notch", "step_envelope", "buck_converter", "matching_network"])
@pytest.mark.parametrize("number", [1e-300, 9e299])
def test_each_number_of_a_sample(run, tmp_path, recwarn, name, number):
    sample = Project.load(next(each.path for each in samples() if each.name == name))
    path = tmp_path / "extreme.toml"
    for key in numeric_keys(sample.get()):
        table = sample.get()
        changed(table, key, number)
        path.write_text(render(table, ""), encoding="utf-8")
        status, out, err = run("check", path, "--json")
        if status == 2:
            assert "extreme.toml, line " in err, key
        else:
            assert (json.loads(out)["met"], err) == (status == 0, ""), key
        assert not recwarn.list, key


@pytest.mark.parametrize("time", ["1e-9", "1e-300"])
def test_a_tracking_time_of_next_to_nothing_acts_as_a_short_one(run, file, time):
    short, shorter = (json.loads(run("check", file(LIMITED % each), "--json")[1]) for each in ("1e-4", time))
    assert shorter["objective"] == pytest.approx(short["objective"], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LIMITED % "1e-300", "line 12, actuator.tracking_time: a number of size 1e-300 is too small"),
        (LIMITED.replace("4*s", "4e80*s") % "1e-30", "line 2, plant.tf: a number of size 4e+80 is too large"),
    ],
)
def test_a_failure_of_the_arithmetic_is_put_down_to_the_most_extreme_number(
    run, file, monkeypatch, text, said
):
    monkeypatch.setattr(tuning, "check", lambda _: 1e300**2)
    status, _, err = run("check", file(text))
    assert (status, said in err) == (2, True)


def test_a_failure_with_usual_numbers_is_not_put_down_to_the_user(run, file, monkeypatch):
    monkeypatch.setattr(tuning, "check", lambda _: 1e300**2)
    with pytest.raises(OverflowError):
        run("check", file(LIMITED % "1e-15"))


@pytest.mark.parametrize(("sweep", "end"), [("1e300", "1e6"), ("1e6", "1e40")])
def test_the_ripple_of_a_line_over_an_endless_range(run, file, sweep, end):
    netlist = f"line; V1 in 0 AC 1; R1 in a 25; T1 a 0 out 0 Z0=50 TD=1u; R2 out 0 100; .ac dec 9 1 {sweep}"
    spec = f'type = "peak_gain"; signal = "V(out)"; range = [1, {end}]; max = 3'
    status, _, err = run("check", file(f"[circuit]; netlist = '''; {netlist}; '''; [[spec]]; {spec}"))
    assert (status, err) == (0, "")

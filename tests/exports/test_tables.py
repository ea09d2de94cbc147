"""Gains in each form, and the formats that list them."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import sosfreqz

from cadapp._errors import InputError
from cadapp._exports import FORMATS, export, formats_for
from cadapp._exports.gains import Pid, pids, series_form, standard_form
from cadapp._project.model import Project

CASES = Path(__file__).parents[1] / "cases"
S = np.array([0.01j, 0.7j, 40j])


def test_every_form_is_the_same_transfer_function():
    random, series_found = np.random.default_rng(1), 0
    for _ in range(300):
        kp, ki, kd, tf = 10 ** random.uniform(-2, 2, 4) * (1, *random.integers(0, 2, 3))
        sign = random.choice([-1, 1])
        pid = Pid(sign * kp, sign * ki, sign * kd, tf)
        expected = sign * (kp + ki / S + kd * S / (tf * S + 1))
        k, ti, td, n = (standard_form(pid).gains[name] for name in ("k", "ti", "td", "n"))
        assert k * (1 + 1 / (ti or 1e300) / S + td * S / (td * S / (n or 1e300) + 1)) == pytest.approx(
            expected
        )
        series = series_form(pid)
        assert bool(series.absence) == np.iscomplex(np.roots([kp * tf + kd, kp + ki * tf, ki])).any()
        if series.gains:
            k, ti, td, tf = (series.gains[name] for name in ("k", "ti", "td", "tf"))
            assert k * (1 + 1 / (ti or 1e300) / S) * (td * S + 1) / (tf * S + 1) == pytest.approx(expected)
            series_found += 1
    assert 100 < series_found < 300


def test_proportional_band_and_repeats():
    gains = standard_form(Pid(-4, -0.2, 0, 0)).gains
    assert (gains["proportional_band"], gains["repeats_per_minute"]) == (25, 3)


@pytest.mark.parametrize(
    ("pid", "reason"), [(Pid(0, 1, 0, 0), "no proportional action"), (Pid(1, -1, 0, 0), "negative")]
)
def test_a_form_that_does_not_exist_says_why(pid, reason):
    for form in (standard_form(pid), series_form(pid)):
        assert not form.gains
        assert reason in form.absence


def test_pids_are_found_in_expressions_and_in_the_standard_form(load):
    column = load("wood_berry_pid")
    first, second = pids(column)
    assert (first.channel, second.channel) == ((1, 1), (2, 2))
    assert second.pid[:4] == pytest.approx([*(column.values[f"K{k}2"] for k in "pid"), 0.3], abs=1e-12)
    robust = load("robust_dead_time_pid")
    standard = pids(robust)[0].forms[1].gains
    assert [standard[name] for name in ("k", "ti", "td", "n")] == pytest.approx([*robust.values.values(), 10])
    assert pids(load("servo_lead")) == []


def test_json_and_csv_keep_every_digit(load):
    project = load("paper_pid")
    data = json.loads(export(project, "json").text)
    assert data["variables"] == project.values
    assert data["pid"][0]["series"] is None
    assert "complex" in data["pid"][0]["absent"]["series"]
    rows = {row["name"]: row for row in csv.DictReader(export(project, "csv").text.splitlines())}
    assert {name: float(rows[name]["value"]) for name in project.values} == project.values
    assert float(rows["block1.standard.ti"]["value"]) == project.values["Kp"] / project.values["Ki"]


def test_json_sections_suit_scipy(load):
    project = load("sixth_order")
    found = json.loads(export(project, "json", {"sample_time": 0.02, "precision": "double"}).text)["sampled"]
    angles = np.array([0.01, 0.1, 1.0, 3.0])
    response = sosfreqz(found["paths"][0]["sos"], angles)[1] + found["integral"][0][0] / np.expm1(1j * angles)
    assert response == pytest.approx(project.system.signal("C").response(np.tan(angles / 2) / 0.01, {})[0])


def test_no_csv_cell_is_a_formula(load):
    name = '=HYPERLINK("x")'
    project = load("pi", name=name, spec=[{"name": name, "type": "phase_margin", "min": 89}])
    for label, value, note in list(
        csv.reader(export(project, "csv", {"sample_time": 0.1}).text.splitlines())
    )[1:]:
        assert not any(cell.startswith(tuple("=+-@")) for cell in (label, note))
        assert np.isfinite(float(value or 0))


@pytest.mark.parametrize("format", [name for name in FORMATS if name != "spice"])
def test_an_unstable_design_is_exported_with_a_warning(format):
    exported = export(Project.load(CASES / "loops" / "paper_pid_unstable_start.toml"), format)
    assert exported.text
    assert not exported.met
    assert "unstable" in exported.warnings[0]


def test_a_general_problem_has_the_formats_that_suit_it():
    project = Project.load(CASES / "general" / "cb2.toml")
    for name in formats_for(project):
        assert all(variable in export(project, name).text for variable in project.values)
    with pytest.raises(InputError, match="needs a loop"):
        export(project, "c")
    with pytest.raises(InputError, match="only a loop"):
        export(project, "json", {"sample_time": 1})
    with pytest.raises(InputError, match='did you mean "json"'):
        export(project, "jsn")


def test_a_netlist_is_offered_only_where_there_is_a_circuit(load):
    assert "spice" not in formats_for(load("pi"))
    assert "spice" in formats_for(load("op_amp"))
    circuit = Project.load(CASES / "circuits" / "sallen_key_lowpass.toml")
    assert set(FORMATS) - set(formats_for(circuit)) == {"c", "st"}
    assert all(export(circuit, name).text for name in formats_for(circuit))


def test_the_command_line_exports_without_qt():
    program = (
        "import sys; from cadapp._cli import main\n"
        "for name in ('json', 'python', 'c', 'html'):\n"
        "    main(['export', sys.argv[1], '--format', name, '--sample-time', '0.01'])\n"
        "sys.exit(any(name.startswith(('PySide6', 'pyqtgraph', 'control')) for name in sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, CASES / "loops" / "paper_pid.toml"], capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert b"CONTROLLER_SAMPLE_TIME 0.01" in done.stdout

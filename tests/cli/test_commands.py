import csv
import json
import os
import subprocess
import sys

import pytest

from cadapp._cli import main
from cadapp._optimize.methods import METHODS
from tests.support import case_path

PID = str(case_path("loops/paper_pid"))


def test_solve_saves_what_check_then_confirms(run, tmp_path):
    before = case_path("loops/paper_pid").read_bytes()
    status, out, _ = run("solve", PID, "--json", "--save", tmp_path / "tuned.toml")
    solved = json.loads(out)
    assert (status, solved["status"], solved["stable"]) == (0, "optimal", True)
    assert solved["objective"] == pytest.approx(0.17462737, rel=1e-6)
    assert solved["specs"][0]["worst"]["frequency"] == pytest.approx(5.654, abs=2e-3)
    assert case_path("loops/paper_pid").read_bytes() == before
    status, out, _ = run("check", tmp_path / "tuned.toml", "--json")
    assert (status, json.loads(out)["variables"]) == (0, solved["variables"])
    assert (
        json.loads(run("export", tmp_path / "tuned.toml", "--format", "json")[1])["variables"]
        == solved["variables"]
    )


def test_an_unstable_design_has_null_values_and_status_1(run):
    status, out, _ = run("check", PID, "--set", "Kp=90", "--set", "Ki=90", "--json")
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, report["status"], report["stable"], report["objective"]) == (1, "infeasible", False, None)
    assert (report["specs"][0]["value"], report["specs"][0]["met"]) == (None, False)


def test_the_table_says_what_binds_or_conflicts(run):
    assert "Loosening phase_margin by 1°" in run("solve", "servo_lead")[1]
    status, out, _ = run("solve", "impossible_bandwidth")
    assert status == 1
    assert "NOT MET" in out
    assert "bandwidth: relax it by" in out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["solve", "absent.toml"], "absent.toml: cannot be read"),
        (["solve", PID, "--option", "balance=0.5"], "--option balance: unknown option"),
        (["solve", PID, "--option", "max_iterations=-1"], "at least 0"),
        (["solve", PID, "--option", "scaling"], "NAME=VALUE"),
        (["solve", PID, "--algorithm", "autto"], 'did you mean "auto"'),
        (["check", PID, "--set", "kp=2"], 'did you mean "Kp"'),
        (["check", PID, "--set", "Kp=fast"], "not a number"),
        (["check", PID, "--set", "Kp=1e999"], "--set Kp: must be a finite number"),
        (["solve", PID, "--save", "/no/such/folder/x.toml"], "folder does not exist"),
        (["export", PID, "--format", "pyton"], 'did you mean "python"'),
        (["export", PID, "--format", "json", "-o", PID], "the project itself"),
        (["slove", PID], 'did you mean "solve"'),
    ],
)
def test_bad_input_gives_status_2_and_a_message(run, arguments, said):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert said in err


def test_help_lists_every_option(capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    text = capsys.readouterr().out
    assert all(field.name in text for method in METHODS.values() for field in method.options)


def test_tradeoff_prints_csv(run):
    rows = list(
        csv.DictReader(
            run("tradeoff", "servo_lead", "--spec", 1, "--range", 45, 60, "--points", 4)[1].splitlines()
        )
    )
    assert [float(row["bound"]) for row in rows] == [45, 50, 55, 60]
    assert float(rows[2]["objective"]) == pytest.approx(34.41778, rel=1e-5)


def test_compare_has_a_row_for_each_method(run):
    out = run("compare", PID, "--option", "max_iterations=5")[1]
    assert all(name in out for name in METHODS)


def test_the_terminal_commands_load_nothing_heavy():
    script = f"""
import sys
from cadapp._cli import main
main(["solve", {PID!r}]), main(["check", {PID!r}]), main(["export", {PID!r}, "--format", "csv"])
sys.exit(", ".join({{"PySide6", "pyqtgraph", "scipy", "control"}} & set(sys.modules)) or None)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_names_solve():
    screenless = {
        k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    done = subprocess.run(
        [sys.executable, "-m", "cadapp"], capture_output=True, text=True, env=screenless, check=False
    )
    assert done.returncode == 2
    assert "cadapp solve" in done.stderr

"""Each refusal has status 2, and one short line that names the file, the place and the cause."""

import os
import subprocess
import sys

import pytest

LOOP = '[plant]; tf = "1/(s+1)"; [[compensator]]; type = "pid"; ki = 1; '
RC = "[circuit]; netlist = '''; rc; V1 in 0 AC 1; R1 in out {%s}; C1 out 0 1u; '''; "
GENERAL = '[variables]; x = 1; [objective]; type = "expression"; expr = "x^2"; '
PEAK = '[[spec]]; type = "peak_gain"; max = 2; '
NEWER = "format = 2; new = @syntax; "

REFUSED = {
    "power in a weight": (
        LOOP + PEAK + 'signal = "S"; weight = "s^1e9"',
        "line 10, spec[1].weight: the order",
    ),
    "fractions": (f'[plant]; tf = "{"+".join(f"1/(s+{n})" for n in range(3000))}"', "plant.tf: the order"),
    "fractions that overflow": (
        f'[plant]; tf = "{"+".join(f"1/(s+{n})" for n in range(900))}"',
        "line 2, plant.tf: over one denominator",
    ),
    "nested powers": ('[plant]; tf = "1/((s+1)^999)^999"', "line 2, plant.tf: the order"),
    "brackets": (
        f'[plant]; tf = "{"(" * 10**5}s{")" * 10**5}"',
        "line 2, plant.tf: the expression is longer",
    ),
    "brackets in a list": (f'[plant]; num = 1; den = "{"( " * 10**5}"', "line 3, plant.den[1]: nested"),
    "brackets in a netlist": (RC % ("(" * 10**4 + "1" + ")" * 10**4), "line 5, circuit.netlist: R1"),
    "calls in a netlist": (RC % "+".join(f"abs({n})" for n in range(1001)), "limit of 1000 different"),
    "dotted key": ("a" + ".a" * 10**5 + " = 1", "line 1: tables and lists are nested"),
    "channels": (
        f"[plant]; A = [[-1]]; B = [{[1] * 101}]; C = [[1]]",
        "plant: has more than the limit of 100",
    ),
    "rows of transfers": (f"[plant]; tf = {[[1]] * 101}", "plant.tf: has more than the limit of 100"),
    "eigenvalues": (f'[objective]; type = "max_eigenvalue"; matrix = {[[1]] * 301}', "limit of 300 rows"),
    "blocks": (LOOP + '[[compensator]]; type = "pid"; ' * 200, "compensator: there are more than the limit"),
    "specs": ("[[spec]]; " * 10_001, "line 1, spec: there are more than the limit"),
    "digits": ("[variables]; x = 0x" + "f" * 9000, "line 2, variables.x.value: must be a finite"),
    "long key": ("a" * 10**5 + " = 1", "unknown key"),
    "escape": ('"\\u001b[2J" = 1', "unknown key"),
    "null in a path": ('[circuit]; file = "a\\u0000"', "not the name of a file"),
    "newer syntax": (NEWER, "line 1, format: format 2 is newer"),
    "curly quotes": ("name = “a”", "straight quotes"),
    "backslashes": ('[plant]; file = "C:\\Users\\a.csv"', "write a path with /"),
    "decimal comma": ("[variables]; x = 1,5", "decimals with a point"),
    "bare point": ("[variables]; x = .5", "a digit on each side"),
    "no quotes": ("[plant]; tf = 1/(s+1)", "need quotes"),
    "s when discrete": ('[plant]; tf = "1/s"; sample_time = 1', "plant.tf: a plant is written in z"),
    "tuned period": ('[variables]; T = 1; [plant]; tf = "1/z"; sample_time = "T"', "fixed = true"),
    "pinned value": ('[[design]]; name = "A"; values = { x = true }', "line 3, design[1].values.x"),
    "name in a signal": (RC % 1 + PEAK + 'signal = "V(out)*q"', 'unknown name "q"\n'),
}


@pytest.mark.parametrize(("text", "said"), REFUSED.values(), ids=REFUSED)
def test_refusals(run, file, text, said):
    status, out, err = run("check", file(text), "--json")
    assert (status, out) == (2, "")
    assert "p.toml" in err
    assert said in err
    assert err[:-1].isprintable()
    assert len(err) < 600


@pytest.mark.parametrize("command", [("solve", "--save"), ("export", "--format", "csv", "-o")])
def test_outputs_that_cannot_or_must_not_be_written(run, file, tmp_path, command):
    newer = file(NEWER, "newer.toml")
    for output in (newer, tmp_path, tmp_path / "absent" / "x", tmp_path / ("a" * 300)):
        status, _, err = run(command[0], file(GENERAL), *command[1:], output)
        assert status == 2
        assert str(output) in err
    assert newer.read_text() == NEWER.replace("; ", "\n")
    assert run(command[0], file(GENERAL), *command[1:], tmp_path / ("a" * 250))[0] == 0


def test_a_read_only_file_is_not_replaced(run, file, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # The mode bits do not stop an administrator.
    kept = file("kept", "kept.toml")
    assert "read-only" in run("solve", file(GENERAL), "--save", kept)[2]
    assert kept.read_text() == "kept"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_work_and_long_formulas_fit_under_a_memory_cap(file):
    long_formula = file(RC % "*".join(["(K+1)"] * 5000) + "[variables]; K = 0")
    script = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from cadapp._cli import main
sys.exit(main(["solve", "servo_lead"]) or main(["check", {str(long_formula)!r}]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")

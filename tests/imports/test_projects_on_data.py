"""From a file to a tuned design, as the command line does it."""

import json
import shutil

import numpy as np
import pytest

from cadapp._cli import main
from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._project.opening import open_project
from cadapp._studies.tuning import check, solve
from tests.imports.plants import EXPRESSION, SAMPLES

DESIGN = {
    "frequency_unit": "Hz",
    "variables": {"Kp": {"value": 0.1, "min": 0, "max": 100}, "Ki": {"value": 100, "min": 1, "max": 1e7}},
    "compensator": [{"type": "pid", "kp": "Kp", "ki": "Ki"}],
    "objective": {"type": "expression", "expr": "Ki", "maximize": True},
    "spec": [{"type": "peak_gain", "signal": "S", "max": 1.4}, {"type": "phase_margin", "min": 55}],
}
LOG = "Time (s),Valve,Level\n" + "".join(
    f"{t},{10 * (t >= 5)},{-20 * np.expm1(-max(t - 8, 0) / 12):.2f}\n" for t in range(90)
)


def on(plant, **more):
    return Project({**DESIGN, "plant": plant, **more})


def fit(capsys, *arguments):
    status = main(["fit", *map(str, arguments)])
    printed = capsys.readouterr()
    return status, printed.out + printed.err


@pytest.mark.parametrize("name", ["keysight_fra.csv", "moku_fra.csv", "touchstone_ri_ghz.s2p"])
def test_tuning_on_the_data_agrees_with_tuning_on_the_true_plant(name):
    found, true = solve(on({"file": str(SAMPLES / name)})), solve(on({"tf": EXPRESSION}))
    assert found.met
    assert found.variables == pytest.approx(true.variables, rel=5e-3)


@pytest.mark.parametrize(("gain", "stable"), [(20, True), (22, False), (-1, False)])
def test_stability_is_judged_from_the_data(gain, stable):
    """By Routh, the loop is stable up to 8·gain = (a + b)(b + c)(c + a)/(abc) = 170.04."""
    plant = {"file": str(SAMPLES / "siglent_bode.csv")}
    assert check(Project({"plant": plant, "compensator": [{"type": "pid", "kp": gain}]})).stable is stable


def test_a_question_names_the_file_and_the_key():
    plant = {"file": str(SAMPLES / "ngspice_wrdata_complex.txt")}
    with pytest.raises(InputError, match=r"complex\.txt, plant\.columns: .* set columns to"):
        on(plant)
    assert solve(on({**plant, "columns": "Hz, re, im"})).met


def test_a_project_that_starts_from_data_cannot_be_saved_over_them(write):
    project = open_project(SAMPLES / "siglent_bode.csv")
    assert (project.path, project.frequency_unit) == (None, "Hz")
    fitted = open_project(write(LOG))
    assert (fitted.path, fitted.get("plant", "delay")) == (None, pytest.approx(3, rel=0.01))


def test_a_fit_replaces_the_data_in_a_project_and_time_specs_then_work(tmp_path, capsys):
    shutil.copy(SAMPLES / "rigol_bode_reconstructed.csv", tmp_path / "bode.csv")
    on({"file": str(tmp_path / "bode.csv"), "delay": 1e-6}).save(tmp_path / "data.toml")
    status, text = fit(capsys, tmp_path / "data.toml", "--save", tmp_path / "fit.toml", "--json")
    assert (status, json.loads(text)["order"]) == (0, 3)
    timed = {("spec", 2): {"type": "overshoot", "max": 5}}
    projects = Project.load(tmp_path / "fit.toml"), on({"tf": EXPRESSION, "delay": 1e-6})
    found, true = (solve(project.edited(timed)) for project in projects)
    assert found.met
    assert found.objective == pytest.approx(true.objective, rel=1e-3)


def test_a_step_test_is_saved_with_its_box(write, tmp_path, capsys):
    status, text = fit(capsys, write(LOG), "--uncertain", "--save", tmp_path / "plant.toml")
    assert (status, "From Valve to Level" in text) == (0, True)
    box = {each.name: each for each in Project.load(tmp_path / "plant.toml").uncertain}
    assert all(
        box[name].low <= true <= box[name].high for name, true in {"K": 2, "tau": 12, "theta": 3}.items()
    )
    assert box["theta"].high >= 4  # The valve may have moved a whole sample before the log shows it.


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "set --interval"),
        (("--interval", "0"), "--interval: must be"),
        (("--interval", "1", "--model", "frist-order"), 'did you mean "first-order"'),
        (("--order", "2"), "--order: does not apply"),
    ],
)
def test_the_command_line_names_its_own_flags(arguments, words, write, capsys):
    status, text = fit(capsys, write("PV;CV\n" + "1;2\n3;4\n" * 9), *arguments)
    assert (status, words in text) == (2, True)


def test_the_data_are_never_overwritten(write, capsys):
    path = write(LOG)
    assert fit(capsys, path, "--save", path)[0] == 2
    assert path.read_text() == LOG


def test_an_output_that_cannot_be_written_is_refused_before_the_data_are_read(write, tmp_path, capsys):
    newer = write("format = 2\n", ".toml")
    for output in (newer, tmp_path, tmp_path / "absent" / "plant.toml"):
        status, text = fit(capsys, write("no rows\n"), "--save", output)
        assert (status, text.startswith(f"cadapp: {output}: ")) == (2, True)

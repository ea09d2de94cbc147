"""The exported scripts, run in the tools that they are for."""

import shutil
import subprocess

import numpy as np
import pytest

from cadapp._exports import export
from cadapp._project.model import Project
from cadapp._studies.tuning import check

SINGLE = [
    "paper_pid",
    "servo_lead",
    "unstable_plant_pi",
    "buck_type3",
    "discrete_pid",
    "heat_rod_pid",
    "resonance_notch",
    "no_blocks",
    "two_integrators",
    "predictor",
    "divider",
    "unstable_proportional",
]
MULTIVARIABLE = ["wood_berry_pid", "decoupled", "one_actuator"]
MARGINS = {"Phase margin": "phase_margin", "Gain margin": "gain_margin", "Crossover": "crossover"}


def own_figures(project):
    measures = {label: {"type": name} for label, name in MARGINS.items()}
    if project.system.shape:
        measures = {f"Peak of {name}": {"type": "peak_gain", "signal": name} for name in "ST"}
    specs = [{"name": label, "min": 0, "nominal": True} | measure for label, measure in measures.items()]
    return {spec.name: spec.value or np.nan for spec in check(project.edited({("spec",): specs})).specs}


def printed_figures(output):
    lines = (line.partition(": ") for line in output.splitlines())
    return {label: float(rest.split()[0]) for label, _, rest in lines}


def run_python(text):
    names = {}
    exec(compile(text, "design.py", "exec"), names)
    return names


@pytest.mark.parametrize("case", SINGLE + MULTIVARIABLE)
def test_python_control_finds_the_same_margins(load, case, capsys):
    project = load(case)
    names = run_python(export(project, "python").text)
    assert printed_figures(capsys.readouterr().out) == pytest.approx(own_figures(project), 2e-5, nan_ok=True)

    # The toolbox's own objects are the same loop, well below where a Padé approximant gives out.
    loop = names["loop"]
    omega = project.system.at(project.scope.nominal).frequencies(False)[:1] * 30
    if hasattr(loop, "omega"):
        omega = loop.omega[np.searchsorted(loop.omega, omega)]
    for name, signal in (("plant", "P"), ("compensator", "C"), ("loop", "L")):
        own = project.system.signal(signal).response(omega, project.scope.nominal)[0]
        assert names[name].frequency_response(omega).frdata.ravel() == pytest.approx(own.ravel(), 1e-7)


def test_a_matrix_with_no_compensator(load, capsys):
    run_python(export(load("diagonal"), "python").text)
    assert printed_figures(capsys.readouterr().out) == pytest.approx(
        {"Peak of S": 1, "Peak of T": 2 / 3}, 2e-5
    )


def test_the_sampled_compensator_is_tustins(load):
    import control

    names = run_python(export(load("weighted_filtered"), "python", {"sample_time": 0.02}).text)
    z = np.exp(1j * np.array([0.01, 0.3, 2.5]))
    expected = control.c2d(names["compensator"], 0.02, "tustin")(z)
    assert names["sampled_compensator"](z) == pytest.approx(expected, 1e-6)


def awkward_project():
    names = ["lambda", "ct", "np", "loop", "end", "tf", "ω", "omega", "_", "plant_at", "增益"]
    return Project(
        {
            "name": 'x"""\nimport os %{ coding: rot13\r',
            "variables": dict(zip(names, range(1, 12), strict=True)),
            "plant": {"tf": "2^-1/(s+1)/(s+2^ct^0.5) - -(-3)^2/(s+40)^2"},
            "compensator": [
                {"type": "pid", "kp": f"({' - '.join(names)})/-50", "ki": "max(ω, np)/(omega/ct)"}
            ],
        }
    )


def test_names_and_precedence_survive(capsys):
    project = awkward_project()
    names = run_python(export(project, "python").text)
    assert "os" not in names
    assert printed_figures(capsys.readouterr().out) == pytest.approx(own_figures(project), 2e-5)


def test_a_general_problem_gives_its_values():
    project = Project({"variables": {"a": 0.1 + 0.2, "if": -2}})
    names = run_python(export(project, "python").text)
    assert (names["a"], names["if_2"]) == (0.1 + 0.2, -2)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_finds_the_same_margins(load, tmp_path):
    if subprocess.run(["octave-cli", "--eval", "pkg load control"], capture_output=True).returncode:
        pytest.skip("Octave's control package is not installed")
    projects = [load("buck_type3"), load("decoupled"), awkward_project()]
    for project in projects:
        (tmp_path / "design.m").write_text(export(project, "matlab").text, encoding="utf-8")
        done = subprocess.run(["octave-cli", "design.m"], cwd=tmp_path, capture_output=True, text=True)
        assert printed_figures(done.stdout) == pytest.approx(own_figures(project), 2e-5), done.stderr

"""The reference loops at their tuned values, and loops that stretch the exports."""

import json
from pathlib import Path

import pytest

from cadapp._project.model import Project

LOOPS = Path(__file__).parents[1] / "cases" / "loops"
TUNED = json.loads((LOOPS / "expected.json").read_text())

LAG = {"tf": "1/((s+1)*(0.5*s+1))"}
COUPLED = {"A": [[-1, 0.2], [0.3, -2]], "B": [[1, 0], [0, 2]], "C": [[1, 0.5], [0, 1]]}
PI = {"type": "pid", "kp": 2, "ki": 1.5}
WEIGHTED = {"type": "pid", "kp": 2, "ki": 1.5, "kd": 0.4, "tf": 0.1, "b": 0.5, "c": 0}
OP_AMP = "PI\nV1 in 0 AC 1\nR1 in m 10k\nR2 m x 20k\nC1 x out 100u\nC2 m out 1u\nE1 out 0 0 m 1e6\n"
OTHERS = {
    "pi": (LAG, [PI]),
    "no_blocks": (LAG, []),
    "integrator": (LAG, [{"type": "tf", "tf": "0.4/s"}]),
    "weighted_filtered": (LAG, [{"type": "lead_lag", "zero": 4, "pole": 12}, WEIGHTED]),
    "pid_as_expression": (LAG, [{"type": "tf", "tf": "2 + 1.5/s + 0.4*s/(0.1*s+1)"}]),
    "two_integrators": (LAG, [{"type": "tf", "tf": "2 + 1.5/s + 0.2/s^2"}]),
    "sixth_order": (
        LAG,
        [{"type": "tf", "tf": "9e3*(s+1)*(s^2+s+30)/(s*(s^2+6*s+30)*(s^2+20*s+200)*(s+40))"}],
    ),
    "predictor": (
        {"tf": "exp(-0.5*s)/(s+1)"},
        [{"type": "tf", "tf": "(s+1)/(0.5*s+1-exp(-0.5*s))"}],
    ),
    "decoupled": (COUPLED, [{"type": "tf", "tf": [["1", "-0.5"], ["0", "1/(0.1*s+1)"]]}, WEIGHTED]),
    "op_amp": (LAG, [{"type": "circuit", "netlist": OP_AMP, "invert": True}]),
    "divider": (LAG, [PI, {"type": "circuit", "netlist": "Half\nV1 in 0 AC 1\nR1 in out 1\nR2 out 0 1\n"}]),
    "diagonal": ({"tf": [["1/(s+1)", 0], [0, "2/(s+1)"]]}, []),
    "same_on_both": (COUPLED, [PI]),
    "one_actuator": (
        {"tf": [["1/(s+1)"], ["2/(s+2)"]]},
        [{"type": "tf", "tf": [["1+1/s", "0.5/(0.2*s+1)"]]}],
    ),
    "unstable_proportional": ({"tf": "1/(s-1)"}, [{"type": "pid", "kp": 3}]),
    "sampled_pid": (
        {"num": [0.1], "den": [1, -0.9], "sample_time": 0.1, "delay": 0.2},
        [{"type": "pid", "kp": 1, "ki": 1, "kd": 0.05, "tf": 0.02}],
    ),
}


@pytest.fixture
def load():
    """A loop by name, with any sections of its table replaced."""

    def loaded(case, **sections):
        if case in OTHERS:
            project = Project(dict(zip(("plant", "compensator"), OTHERS[case], strict=True)))
        else:
            project = Project.load(LOOPS / f"{case}.toml").with_values(TUNED[case]["variables"])
        return project.edited({(key,): value for key, value in sections.items()})

    return loaded

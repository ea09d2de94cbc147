"""The reference cases, and small projects for tests."""

import json
from pathlib import Path

from cadapp._project.model import Project

CASES = Path(__file__).parent / "cases"
EXPECTED = {
    f"{folder.parent.name}/{name}": entry
    for folder in sorted(CASES.glob("*/expected.json"))
    for name, entry in json.loads(folder.read_text()).items()
}


def case_path(name):
    return CASES / f"{name}.toml"


def case(name):
    return Project.load(case_path(name))


def loop(plant, compensator, *specs, **sections):
    blocks = [{"type": "tf", "tf": compensator}] if isinstance(compensator, str) else compensator
    plant = plant if isinstance(plant, dict) else {"tf": plant}
    return Project({"plant": plant, "compensator": blocks, "spec": list(specs), **sections})


def general(variables, objective, *specs, **sections):
    if isinstance(objective, str):
        objective = {"type": "expression", "expr": objective}
    specs = [{"type": "expression", **spec} for spec in specs]
    return Project({"variables": variables, "objective": objective, "spec": specs, **sections})

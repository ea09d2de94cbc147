"""The recipes of docs/architecture.md, followed as printed on a copy of the package."""

import configparser
import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RECIPE = re.compile(
    r"Write `(\S+)`:\n\n```python\n(.*?)```\n\nIn `(\S+)`, add `(.*?)` to `(\w+)`",
    re.DOTALL,
)
# The closed loop's one pole is at −gain·K, and its ISE is 1/(2·gain·K). So the best K is 6/2.
PROJECT = """\
format = 1
variables.K = { value = 1, min = 0.1, max = 10 }
uncertain.gain = { nominal = 1.5, min = 1, max = 2 }
plant.tf = "gain/s"
compensator = [{ type = "pid", kp = "K" }]
objective.type = "ise"
spec = [{ type = "fastest_pole", max = 6 }]
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs the command of a copy that has all three additions."""
    copy = tmp_path_factory.mktemp("recipes")
    config = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for package, folder in config["tool"]["setuptools"]["package-dir"].items():
        shutil.copytree(ROOT / folder, copy.joinpath(*package.split(".")))
    recipes = RECIPE.findall((ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    assert len(recipes) == 3
    for module, code, register, line, name in recipes:
        (copy / module).write_text(code, encoding="utf-8")
        text = (copy / register).read_text(encoding="utf-8")
        opening = re.search(rf"^{name}\b.*\n", text, re.MULTILINE)[0]
        (copy / register).write_text(text.replace(opening, f"{opening}{line}\n"), encoding="utf-8")
    (copy / "loop.toml").write_text(PROJECT, encoding="utf-8")

    def run(*arguments):
        command = [sys.executable, "-X", "utf8", "-m", "cadapp", *arguments]
        done = subprocess.run(command, cwd=copy, capture_output=True, encoding="utf-8", check=False)
        assert done.stdout, done.stderr
        return done

    return run


@pytest.mark.parametrize("algorithm", ["auto", "compass"])
def test_the_new_measure_binds_at_the_worst_gain(extended, algorithm):
    result = json.loads(extended("solve", "loop.toml", "--algorithm", algorithm, "--json").stdout)
    assert (result["algorithm"], result["status"]) == (algorithm, "optimal")
    assert result["variables"]["K"] == pytest.approx(3, rel=1e-5)
    assert result["objective"] == pytest.approx(1 / 6, rel=1e-5)


@pytest.mark.parametrize(("value", "status"), [(2.5, 0), (3.5, 1)])
def test_the_new_format_holds_the_values_and_the_verdict(extended, value, status):
    done = extended("export", "loop.toml", "--format", "ini", "--set", f"K={value}")
    written = configparser.ConfigParser()
    written.read_string(done.stdout)
    assert (written.getfloat("variables", "K"), done.returncode) == (value, status)

"""dev.py, run on a stand-in clone whose set-up commands are recorded instead of carried out."""

import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def dev(tmp_path, monkeypatch):
    spec = importlib.util.spec_from_file_location("dev", ROOT / "dev.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    (tmp_path / "pyproject.toml").write_text("first")
    module.ROOT, module.VENV = tmp_path, tmp_path / ".venv"
    module.steps, module.calls, module.failing = [], [], []

    def fails(command):
        return any(word in " ".join(command) for word in module.failing)

    def succeeds(command, quiet=False):
        module.steps.append(" ".join(command))
        if "--clear" in command:
            Path(module.tool("python")).parent.mkdir(parents=True, exist_ok=True)
            Path(module.tool("python")).touch()
            Path(module.tool("pip")).touch()
        return not fails(command)

    def call(command, cwd=None, env=None):
        module.calls.append([Path(command[0]).stem, *command[1:]])
        return int(fails(module.calls[-1]))

    module.succeeds, module.call = succeeds, call
    module.missing_packages = lambda compiler: []
    module.display_problem = lambda: ""
    monkeypatch.setattr(module.shutil, "which", lambda name: name if name == "apt-get" else None)
    return module


def count(dev, words):
    return sum(words in step for step in dev.steps)


def test_the_oldest_python_is_the_one_in_pyproject(dev):
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    assert wanted == ">={}.{}".format(*dev.OLDEST_PYTHON)


def test_it_installs_again_only_for_a_new_pyproject_or_the_test_extra(dev):
    installs = []
    for command in ("run", "run", "test", "run", "bench"):
        dev.main([command])
        installs.append(count(dev, "pip install"))
    (dev.ROOT / "pyproject.toml").write_text("second")
    dev.main(["run"])
    assert [*installs, count(dev, "pip install")] == [1, 1, 2, 2, 2, 3]
    assert count(dev, "-m venv") == count(dev, "[test]") == 1


def test_a_failed_install_is_tried_again(dev, capsys):
    dev.failing.append("pip install")
    assert dev.main(["run"]) == 2
    assert "pip failed" in capsys.readouterr().err
    assert not dev.calls
    dev.failing.clear()
    assert dev.main(["run"]) == 0
    assert count(dev, "pip install") == 2


def test_a_moved_clone_gets_a_new_environment(dev):
    dev.main(["run"])
    stamp = dev.VENV / "installed.txt"
    stamp.write_text(stamp.read_text().replace(str(dev.ROOT), "/elsewhere"))
    dev.main(["run"])
    assert count(dev, "-m venv") == 2


def test_arguments_go_to_cadapp_and_standard_output_is_left_alone(dev, capsys):
    dev.display_problem = lambda: "There is no display."
    dev.main(["run", "check", "a b.toml", "--json"])
    assert dev.calls == [["cadapp", "check", "a b.toml", "--json"]]
    assert capsys.readouterr().out == ""


def test_a_bare_run_without_a_display_tunes_the_example(dev, capsys):
    dev.display_problem = lambda: "There is no display."
    assert dev.main(["run"]) == 0
    assert dev.calls == [["cadapp", "solve", str(dev.EXAMPLE), "--algorithm", "auto"]]
    assert "no display" in capsys.readouterr().err


def test_a_failed_check_fails_the_run_and_the_others_still_run(dev, capsys):
    dev.failing.append("mypy")
    assert dev.main(["test", "-k", "pid"]) == 1
    assert [call[0] for call in dev.calls] == ["ruff", "ruff", "mypy", "lint-imports", "pytest"]
    assert dev.calls[-1][-2:] == ["-k", "pid"]
    assert "failed: mypy" in capsys.readouterr().err


@pytest.mark.parametrize(("prefix", "installs"), [([], 1), (["sudo", "-n"], 1), (None, 0)])
def test_system_packages_are_installed_where_allowed_and_named_otherwise(dev, capsys, prefix, installs):
    dev.missing_packages = lambda compiler: ["libegl1", "ngspice"]
    dev.as_root = lambda: prefix
    assert dev.main(["run"]) == 0
    assert count(dev, "--no-install-recommends libegl1 ngspice") == installs
    assert ("sudo apt-get install -y libegl1 ngspice" in capsys.readouterr().err) == (not installs)


def test_an_old_python_is_refused_in_words(dev, capsys):
    dev.OLDEST_PYTHON = (3, 99)
    assert dev.main(["run"]) == 2
    assert "needs Python 3.99" in capsys.readouterr().err


def test_a_missing_venv_module_names_its_package(dev, capsys):
    dev.failing.append("ensurepip")
    dev.as_root = lambda: None
    assert dev.main(["test"]) == 2
    assert f"apt-get install -y python3.{sys.version_info[1]}-venv" in capsys.readouterr().err


def test_an_unknown_command_prints_the_usage():
    done = subprocess.run([sys.executable, "-S", ROOT / "dev.py", "rnu"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "dev.py run" in done.stderr

#!/usr/bin/env python3
"""Set up a fresh clone, then run, test or benchmark cadapp.

    python3 dev.py run [ARGS]     open the window, or pass ARGS to the cadapp command
    python3 dev.py test [ARGS]    lint, types, import rules and tests; ARGS go to pytest
    python3 dev.py bench [ARGS]   the benchmarks

Each command creates .venv and installs what is missing. Only the standard library is needed.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
OLDEST_PYTHON = (3, 11)
EXAMPLE = Path("sample_projects", "paper_pid.toml")

# What Qt and its X11 plug-in load, with the Debian and Ubuntu package of each.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
CHECKS = (("ruff", "check", "."), ("ruff", "format", "--check", "."), ("mypy",), ("lint-imports",))
ASK_DISPLAY = "from cadapp._gui.display import problem; print(problem() or '')"


class SetupError(Exception):
    """The set-up cannot go on. The message says what to do."""


def say(message: str) -> None:
    """Standard output is left to the command, so that `run solve --json` can be piped."""
    print(f"dev.py: {message}", file=sys.stderr, flush=True)


def call(command: Sequence[str], cwd: Path | None = None, env: Mapping[str, str] | None = None) -> int:
    return subprocess.call(command, cwd=cwd, env={**os.environ, **(env or {})})


def succeeds(command: Sequence[str], *, quiet: bool = False) -> bool:
    """Run a set-up step, with its output on standard error."""
    output = subprocess.DEVNULL if quiet else 2
    try:
        return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output) == 0
    except OSError:
        return False


def tool(name: str) -> str:
    return str(VENV / "Scripts" / f"{name}.exe" if os.name == "nt" else VENV / "bin" / name)


# System packages


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_font() -> bool:
    folders = (Path("/usr/share/fonts"), Path("/usr/local/share/fonts"), Path.home() / ".local/share/fonts")
    return any(any(folder.rglob("*.[ot]t[fc]")) for folder in folders)


def missing_packages(*, compiler: bool) -> list[str]:
    missing = []
    if sys.platform == "linux":
        missing += [package for library, package in QT_LIBRARIES.items() if not loads(library)]
        missing += [] if has_font() else ["fonts-dejavu-core"]
    if not shutil.which("ngspice"):
        missing.append("ngspice")
    if compiler and not shutil.which("cc"):
        missing += ["gcc", "libc6-dev"]
    return missing


def as_root() -> list[str] | None:
    """The prefix that runs a command as root without a password, if there is one."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        return []
    return ["sudo", "-n"] if succeeds(["sudo", "-n", "true"], quiet=True) else None


def install_packages(packages: Sequence[str]) -> bool:
    """Install through apt where that is allowed; otherwise print the line that will."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        say(f"please install these with your package manager (the names are Debian's): {names}")
        return False
    prefix = as_root()
    if prefix is not None:
        say(f"installing {names}")
        apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "Dpkg::Use-Pty=0"]
        succeeds([*apt, "update"])  # One dead source fails this, and the install may still work.
        if succeeds([*apt, "install", "-y", "--no-install-recommends", *packages]):
            return True
    say(f"system packages are missing; this installs them:\n    sudo apt-get install -y {names}")
    return False


# The virtual environment


def suitable_python() -> str:
    if sys.version_info[:2] >= OLDEST_PYTHON:
        return sys.executable
    for minor in range(OLDEST_PYTHON[1], OLDEST_PYTHON[1] + 10):
        found = shutil.which(f"python3.{minor}")
        if found and succeeds([found, "-c", ""], quiet=True):
            return found
    raise SetupError(
        f"cadapp needs Python {OLDEST_PYTHON[0]}.{OLDEST_PYTHON[1]} or later, and this is "
        f"{sys.version_info[0]}.{sys.version_info[1]}. Install a newer one and run dev.py with it."
    )


def create_venv() -> None:
    python = suitable_python()
    package = (
        f"python3.{sys.version_info[1]}-venv" if python == sys.executable else f"{Path(python).name}-venv"
    )
    can_create = [python, "-c", "import ensurepip, venv"]
    if not succeeds(can_create, quiet=True) and not install_packages([package]):
        raise SetupError(f"{python} lacks its venv module, which Debian and Ubuntu ship as {package}.")
    say(f"creating {VENV}")
    if not succeeds([python, "-m", "venv", "--clear", str(VENV)]):
        raise SetupError(f"could not create {VENV}; the reason is above.")


def install_project(*, extra: bool) -> None:
    """Install the clone in .venv, unless this pyproject.toml is installed there already."""
    stamp = VENV / "installed.txt"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    place, installed, had_extra = str(ROOT), "", ""
    if stamp.exists():
        place, installed, had_extra = [*stamp.read_text(encoding="utf-8").split("\n"), "", ""][:3]
    # A venv's scripts hold absolute paths, so a moved clone needs a new one.
    if place != str(ROOT) or not (Path(tool("python")).exists() and Path(tool("pip")).exists()):
        create_venv()
    elif installed == digest and (had_extra or not extra):
        return
    say("installing cadapp and its dependencies (the first time takes a minute or two)")
    pip = [tool("python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    if not succeeds([*pip, f"{ROOT}[test]" if extra else str(ROOT)]):
        raise SetupError("pip failed; the reason is above. Run the same command to try again.")
    stamp.write_text(f"{ROOT}\n{digest}\n{'test' if extra else ''}", encoding="utf-8")


def set_up(*, testing: bool) -> None:
    install_project(extra=testing)
    missing = missing_packages(compiler=testing)
    if missing:
        install_packages(missing)  # Much works without them, so a failure does not stop the command.


# Commands


def display_problem() -> str:
    asked = subprocess.run(
        [tool("python"), "-c", ASK_DISPLAY], stdout=subprocess.PIPE, text=True, check=False
    )
    return asked.stdout.strip()


def run(arguments: Sequence[str]) -> int:
    set_up(testing=False)
    problem = "" if arguments else display_problem()
    if not problem:
        return call([tool("cadapp"), *arguments])
    solve = ["solve", str(EXAMPLE), "--algorithm", "auto"]
    say(problem)
    say(f"tuning the PID example in the terminal instead: cadapp {shlex.join(solve)}")
    return call([tool("cadapp"), *solve], cwd=ROOT)


def test(arguments: Sequence[str]) -> int:
    """Run every check even after one fails, so that a single run shows all that is wrong."""
    set_up(testing=True)
    env = {**ONE_BLAS_THREAD, "QT_QPA_PLATFORM": "offscreen"}
    failed = []
    for name, *options in (*CHECKS, ("pytest", "-n", "2", *arguments)):
        title = shlex.join([name, *options])
        say(title)
        if call([tool(name), *options], cwd=ROOT, env=env):
            failed.append(title)
    say(f"failed: {'; '.join(failed)}" if failed else "all checks passed")
    return 1 if failed else 0


def bench(arguments: Sequence[str]) -> int:
    set_up(testing=True)
    return call([tool("python"), "-m", "benchmarks", *arguments], cwd=ROOT, env=ONE_BLAS_THREAD)


COMMANDS: dict[str, Callable[[Sequence[str]], int]] = {"run": run, "test": test, "bench": bench}


def main(arguments: Sequence[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        asked = bool(arguments) and arguments[0] in ("-h", "--help", "help")
        print(__doc__, file=sys.stdout if asked else sys.stderr)
        return 0 if asked else 2
    try:
        return COMMANDS[arguments[0]](arguments[1:])
    except SetupError as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Prints each benchmark as Markdown."""

import argparse
import os
from importlib import import_module
from pathlib import Path

_QUICK = ("peers", "pid", "growth")
_PARTS = {
    "peers": ("peers", "main"),
    "pid": ("pid_example", "main"),
    "growth": ("growth", "main"),
    "starts": ("trust", "from_random_starts"),
    "generated": ("trust", "on_generated"),
    "ladder": ("ladder", "main"),
    "window": ("window", "main"),
}


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For us and the peer alike; it must precede numpy's import.
    parser = argparse.ArgumentParser(prog="python3 dev.py bench", description=__doc__)
    parser.add_argument(
        "folders", nargs="*", type=Path, help="projects, or folders of them; tests/cases by default"
    )
    parser.add_argument("--only", action="append", choices=_PARTS, help=f"default: {', '.join(_QUICK)}")
    parser.add_argument("--all", action="store_true", help="every part, which takes many minutes")
    parsed = parser.parse_args()
    folders = parsed.folders or [Path(__file__).parents[1] / "tests" / "cases"]
    for part in _PARTS if parsed.all else parsed.only or _QUICK:
        module, function = _PARTS[part]
        run = getattr(import_module(f"benchmarks.{module}"), function)
        run(*([folders] if part in ("peers", "starts") else []))


if __name__ == "__main__":
    main()

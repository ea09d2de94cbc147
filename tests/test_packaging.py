"""What works in a checkout must be declared in pyproject.toml, or it is missing once installed."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETUPTOOLS = CONFIG["tool"]["setuptools"]


def normalised(distribution):
    return distribution.lower().replace("_", "-")


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_package_is_listed():
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in (ROOT / "cadapp").rglob("*.py")}
    assert found | set(SETUPTOOLS["package-dir"]) == set(SETUPTOOLS["packages"])


def test_every_import_is_a_declared_dependency():
    declared = {normalised(re.match(r"[\w-]+", each)[0]) for each in CONFIG["project"]["dependencies"]}
    sources = [path for top in SETUPTOOLS["package-dir"].values() for path in (ROOT / top).rglob("*.py")]
    imported = {name for path in sources for name in imported_packages(path)}
    providers = packages_distributions()
    undeclared = [
        name
        for name in sorted(imported - sys.stdlib_module_names - {"cadapp"})
        if declared.isdisjoint(map(normalised, providers.get(name, ())))
    ]
    assert "numpy" in imported
    assert undeclared == []

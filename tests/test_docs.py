"""The manual's examples run, its links lead somewhere, and its tables leave nothing out."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from cadapp._cli import main
from cadapp._project.blocks import BLOCK_KINDS
from cadapp._project.measures import MEASURES
from cadapp._project.model import Project
from cadapp._studies.tuning import solve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def _text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def _examples(language, marker):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(re.findall(rf"```{language}\n(.*?)```", _text(page), re.DOTALL))
        if block.startswith(marker)
    ]


@pytest.mark.parametrize("code", _examples("python", "import cadapp"))
def test_python_examples(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "assert" in code
    exec(code, {})


@pytest.mark.parametrize("text", _examples("toml", "format = "))
def test_whole_projects_are_solved(text):
    assert solve(Project(tomllib.loads(text)), "auto").met


@pytest.mark.parametrize("script", _examples("sh", "cadapp "))
def test_commands(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in script.splitlines():
        assert main(shlex.split(line, comments=True)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([\w./-]+)[#)]", _text(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_measure_and_block_field_is_described():
    for page, kinds in (("measures.md", MEASURES.values()), ("project-file.md", BLOCK_KINDS[:-1])):
        words = {kind.type for kind in kinds} | {field.name for kind in kinds for field in kind.fields}
        assert [word for word in words if f"`{word}" not in _text(page)] == []

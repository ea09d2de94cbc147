"""Work that an earlier cadapp autosaved is still recovered. Never edit the fixtures; add new ones."""

import shutil
from pathlib import Path

from cadapp._gui import preferences
from cadapp._gui.recovery import abandoned_drafts

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_the_first_format_gives_back_the_edit_the_comments_and_the_path():
    folder = preferences.home() / "recovery"
    folder.mkdir(parents=True)
    shutil.copy(FIXTURES / "autosave_1.json", folder)
    [draft] = abandoned_drafts()
    project = draft.read()
    draft.release()
    assert (project.name, project.path) == ("Oven at 180 °C", Path("/projects/oven.toml"))
    assert "Kp = { value = 2.5, min = 0, max = 10 }  # As commissioned.\n" in project.to_toml()

import os
import random
import tomllib
from pathlib import Path

import pytest

from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._project.samples import samples, templates
from tests.support import EXPECTED, case

FIXTURES = Path(__file__).parents[1] / "fixtures"
COMMENTED = """\
# Above everything.
format = 1

[variables]   # the gains
# the one that matters
Kp = { value = 1, min = 0 }   # beside Kp

[variables.Ki]
value = 1   # beside Ki

[plant]
tf = "1/(s+1)^3"

# About the PID.
[[compensator]]
type = "pid"
kp = "Kp"
ki = "Ki"

# About the lead.
[[compensator]]
type = "lead_lag"   # beside the lead
zero = 1
pole = 10

# About the margin.
[[spec]]
type = "phase_margin"
min = 45   # the customer's figure
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "a.toml").write_text(COMMENTED)
    return Project.load(tmp_path / "a.toml")


def test_only_the_changed_values_change(project):
    edited = project.with_values({"Kp": 2.5, "Ki": 0.25}).edited({("spec", 0, "min"): 50})
    expected = COMMENTED.replace("{ value = 1,", "{ value = 2.5,").replace("value = 1 ", "value = 0.25 ")
    assert edited.to_toml() == expected.replace("45", "50")


def test_comments_move_with_their_tables(project):
    text = project.edited({("compensator",): project.get("compensator")[::-1]}).to_toml()
    assert '# About the lead.\n[[compensator]]\ntype = "lead_lag"   # beside the lead' in text
    assert text.index("About the lead") < text.index("About the PID") < text.index("About the margin")


def test_removing_a_table_keeps_its_neighbours_comments(project):
    text = project.edited({("compensator", 1): None}).to_toml()
    assert "About the margin" in text
    assert "About the lead" not in text


@pytest.mark.parametrize("name", EXPECTED)
def test_random_edits_survive_a_round_trip_with_the_comments(name, tmp_path):
    project, chance = case(name), random.Random(name)
    comments = [line for line in project.text.split("\n") if line.startswith("#")]
    for _ in range(6):
        variable = chance.choice(list(project.values))
        specs = project.get("spec", default=[])
        edits = [
            {("variables", variable, "value"): project.values[variable] * (1 + chance.random() / 10)},
            {("variables", variable, "fixed"): chance.random() < 0.5},
            {("name",): chance.choice(['a "b"\\', "two\nlines\n", "'''", '"""\n[plant]\n', "Ω\t#"])},
            {("spec", len(specs)): {"type": "expression", "expr": "t_", "over": {"t_": [0, 1]}, "max": 2}},
            {("spec",): chance.sample(specs, len(specs))},
            {("solver", "max_iterations"): chance.randrange(100)},
            {("design", 0): {"name": "A", "values": project.values}},
        ]
        project = project.edited(chance.choice(edits)).save(tmp_path / "saved.toml")
        assert Project.load(tmp_path / "saved.toml") == project
    assert all(comment in project.text for comment in comments)


def test_a_project_with_no_text_is_written_whole():
    table = case("circuits/mfb_bandpass_interior").get()
    assert tomllib.loads(Project(table).to_toml()) == table


def test_a_failed_save_leaves_the_old_file_whole(project, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        project.with_values({"Kp": 3}).save(project.path)
    assert project.path.read_text() == COMMENTED
    assert list(project.folder.iterdir()) == [project.path]


def test_a_newer_format_is_never_overwritten(project, tmp_path):
    newer = tmp_path / "newer.toml"
    newer.write_text("format = 7\n")
    with pytest.raises(InputError, match="newer format 7"):
        project.save(newer)
    assert newer.read_text() == "format = 7\n"


def test_saving_elsewhere_keeps_naming_the_same_file(tmp_path):
    (tmp_path / "rc.cir").write_text("rc\nV1 a 0 AC 1\nR1 a b 1k\nC1 b 0 1u\n")
    (tmp_path / "sub").mkdir()
    Project({"circuit": {"file": "rc.cir"}}, tmp_path / "p.toml").save(tmp_path / "sub" / "p.toml")
    assert Project.load(tmp_path / "sub" / "p.toml").get("circuit", "file") == "../rc.cir"


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format_*.toml")), ids=lambda path: path.stem)
def test_files_of_every_released_format_open_whole(path):
    assert Project.load(path).get() == tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("sample", [*samples(), *templates()], ids=lambda sample: sample.name)
def test_samples_open_and_say_what_they_are(sample):
    assert Project.load(sample.path).name == sample.title
    assert len(sample.summary) > 20

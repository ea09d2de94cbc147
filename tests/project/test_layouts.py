"""Saving into files that are laid out awkwardly."""

import random
import re
import tomllib

import pytest

from cadapp._errors import InputError
from cadapp._project.model import Project
from cadapp._project.toml_merge import merged

DOTTED = """\
# c1 with ''' in it
format = 1
variables.K.value = 1  # c2
variables . "K".min = 0
variables.'α' = { value = 2,max = 9 }  # c3
objective = { type = "expression", expr = "K" }  # c4
spec = [  # c5
  # c6
  { type = "expression", expr = "K", min = 0.5, name = "# not [a] comment" },  # c7
  { type = "max_of", max = 9, terms = [
     "K",  # c8
     "α" ] }
  # c9
]
# c10, at the end
"""
SCATTERED = """\
format = 1

# c1
[variables.K]  # c2
value = 1

[ plant ]
A = [
  [-1, 0],  # c3
  # c4
  [1, -2]
]
B = [
[1],
[0],
]
C = [[0, 1]]

["variables".'α']
value = 2  # c5

[[spec]]
type = "expression"
expr = "K*t"
max = 9  # c6
[spec.over]  # c7
t = [0, 1]

# c8, between

[[compensator]]
type = "pid"
kp = "K"

[[spec]]
type = "step"
max = [
  [0, 2],  # c9
  [9, 2],
]

# c10, at the end
"""
NETLIST = r"""format = 1
variables = { K.value = 1, K.min = 0, "α" = 2 }  # c1
[circuit]  # c2
netlist = '''
[plant]
* C:\new\table \
V1 in 0 AC 1
R1 in out {K}
C1 out 0 1 ; \"\"\"
.end
[[spec]]
# the last line'''
[[spec]]  # c3
type = "peak_gain"
signal = "V(out)"
max = 2
[[spec]]
type = "decay_rate"  # c4
min = 0.1
# c5""".replace('\\"', '"')
LAYOUTS = pytest.mark.parametrize(
    "text", [DOTTED, SCATTERED, NETLIST], ids=["dotted", "scattered", "netlist"]
)


def opened(tmp_path, text):
    (tmp_path / "a.toml").write_bytes(text.encode())
    return Project.load(tmp_path / "a.toml")


@LAYOUTS
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_tuning_changes_only_the_number(tmp_path, text, newline):
    text = text.replace("\n", newline)
    opened(tmp_path, text).with_values({"K": 0.75}).save(tmp_path / "b.toml")
    expected = text.replace("value = 1", "value = 0.75").removesuffix(newline) + newline
    assert (tmp_path / "b.toml").read_bytes() == expected.encode()


@LAYOUTS
@pytest.mark.parametrize("seed", range(20))
def test_every_comment_stays_beside_its_line(tmp_path, text, seed):
    project, chance = opened(tmp_path, text), random.Random(seed)
    for step in range(6):
        specs = project.get("spec")
        new_spec = {"type": "expression", "expr": "K", "max": step}
        edits = [
            {("variables", "K", "fixed"): chance.choice([True, None])},
            {("variables", "K", "min"): chance.choice([-1, None])},
            {("variables", "α"): chance.choice([3, {"value": 4, "min": 1}])},
            {("variables", f"new{step}"): {"value": 1}},
            {("uncertain", f"u{step}"): {"nominal": 1, "min": 0, "max": 2}},
            {("name",): chance.choice(['a "b"\\', 'x""\n"""y"\n"', "\x7f\t\r\n", None])},
            {("spec", chance.randrange(len(specs)), "enabled"): chance.choice([False, None])},
            {("spec",): chance.sample([*specs, new_spec], len(specs) + 1)},
            {("solver",): chance.choice([{"starts": 2}, {}, None])},
            {("design",): chance.choice([[{"name": "A", "values": project.values}], [], None])},
        ]
        project = project.edited(chance.choice(edits)).save(tmp_path / "b.toml")
        assert tomllib.loads(project.text) == project.get()
        assert sorted(re.findall(r"# c\d+", project.text)) == sorted(re.findall(r"# c\d+", text))
        assert re.search(r'(?m)(K"|\[-1, 0\]|"decay_rate"),?  # c[834]$', project.text)


def test_comments_inside_an_array_follow_their_items():
    text = "a = [  # top\n  # above one\n  [1, 1],  # one\n  [2, 2]  # two\n  # last\n]\n"
    expected = "a = [  # top\n  [0, 0],\n  # above one\n  [1, 1],  # one\n  [2, 2],  # two\n  # last\n]\n"
    assert merged({"a": [[0, 0], [1, 1], [2, 2]]}, text) == expected
    assert merged({"a": [[1, 1], [2, 5]]}, text) == text.replace("[2, 2]", "[2, 5]")
    assert merged({"a": [[2, 2]]}, text).count("#") == 5


def test_removing_the_last_table_keeps_the_closing_comment(tmp_path):
    assert opened(tmp_path, SCATTERED).edited({("spec", 1): None}).to_toml().endswith("\n# c10, at the end\n")


def test_an_edited_netlist_keeps_its_quotes_and_backslashes(tmp_path):
    project = opened(tmp_path, NETLIST)
    edited = project.edited({("circuit", "netlist"): project.get("circuit", "netlist").replace("{K}", "5")})
    assert edited.to_toml() == NETLIST.replace("{K}", "5") + "\n"


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (DOTTED, '"α" ]', '"β" ]'),
        (DOTTED, "min = 0.5", "mim = 0.5"),
        (SCATTERED, "[9, 2]", "[9, true]"),
        (SCATTERED, "t = [0, 1]", "t = [1, 0]"),
        (SCATTERED, "value = 2", "value = 1979-05-27 07:32:00"),
        (NETLIST, "{K}", "{Q}"),
        (NETLIST, "min = 0.1", "min = []"),
    ],
    ids=range(7),
)
def test_a_mistake_is_placed_on_its_own_line(tmp_path, text, old, new):
    with pytest.raises(InputError) as raised:
        opened(tmp_path, text.replace(old, new))
    assert raised.value.line == text[: text.index(old)].count("\n") + 1

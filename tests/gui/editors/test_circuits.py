import math

import numpy as np
import pytest

from cadapp._gui.editors.examples import new_spec
from cadapp._project.measures import MEASURES
from cadapp._project.model import Project

NETLIST = "Low-pass\nV1 in 0 AC 1\nR1 in top 1k\nC1 top 0 1u\n"


def _part(desk, name):
    return next(row for row in desk.model.parts.rows.values() if row.name == name)


def _corner(project):
    """Of the low-pass, in rad/s."""
    response = project.system.signal("V(top)").response(np.array([1.0]), project.scope.nominal)[0][0]
    return 1 / (1 / response).imag


@pytest.fixture
def desk(open_desk):
    return open_desk({"circuit": {"netlist": NETLIST}})


def test_the_line_at_fault_is_marked_and_the_circuit_stays(open_desk):
    desk = open_desk("circuits/sallen_key_lowpass")
    form, before = desk.model.circuit.form, desk.document.project
    desk.type(form.editors["netlist"], NETLIST + "Q1 top in 0 npn")
    assert form.editors["netlist"].box.faulty_line == 5
    assert form.notes["netlist"].text().startswith("⚠ line 5")
    assert desk.document.project is before


def test_elements_values_and_comments_are_told_apart(desk):
    editor = desk.model.circuit.form.editors["netlist"]
    desk.type(editor, NETLIST + "R2 top 0 4.7k ; load")
    spans = editor.box.document().findBlockByNumber(4).layout().formats()
    assert [(span.start, span.length) for span in spans] == [(0, 2), (9, 4), (14, 6)]
    assert len({span.format.foreground().color().name() for span in spans}) == 3
    assert _part(desk, "R2").editors["value"].entry.text() == "4.7k"


def test_a_part_is_tuned_toleranced_and_given_a_series(desk):
    row = _part(desk, "C1")
    assert row.editors["value"].entry.text() == "1µ"
    desk.type(row.editors["tolerance"], "5%")
    desk.click(row.tuned)
    desk.pick(row.editors["series"].picker, "E12")
    desk.type(row.editors["max"], "2.2u")
    assert desk.get("variables") == {"C1": {"value": 1e-6, "min": 1e-7, "max": 2.2e-6, "series": "E12"}}
    assert desk.get("tolerances") == {"C1": "5%"}
    assert row.slider.isVisible()
    assert not desk.model.variables.rows
    assert not desk.model.uncertainty.rows


def test_a_typed_value_overrides_the_netlist_until_it_is_blanked(desk):
    editor = _part(desk, "R1").editors["value"]
    desk.type(editor, "2k")
    assert _corner(desk.document.project) == pytest.approx(500)
    desk.type(editor, "")
    assert desk.get() == {"circuit": {"netlist": NETLIST}}
    assert editor.entry.text() == "1k"


def test_a_part_given_by_a_formula_follows_its_variable(open_desk):
    desk = open_desk({"variables": {"x": 2}, "circuit": {"netlist": NETLIST.replace("1k", "{x*1k}")}})
    desk.type(desk.variable("x").editors["value"], "3")
    assert _part(desk, "R1").editors["value"].entry.text() == "3k"
    desk.type(desk.variable("x").editors["name"], "ratio")
    assert "{ratio*1k}" in desk.get("circuit", "netlist")


def test_editing_a_netlist_file_copies_it_and_leaves_the_file_alone(open_desk, tmp_path):
    (tmp_path / "rc.cir").write_text(NETLIST)
    desk = open_desk(Project({"circuit": {"file": "rc.cir"}}, tmp_path / "rc.toml"))
    editor = desk.model.circuit.form.editors["netlist"]
    assert editor.box.toPlainText() == NETLIST
    desk.type(editor, NETLIST.replace("1k", "4k"))
    assert list(desk.get("circuit")) == ["netlist"]
    assert _corner(desk.document.project) == pytest.approx(250)
    assert (tmp_path / "rc.cir").read_text() == NETLIST


def test_a_circuit_block_brings_its_parts_and_takes_them_away(open_desk):
    desk = open_desk({"plant": {"tf": "1/(s+1)"}})
    desk.choose(desk.model.compensator.add, "Circuit")
    project = desk.document.project
    assert project.system.signal("C").response(np.array([1.0]), {})[0] == pytest.approx(1, rel=1e-5)
    desk.click(_part(desk, "R2").tuned)
    for name in ("R1", "R2"):
        desk.type(_part(desk, name).editors["tolerance"], "1%")
    desk.click(desk.block(0).remove)
    assert desk.get() == {"plant": {"tf": "1/(s+1)"}}
    assert not desk.model.parts.isVisible()


def test_new_specs_watch_the_output_around_its_corner(desk):
    project = desk.document.project
    for measure in MEASURES.values():
        if "circuit" in measure.subjects:
            assert project.edited({("spec",): [new_spec(project, measure)]}).specs
    band = new_spec(project, MEASURES["magnitude"])
    assert band["signal"] == "V(top)"
    assert band["range"][0] < 1000 / (2 * math.pi) < band["range"][1]


def test_the_netlist_grows_with_its_text_and_megohms_are_spelt_as_in_spice(desk):
    editor = desk.model.circuit.form.editors["netlist"]
    desk.type(editor, NETLIST + "R2 top 0 2.2Meg\nR3 top 0 1G\n.end")
    desk.qtbot.waitUntil(lambda: editor.box.verticalScrollBar().maximum() == 0)
    assert _part(desk, "R2").editors["value"].entry.text() == "2.2Meg"


def test_parts_that_leave_the_netlist_take_their_variables_and_tolerances(open_desk):
    variables, tolerances = {"R1": 2e3, "C1": 1e-6, "spare": 1}, {"R1": "1%", "C1": "5%"}
    desk = open_desk({"circuit": {"netlist": NETLIST}, "variables": variables, "tolerances": tolerances})
    before = desk.document.project
    desk.type(desk.model.circuit.form.editors["netlist"], NETLIST.replace("R1", "Ra"))
    assert list(desk.get("variables")) == ["C1", "spare"]
    assert desk.get("tolerances") == {"C1": "5%"}
    assert _corner(desk.document.project) == pytest.approx(1e3)
    desk.document.undo_stack.undo()
    assert desk.document.project == before

import pytest
from PySide6.QtCore import Qt, QTextBoundaryFinder

from cadapp._gui.editors.examples import new_objective, new_spec
from cadapp._gui.editors.verdict import unbroken
from cadapp._project.measures import MEASURES
from cadapp._project.model import Project
from cadapp._studies.tuning import solve

INTEGRATOR = {"variables": {"K": 2}, "plant": {"tf": "K/s"}}


def test_a_row_shows_the_value_and_whether_it_is_met(open_desk):
    desk = open_desk(
        INTEGRATOR | {"spec": [{"type": "crossover", "min": 1}, {"type": "gain_margin", "min": 6}]}
    )
    desk.judged()
    row = desk.spec(0)
    assert (row.value.text, row.gauge.met, desk.spec(1).value.text) == ("2 rad/s", True, "infinite")
    met = row.gauge.grab().toImage()

    desk.type(row.editors["min"], "3")
    desk.judged()
    assert row.gauge.met is False
    assert row.gauge.grab().toImage() != met
    assert desk.job.specs.heading.summary == "1 of 2 met"

    desk.click(row.enabled)
    desk.judged()
    assert desk.get("spec", 0) == {"type": "crossover", "min": 3, "enabled": False}
    assert (row.value.text, row.gauge.met, desk.spec(1).gauge.met) == ("off", None, True)


def test_an_unstable_loop_has_no_margin(open_desk):
    desk = open_desk({"plant": {"tf": "20/(s+1)^3"}, "spec": [{"type": "phase_margin", "min": 10}]})
    desk.judged()
    assert (desk.spec(0).value.text, desk.spec(0).gauge.met) == ("unstable", False)
    assert desk.job.specs.trouble.isVisible()


def test_every_measure_can_be_added_and_has_a_form(desk):
    for index, measure in enumerate((each for each in MEASURES.values() if "loop" in each.subjects), 1):
        desk.choose(desk.job.specs.add, measure.title)
        assert desk.get("spec", index, "type") == measure.type
        assert desk.spec(index, unfolded=True).form.editors.keys() >= {field.name for field in measure.fields}


@pytest.mark.parametrize("case", ["loops/buck_type3", "loops/discrete_pid", "general/cb2"])
def test_new_goals_are_valid_for_any_project(make_document, case):
    project = make_document(case).project
    for measure in MEASURES.values():
        if project.subject in measure.subjects:
            added = project.edited(
                {("spec",): [new_spec(project, measure)], ("objective",): new_objective(project, measure)}
            )
            assert added.specs[0].type == added.objective.type == measure.type


def test_new_specs_suit_the_speed_of_the_loop():
    project = Project({"frequency_unit": "Hz", "plant": {"tf": "1e6/s"}})
    assert new_spec(project, MEASURES["crossover"])["min"] == pytest.approx(159e3, rel=0.3)
    assert new_spec(project, MEASURES["settling_time"])["max"] == pytest.approx(5e-6, rel=0.3)
    low, high = new_spec(project, MEASURES["magnitude"])["range"]
    assert low < 159e3 < high


def test_a_band_is_a_table_of_breakpoints(open_desk):
    desk = open_desk(
        INTEGRATOR | {"spec": [{"type": "magnitude", "signal": "T", "range": [1, 100], "max": 3}]}
    )
    form = desk.spec(0, unfolded=True).form
    editor = form.editors["max"]
    desk.click(editor.toggle)
    desk.type_in_cell(editor.grid, 1, 1, "-17")
    editor.grid.go_to(0, 0)
    desk.press(Qt.Key.Key_Insert)
    assert desk.get("spec", 0, "max") == [[1, 3], [10, -7], [100, -17]]

    desk.type_in_cell(editor.grid, 1, 0, "1k")
    assert "must rise" in form.notes["max"].text()
    desk.type_in_cell(editor.grid, 2, 0, "2k")
    editor.grid.go_to(0, 0)
    desk.click(editor.remove)
    assert desk.get("spec", 0, "max") == [[1000, -7], [2000, -17]]


def test_a_general_problem_is_built_from_nothing(open_desk):
    """The best constant approximation of t² on [0, 2] is 2, with an error of 2."""
    desk = open_desk({"name": "Empty"})
    desk.click(desk.model.variables.add)
    desk.pick(desk.job.objective.picker, "Largest of terms")
    form = desk.job.objective.form
    desk.type(form.editors["terms"], "x1 -t^2\nt^2 - x1")
    desk.click(form.editors["over"].add)
    desk.type_in_cell(form.editors["over"].grid, 0, 2, "2")
    assert desk.get("objective") == {
        "type": "max_of",
        "terms": ["x1 -t^2", "t^2 - x1"],
        "over": {"t": [0, 2]},
    }
    desk.document.accept(solve(desk.document.project.detached()), "Tune")
    assert float(desk.job.objective.value.text) == pytest.approx(2)


def test_two_indices_of_one_name_are_refused(open_desk):
    desk = open_desk("general/ball_3d")
    form = desk.spec(0, unfolded=True).form
    desk.type_in_cell(form.editors["over"].grid, 1, 0, "t")
    assert "same name" in form.notes["over"].text()
    assert [row[0] for row in form.editors["over"].grid.rows] == ["t", "t", "v"]


def test_a_row_names_the_worst_parameter_values(open_desk):
    uncertain = {"K": {"nominal": 2, "min": 1.5, "max": 4}}
    desk = open_desk(
        {"uncertain": uncertain, "plant": {"tf": "K/s"}, "spec": [{"type": "crossover", "max": 3}]}
    )
    desk.judged()
    assert desk.spec(0).detail.isVisible()
    assert "K = 4" in desk.spec(0).detail.text


def test_rows_say_which_specs_bind_until_the_design_changes(open_desk, qtbot):
    specs = [{"type": "expression", "expr": "x", "min": low} for low in (2, 0)]
    desk = open_desk(
        {"variables": {"x": 5}, "objective": {"type": "expression", "expr": "x^2"}, "spec": specs}
    )
    desk.document.accept(solve(desk.document.project.detached()), "Tune")
    assert desk.spec(0).price.text().startswith("Binds.")
    assert not desk.spec(1).price.isVisible()
    desk.type(desk.variable("x").editors["value"], "3")
    qtbot.waitUntil(lambda: not desk.spec(0).price.isVisible())


def test_rows_say_which_specs_conflict(open_desk):
    specs = [{"type": "expression", "expr": "x", **bound} for bound in ({"min": 2}, {"max": 1}, {"max": 9})]
    desk = open_desk({"variables": {"x": 5}, "spec": specs})
    desk.document.accept(solve(desk.document.project.detached()), "Tune")
    assert ["In conflict" in desk.spec(index).price.text() for index in range(3)] == [True, True, False]


def test_a_name_is_never_taken_for_markup(open_desk):
    desk = open_desk(INTEGRATOR | {"spec": [{"name": "<b>x</b>", "type": "crossover", "min": 1}]})
    assert desk.spec(0).heading.title == "<b>x</b>"
    assert "&lt;b&gt;x" in desk.spec(0).heading.toolTip()


def test_a_nominal_pass_is_not_shown_as_met(open_desk, qtbot):
    desk = open_desk(INTEGRATOR | {"tolerances": {"K": "20%"}, "spec": [{"type": "crossover", "max": 2.1}]})
    row, seen = desk.spec(0), set()
    desk.document.result_changed.connect(lambda: seen.add(row.gauge.accessibleName()))
    desk.document.set_values({"K": 1.9}, "Change K")
    desk.judged()
    assert seen - {""} <= {"Met at the nominal point", "Not met"}
    assert (row.gauge.accessibleName(), row.value.text) == ("Not met", "2.28 rad/s")
    assert "K +20 %" in row.detail.text


def test_a_new_specs_bound_is_typed_over(open_desk):
    desk = open_desk(INTEGRATOR)
    desk.choose(desk.job.specs.add, "Overshoot")
    desk.qtbot.keyClicks(desk.focusWidget(), "5")
    desk.press(Qt.Key.Key_Return)
    assert desk.get("spec", 0, "max") == 5


@pytest.mark.parametrize(
    ("plant", "written", "shown"),
    [
        ("1/s", {}, False),
        ("1/s", {"channel": [1, 1]}, True),
        ([["1/s", "0"], ["0", "1/s"]], {}, True),
    ],
)
def test_a_channel_is_offered_only_where_it_means_something(open_desk, plant, written, shown):
    desk = open_desk({"plant": {"tf": plant}, "spec": [{"type": "overshoot", "max": 5} | written]})
    editor = desk.spec(0, unfolded=True).form.editors["channel"]
    assert editor.isVisible() == shown
    desk.document.edit(
        {("plant", "tf"): "1/s" if isinstance(plant, list) else [["1/s", "0"], ["0", "1/s"]]}, "Edit"
    )
    assert editor.isVisible() == isinstance(plant, str)


def test_no_line_ends_within_a_quantity():
    text = unbroken("by 0.9 rad/s in 2 steps")
    lines = QTextBoundaryFinder(QTextBoundaryFinder.BoundaryType.Line, text)
    assert [text[place : place + 1] for place in iter(lines.toNextBoundary, -1)] == ["0", "i", "2", "s", ""]

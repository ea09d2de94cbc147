"""A mistake is marked in place, the last good model stays, and nothing typed is lost."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut

from cadapp._gui.editors.drafts import Drafts, commit_typing
from cadapp._project.model import Project

SECOND_ORDER = {"plant": {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[1, 0]]}}


def test_a_mistake_is_marked_with_its_cause_and_the_model_stays(desk):
    form, before = desk.model.plant.form, desk.document.project
    desk.type(form.editors["tf"], "1/(s+1")
    assert desk.document.project is before
    assert form.editors["tf"].tone == "bad"
    assert form.notes["tf"].isVisible()
    assert "nothing closes" in form.notes["tf"].text()
    assert desk.model.plant.roots.text().startswith("Poles: −1±1j, −3")

    desk.type(form.editors["tf"], "1/(s+1)")
    assert desk.get("plant") == {"tf": "1/(s+1)"}
    assert not form.editors["tf"].tone
    assert not form.notes["tf"].isVisible()


def test_refused_text_outlives_other_edits_and_escape_drops_it(desk):
    editor = desk.model.plant.form.editors["tf"]
    desk.type(editor, "1/0")
    desk.type(desk.variable("Kp").editors["value"], "4.7k")
    assert desk.get("variables", "Kp", "value") == 4700
    desk.document.undo_stack.undo()
    assert editor.entry.toPlainText() == "1/0"

    editor.first.setFocus()
    desk.press(Qt.Key.Key_Escape)
    assert editor.entry.toPlainText() == desk.get("plant", "tf")
    assert not Drafts.of(desk.document).pending


def test_half_typed_text_outlives_a_refresh_of_its_own_value(desk):
    editor = desk.variable("Kp").editors["value"]
    desk.type(editor, "12", enter=False)
    desk.document.set_values({"Kp": 3, "Ki": 4}, "Tune")
    assert editor.entry.text() == "12"
    assert desk.variable("Ki").editors["value"].entry.text() == "4"
    commit_typing()
    assert desk.document.project.values["Kp"] == 12


def test_values_that_are_only_valid_together_are_taken_as_one_step(open_desk):
    desk = open_desk(SECOND_ORDER)
    form = desk.model.plant.form
    desk.type(desk.model.plant.timing.editors["delay"], "-1")
    desk.type(form.editors["A"], "[-1 0 0; 0 -2 0; 0 0 -3]")
    assert "B: must be 3 by 1" in form.notes["A"].text()
    assert (form.editors["A"].tone, form.editors["B"].tone) == ("warning", "bad")
    desk.type(form.editors["B"], "1\n1\n1")
    desk.type(form.editors["C"], "1 2 3")
    assert desk.get("plant") == {"A": [[-1, 0, 0], [0, -2, 0], [0, 0, -3]], "B": [[1]] * 3, "C": [[1, 2, 3]]}
    assert desk.document.undo_stack.count() == 1
    assert desk.model.plant.timing.editors["delay"].tone == "bad"


def test_bounds_may_be_typed_in_either_order(desk):
    row = desk.variable("Kp")
    desk.type(row.editors["min"], "200")
    assert "above max" in row.note.text()
    desk.type(row.editors["max"], "300")
    assert desk.get("variables", "Kp") == {"value": 1, "min": 200, "max": 300}
    assert "outside its bounds" in row.note.text()


def test_an_unknown_name_can_be_defined_on_the_spot(desk):
    form = desk.model.plant.form
    desk.type(form.editors["tf"], "gain/(s+1)^3")
    desk.click(form.remedy.uncertain)
    assert desk.get("plant", "tf") == "gain/(s+1)^3"
    assert [each.name for each in desk.document.project.uncertain] == ["gain"]
    assert not form.remedy.isVisible()


def test_a_plant_becomes_discrete_whichever_field_is_typed_first(desk):
    desk.type(desk.model.plant.form.editors["tf"], "0.1/(z-0.9)")
    desk.type(desk.model.plant.timing.editors["sample_time"], "10m")
    assert desk.get("plant") == {"tf": "0.1/(z-0.9)", "sample_time": 0.01}


def test_refused_text_follows_its_spec(open_desk):
    desk = open_desk("loops/wood_berry_pid")
    desk.type(desk.spec(2).editors["max"], "loud")
    desk.choose(desk.spec(0).more, "Remove")
    assert [desk.spec(index).editors["max"].entry.text() for index in (0, 1)] == ["1.4", "loud"]
    assert "must be a number" in desk.spec(1).note.text()
    desk.document.undo_stack.undo()
    assert [desk.spec(index).editors["max"].entry.text() for index in (1, 2)] == ["1.4", "loud"]


def test_nothing_typed_leaks_into_the_next_project(desk):
    desk.type(desk.model.plant.form.editors["tf"], "oops")
    desk.type(desk.model.plant.timing.editors["delay"], "3", enter=False)
    desk.document.reset(Project({"plant": {"tf": "1/s"}}))
    desk.model.plant.form.editors["tf"].first.setFocus()
    assert desk.get() == {"plant": {"tf": "1/s"}}
    assert desk.model.plant.form.editors["tf"].entry.toPlainText() == "1/s"
    assert desk.model.plant.timing.editors["delay"].entry.text() == ""


def test_visiting_every_field_with_tab_changes_nothing_and_each_has_a_tooltip(open_desk):
    desk = open_desk("loops/step_envelope")
    desk.document.set_values({"Kp": 1.234567890123}, "Tune")
    desk.spec(0, unfolded=True)
    desk.qtbot.wait(200)
    desk.model.plant.heading.setFocus()
    visited = []
    while desk.focusWidget() not in visited:
        visited.append(desk.focusWidget())
        desk.press(Qt.Key.Key_Tab)
    assert desk.document.undo_stack.count() == 1
    landmarks = [
        desk.model.plant.form.editors["den"].entry,
        desk.block(0).tuners["c"],
        desk.variable("b").slider,
        desk.job.objective.picker,
        desk.spec(0).form.editors["max"].grid,
        desk.spec(2).more,
    ]
    assert [widget for widget in visited if widget in landmarks] == landmarks
    assert [widget for widget in visited if not (widget.toolTip() and widget.accessibleName())] == []


def test_undo_belongs_to_the_window_unless_text_is_being_typed(desk):
    QShortcut(QKeySequence.StandardKey.Undo, desk).activated.connect(desk.document.undo_stack.undo)
    for editor in (desk.variable("Kp").editors["value"], desk.model.plant.form.editors["tf"]):
        desk.type(editor, "7")
        assert desk.document.undo_stack.index() == 1
        desk.press(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        assert desk.document.undo_stack.index() == 0


def test_a_message_names_no_line_of_the_project_file(desk):
    desk.type(desk.spec(0).editors["max"], "abc")
    assert desk.spec(0).note.text() == '⚠ must be a number, not "abc"'

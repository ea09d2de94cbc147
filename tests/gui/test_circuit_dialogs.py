import pytest
from PySide6.QtCore import Qt

from cadapp._gui.dialogs.catalogue import DIALOGS
from cadapp._studies.tuning import check
from tests.circuit.test_studies import E12, divider


def opened(name, document, qtbot):
    (entry,) = (entry for entry in DIALOGS if entry.name == name)
    assert entry.applies(document.project)
    return entry.open(document, None)


def test_rounding_is_taken_as_one_undo_step(make_document, qtbot):
    document = make_document(divider(0.40, 0.41, (None, None)))
    dialog = opened("circuit_rounding", document, qtbot)
    assert dialog.choosers["R1"].currentText() == "E96"
    for chooser in dialog.choosers.values():
        chooser.setCurrentText("E12")
    qtbot.mouseClick(dialog.search_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(dialog.take_button.isEnabled, timeout=30_000)
    assert dialog.verdict.text().startswith("✓")
    qtbot.mouseClick(dialog.take_button, Qt.MouseButton.LeftButton)
    assert set(document.project.values.values()) <= set(E12)
    assert check(document.project.detached()).met
    document.undo_stack.undo()
    assert document.project == divider(0.40, 0.41, (None, None))


def test_yield_follows_its_options(make_document, qtbot):
    dialog = opened("circuit_yield", make_document(divider(0, 0.5, tolerances={"R2": 0.1})), qtbot)
    dialog.samples.setValue(420)
    qtbot.waitUntil(lambda: "of 420 units" in dialog.verdict.text(), timeout=30_000)
    assert 180 < dialog.estimate.passed < 240
    bars = {layer.name: sum(layer.y[1::5]) for layer in dialog.plot.chart.layers if layer.name}
    assert bars == {"met": dialog.estimate.passed, "not met": 420 - dialog.estimate.passed}
    dialog.reject()


def test_sensitivity_lists_the_strongest_part_first(make_document, qtbot):
    document = make_document(divider(0, 0.5, tolerances={"R1": 0.01, "R2": 0.1}))
    dialog = opened("circuit_sensitivity", document, qtbot)
    qtbot.waitUntil(lambda: dialog.parts.rowCount() == 3, timeout=30_000)
    assert dialog.specs.item(0, 1).text() == dialog.parts.item(0, 0).text() == "R2"
    dialog.reject()


def test_rounding_states_the_change_from_the_present_values(make_document, qtbot):
    document = make_document(divider(0.10, 0.11))
    dialog = opened("circuit_rounding", document, qtbot)
    dialog.search()
    qtbot.waitUntil(dialog.take_button.isEnabled, timeout=30_000)
    present, rounded = document.project.values, dialog.outcome.result.variables
    for row, name in enumerate(dialog.choosers):
        stated = float(dialog.parts.item(row, 5).text().replace("−", "-").rstrip(" %"))
        assert stated == pytest.approx(100 * (rounded[name] / present[name] - 1), abs=0.01)
    assert rounded != pytest.approx(present, rel=0.2)
    dialog.reject()

"""The first minute of a design: a plant typed in, or a netlist pasted."""

import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from cadapp._gui.plots.refresh import scene_of
from cadapp._studies.curves import bode, nyquist, phi

NETLIST = "Low-pass\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 22n\n"
LAUNCH = """
import sys
from PySide6.QtWidgets import QApplication
from cadapp._gui import app, opening
with app.opened(opening.first_project()) as window:
    while any(cell.blank for cell in window.plots.cells):
        QApplication.processEvents()
sys.exit(", ".join({"control", "cvxopt", "jinja2", "scipy"} & set(sys.modules)) or None)
"""


def test_the_launch_loads_no_library_that_is_slow_to_import():
    done = subprocess.run([sys.executable, "-c", LAUNCH], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_a_new_project_takes_its_plant_from_the_keys(user, qtbot):
    user.keys("Ctrl+N")
    qtbot.keyClicks(QApplication.focusWidget(), "2/(s+1)^3")
    user.keys("F5")
    assert user.finish().met
    assert user.document.project.get("plant") == {"tf": "2/(s+1)^3"}


def test_a_spec_has_one_colour_on_every_plot(user):
    user.keys("Ctrl+N")
    user.tune()
    scene = scene_of(user.document)
    in_phi, in_plane = (
        {layer.name.split()[0]: layer.colour for layer in plot(scene)[0].layers if layer.listed}
        for plot in (phi.phi, nyquist.nyquist)
    )
    assert [in_phi["Ms"], in_phi["Mt"]] == [in_plane["Ms"], in_plane["Mt"]]
    assert in_phi["Ms"] != in_phi["Mt"]


def test_a_copied_netlist_starts_a_circuit(user):
    QApplication.clipboard().setText(NETLIST)
    user.keys("Ctrl+Shift+V")
    assert user.document.project.get("circuit") == {"netlist": NETLIST}
    assert user.window.isWindowModified()
    assert "Tick the parts" in user.banner("hint").label.text()
    assert user.dialog("Ctrl+E").format == "spice"


@pytest.mark.parametrize(("text", "cause"), [("", "Copy the text"), (NETLIST + "Q1 out in 0 npn", "Line 5")])
def test_a_clipboard_that_holds_no_netlist_leaves_the_project(user, text, cause):
    before = user.document.project
    QApplication.clipboard().setText(text)
    user.keys("Ctrl+Shift+V")
    assert cause in user.banner("file").label.text()
    assert user.document.project is before


def test_the_envelope_of_a_low_pass_is_that_of_its_extreme_capacitors(make_document):
    document = make_document({"circuit": {"netlist": NETLIST}, "tolerances": {"C1": "10%"}})
    layers = {each.name: each for each in bode.magnitudes(scene_of(document), ["V(out)"])[0].layers}
    for edge, capacitance in (("greatest", 0.9 * 22e-9), ("least", 1.1 * 22e-9)):
        line = layers[f"V(out), {edge}"]
        assert line.y == pytest.approx(
            -10 * np.log10(1 + (2e3 * np.pi * line.x * capacitance) ** 2), abs=1e-6
        )


def test_an_empty_history_has_no_axes_to_read(user):
    plot = user.window.solver_panel.history.violation
    user.wait(lambda: plot.chart.notice)
    assert not plot.chart.x.ticks(*plot.box.viewRange()[0], 10).labelled

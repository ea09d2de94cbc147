import numpy as np
import pytest

from cadapp._errors import InputError
from cadapp._gui.editors.conversion import converted
from cadapp._project.model import Project
from cadapp._project.plants import plant_form

FORMS = ("tf", "coefficients", "roots", "state_space")
OMEGA = np.array([0.03, 0.7, 2.9])
PLANTS = [
    ({"tf": "2*exp(-1.5*s)/(10*s+1)", "delay": 0.5}, lambda s: 2 * np.exp(-2 * s) / (10 * s + 1)),
    ({"tf": "(1-s)/(s*(s+1)^3)"}, lambda s: (1 - s) / (s * (s + 1) ** 3)),
    ({"num": [3, 0, 1], "den": [2, 0.4, 5]}, lambda s: (3 * s * s + 1) / (2 * s * s + 0.4 * s + 5)),
    (
        {"zeros": [-2], "poles": [1, [-1, 2], [-1, -2]], "gain": -4},
        lambda s: -4 * (s + 2) / ((s - 1) * (s * s + 2 * s + 5)),
    ),
    (
        {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[5, 1]], "D": [[2]]},
        lambda s: 2 + (s + 5) / (s * s + 3 * s + 2),
    ),
    (
        {"tf": "0.1/(z^2-0.9*z)", "sample_time": 0.1},
        lambda s: 0.1 / (np.exp(0.2 * s) - 0.9 * np.exp(0.1 * s)),
    ),
    ({"tf": "8e9/((s+1e-3)*(s+1e6))"}, lambda s: 8e9 / ((s + 1e-3) * (s + 1e6))),
]


def _response(project, **values):
    return project.system.signal("P").response(OMEGA, {**project.scope.nominal, **values})[0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("table", "exact"), PLANTS)
def test_conversion_keeps_the_response(table, exact, form):
    new = converted(Project({"plant": table}), form)
    assert plant_form(new) == form
    assert _response(Project({"plant": new})) == pytest.approx(exact(1j * OMEGA), rel=1e-8)


@pytest.mark.parametrize("form", FORMS)
def test_conversion_keeps_the_parameters(form):
    project = Project({"variables": {"K": 2, "T": 3, "L": 1}, "plant": {"tf": "K*exp(-L*s)/((T*s+1)*(s+2))"}})
    new, s = project.edited({("plant",): converted(project, form)}), 1j * OMEGA
    assert _response(new, K=5, T=7, L=0.2) == pytest.approx(5 * np.exp(-0.2 * s) / ((7 * s + 1) * (s + 2)))


@pytest.mark.parametrize("tf", ["exp(-sqrt(s))", "1/(s+exp(-s))", "s^2/(s+1)", [["1/s", 0], [0, "1/s"]]])
def test_what_has_no_matrices_is_not_converted(tf):
    with pytest.raises(InputError):
        converted(Project({"plant": {"tf": tf}}), "state_space")


def test_switching_form_converts_the_plant_into_tidy_numbers(desk):
    plant = desk.model.plant
    desk.pick(plant.picker, "Zeros, poles and gain")
    assert desk.get("plant") == {"zeros": [], "poles": [-3, [-1, 1], [-1, -1]], "gain": 1}
    assert plant.form.editors["poles"].entry.toPlainText() == "-3, -1±1j"
    desk.pick(plant.picker, "State space")
    desk.pick(plant.picker, "Coefficients")
    assert "den = [1, 5, 8, 6]" in desk.document.project.to_toml()
    for _ in range(3):
        desk.document.undo_stack.undo()
    assert plant.picker.currentText() == "Expression"
    assert plant.form.editors["tf"].entry.toPlainText() == "1/((s+3)*(s^2+2*s+2))"


def test_a_plant_that_cannot_be_converted_holds_until_the_new_form_is_filled_in(open_desk):
    desk = open_desk({"plant": {"tf": "exp(-sqrt(s))"}})
    plant = desk.model.plant
    desk.pick(plant.picker, "Coefficients")
    assert "Not converted" in plant.hint.text()
    desk.type(plant.form.editors["num"], "2")
    assert desk.get("plant") == {"tf": "exp(-sqrt(s))"}
    desk.type(plant.form.editors["den"], "[1 -1]")
    assert desk.get("plant") == {"num": [2], "den": [1, -1]}
    assert not plant.hint.isVisible()
    assert plant.roots.text() == "Poles: 1 (1 unstable)\nZeros: none"


def test_the_transfer_function_is_drawn_and_fits(desk):
    formula = desk.model.plant.formula
    assert "".join(text for _, text, _ in formula.box.texts) == "P(s)=1(s+3)(s2+2s+2)"
    assert formula.box.width <= formula.width()
    image = formula.grab().toImage()
    assert (
        sum(image.pixelColor(x, y).value() < 128 for x in range(image.width()) for y in range(image.height()))
        > 150
    )


def test_a_large_model_is_summed_up(open_desk):
    a = -np.diag(np.arange(1.0, 51))
    desk = open_desk({"plant": {"A": a.tolist(), "B": [[1]] * 50, "C": [[1] * 50]}})
    assert "".join(text for _, text, _ in desk.model.plant.formula.box.texts) == "P(s)=C(sI−A)−1B+D"
    assert "(50 in all)" in desk.model.plant.roots.text()


def test_a_plant_grows_into_a_grid_of_expressions(open_desk):
    desk = open_desk({"plant": {"tf": "1/(s+1)"}})
    editor = desk.model.plant.form.editors["tf"]
    desk.choose(editor.shape, "Add an input and an output")
    desk.type_in_cell(editor.grid, 0, 1, "2/(s+")
    assert editor.grid.cells.faulty == (0, 1)
    desk.type_in_cell(editor.grid, 0, 1, "2/(s+3)")
    assert desk.get("plant", "tf") == [["1/(s+1)", "2/(s+3)"], [0, "1/(s+1)"]]
    desk.choose(editor.shape, "Remove the last input and output")
    assert desk.get("plant", "tf") == "1/(s+1)"


@pytest.mark.parametrize(
    ("tf", "text"),
    [
        ("1/(s^3+3*s^2+3*s+1)", "Poles: −1\N{NO-BREAK SPACE}(×3)\nZeros: none"),
        ("(s-1)*exp(-s)/(s^2+4)", "Poles: ±2j\nZeros: 1"),
        ("1/((s+2)*(s+exp(-s)))", "Poles include −2"),
        ("1/cosh(sqrt(s))", ""),
    ],
)
def test_poles_and_zeros_are_listed_as_far_as_they_are_known(open_desk, tf, text):
    assert open_desk({"plant": {"tf": tf}}).model.plant.roots.text() == text

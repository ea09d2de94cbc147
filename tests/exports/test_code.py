"""The C header is compiled and the function block interpreted, and each is run in closed loop."""

import ctypes
import operator
import shutil
import subprocess
from itertools import count

import numpy as np
import pytest
from scipy.linalg import expm

from cadapp._dynamics.interfaces import StepTest
from cadapp._errors import InputError
from cadapp._exports import export
from cadapp._exports.hold import held_plant
from cadapp._project.model import Project

STRICT = [
    "-std=c99",
    "-pedantic",
    "-Wall",
    "-Wextra",
    "-Werror",
    "-Wshadow",
    "-Wconversion",
    "-Wdouble-promotion",
]
WRAPPER = """
#include "controller.h"
#include "controller.h"
static controller_t c;
void init(void) { controller_init(&c); }
void start(controller_real *r, controller_real *y, controller_real *u) { controller_start(&c, %s); }
void step(controller_real *r, controller_real *y, controller_real *u) { %s; }
"""
CALLS = {
    False: ("*r, *y, *u", "*u = controller_step(&c, *r, *y)"),
    True: ("r, y, u", "controller_step(&c, r, y, u)"),
}


class Compiled:
    def __init__(self, text, shape, folder):
        if not shutil.which("cc"):
            pytest.skip("there is no C compiler")
        (folder / "controller.h").write_text(text, encoding="utf-8")
        (folder / "main.c").write_text(WRAPPER % CALLS[shape != (1, 1)])
        subprocess.run(["cc", *STRICT, "-shared", "-fPIC", "main.c", "-o", "main.so"], cwd=folder, check=True)
        self.library, self.outputs = ctypes.CDLL(str(folder / "main.so")), shape[1]
        self.real = np.float32 if "typedef float" in text else np.float64
        self.library.init()

    def _call(self, function, *signals):
        arrays = [np.array(signal, self.real) for signal in signals]
        function(*(array.ctypes for array in arrays))
        return arrays[-1].astype(float)

    def start(self, r, y, u):
        self._call(self.library.start, r, y, u)

    def step(self, r, y):
        return self._call(self.library.step, r, y, np.zeros(self.outputs))


class Interpreted:
    """Runs the syntax tree that blark, an independent parser of IEC 61131-3, makes of the text."""

    OPERATORS = (
        {"+": operator.add, "-": operator.sub, "*": operator.mul}
        | {"<": operator.lt, ">": operator.gt}
        | {"AND": operator.and_, "OR": operator.or_}
    )

    def __init__(self, text, shape, folder):
        import blark

        parsed = blark.parse_source_code(text)
        assert parsed.exception is None
        (self.block,) = parsed.transform().items
        self.ends = [[str(k + 1) if shape != (1, 1) else "" for k in range(size)] for size in shape]
        self.memory = {}
        for item in (item for section in self.block.declarations for item in section.items):
            for variable in item.variables:
                assert variable.name.upper() not in map(str.upper, self.memory)
                self.memory[str(variable.name)] = (
                    0.0 if item.init.value is None else self._value(item.init.value)
                )

    def _value(self, node):
        match type(node).__name__:
            case "Real":
                assert "." in node.value
                return float(node.value)
            case "Boolean":
                return str(node.value).upper() == "TRUE"
            case "SimpleVariable":
                return self.memory[node.name]
            case "ParenthesizedExpression":
                return self._value(node.expr)
            case "UnaryOperation":
                return {"-": operator.neg, "NOT": operator.not_}[str(node.op)](self._value(node.expr))
            case "BinaryOperation":
                return self.OPERATORS[str(node.op)](self._value(node.left), self._value(node.right))
        assert str(node.name) == "LIMIT"
        low, value, high = (self._value(parameter.value) for parameter in node.parameters)
        return min(max(value, low), high)

    def _run(self, body):
        for statement in body.statements:
            if type(statement).__name__ == "AssignmentStatement":
                (target,) = statement.variables
                assert target.name in self.memory
                self.memory[target.name] = self._value(statement.expression)
            elif self._value(statement.if_expression):
                self._run(statement.statements)
            elif statement.else_clause:
                self._run(statement.else_clause.statements)

    def _scan(self, r, y, manual):
        for word, values in (("Setpoint", r), ("Measurement", y)):
            self.memory |= {word + end: float(value) for end, value in zip(self.ends[0], values, strict=True)}
        self.memory["Manual"] = manual
        self._run(self.block.body)
        return np.array([self.memory["Output" + end] for end in self.ends[1]])

    def start(self, r, y, u):
        self.memory |= {"ManualOutput" + end: value for end, value in zip(self.ends[1], u, strict=True)}
        self._scan(r, y, True)

    def step(self, r, y):
        return self._scan(r, y, False)


@pytest.fixture(params=["c", "st"])
def build(request, tmp_path):
    numbers = count()

    def built(project, **options):
        text = export(project, request.param, options).text
        (folder := tmp_path / str(next(numbers))).mkdir()
        runner = Compiled if request.param == "c" else Interpreted
        return runner(text, project.system.plant.shape or (1, 1), folder)

    return built


def closed_loop(controller, plant, period, delay_samples, samples):
    """The outputs and controls at each sample, after a step at the first set-point."""
    states, inputs = plant.b.shape
    moved = np.hstack([plant.a, plant.b])
    if not plant.sample_time:
        moved = expm(period * np.vstack([moved, np.zeros((inputs, states + inputs))]))[:states]
    state, setpoint = np.zeros(states), np.eye(plant.outputs)[0]
    outputs, controls = [], [np.zeros(inputs)] * delay_samples
    for k in range(samples):
        outputs.append(plant.c @ state)
        controls.append(controller.step(setpoint, outputs[-1]))
        state = moved @ np.append(state, controls[k])
    return np.array(outputs), np.array(controls[delay_samples:])


def run_against_prediction(controller, project, period, samples, limited=False):
    """The code's response, and cadapp's own for the project's blocks around the held plant."""
    loop, values = project.system, project.scope.nominal
    delay = round(project.get("plant", "delay", default=0) / period)
    outputs, controls = closed_loop(controller, loop.plant.realise(values), period, delay, samples)
    if not loop.sample_time:
        project = project.edited({("plant",): held_plant(loop, values, period, 0), ("spec",): []})
    times = (np.arange(samples) + 1e-6) * period
    for name, simulated in (("y", outputs), ("u", controls)):
        for row in range(simulated.shape[1]):
            test = StepTest(output=name, channel=(row, 0), limited=limited)
            yield simulated[:, row], project.system.at(values).step(test, times[-1])(times)


def runs(in_both, in_c):
    """Parsing structured text is slow, so it gets one case of each structure."""
    return [("st", *case) for case in in_both] + [("c", *case) for case in in_both + in_c]


@pytest.mark.parametrize(
    ("build", "case", "period"),
    runs(
        [
            ("step_envelope", 0.025),
            ("resonance_notch", 0.005),
            ("sixth_order", 0.02),
            ("integrator", 0.05),
            ("decoupled", 0.02),
            ("one_actuator", 0.02),
        ],
        [
            ("paper_pid", 0.01),
            ("servo_lead", 0.002),
            ("buck_type3", 2.5e-7),
            ("discrete_pid", 0.25),
            ("sampled_pid", 0.1),
            ("no_blocks", 0.05),
            ("weighted_filtered", 0.02),
            ("two_integrators", 0.02),
            ("same_on_both", 0.02),
        ],
    ),
    indirect=["build"],
)
def test_the_closed_loop_follows_the_prediction(build, load, case, period):
    project = load(case, spec=[])
    controller = build(project, sample_time=period)
    for simulated, predicted in run_against_prediction(controller, project, period, 300):
        assert simulated == pytest.approx(predicted, abs=2e-5 * np.abs(predicted).max())


ACTUATORS = [{}, {"tracking_time": 0.3, "rate": 2}, {"anti_windup": "clamp"}, {"anti_windup": "none"}]


@pytest.mark.parametrize(
    ("build", "case", "actuator"),
    runs([("pi", each) for each in ACTUATORS], [("pid_as_expression", each) for each in ACTUATORS]),
    indirect=["build"],
)
def test_limits_and_anti_windup_follow_the_prediction(build, load, case, actuator):
    project = load(case, actuator={"min": -1, "max": 1.2, **actuator})
    controller = build(project, sample_time=0.05, precision="double")
    compared = list(run_against_prediction(controller, project, 0.05, 200, limited=True))
    assert compared[-1][0][0] == pytest.approx(0.1 if "rate" in actuator else 1.2)
    for simulated, predicted in compared:
        assert simulated == pytest.approx(predicted, abs=1e-9)


@pytest.mark.parametrize("build", ["c"], indirect=True)
def test_fast_sampling_approaches_the_continuous_design(build, load):
    project = load("weighted_filtered")
    plant = project.system.plant.realise({})
    outputs, _ = closed_loop(build(project, sample_time=0.002), plant, 0.002, 0, 1000)
    assert outputs[:, 0] == pytest.approx(
        project.system.at({}).step(StepTest())(np.arange(1000) * 0.002), abs=1e-3
    )


@pytest.mark.parametrize("build", ["c"], indirect=True)
def test_a_dead_time_in_the_compensator_runs_as_whole_samples(build, load):
    controller = build(load("predictor"), sample_time=0.05, precision="double")
    plant = Project({"plant": {"tf": "1/(s+1)"}}).system.plant.realise({})
    outputs, _ = closed_loop(controller, plant, 0.05, 10, 100)
    ideal = 1 - np.exp(-np.maximum(np.arange(100) * 0.05 - 0.5, 0) / 0.5)
    assert outputs[:, 0] == pytest.approx(ideal, abs=0.03)


@pytest.mark.parametrize(
    ("build", "case"),
    runs([("weighted_filtered",), ("sixth_order",)], [("servo_lead",), ("decoupled",)]),
    indirect=["build"],
)
def test_a_start_is_bumpless(build, load, case):
    project = load(case, spec=[])
    outputs, inputs = project.system.plant.shape or (1, 1)
    controller = build(project, sample_time=0.005)
    r, y, u = np.full(outputs, 5.0), np.full(outputs, 4.0), np.arange(inputs) + 37.0
    controller.step(r, -y)
    controller.start(r, y, u)
    assert controller.step(r, y) == pytest.approx(u, 1e-5)
    controller.start(r, r, u)
    assert [controller.step(r, r) for _ in range(200)][-1] == pytest.approx(u, 1e-5)


def test_the_output_limits_are_options(build, load):
    controller = build(load("pi"), sample_time=0.1, output_min=4, output_max=20)
    assert [controller.step([r], [0])[0] for r in (100, -100)] == [20, 4]


def test_names_cannot_leave_a_comment(build, load):
    name = "a */ #error /* b *) END_VAR (* {c} ??/\n#error \u202e \\"
    project = load("pi", name=name, spec=[{"name": name, "type": "phase_margin", "min": 89}])
    assert build(project, sample_time=0.1).step([1], [0]) == pytest.approx([2 + 1.5 * 0.1 / 2])


@pytest.mark.parametrize("build", ["c"], indirect=True)
def test_a_circuit_block_runs_as_its_transfer_function(build, load):
    ideal = load("pi", compensator=[{"type": "tf", "tf": "(2*s+1)/(1.01*s*(2*s/101+1))"}])
    codes = [build(project, sample_time=0.01, precision="double") for project in (load("op_amp"), ideal)]
    first, second = ([code.step([1], [0])[0] for _ in range(100)] for code in codes)
    assert first == pytest.approx(second, 1e-4)


def test_c_holds_its_output_through_a_bad_reading(load, tmp_path):
    controller = Compiled(export(load("pi"), "c", {"sample_time": 0.1}).text, (1, 1), tmp_path)
    outputs = [controller.step([1], [y])[0] for y in (0, np.nan, np.inf, 0)]
    assert outputs == pytest.approx([2.075, 2.075, 2.075, 2.225])


def test_any_name_becomes_an_identifier(load):
    assert "x2nd_omega_loop_step(" in export(load("pi"), "c", {"name": "2nd ω-loop;"}).text


@pytest.mark.parametrize(
    ("case", "blocks", "options", "words"),
    [
        ("pi", [{"type": "tf", "tf": "1/sqrt(s)"}], {}, "irrational"),
        ("pi", [{"type": "tf", "tf": "exp(-0.25*s)"}], {"sample_time": 0.1}, "whole number of samples"),
        ("pi", [{"type": "pid", "kp": 1e-60}], {"sample_time": 0.1}, "single precision"),
        ("pi", [], {"output_min": 2, "output_max": 1}, "below output_max"),
        ("pi", [], {"sample_time": 0}, "at least"),
        ("sampled_pid", [], {"sample_time": 0.2}, "its own 0.1 s"),
        ("sampled_pid", [{"type": "tf", "tf": "z"}], {}, "future samples"),
    ],
)
def test_what_cannot_run_is_refused(load, case, blocks, options, words):
    with pytest.raises(InputError, match=words):
        export(load(case, compensator=blocks), "c", options)

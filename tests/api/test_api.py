import inspect
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import control
import numpy as np
import pytest
from cadapp.sample_projects import shock_structure
from scipy.integrate import solve_ivp

import cadapp


def test_the_public_names_are_these_and_each_is_documented():
    assert set(cadapp.__all__) == {
        *("Project", "Function", "Result", "SpecResult", "Iterate", "Run", "InputError", "EvaluationError"),
        *("load", "problem", "solve", "check", "show"),
    }
    assert all(inspect.getdoc(getattr(cadapp, name)) for name in cadapp.__all__)


@pytest.mark.parametrize("convert", [control.tf, control.ss])
def test_python_control_in_and_out(convert):
    plant = convert(control.tf([1], [1, 5, 8, 6]))
    project = cadapp.load("paper_pid").replace(plant=plant, spec=[{"type": "phase_margin", "min": 50}])
    result = cadapp.solve(project, "auto")
    assert control.margin(control.tf(plant) * result.project.compensator())[1] == pytest.approx(50, abs=1e-3)


def test_discrete_and_multivariable_systems_go_in_and_out():
    plant = control.tf([[[1], [0.2]], [[0.1], [2]]], [[[1, -0.5], [1, -0.1]], [[1, 0.2], [1, -0.7]]], 0.1)
    gains = [["0.1*z/(z-1)", "0"], ["0.01", "0.2"]]
    project = cadapp.Project(
        plant=plant,
        compensator=[{"type": "tf", "tf": gains}],
        spec=[{"type": "peak_gain", "signal": "L", "range": [2, 2], "max": 9}],
    )
    z = np.exp(0.2j)
    expected = np.linalg.norm(plant(z) @ project.compensator()(z), 2)
    assert cadapp.check(project).specs[0].value == pytest.approx(expected)


def _disc(executor=None, **options):
    edge = cadapp.Function(
        lambda z, t: z[0] * np.cos(t) + z[1] * np.sin(t) - 1, over=(0, math.pi / 2), **options
    )
    return cadapp.problem(
        [0.96, 0.28], cost=lambda z: -z[0] - 2 * z[1], constraints=[edge], executor=executor
    )


@pytest.mark.parametrize("algorithm", ["auto", "trahan-polak", "panier-tits"])
@pytest.mark.parametrize(
    "options",
    [{}, {"vectorized": True}, {"gradient": lambda z, t: [math.cos(t), math.sin(t)]}],
    ids=["plain", "vectorized", "gradient"],
)
def test_plain_callables(algorithm, options):
    result = cadapp.solve(_disc(**options), algorithm)
    assert result.met
    assert result.objective == pytest.approx(-math.sqrt(5), rel=1e-3)


def test_several_results_and_several_indices():
    cover = cadapp.Function(
        lambda z, w: w[:, 0] * (1 - w[:, 0]) + np.sin(3 * w[:, 1]) - z[0],
        over=[(0, 1), (0, 1)],
        vectorized=True,
    )
    result = cadapp.solve(cadapp.problem([0, 0], cost=sum, constraints=[cover, lambda z: [1 - z[1], -z[1]]]))
    assert result.objective == pytest.approx(2.25)


def test_callables_are_never_called_outside_the_bounds():
    result = cadapp.solve(cadapp.problem([1], cost=lambda z: math.sqrt(z[0]) ** 3 + z[0], bounds=[(0, None)]))
    assert result.variables == {"z1": 0}


def test_a_callable_that_raises_is_reported_with_the_point():
    broken = cadapp.Function(lambda z, t: 1 / (t - 0.5), over=(0, 1), name="gap")
    with pytest.raises(cadapp.EvaluationError, match=r"gap raised ZeroDivisionError.*z = \[2.0\], ω = 0.5"):
        cadapp.solve(cadapp.problem([2], constraints=[broken]))


def test_nan_shortens_the_step_and_is_reported_with_the_point():
    result = cadapp.solve(
        cadapp.problem([9], cost=lambda z: 5 * z[0] - math.log(z[0]) if z[0] > 0 else math.nan)
    )
    assert result.variables["z1"] == pytest.approx(0.2, rel=1e-3)
    assert "cost returned NaN, first at z = [" in result.notes[0]


def test_a_run_can_be_stepped_and_steered():
    run = cadapp.Run(cadapp.load("paper_pid"), "trahan-polak", balance=0)
    assert {next(run).step for _ in range(8)} == {"start", "local_variation"}
    run.set_options(balance=1)
    assert {next(run).step for _ in range(5)} == {"feasible_direction"}
    run.stop()
    assert run.result().status == "stopped"


def _shock_with(executor):
    drift = cadapp.Function(shock_structure.excess_drift, over=(0, shock_structure.DURATION), vectorized=True)
    project = cadapp.problem(
        [1200, 800, 6],
        bounds=[(100, 2000), (100, 2000), (0, 20)],
        cost=shock_structure.material,
        constraints=[drift],
        executor=executor,
    )
    result = cadapp.solve(project, max_iterations=3)
    return result.variables, result.objective, result.evaluations


def test_a_process_pool_gives_the_same_result():
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        assert _shock_with(pool) == _shock_with(None)


def test_a_dask_cluster_gives_the_same_result():
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        assert _shock_with(client.get_executor(pure=False)) == _shock_with(None)


def test_the_shock_structure_holds_under_another_integrator():
    project = shock_structure.problem()
    result = cadapp.solve(project, "trahan-polak", max_iterations=40)
    assert result.met
    assert result.objective < 0.7 * cadapp.check(project).objective
    design = tuple(result.variables.values())
    times = np.linspace(0, shock_structure.DURATION, 30_001)
    states = solve_ivp(
        lambda t, x: shock_structure.motion(x, t, *design),
        times[[0, -1]],
        np.zeros(5),
        "DOP853",
        times,
        rtol=1e-9,
        atol=1e-12,
    ).y
    assert 0.9 < np.abs(states[:2]).max() / shock_structure.DRIFT_LIMIT < 1 + 1e-5


def test_a_problem_of_callables_is_not_saved_as_if_whole(tmp_path):
    with pytest.raises(cadapp.InputError, match="cannot be saved"):
        _disc().save(tmp_path / "x.toml")

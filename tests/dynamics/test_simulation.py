"""Step responses against closed forms, python-control and the Laplace transform."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import gammainc

from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.marching import marched_response
from cadapp._dynamics.propagators import Propagators
from cadapp._dynamics.simulation import step_response
from cadapp._dynamics.trajectory import add_derivative
from tests.dynamics.systems import feedback, rational


def assert_follows(response, exact, tolerance=1e-9):
    times = np.concatenate([response.times[:-1] + 0.37 * np.diff(response.times), [2 * response.end]])
    assert response.settled
    assert np.abs(response(times) - exact(times)).max() <= tolerance * response.size


@pytest.mark.parametrize("speed", [1e-6, 1, 1e6])
@pytest.mark.parametrize("zeta", [0.001, 0.3, 0.999999])
def test_second_order(zeta, speed):
    ringing = math.sqrt(1 - zeta**2)

    def exact(t):
        t = t * speed
        return 1 - np.exp(-zeta * t) * (np.cos(ringing * t) + zeta / ringing * np.sin(ringing * t))

    assert_follows(step_response(rational([speed**2], [1, 2 * zeta * speed, speed**2])), exact)


@pytest.mark.parametrize("order", [2, 7, 200])
def test_repeated_poles(order):
    a = np.eye(order, k=-1) - np.eye(order)
    system = DelaySystem(a, np.eye(order, 1), np.eye(1, order, order - 1), np.zeros((1, 1)))
    assert_follows(step_response(system), lambda t: gammainc(order, t))


def test_poles_far_apart():
    system = rational([0.5e8 + 0.5, 1e8], np.poly([-1, -1e8]))
    assert_follows(step_response(system), lambda t: 1 - (np.exp(-t) + np.exp(-1e8 * t)) / 2)
    system = rational([1e10], np.poly([-1, -1, -1e10]))
    assert_follows(step_response(system), lambda t: gammainc(2, t))


def test_a_gain_alone():
    assert step_response(rational([3], [2]))(np.array([-1, 0, 5])).tolist() == [0, 1.5, 1.5]


@pytest.mark.parametrize("poles", [[-1], [-1, -1]])
def test_hidden_integrator(poles):
    seen = rational([1], np.poly(poles))
    a, b, c = block_diag(seen.a, 0), np.vstack([seen.b, 1]), np.hstack([seen.c, [[0]]])
    mix = np.random.default_rng(1).normal(size=a.shape)
    system = DelaySystem(mix @ a @ np.linalg.inv(mix), mix @ b, c @ np.linalg.inv(mix), seen.d)
    assert_follows(step_response(system, final=1.0), lambda t: gammainc(len(poles), t))


@pytest.mark.parametrize("seed", range(12))
def test_against_python_control(seed):
    import control

    rng = np.random.default_rng(seed)
    n = (1, 2, 3, 5, 8, 60)[seed % 6]
    a = rng.normal(size=(n, n))
    a -= (np.linalg.eigvals(a).real.max() + 0.2) * np.eye(n)
    matrices = (a, rng.normal(size=(n, 1)), rng.normal(size=(1, n)), rng.normal(size=(1, 1)))
    times = np.linspace(0, 40, 401)
    expected = control.step_response(control.ss(*matrices), times).outputs
    response = step_response(DelaySystem(*matrices))
    assert np.abs(response(times) - expected).max() <= 1e-9 * response.size
    sampled = control.ss(*matrices).sample(0.1)
    held = step_response(DelaySystem(sampled.A, sampled.B, sampled.C, sampled.D, sample_time=0.1))
    for late in (0, 0.09):
        assert np.abs(held(times + late) - expected).max() <= 1e-9 * response.size


def test_millions_of_samples():
    pole = 1 - 2.0**-20
    response = step_response(rational([1 - pole], [1, -pole], 1e-6))
    samples = np.unique(np.geomspace(1, 3e7, 500).round())
    assert len(response.times) < 20_000
    assert response((samples + 0.3) * 1e-6) == pytest.approx(1 - pole**samples, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_delayed_integrator_by_the_method_of_steps(scale):
    response = step_response(feedback(([0.5 / scale], [1, 0], scale)))
    t = np.linspace(0, 12, 241)
    exact = -sum((-0.5 * np.maximum(t - k, 0)) ** k / math.factorial(k) for k in range(1, 13))
    assert response(t * scale) == pytest.approx(exact, abs=1e-10)


def test_jumps_go_round_a_neutral_loop():
    response = step_response(feedback(([0.5], [1], 0.1)))
    passes = np.arange(1, 20)
    assert response.jumps[:19] == pytest.approx(0.1 * passes)
    assert response(passes / 10) == pytest.approx((1 - (-0.5) ** passes) / 3)
    assert response(passes / 10 - 1e-9) == pytest.approx((1 - (-0.5) ** (passes - 1)) / 3)


def test_a_huge_dead_time_by_the_method_of_steps():
    response = step_response(feedback(([0.5], [1, 1], 1e4)))
    assert_follows(
        response, lambda t: -sum((-0.5) ** k * gammainc(k, np.maximum(t - 1e4 * k, 0)) for k in range(1, 50))
    )


def test_unrelated_dead_times_by_the_method_of_steps():
    response = step_response(feedback(([0.3], [1, 1], 1.0), ([0.2], [1, 1], math.sqrt(2))))

    def exact(t):
        return -sum(
            (-0.3) ** i * (-0.2) ** j * math.comb(i + j, i) * gammainc(i + j, (t - i - j * 2**0.5).clip(0))
            for i in range(36)
            for j in range(36 - i)
            if i + j
        )

    assert_follows(response, exact, 1e-8)


LOOPS = {
    "tiny dead time": [([1, 1], [1, 2, 0], 1e-6)],
    "tiny and neutral": [([0.8, 1], [1, 0], 1e-5)],
    "stiff": [([1, 0.5], np.polymul([1e-8, 1], [2, 1, 0]), 1)],
    "unstable plant": [([3, 0.01], [1, -1, 0], 0.2)],
    "ringing plant": [([0.02], [1, 0.1, 1, 0], 30)],
    "multiples": [([0.5, 0.1], [5, 1, 0], 1), ([0.2], [3, 1], 3), ([0.1], [0.3, 1], 7)],
    "unrelated and neutral": [([0.3, 0.2], [1, 0], 1), ([0.2], [1], 2**0.5)],
    "unrelated and stiff": [([0.3, 0.2], [1e-4, 1, 0], 1), ([0.2], [1, 1], 2**0.5)],
    "unrelated and tiny": [([0.3, 0.2], [1, 1, 0], 1e-4), ([0.2], [1, 1], 2**0.5)],
    "unrelated and unstable plant": [([3, 0.01], [1, -1, 0], 0.2), ([0.2], [1, 1], 0.1 * 2**0.5)],
}


@pytest.mark.parametrize("paths", LOOPS.values(), ids=LOOPS)
def test_laplace_transform(paths):
    response = step_response(feedback(*paths))
    assert response.settled
    places, weights = np.polynomial.legendre.leggauss(20)
    for s in np.outer(np.geomspace(3 / response.end, 1e3 / response.end, 6), [1, 1 + 3j]).ravel():
        breaks = np.union1d(response.breaks, np.arange(40) / s.real)
        widths = np.diff(breaks)[:, None]
        t = breaks[:-1, None] + widths * (places + 1) / 2
        loop = sum(np.polyval(num, s) / np.polyval(den, s) * np.exp(-delay * s) for num, den, delay in paths)
        transform = (response(t) * np.exp(-s * t) * widths * weights / 2).sum()
        assert s * transform == pytest.approx(loop / (1 + loop), abs=1e-9)


@pytest.mark.parametrize("name", ["stiff", "multiples", "tiny and neutral", "ringing plant"])
def test_marching_agrees_with_the_period_map(name):
    system = feedback(*LOOPS[name])
    assert_follows(marched_response(Propagators(system), system.delays, 1.0), step_response(system), 1e-8)


@pytest.mark.parametrize("system", [rational([1], [1, -1]), feedback(([3.2], [2, 1], 1.5))])
def test_an_unstable_response_is_not_settled(system):
    response = step_response(system)
    assert not response.settled
    assert np.isnan(response(np.array([2 * response.end]))).all()


def test_times_reach_the_horizon():
    assert step_response(rational([1], [1, 1]), horizon=500).times[-1] == 500


def test_adding_a_derivative():
    lag, slow = step_response(rational([1], [1, 1])), step_response(rational([1], [3, 1]))
    assert_follows(add_derivative(lag, slow), lambda t: 1 - np.exp(-t) + np.exp(-t / 3) / 3, 1e-8)
    assert add_derivative(lag, step_response(rational([1, 2], [1, 1]))) is None
    assert add_derivative(lag, step_response(feedback(([0.5], [1], 1)))) is None


def test_smooth_enough_for_differences():
    system = feedback(([0.5], [1, 0], 1))
    t = np.linspace(0.1, 9.9, 50)
    ahead, behind = (step_response(replace(system, b=system.b * (1 + h)))(t) for h in (1e-5, -1e-5))
    exact = -sum(k * (-0.5 * np.maximum(t - k, 0)) ** k / math.factorial(k) for k in range(1, 11))
    assert (ahead - behind) / 2e-5 == pytest.approx(exact, abs=1e-7)

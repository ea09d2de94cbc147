from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

from cadapp._optimize.kinks import Kink, Outer
from cadapp._optimize.methods.shared.directions import linear_direction, quadratic_direction
from cadapp._optimize.methods.shared.gradient_sets import KinkedPoint, Spectral, Zonotope, hull_direction

N = 4
FREE = np.full(N, -np.inf), np.full(N, np.inf)
NO_ROWS = np.zeros((0, N))


def _nearest_in_hull(points):
    weights = nnls(np.vstack((points.T, np.ones(len(points)))), np.eye(N + 1)[N])[0]
    return weights @ points / weights.sum()


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("seed", range(5))
def test_the_quadratic_direction_opposes_the_nearest_point_of_the_hull(seed, size):
    gradients = np.random.default_rng(seed).normal(1, 1, (7, N))
    found = quadratic_direction(size * gradients, np.zeros(7), FREE)
    assert found.h / size == pytest.approx(-_nearest_in_hull(gradients), abs=1e-8)
    assert found.multipliers @ gradients == pytest.approx(-found.h / size, abs=1e-8)
    assert np.count_nonzero(found.multipliers) <= N + 1


@pytest.mark.parametrize("seed", range(5))
def test_the_linear_direction_agrees_with_the_simplex_method(seed):
    rng = np.random.default_rng(seed)
    gradients, offsets = rng.normal(1, 1, (7, N)), rng.uniform(0, 1, 7)
    rows = np.column_stack((gradients, -np.ones(7)))
    reference = linprog(np.eye(N + 1)[N], rows, offsets, bounds=[(-0.3, 1)] * N + [(None, None)])
    found = linear_direction(gradients, offsets, (np.full(N, -0.3), FREE[1]))
    assert found.theta == pytest.approx(reference.fun, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_zonotope_gives_the_direction_of_all_its_vertices(seed):
    rng = np.random.default_rng(seed)
    centre, generators = rng.normal(3, 1, N), rng.normal(size=(5, N))
    nearest = _nearest_in_hull(centre + np.array(list(product((-1, 1), repeat=5))) @ generators)
    found = hull_direction(NO_ROWS, [Zonotope(centre, generators)], FREE)
    assert found.theta == pytest.approx(-nearest @ nearest / 2, rel=0.03, abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_semidefinite_direction_agrees_with_a_dense_sample_of_eigenvectors(seed):
    matrices = np.random.default_rng(seed).normal(size=(2, 2, N))
    matrices = matrices + matrices.transpose(1, 0, 2) + 3 * np.eye(2)[:, :, None]
    angles = np.linspace(0, np.pi, 2000)
    vectors = np.column_stack((np.cos(angles), np.sin(angles)))
    nearest = _nearest_in_hull(np.einsum("pi,ijk,pj->pk", vectors, matrices, vectors))
    assert hull_direction(NO_ROWS, [Spectral(matrices)], FREE).h == pytest.approx(-nearest, abs=5e-3)


@pytest.mark.parametrize("outer", [Outer.ABS_SUM, Outer.EIGENVALUE, Outer.SINGULAR_VALUE])
@pytest.mark.parametrize("seed", range(5))
def test_a_gradient_set_gives_the_slope_at_its_kink(outer, seed):
    rng = np.random.default_rng(seed)
    if outer is Outer.ABS_SUM:
        parts, jacobian = np.array([0, -2.0, 0, 1]), rng.normal(size=(4, N))
        value = lambda parts: np.abs(parts).sum()  # noqa: E731
    elif outer is Outer.EIGENVALUE:
        turn, jacobian = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.normal(size=(3, 3, N))
        parts, jacobian = turn * [2, 2, 1] @ turn.T, jacobian + jacobian.transpose(1, 0, 2)
        value = lambda parts: np.linalg.eigvalsh(parts)[-1]  # noqa: E731
    else:
        left, _, right = np.linalg.svd(rng.normal(size=(3, 3, 2)) @ [1, 1j])
        parts, jacobian = left * [2, 2, 1] @ right, rng.normal(size=(3, 3, N, 2)) @ [1, 1j]
        value = lambda parts: np.linalg.norm(parts, 2)  # noqa: E731
    kink = Kink(outer, parts[None], jacobian[None], np.zeros(1), np.zeros((1, N)))
    h = rng.normal(size=N)
    slope = (value(parts + 1e-7 * jacobian @ h) - value(parts)) / 1e-7
    assert KinkedPoint(kink, 0, 1.0).gradients(1e-6).furthest(h) @ h == pytest.approx(slope, abs=1e-4)

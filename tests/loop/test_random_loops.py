"""Seeded loops against python-control and against dense sweeps."""

import control
import numpy as np
import pytest

from cadapp._dynamics.interfaces import StepTest
from cadapp._loop import margins
from cadapp._loop.state_space import StateSpaceTransfer


def random_roots(rng, count):
    roots = []
    while len(roots) < count:
        size, side = 10 ** rng.uniform(-1, 1.3), 1 if rng.random() < 0.1 else -1
        if count - len(roots) > 1 and rng.random() < 0.5:
            damping = 10 ** rng.uniform(-2.5, 0)
            root = size * complex(side * damping, np.sqrt(1 - damping**2))
            roots += [root, root.conjugate()]
        else:
            roots.append(side * size)
    return roots


def random_loop(seed):
    rng = np.random.default_rng(seed)
    order = rng.integers(1, 7)
    top = np.atleast_1d(np.poly(random_roots(rng, rng.integers(0, order + 1))).real)
    bottom = np.append(np.poly(random_roots(rng, order)).real, [0] * rng.choice([0, 1, 1, 2]))
    s = 1j * 10 ** rng.uniform(-1.5, 0.5)
    return top * abs(np.polyval(bottom, s) / np.polyval(top, s)) * rng.choice([0.3, 1, 1, -0.5]), bottom, rng


def text(top, bottom, s="s"):
    sides = ("+".join(f"{c:.17g}*{s}^{k}" for k, c in enumerate(side[::-1])) for side in (top, bottom))
    return "/".join(f"({side})" for side in sides)


def state_space(top, bottom):
    system = control.ss(control.tf(top, bottom))
    return StateSpaceTransfer(system.A, system.B, system.C, system.D)


@pytest.mark.parametrize("seed", range(60))
def test_rational_loops_agree_with_python_control(make_loop, seed):
    top, bottom, _ = random_loop(seed)
    reference = control.tf(top, bottom)
    poles = control.feedback(reference).poles()
    gains, phases, _, _, crossovers, _ = control.stability_margins(reference, returnall=True)
    gains = np.append(gains, -1 / top[0] if len(top) == len(bottom) else 0)
    decibels = np.abs(20 * np.log10(gains[(gains > 1e-9) & (gains < 1e9)]))
    forms = [(text(top, bottom), 1), (state_space(top, bottom), 1)]
    forms += [(text(top, bottom, f"(s/{rate})"), rate) for rate in (1e-6, 1e6)]
    for plant, rate in forms:
        loop = make_loop(plant)
        assert loop.at({}).stable == (poles.real.max() < 0)
        assert np.sort(loop.at({}).poles.real) / rate == pytest.approx(np.sort(poles.real), abs=1e-7)
        found = margins.phase_margins(loop, {})
        assert found.frequencies / rate == pytest.approx(crossovers, rel=1e-6)
        assert found.values == pytest.approx(np.abs(phases), abs=1e-3)
        least = margins.gain_margins(loop, {}).values.min(initial=170)
        assert least == pytest.approx(decibels.min(initial=170), abs=1e-3)


@pytest.mark.parametrize("seed", range(60))
def test_peaks_and_squared_errors_agree_with_python_control(make_loop, seed):
    loops = (random_loop(1000 * seed + k) for k in range(1000))
    top, bottom, _ = next(
        loop for loop in loops if not loop[1][-1] and np.roots(np.polyadd(*loop[:2])).real.max() < -1e-4
    )
    whole = np.polyadd(top, bottom)
    error = control.ss(control.tf(bottom[:-1], whole))
    expected = (error.C @ control.lyap(error.A, error.B @ error.B.T) @ error.C.T).item()
    omega = np.append(np.logspace(-4, 5, 20000), np.abs(np.roots(whole)))
    peak = np.abs(np.polyval(bottom, 1j * omega) / np.polyval(whole, 1j * omega)).max()
    for plant in (text(top, bottom), state_space(top, bottom)):
        loop = make_loop(plant)
        assert loop.at({}).squared_error(StepTest(output="e"))[0] == pytest.approx(expected, rel=1e-7)
        assert np.abs(loop.signal("S").response(loop.at({}).frequencies(True), {})[0]).max() > 0.997 * peak


@pytest.mark.parametrize("seed", range(60))
def test_delayed_loops_agree_with_the_count_of_crossing_roots(make_loop, seed):
    """Roots cross the axis only at crossovers (Walton and Marshall, "Direct method for TDS stability")."""
    top, bottom, rng = random_loop(seed + 500)
    delay = 10 ** rng.uniform(-2, 1)
    count = (np.roots(np.polyadd(top, bottom)).real > 0).sum()
    reference = control.tf(top, bottom)
    for omega in control.stability_margins(reference, returnall=True)[4]:
        first = np.angle(-reference(1j * omega)) % (2 * np.pi) / omega
        falling = abs(reference(1j * omega * (1 + 1e-7))) < abs(reference(1j * omega * (1 - 1e-7)))
        count += (2 if falling else -2) * max(0, np.ceil((delay - first) * omega / (2 * np.pi)))
    stable = count == 0 and (len(top) < len(bottom) or abs(top[0]) < 1)
    for plant, rate in (
        (text(top, bottom), 1),
        (state_space(top, bottom), 1),
        (text(top, bottom, "(s/1e6)"), 1e6),
    ):
        loop = make_loop(plant, "k", delay=str(delay / rate))
        snapshot = loop.at({"k": 1})
        assert snapshot.stable == stable == (snapshot.instability.max() < 0), snapshot.fault
        if not stable:
            continue
        assert snapshot.poles.real.max(initial=-1) < 0
        omega = np.append(np.logspace(-4, 2.5, 30000), np.linspace(1e-3, 30, 30000))
        peak = np.abs(1 / (1 + reference(1j * omega) * np.exp(-1j * omega * delay))).max()
        assert np.abs(loop.signal("S").response(snapshot.frequencies(True), {"k": 1})[0]).max() > 0.99 * peak
        change = 10 ** (margins.gain_margins(loop, {"k": 1}).values.min() / 20)
        assert all(loop.at({"k": change ** (0.99 * side)}).stable for side in (1, -1))
        assert not all(loop.at({"k": change ** (1.001 * side)}).stable for side in (1, -1))


@pytest.mark.parametrize("seed", range(30))
def test_matrices_over_a_common_denominator_keep_their_mcmillan_degree(make_loop, seed):
    rng = np.random.default_rng(seed)
    size, order = rng.integers(2, 4), rng.integers(1, 5)
    a, b, c = rng.normal(size=(order, order)), rng.normal(size=(order, size)), rng.normal(size=(size, order))
    a -= np.eye(order)
    gain = np.linalg.pinv(c @ b) * rng.uniform(0, 3)
    reference = control.tf(control.ss(a, b, c, 0))
    rows = [[text(reference.num[i][j], reference.den[i][j]) for j in range(size)] for i in range(size)]
    compensator = [[f"{entry:.17g}" for entry in row] for row in gain]
    poles = np.linalg.eigvals(a - b @ gain @ c)
    for plant in rows, StateSpaceTransfer(a, b, c, np.zeros((size, size))):
        found = make_loop(plant, compensator).at({}).poles
        assert np.sort(found.real) == pytest.approx(np.sort(poles.real), abs=1e-6)
        assert make_loop(plant, compensator, delay="1e-5").at({}).stable == (poles.real.max() < 0)

"""The lightest two-storey frame whose drift stays within a limit all through a ground shock.

The lower storey has a hysteretic (Bouc–Wen) damper, so each design needs a nonlinear simulation and
has no ready derivatives: the case that `trahan-polak` was made for.

    python -m cadapp.sample_projects.shock_structure [--window]
"""

import sys
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import odeint
from scipy.interpolate import CubicHermiteSpline

import cadapp

Array = NDArray[np.float64]

DURATION = 3.0  # s
DRIFT_LIMIT = 0.02  # m
YIELD_DRIFT = 0.004  # m
VISCOUS_DAMPING = 0.5  # N·s/m for each kg of a floor. Stiffnesses and the yield force are per kg too.


def ground_acceleration(t: float) -> float:
    return float(6.0 * np.sin(4 * np.pi * t) * np.exp(-(((t - 0.6) / 0.35) ** 2)))


def motion(state: Array, t: float, lower: float, upper: float, yield_force: float) -> list[float]:
    """The state is each storey's drift, each drift's rate, and the damper's force as a share of yield."""
    drift_1, drift_2, rate_1, rate_2, share = state.tolist()
    shear_1 = lower * drift_1 + VISCOUS_DAMPING * rate_1 + yield_force * share
    shear_2 = upper * drift_2 + VISCOUS_DAMPING * rate_2
    hysteresis = (rate_1 - 0.5 * abs(rate_1) * share * abs(share) - 0.5 * rate_1 * share**2) / YIELD_DRIFT
    return [rate_1, rate_2, shear_2 - shear_1 - ground_acceleration(t), shear_1 - 2 * shear_2, hysteresis]


@lru_cache(maxsize=64)
def drifts(design: tuple[float, ...]) -> CubicHermiteSpline:
    """One simulation serves every instant that is asked of a design."""
    times = np.linspace(0, DURATION, 1501)
    states = odeint(motion, np.zeros(5), times, args=design, rtol=1e-9, atol=1e-11)
    return CubicHermiteSpline(times, states[:, :2], states[:, 2:4])


def excess_drift(z: Array, t: Array) -> Array:
    return np.abs(drifts(tuple(z.tolist()))(t)).max(axis=1) / DRIFT_LIMIT - 1


def material(z: Array) -> float:
    lower, upper, yield_force = z
    return float(lower + upper + 60 * yield_force)


def problem() -> cadapp.Project:
    return cadapp.problem(
        {"lower_stiffness": 1200, "upper_stiffness": 800, "yield_force": 6},
        bounds=[(100, 2000), (100, 2000), (0, 20)],
        cost=cadapp.Function(material, name="material"),
        constraints=[cadapp.Function(excess_drift, over={"t": (0, DURATION)}, vectorized=True, name="drift")],
        name="Shock-resistant frame",
    )


if __name__ == "__main__":
    project = problem().replace(solver={"algorithm": "trahan-polak"})
    if "--window" in sys.argv:
        print(cadapp.show(project))
    else:
        print(cadapp.solve(project))

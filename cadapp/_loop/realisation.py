"""Well-scaled state-space models of scalar transfer functions."""

import math
from collections.abc import Sequence

import numpy as np

from cadapp._loop.models import Model, series, static
from cadapp._loop.polynomials import Quasi, from_roots


def realise_ratio(numerator: Quasi, denominator: Quasi, origin: float = 0.0) -> Model | None:
    """The controller form of a ratio of polynomials in x = s − origin, with delays on its outputs.

    None if it would have to foresee its input.
    """
    lead, principal = denominator[0]
    fed_back = [(delay - lead, polynomial) for delay, polynomial in denominator[1:]]
    fed_on = [(delay - lead, polynomial) for delay, polynomial in numerator]
    if any(delay < 0 for delay, _ in fed_on):
        return None
    channels = fed_back + [term for term in fed_on if term[0] and term not in fed_back]
    undelayed = fed_on[0][1] if fed_on and not fed_on[0][0] else []
    core = controller_form([undelayed, *(polynomial for _, polynomial in channels)], principal)
    if origin:
        core.a.flat[:: len(core.a) + 1] += origin
    if not channels:
        return core
    spread = np.array([[1.0] + [-float(k < len(fed_back)) for k in range(len(channels))]])
    d = core.d @ spread
    d[0, 0, 1:] += [term in fed_on for term in channels]
    return Model(core.a, core.b @ spread, core.c, d, tuple(delay for delay, _ in channels))


def realise_roots(zeros: Sequence[complex], poles: Sequence[complex], gain: float, origin: float) -> Model:
    """A cascade of second-order sections, which stays accurate at any order."""
    tops, sections = _pairs(zeros), []
    for bottom in _pairs(poles):
        fitting = [top for top in tops if len(top) <= len(bottom)]
        top = min(fitting, key=lambda pair: abs(pair[0] - bottom[0]), default=[])
        if top:
            tops.remove(top)
        sections.append((top, bottom))
    models, logarithm = [], math.log(abs(gain)) if gain else -math.inf
    for top, bottom in sections + [(top, []) for top in tops]:
        # Each section has a gain near 1 at its own frequency, so that the states are of one size.
        size = max(map(abs, top + bottom)) or 1.0
        scale = size ** (len(bottom) - len(top))
        logarithm -= math.log(scale)
        section = controller_form([[scale * c for c in from_roots(top)]], from_roots(bottom))
        section.a.flat[:: len(bottom) + 1] += origin
        models.append(section)
    return series(*models, static(np.array([[math.copysign(math.exp(logarithm), gain)]])))


def _pairs(roots: Sequence[complex]) -> list[list[complex]]:
    real = sorted((root for root in roots if not root.imag), key=abs)
    conjugates = [[root, root.conjugate()] for root in roots if root.imag > 0]
    return conjugates + [real[k : k + 2] for k in range(0, len(real), 2)]


def controller_form(numerators: list[list[float]], denominator: list[float]) -> Model:
    """One input, and an output for each numerator."""
    order, lead = len(denominator) - 1, denominator[-1]
    monic = [coefficient / lead for coefficient in denominator[:-1]]
    rates = _root_sizes(denominator)
    # State k is the kth derivative of input/denominator, times scales[k].
    scales = [1.0] * order
    running = 1.0
    for k in range(order - 1, -1, -1):
        scales[k] = running = running * rates[k]
    c = np.zeros((len(numerators), order))
    d = np.zeros((max(1, max(map(len, numerators)) - order), len(numerators), 1))
    for row, numerator in enumerate(numerators):
        rest = [coefficient / lead for coefficient in numerator]
        while len(rest) > order:
            top = rest.pop()
            d[len(rest) - order, row, 0] = top
            for k, coefficient in enumerate(monic, len(rest) - order):
                rest[k] -= top * coefficient
        c[row, : len(rest)] = [value / scale for value, scale in zip(rest, scales, strict=False)]
    a, b = np.zeros((order, order)), np.zeros((order, 1))
    if order:
        a.flat[1 :: order + 1] = rates[:-1]
        a[-1] = [-rates[-1] * value / scale for value, scale in zip(monic, scales, strict=True)]
        b[-1] = rates[-1]
    return Model(a, b, c, d)


def _root_sizes(polynomial: list[float]) -> list[float]:
    """Estimates of the roots' magnitudes, rising, from Newton's polygon. Zero roots take the next size."""
    hull: list[tuple[int, float, float]] = []  # Power, log coefficient, log size of the roots up to it.
    for power, coefficient in enumerate(polynomial):
        if coefficient:
            height, size = math.log(abs(coefficient)), -math.inf
            while hull and (size := (hull[-1][1] - height) / (power - hull[-1][0])) <= hull[-1][2]:
                hull.pop()
            hull.append((power, height, size))
    sizes: list[float] = []
    for power, _, size in hull[1:]:
        sizes += [math.exp(size)] * (power - len(sizes))
    return sizes or [1.0] * (len(polynomial) - 1)

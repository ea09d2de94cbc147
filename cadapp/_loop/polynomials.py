"""Polynomials as lists of coefficients, lowest power first, and sums of them with delays."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import islice, zip_longest
from typing import Any, TypeAlias

import numpy as np

from cadapp._errors import InputError
from cadapp._loop.coefficients import Coefficient, plus, probe_of

MAX_ORDER = 1000
MAX_DELAYS = 100

# Σ p(s)·exp(−delay·s), as pairs of a delay and a polynomial. Coefficients are numbers or symbols.
Quasi: TypeAlias = list[tuple[Any, list[Any]]]

# Eigenvalues of a companion matrix lose accuracy when they are this much smaller than the largest.
_ROOT_SPREAD = 1e-5


def check_order(order: float) -> None:
    if order > MAX_ORDER:
        raise InputError(f"the order is above the limit of {MAX_ORDER}")


def trim(polynomial: Sequence[Any]) -> list[Any]:
    """Without leading coefficients that are exactly zero. Zero itself is the empty list."""
    result = list(polynomial)
    while result and result[-1] == 0:
        result.pop()
    return result


def multiply(first: Sequence[Coefficient], second: Sequence[Coefficient]) -> list[Any]:
    check_order(len(first) + len(second) - 2)
    result: list[Coefficient] = [0.0] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        if a != 0:
            for j, b in enumerate(second):
                result[i + j] = plus(result[i + j], a * b) if i else a * b
    return result


def quasi_sum(terms: Iterable[tuple[Any, list[Any]]]) -> Quasi:
    """The terms with equal delays gathered, and those that vanish left out."""
    gathered: Quasi = []
    for delay, polynomial in terms:
        for index, (known, total) in enumerate(gathered):
            if math.isclose(probe_of(known), probe_of(delay), rel_tol=1e-14):
                gathered[index] = (
                    known,
                    [plus(*pair) for pair in zip_longest(total, polynomial, fillvalue=0.0)],
                )
                break
        else:
            gathered.append((delay, polynomial))
            if len(gathered) > MAX_DELAYS:
                raise InputError(f"the expression has more than the limit of {MAX_DELAYS} different delays")
    trimmed = [(delay, trim(polynomial)) for delay, polynomial in gathered]
    return sorted((term for term in trimmed if term[1]), key=lambda term: probe_of(term[0]))


def quasi_product(first: Quasi, second: Quasi) -> Quasi:
    if len(first) == len(second) == 1:
        product = trim(multiply(first[0][1], second[0][1]))
        return [(plus(first[0][0], second[0][0]), product)] if product else []
    return quasi_sum((plus(t, u), multiply(p, q)) for t, p in first for u, q in second)


def expand(start: Quasi, factors: Iterable[Quasi]) -> Quasi:
    return reduce(quasi_product, factors, [term for term in start if term[1][-1] != 0])


def quasi_rows(quasi: Quasi) -> list[list[Coefficient]]:
    """Rows for a Tape, which `read_quasi` turns back."""
    return [[delay, *polynomial] for delay, polynomial in quasi]


def read_quasi(rows: Iterator[list[float]], count: int) -> Quasi:
    """From the next `count` rows, in order of rising delay."""
    if count == 1:
        row = next(rows)
        return [(row[0], polynomial)] if (polynomial := trim(row[1:])) else []
    return quasi_sum([(row[0], row[1:]) for row in islice(rows, count)])


def degree(quasi: Quasi) -> int:
    return max((len(polynomial) for _, polynomial in quasi), default=0) - 1


def evaluate(polynomial: Sequence[float], x: Any) -> Any:
    result: Any = polynomial[-1] if polynomial else 0.0
    for coefficient in polynomial[-2::-1]:
        result = result * x + coefficient if coefficient else result * x
    return result


def from_roots(found: Iterable[complex]) -> list[float]:
    """The monic polynomial with these roots, which come in conjugate pairs."""
    return list(np.atleast_1d(np.poly(list(found))).real[::-1].tolist())


def roots(polynomial: Sequence[float]) -> list[complex]:
    """All roots, each accurate relative to its own size however widely the sizes are spread."""
    rest = trim(polynomial)
    found: list[complex] = []
    while len(rest) > 1 and rest[0] == 0:
        found.append(0j)
        del rest[0]
    while len(rest) > 3:
        estimates = _companion_roots(rest)
        limit = _ROOT_SPREAD * max(map(abs, estimates))
        large = [root for root in estimates if abs(root) >= limit]
        found += large
        if len(large) == len(estimates):
            return found
        rest = _deflate(rest, large)
    if len(rest) == 3:
        return found + _quadratic_roots(rest[0] / rest[2], rest[1] / rest[2])
    return [*found, complex(-rest[0] / rest[1])] if len(rest) == 2 else found


def _companion_roots(polynomial: list[float]) -> list[complex]:
    order, lead = len(polynomial) - 1, polynomial[-1]
    scale = abs(polynomial[0]) ** (1 / order) / abs(lead) ** (1 / order) or 1.0
    row = []
    for coefficient in polynomial[-2::-1]:
        row.append(-coefficient / lead)
        lead *= scale
    companion = np.zeros((order, order))
    companion[0] = row
    companion.flat[order :: order + 1] = scale
    return [complex(root) for root in np.linalg.eigvals(companion).tolist()]


def _deflate(polynomial: list[float], large: list[complex]) -> list[float]:
    """Divide by each 1 − x/root from the constant term up, which is the stable way for large roots."""
    quotient = [complex(coefficient) for coefficient in polynomial[: len(polynomial) - len(large)]]
    for root in large:
        for k in range(1, len(quotient)):
            quotient[k] += quotient[k - 1] / root
    return [coefficient.real for coefficient in quotient]


def _quadratic_roots(product: float, slope: float) -> list[complex]:
    middle = -slope / 2
    offset = cmath.sqrt(middle * middle - product)
    if offset.imag or not middle:
        return [middle + offset, middle - offset]
    larger = middle + math.copysign(offset.real, middle)
    return [complex(larger), complex(product / larger)]

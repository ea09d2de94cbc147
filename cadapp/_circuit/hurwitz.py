"""Shows some active circuits to be stable for all positive R, L and C, as most op-amp filters are.

The determinant is split into the factors of sections that do not load one another. Each is expanded with
the parts as symbols, and passes if every term of each of Hurwitz's conditions has the same sign.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from cadapp._circuit.equations import DRIVE, Equations

# From a monomial to its exact coefficient. Each symbol's exponent is one hexadecimal digit; s has the lowest.
_Polynomial = dict[int, int | Fraction]
_Matrix = dict[int, dict[int, _Polynomial]]

_DIGIT = 16
_LARGEST_CIRCUIT = 150
_LARGEST_SECTION = 9
_MOST_TERMS = 120


def is_always_stable(equations: Equations) -> bool:
    """False only means that this could not be shown."""
    matrix = _symbolic(equations)
    rows = _matched_rows(matrix) if matrix else None
    if matrix is None or rows is None:
        return False
    return all(
        len(section) <= _LARGEST_SECTION
        and _is_hurwitz(_determinant(matrix, [rows[c] for c in section], section))
        for section in _sections(matrix, rows)
    )


def _symbolic(equations: Equations) -> _Matrix | None:
    if equations.size > _LARGEST_CIRCUIT:
        return None
    matrix: _Matrix = {row: {} for row in range(2, equations.size)}
    for number, stamp in enumerate(equations.stamps, 1):
        if stamp.columns[0] == DRIVE:
            continue
        if stamp.delay or (stamp.value.op != "constant" and not stamp.of_part):
            return None
        gain = Fraction(1 if stamp.of_part else stamp.value.value)
        term: _Polynomial = {
            stamp.power + stamp.of_part * _DIGIT**number: gain if gain.denominator > 1 else int(gain)
        }
        for row, row_sign in zip(stamp.rows, (1, -1), strict=True):
            for column, sign in zip(stamp.columns, (row_sign, -row_sign), strict=True):
                if row and column:
                    _accumulate(matrix[row].setdefault(column, {}), term, {0: sign})
    return {
        row: {column: entry for column, entry in entries.items() if entry} for row, entries in matrix.items()
    }


def _accumulate(total: _Polynomial, first: _Polynomial, second: _Polynomial) -> _Polynomial:
    """Add the product to `total`."""
    for one, a in first.items():
        for other, b in second.items():
            if coefficient := total.pop(one + other, 0) + a * b:
                total[one + other] = coefficient
    return total


def _matched_rows(matrix: _Matrix) -> dict[int, int] | None:
    """A row of its own for each column, by augmenting paths."""
    rows: dict[int, int] = {}

    def place(row: int, tried: set[int]) -> bool:
        for column in matrix[row]:
            if column not in tried:
                tried.add(column)
                if column not in rows or place(rows[column], tried):
                    rows[column] = row
                    return True
        return False

    return rows if all(place(row, set()) for row in matrix) else None


def _sections(matrix: _Matrix, rows: dict[int, int]) -> Iterator[list[int]]:
    """The sets of columns that all depend on each other."""
    reach = np.eye(len(rows) + 2)
    for column, row in rows.items():
        reach[column, list(matrix[row])] = 1
    for _ in range(len(rows).bit_length()):
        reach = np.sign(reach @ reach)
    for column in rows:
        section = np.flatnonzero(reach[column] * reach[:, column]).tolist()
        if section[0] == column:
            yield section


def _determinant(matrix: _Matrix, rows: list[int], columns: list[int]) -> _Polynomial:
    """Empty if it grows too long."""

    @cache
    def minor(left: tuple[int, ...]) -> _Polynomial | None:
        total: _Polynomial = {} if left else {0: 1}
        for place, column in enumerate(left):
            if entry := matrix[rows[-len(left)]].get(column):
                rest = minor(left[:place] + left[place + 1 :])
                if rest is None:
                    return None
                _accumulate(total, _negated(entry) if place % 2 else entry, rest)
        return total if len(total) <= 4 * _MOST_TERMS else None

    return minor(tuple(columns)) or {}


def _negated(polynomial: _Polynomial) -> _Polynomial:
    return {monomial: -coefficient for monomial, coefficient in polynomial.items()}


def _is_positive(polynomial: _Polynomial) -> bool:
    return bool(polynomial) and min(polynomial.values()) > 0


def _is_hurwitz(polynomial: _Polynomial) -> bool:
    positive = polynomial if _is_positive(polynomial) else _negated(polynomial)
    order = max((monomial % _DIGIT for monomial in positive), default=0)
    a = [{key: value for key, value in positive.items() if key % _DIGIT == k} for k in range(order + 1)]
    if order > 4 or not all(map(_is_positive, a)):
        return False
    if order < 3:
        return True
    if len(positive) > _MOST_TERMS:
        return False
    second = _accumulate(_accumulate({}, a[1], a[2]), _negated(a[0]), a[3])
    if order == 3:
        return _is_positive(second)
    return _is_positive(
        _accumulate(_accumulate({}, second, a[3]), _accumulate({}, a[1], a[1]), _negated(a[4]))
    )

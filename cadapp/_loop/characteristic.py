"""A scalar loop of expressions, closed once in symbols so that each design costs only its arithmetic."""

import cmath
from collections.abc import Sequence
from functools import reduce
from operator import mul

from cadapp._arrays import Slopes, Values
from cadapp._expressions import Node
from cadapp._loop.entries import HIGHEST_ORDER, SHIFTED_ORDER
from cadapp._loop.factored import Form
from cadapp._loop.factoring import Cases, Factoriser
from cadapp._loop.faults import NEGATIVE_DELAY, ZERO_DENOMINATOR, Fault
from cadapp._loop.polynomials import Quasi, quasi_product, quasi_rows, quasi_sum, read_quasi
from cadapp._loop.tape import Tape


class Characteristic:
    """The closed loop's polynomials, in s or in z − 1, for one set of vanishing coefficients."""

    def __init__(self, plant: list[Form], blocks: list[Form], weighted: Form | None) -> None:
        """`weighted` is the first block as the set-point sees it, if that differs."""
        self._plant, self._compensator = (reduce(mul, forms, Form(1.0)) for forms in (plant, blocks))
        self._blocks, self._weighted = blocks, weighted
        loop = self._plant * self._compensator
        self._top, self._bottom = loop.numerator(), loop.denominator()
        self._whole = quasi_sum(self._top + self._bottom)
        delays = [form.delay for form in plant + blocks]
        self._tape = Tape([delays, *quasi_rows(self._top), *quasi_rows(self._bottom)])
        self._responses: dict[tuple[str, str], tuple[Tape, int]] = {}

    def open_loop(self, values: Values) -> tuple[Quasi, Quasi]:
        """The numerator and the denominator of L, whose sum is the characteristic function."""
        rows = iter(self._tape(values))
        if min(next(rows)) < 0:
            raise Fault(NEGATIVE_DELAY)
        top, bottom = read_quasi(rows, len(self._top)), read_quasi(rows, len(self._bottom))
        if not bottom:
            raise Fault(ZERO_DENOMINATOR)
        return top, bottom

    def log_slopes(self, values: Values, x: complex, names: Sequence[str]) -> tuple[complex, Slopes]:
        """The derivatives of ln L at one point: by the variable, and by these parameters."""
        slots = self._tape.run(values)
        rows = self._tape.rows(slots)
        split = 1 + len(self._top)
        along, weights = 0j, [[0j]]
        for sign, terms in ((1, rows[1:split]), (-1, rows[split:])):
            whole, slope, by_row = _with_derivatives(terms, x)
            along += sign * slope / whole
            weights += [[sign * share / whole for share in row] for row in by_row]
        return along, self._tape.slopes(slots, weights, names)

    def tape(self, source: str, output: str) -> tuple[Tape, int]:
        """Rows for the characteristic function, then a response's numerator; and how many the first has."""
        if (source, output) not in self._responses:
            rows = quasi_rows(self._whole) + quasi_rows(self._numerator(source, output))
            self._responses[source, output] = Tape(rows), len(self._whole)
        return self._responses[source, output]

    def closed_loop(self, source: str, output: str, values: Values) -> tuple[Quasi, Quasi]:
        tape, count = self.tape(source, output)
        rows = tape(values)
        return read_quasi(iter(rows[count:]), len(rows) - count), read_quasi(iter(rows), count)

    def _numerator(self, source: str, output: str) -> Quasi:
        if source == "load":
            if output == "u":
                return _negative(self._top)
            seen = quasi_product(self._plant.numerator(), self._compensator.denominator())
            return seen if output == "y" else _negative(seen)
        if self._weighted is None and output != "u":
            return self._top if output == "y" else self._bottom
        forward = self._compensator.numerator()
        if self._weighted is not None:
            rest = reduce(mul, self._blocks[1:], Form(1.0)).numerator()
            forward = quasi_product(self._weighted.numerator(self._blocks[0].bottom), rest)
        if output == "u":
            return quasi_product(forward, self._plant.denominator())
        seen = quasi_product(forward, self._plant.numerator())
        return seen if output == "y" else quasi_sum(self._whole + _negative(seen))


def characteristics(
    plant: Sequence[Node], blocks: Sequence[Node], relief: Node | None, variable: str
) -> Cases[Characteristic | None]:
    """Each case is None where polynomials would be the wrong tool."""

    def analyse(vanishing: list[Node]) -> Characteristic | None:
        factorise = Factoriser(variable, float(variable == "z"), vanishing)
        plant_forms, block_forms = [factorise(node) for node in plant], [factorise(node) for node in blocks]
        forms = plant_forms + block_forms
        if reduce(mul, forms).order > (SHIFTED_ORDER if variable == "z" else HIGHEST_ORDER):
            return None
        for form in forms:
            may_be_a_hold = any(
                factorise.x in one and not all(f.is_polynomial for f in other)
                for one, other in ((form.top, form.bottom), (form.bottom, form.top))
            )
            if form.is_irrational or may_be_a_hold:
                return None
        weighted = None if relief is None else factorise.add(block_forms[0], -factorise(relief))
        if weighted is not None and not weighted.bottom <= block_forms[0].bottom:
            return None
        return Characteristic(plant_forms, block_forms, weighted)

    return Cases([*plant, *blocks, *([relief] if relief else [])], variable, analyse)


def _with_derivatives(rows: list[list[float]], x: complex) -> tuple[complex, complex, list[list[complex]]]:
    """Σ p(x)·exp(−delay·x) for rows of a delay and coefficients; its derivative by x, and by each number."""
    whole, slope, by_row = 0j, 0j, []
    for delay, *coefficients in rows:
        power, term, shares = cmath.exp(-delay * x), 0j, []
        for order, coefficient in enumerate(coefficients):
            shares.append(power)
            term += coefficient * power
            slope += coefficient * power * (order / x - delay)
            power *= x
        whole += term
        by_row.append([-x * term, *shares])
    return whole, slope, by_row


def _negative(quasi: Quasi) -> Quasi:
    return [(delay, [-coefficient for coefficient in polynomial]) for delay, polynomial in quasi]

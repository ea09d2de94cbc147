"""Voltages and currents at many frequencies and parameter values at once, with their slopes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._circuit import formulas
from cadapp._circuit.elimination import Elimination, stamp_terms
from cadapp._circuit.equations import Equations, Pair
from cadapp._circuit.pivoted import Pivoted
from cadapp._circuit.routine import Routine
from cadapp._circuit.tape import S, Tape, Term
from cadapp._dynamics.caching import lazy
from cadapp._expressions import Node, Program


class _Plan(NamedTuple):
    routine: Routine
    terms: int  # How many of its results are terms. Their slopes follow, and then any conditions.
    slopes: list[tuple[int, int]]  # For each: which term's slope it is, and by which input.
    names: dict[int, str]  # The inputs that are parameters.
    functions: set[int]  # The other inputs.


class Solver:
    """`quick` is the same circuit in the form that is tried first. Where one of the `conditions` is
    negative, the response is undefined.
    """

    def __init__(
        self, equations: Equations, quick: Equations, probes: Sequence[Pair], conditions: Sequence[Node]
    ) -> None:
        self._equations, self._probes = equations, probes
        self._tape = tape = Tape()
        self._stamps = stamp_terms(tape, equations.stamps)
        self._conditions = [tape.expression(each) for each in conditions]
        terms = self._stamps if quick is equations else stamp_terms(tape, quick.stamps)
        first = len(tape)
        self._results = Elimination(tape, quick, terms, probes).results
        live = tape.needed(self._results or ())
        self._watched = [slot for slot in live if slot >= first and tape.steps.get(slot, "*")[0] in "+-"]
        self._functions = {slot: Program(node) for slot, node in tape.inputs.items() if not node.name}
        self._plans: dict[tuple[bool, tuple[str, ...]], _Plan] = {}

    @np.errstate(all="ignore")
    def solve(self, s: Array, values: Values, names: Sequence[str]) -> tuple[Array, list[Slopes]]:
        """One row of responses, and one set of slopes, for each probe."""
        names = tuple(names)
        responses, slopes, rows, doubtful = self._run(self._plan(names, whole=True), s, values, names)
        doubtful = np.ones(len(s), bool) if self._results is None else doubtful
        if doubtful is not None:
            points = np.flatnonzero(doubtful)
            chosen = {name: value[points] if np.ndim(value) else value for name, value in values.items()}
            responses[:, points], mended = self._with_pivoting(s[points], chosen, names)
            for found, better in zip(slopes, mended, strict=True):
                for name in found | better:
                    found[name] = np.array(found[name]) if name in found else np.zeros(len(s), complex)
                    found[name][points] = better.get(name, 0)
        if self._conditions and (signs := rows[-len(self._conditions) :].real).min(initial=0) < 0:
            responses[:, (signs < 0).any(axis=0)] = np.nan
        return responses, slopes

    def _run(
        self, plan: _Plan, s: Array, values: Values, names: tuple[str, ...]
    ) -> tuple[Array, list[Slopes], Array, Array | None]:
        """The plan's terms and their slopes; all of the routine's results; and the points in doubt."""
        inputs: dict[int, Any] = {slot: values[name] for slot, name in plan.names.items()}
        inputs[S] = s
        inner: dict[int, Slopes] = {}
        for slot in plan.functions:
            inputs[slot], inner[slot] = self._functions[slot].with_slopes(
                {**values, formulas.S.name: s}, names
            )
        rows, doubtful = plan.routine(inputs, len(s))
        slopes: list[Slopes] = [{} for _ in range(plan.terms)]
        for row, (number, slot) in zip(rows[plan.terms :], plan.slopes, strict=False):
            found = slopes[number]
            for name, rate in inner[slot].items() if slot in inner else ((plan.names[slot], None),):
                share = row if rate is None else row * rate
                found[name] = found[name] + share if name in found else share
        return rows[: plan.terms], slopes, rows, doubtful

    def _plan(self, names: tuple[str, ...], whole: bool) -> _Plan:
        """For the probes, or else only for the stamps' values."""
        if (whole, names) not in self._plans:
            tape = self._tape
            terms = (self._results or [0] * len(self._probes)) if whole else self._stamps
            conditions = self._conditions if whole else []
            used = {
                slot: tape.inputs[slot] for slot in tape.needed([*terms, *conditions]) if slot in tape.inputs
            }
            moving = {slot for slot, node in used.items() if not node.names.isdisjoint(names)}
            slopes: dict[tuple[int, int], Term] = {}
            for number, term in enumerate(terms if moving else ()):
                slopes |= {(number, slot): slope for slot, slope in tape.adjoint(term, moving).items()}
            routine = Routine(tape, [*terms, *slopes.values(), *conditions], self._watched * whole)
            named = {slot: node.name for slot, node in used.items() if node.name}
            self._plans[whole, names] = _Plan(routine, len(terms), list(slopes), named, used.keys() - named)
        return self._plans[whole, names]

    @lazy
    def _pivoted(self) -> Pivoted:
        return Pivoted(self._equations, self._probes)

    def _with_pivoting(self, s: Array, values: Values, names: tuple[str, ...]) -> tuple[Array, list[Slopes]]:
        stamps, rates, _, _ = self._run(self._plan(names, whole=False), s, values, names)
        responses, by_stamp = self._pivoted.solve(stamps.T, bool(names))
        slopes: list[Slopes] = [{} for _ in responses]
        for found, weights in zip(slopes, () if by_stamp is None else by_stamp, strict=False):
            for weight, own in zip(weights, rates, strict=True):
                for name, rate in own.items():
                    found[name] = found.get(name, 0) + weight * rate
        return responses, slopes

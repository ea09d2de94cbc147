"""Voltages and currents at many frequencies and parameter values at once, with their slopes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._circuit import formulas
from cadapp._circuit.elimination import Elimination, stamp_terms
from cadapp._circuit.equations import Equations, Pair
from cadapp._circuit.pivoted import Pivoted
from cadapp._circuit.routine import Routine
from cadapp._circuit.tape import S, Tape, Term
from cadapp._expressions import Node, Program


class _Plan(NamedTuple):
    routine: Routine
    slopes: list[tuple[int, int]]  # For each further result: which term's slope it is, and by which input.


class Solver:
    """`conditions` must not be negative: where one is, the response is undefined."""

    def __init__(self, equations: Equations, probes: Sequence[Pair], conditions: Sequence[Node] = ()) -> None:
        self._equations, self._probes = equations, probes
        self._tape = tape = Tape()
        self._stamps = stamp_terms(tape, equations.stamps)
        self._conditions = [tape.expression(each) for each in conditions]
        first = len(tape)
        self._results = Elimination(tape, equations, self._stamps, probes).results
        live = tape.needed(self._results or ())
        self._watched = [slot for slot in live if slot >= first and tape.steps.get(slot, "*")[0] in "+-"]
        self._names = {slot: node.name for slot, node in tape.inputs.items() if node.name}
        self._functions = {slot: Program(node) for slot, node in tape.inputs.items() if not node.name}
        self._plans: dict[tuple[bool, tuple[str, ...]], _Plan] = {}

    @np.errstate(all="ignore")
    def solve(self, s: Array, values: Values, names: Sequence[str]) -> tuple[Array, list[Slopes]]:
        """One row of responses, and one set of slopes, for each probe."""
        inputs: dict[int, Any] = {slot: values[name] for slot, name in self._names.items()}
        inputs[S] = s
        inner: dict[int, Slopes] = {}
        for slot, function in self._functions.items():
            inputs[slot], inner[slot] = function.with_slopes({**values, formulas.S.name: s}, names)
        plan, count = self._plan(tuple(names), whole=True), len(self._probes)
        rows, doubtful = plan.routine(inputs, len(s))
        if self._results is None:
            doubtful = np.ones(len(s), bool)
        if doubtful is not None:
            self._mend(rows, np.flatnonzero(doubtful), inputs, plan, tuple(names))
        if self._conditions and (signs := rows[-len(self._conditions) :].real).min(initial=0) < 0:
            rows[:, (signs < 0).any(axis=0)] = np.nan
        slopes: list[Slopes] = [{} for _ in range(count)]
        for row, (probe, slot) in zip(rows[count:], plan.slopes, strict=False):
            found = slopes[probe]
            for name, rate in inner[slot].items() if slot in inner else ((self._names[slot], None),):
                share = row if rate is None else row * rate
                found[name] = found[name] + share if name in found else share
        return rows[:count], slopes

    def _plan(self, names: tuple[str, ...], whole: bool) -> _Plan:
        """For the probes, or else only for the stamps' values."""
        if (whole, names) not in self._plans:
            tape = self._tape
            moving = [slot for slot, node in tape.inputs.items() if not node.names.isdisjoint(names)]
            terms = (self._results or [0] * len(self._probes)) if whole else self._stamps
            slopes: dict[tuple[int, int], Term] = {}
            for number, term in enumerate(terms if moving else ()):
                found = tape.adjoint(term, moving)
                slopes |= {(number, slot): found.get(slot, 0) for slot in (moving if whole else found)}
            results = [*terms, *slopes.values(), *(self._conditions if whole else ())]
            self._plans[whole, names] = _Plan(Routine(tape, results, self._watched * whole), list(slopes))
        return self._plans[whole, names]

    @cached_property
    def _pivoted(self) -> Pivoted:
        return Pivoted(self._equations, self._probes)

    def _mend(
        self, rows: Array, points: Array, inputs: dict[int, Any], plan: _Plan, names: tuple[str, ...]
    ) -> None:
        """Solve these points again, with pivoting."""
        stamps, count = self._plan(names, whole=False), len(self._stamps)
        chosen = {slot: value[points] if np.ndim(value) else value for slot, value in inputs.items()}
        values = stamps.routine(chosen, len(points))[0]
        responses, by_stamp = self._pivoted.solve(values[:count].T, bool(plan.slopes))
        mended = np.zeros((len(responses) + len(plan.slopes), len(points)), complex)
        mended[: len(responses)] = responses
        if by_stamp is not None:
            places = {key: row for row, key in enumerate(plan.slopes, len(responses))}
            for (stamp, slot), rate in zip(stamps.slopes, values[count:], strict=True):
                for probe in range(len(responses)):
                    mended[places[probe, slot]] += by_stamp[probe, stamp] * rate
        rows[: len(mended), points] = mended

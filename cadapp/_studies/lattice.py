"""The best design among combinations of neighbouring values, when every variable must take one.

A linear model picks out the promising combinations. Their exact values at a few points bound their worst
case from below, so only those that could still win are verified, and each failure adds its worst points.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array
from cadapp._optimize.checkpoint import checkpoint
from cadapp._optimize.problem import Function, Problem, points_at
from cadapp._optimize.verification import Verdict, Verifier
from cadapp._optimize.worst_case import distinct

_COMBINATIONS = 40_000
_MOST_NEIGHBOURS = 8
_SHORTLIST, _COSTLY_SHORTLIST = 300, 40
_VERIFICATIONS = 10


def neighbour_count(variables: int) -> int:
    return max(2, min(_MOST_NEIGHBOURS, int(_COMBINATIONS ** (1 / variables))))


@np.errstate(all="ignore")
def best_combination(problem: Problem, choices: Sequence[Sequence[float]]) -> Verdict:
    """`choices` holds each variable's values, nearest first. If none fits, the least bad one is returned."""
    screen = _Screen(problem)
    nearest = np.array([values[0] for values in choices])
    best = screen.verify(nearest)
    if best.met and not problem.objective:
        return best
    designs = screen.shortlist(_combinations(choices))
    queue = sorted((screen.bound(z), index) for index, z in enumerate(designs) if (z != nearest).any())
    verified = 0
    while queue and verified < _VERIFICATIONS and queue[0][0] < best.rank:
        stale, index = heapq.heappop(queue)
        if (fresh := screen.bound(designs[index])) > stale:
            heapq.heappush(queue, (fresh, index))
            continue
        best = min(best, screen.verify(designs[index]), key=lambda verdict: verdict.rank)
        verified += 1
        if best.met and not problem.objective:
            break
    return best


def _combinations(choices: Sequence[Sequence[float]]) -> Array:
    if math.prod(map(len, choices)) <= _COMBINATIONS:
        return np.stack([axis.ravel() for axis in np.meshgrid(*choices)], axis=1)
    generator = np.random.default_rng(0)
    return np.stack([generator.choice(values, _COMBINATIONS) for values in choices], axis=1)


class _Screen:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._verifier = Verifier()
        self._specs = [function for spec in problem.constraints for function in spec.functions]
        self._costs = list(problem.objective.functions) if problem.objective else []
        self._points = {function: self._telling_points(function) for function in self._specs + self._costs}

    def _telling_points(self, function: Function) -> Array:
        """Its peaks at the present design, and whole sweeps in the worst scenarios."""
        z = self._problem.start
        peaks = self._verifier.search(function, z).points
        scenarios = distinct(function, peaks[:, 1:], 1e-2)[: 3 if function.costly else 8]
        if function.sweep is None:
            return points_at(np.zeros(len(scenarios)), scenarios)
        sweeps = [points_at(function.mesh(z, scenario, False), scenario) for scenario in scenarios]
        return np.vstack((peaks[: 3 if function.costly else 32], *sweeps))

    def verify(self, z: Array) -> Verdict:
        verdict = self._verifier.verdict(self._problem, z)
        for finding in filter(None, (*verdict.constraints, verdict.objective)):
            if not np.isnan(finding.point).any():
                self._points[finding.function] = np.vstack((self._points[finding.function], finding.point))
        return verdict

    def bound(self, z: Array) -> tuple[int, float]:
        """The best that Verdict.rank could be; with no objective, ordered by the room that is left."""
        checkpoint.get()()
        excesses = [(self._highest(function, z), function) for function in self._specs]
        violation = max((excess / function.scale for excess, function in excesses), default=0.0)
        if any(excess > function.tolerance for excess, function in excesses):
            return 1, violation
        return 0, max((self._highest(function, z) for function in self._costs), default=violation)

    def _highest(self, function: Function, z: Array) -> float:
        value = float(function.values(z, self._points[function]).max())
        return math.inf if math.isnan(value) else value

    def shortlist(self, designs: Array) -> Array:
        """Those predicted to have the most room, and the cheapest of those predicted to fit, or nearly."""
        count = _COSTLY_SHORTLIST if any(function.costly for function in self._points) else _SHORTLIST
        if len(designs) <= count:
            return designs
        violation, cost = self._predicted(self._specs, designs), self._predicted(self._costs, designs)
        chosen = [np.argsort(violation, kind="stable")[: count // 3]]
        for slack in (0.0, max(np.quantile(violation, 0.05), 0.0) if self._specs else 0.0):
            chosen.append(np.lexsort((violation, cost, np.maximum(violation, slack)))[: count // 3])
        return designs[np.unique(np.concatenate(chosen))]

    def _predicted(self, functions: list[Function], designs: Array) -> Array:
        """The highest of the functions' tangents, in the logarithms of the values."""
        z = self._problem.start
        moves = np.nan_to_num(z * np.log(designs / z), posinf=0, neginf=0)
        highest = np.full(len(designs), -1e300)
        for function in functions:
            values, gradients, _ = function.linearise(z, self._points[function])
            kept = np.argsort(-np.nan_to_num(values, nan=-np.inf))[:400]
            for part in np.array_split(kept[np.isfinite(values[kept])], 8):
                tangents = values[part, None] + np.nan_to_num(gradients[part]) @ moves.T
                highest = np.maximum(highest, tangents.max(axis=0, initial=-np.inf) / function.scale)
        return highest

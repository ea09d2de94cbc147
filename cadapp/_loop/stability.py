"""Internal stability of a loop at fixed values, and how far it is from the boundary."""

import math
from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array, Values
from cadapp._dynamics.caching import lazy
from cadapp._dynamics.frequency_mesh import frequency_mesh, merge_meshes
from cadapp._dynamics.stability import (
    UNDEFINED_INSTABILITY,
    critical_poles,
    grows,
    growth_rates,
    padded,
    worst_branches,
)
from cadapp._loop import contours, faults, poles
from cadapp._loop.elements import Structure
from cadapp._loop.faults import UNDEFINED, Fault
from cadapp._loop.nyquist import Contour, Samples, least_distance, stabilising_gain
from cadapp._loop.polynomials import Quasi, evaluate, quasi_sum
from cadapp._loop.resolvent import is_singular
from cadapp._loop.transfers import ExpressionTransfer
from cadapp._loop.wiring import Wiring

_SLIGHTLY = 1e-300


class Stability:
    """Rational loops are judged by their poles, and all others by the Nyquist contour."""

    def __init__(self, wiring: Wiring, values: Values) -> None:
        self._wiring, self._values = wiring, values
        self.characteristic: Quasi | None = None  # Only for a scalar loop of expressions with dead time.
        self.exact_poles: list[complex] | None = None
        self.contour: Contour | None = None
        self.samples: Samples | None = None
        self.unstable_count = 0
        try:
            self.fault = self._judge()
        except Fault as fault:
            self.fault = str(fault)
        except UNDEFINED:
            self.fault = (
                "Stability cannot be judged: the loop's numbers are beyond the range of the arithmetic."
            )

    @lazy
    def structure(self) -> Structure:
        return self._wiring.structure(self._values)

    @lazy
    def features(self) -> list[complex]:
        """The points in s that shape the open loop's response."""
        return self._features(self.structure)

    @lazy
    def poles(self) -> Array:
        if self.exact_poles is not None:
            return np.array(self.exact_poles, complex)
        if self.contour is None or self._wiring.measured:
            return np.zeros(0, complex)
        found = poles.dominant_poles(
            self._function, self._approximate_poles, self.samples, self.structure.delay
        )
        return found if self.fault else found[found.real < 0]

    @lazy
    def instability(self) -> Array:
        try:
            branches = self._branches()
        except UNDEFINED:
            branches = []
        if not branches or not math.isfinite(sum(branches)):
            branches = [UNDEFINED_INSTABILITY if self.fault else -1.0]
        branches = worst_branches(branches)
        if self.fault:
            branches[0] = max(branches[0], 0.0)
        else:
            branches = [min(branch, -_SLIGHTLY) for branch in branches]
        return padded(branches)

    def _judge(self) -> str:
        wiring, values = self._wiring, self._values
        if not math.isfinite(sum(values.values())):
            raise Fault("A parameter is infinite or not a number.")
        if closed := wiring.characteristic(values):
            top, bottom = closed.open_loop(values)
            if len(bottom) == 1 and not bottom[0][0] and (not top or (len(top) == 1 and not top[0][0])):
                return self._judge_poles(poles.rational_poles(top[0][1] if top else [], bottom[0][1]))
            is_plain = len(top) == len(bottom) == 1 and top[0][0] > bottom[0][0]
            whole = bottom + top if is_plain else quasi_sum(top + bottom)
            if len(whole) < 2:
                return self._judge_poles(poles.rational_poles([], whole[0][1] if whole else [0.0]))
            self.characteristic = whole
            return self._judge_contour(
                contours.quasi_contour(whole, self.structure.poles if is_plain else None)
            )
        if not (self.structure.delay or self.structure.irrational):
            return self._judge_matrix()
        try:
            return self._judge_contour(contours.general_contour(wiring, self.structure, values))
        except Fault as fault:
            if wiring.is_scalar or str(fault) not in (faults.NEUTRAL, faults.MANY_TURNS):
                raise
        return self._judge_sharply()

    def _judge_sharply(self) -> str:
        """For a matrix loop whose entries' magnitudes did not bound its gain below 1 soon enough."""
        try:
            return self._judge_contour(
                contours.general_contour(self._wiring, self.structure, self._values, True)
            )
        except Fault as fault:
            delays = [element.entry_delays(self._values) for element in self._wiring.elements]
            if str(fault) == faults.NEUTRAL and not all(np.ptp(each) == 0 for each in delays):
                raise Fault(faults.UNBOUNDED) from None
            raise

    def _judge_poles(self, found: list[complex]) -> str:
        if self._wiring.sample_time:
            found = poles.from_shifted(found, self._wiring.sample_time)
        self.exact_poles = found
        critical = critical_poles(found)
        if not critical:
            return ""
        count = sum(map(grows, critical))
        return faults.unstable(count) if count else faults.MARGINAL

    def _judge_matrix(self) -> str:
        a = self._closed_matrix()
        if a is None:
            raise Fault(faults.IMPROPER)
        found = np.linalg.eigvals(a - np.eye(len(a)) if self._wiring.sample_time else a).astype(complex)
        fastest = np.abs(found).max(initial=0)
        if self._wiring.sample_time:
            return self._judge_poles(np.where(np.abs(found) < 1e-13 * fastest, 0, found).tolist())
        fault = self._judge_poles(found.tolist())
        if not len(found) or abs(found.real.max()) > 1e-9 * fastest:
            return fault
        # Beside the fastest pole, rounding could have put this one on either side.
        return self._judge_contour(contours.general_contour(self._wiring, self.structure, self._values))

    @np.errstate(all="ignore")
    def _judge_contour(self, contour: Contour) -> str:
        self.contour = contour
        measured = self._wiring.measured
        roots = [*self.features, *(contour.poles if self.characteristic else ())]
        mesh = frequency_mesh(np.array(roots, complex), contour.fractional and not measured)
        if measured:
            mesh = merge_meshes(mesh[mesh < measured.band[1]], measured.omega)
            contours.check_data_reach(contour.sample(mesh), measured.band)
        self.unstable_count, self.samples = contour.follow(mesh)
        if measured:
            contours.check_data_reach(self.samples, measured.band)
        elif self.samples.omega[0] < 1e-15 * max(map(abs, roots), default=0) and self._rests_anywhere():
            raise Fault(faults.MARGINAL)
        return faults.unstable(self.unstable_count) if self.unstable_count else ""

    def _rests_anywhere(self) -> bool:
        """Whether the origin is a pole. Near it, a state-space model's response may be only rounding."""
        if all(isinstance(element, ExpressionTransfer) for element in self._wiring.elements):
            return False
        a = self._closed_matrix()
        return a is not None and is_singular(a, 1e12)

    def _closed_matrix(self) -> Array | None:
        loop = self._wiring.loop_model(self._values)
        return poles.closed_matrix(loop) if loop else None

    @lazy
    def _approximate_poles(self) -> list[complex]:
        if self.characteristic:
            return poles.pade_poles(self.characteristic)
        a = None if self.structure.irrational else self._closed_matrix()
        found = np.zeros(0) if a is None else np.linalg.eigvals(a)
        # A hold, or an integrator shared by entries with unlike delays, is realised with a spare integrator.
        spare = np.abs(found) < (0 if self.fault else 1e-13) * np.abs(found).max(initial=0)
        return list(found[~spare].astype(complex).tolist())

    def _function(self, s: Array) -> Array:
        if self.characteristic:
            return np.asarray(sum(evaluate(p, s) * np.exp(-delay * s) for delay, p in self.characteristic))
        loop = self._wiring.responses.anywhere("L", s, self._values)
        return 1 + loop if loop.ndim == 1 else np.linalg.det(np.eye(loop.shape[1]) + loop)

    def _features(self, structure: Structure) -> list[complex]:
        points = [*structure.zeros, *structure.poles, *structure.features]
        if self._wiring.sample_time:
            return poles.from_shifted([z - 1 for z in points if z], self._wiring.sample_time)
        return [*points, complex(-1 / structure.delay)] if structure.delay else points

    def _plant_rate(self) -> float:
        """A frequency typical of the plant, which the compensator's values do not move."""
        points = self._features(self._wiring.plant_structure(self._values))
        sizes = [abs(point) for point in points if point]
        if sizes:
            return sorted(sizes)[(len(sizes) - 1) // 2]
        return 0.1 / self._wiring.sample_time if self._wiring.sample_time else 1.0

    def _rates(self, found: Sequence[complex]) -> list[float]:
        return growth_rates(found, self._plant_rate())

    @np.errstate(all="ignore")
    def _branches(self) -> list[float]:
        if self.exact_poles is not None:
            return self._rates(self.exact_poles)
        branches = self._rates(self._approximate_poles) if self.characteristic or self.contour else []
        if self.characteristic and (limit := contours.high_frequency_gain(self.characteristic)):
            # The chain of poles of a neutral loop approaches this real part.
            branches += self._rates([complex(math.log(limit) / self.characteristic[-1][0])])
        if branches and max(branches) >= 0 and self.fault:
            # Padé's poles stop moving as the gain grows, so the gain itself must keep the slope.
            probe = np.array([2j / self.structure.delay])
            excess = math.log1p(np.abs(self._wiring.responses.anywhere("L", probe, self._values)).max())
            return [branch * (1 + excess) if branch > 0 else branch for branch in branches]
        if branches and max(branches) < 0 and not self.fault:
            return branches
        return [self._signed_distance()] if self.contour else []

    def _signed_distance(self) -> float:
        """From the Nyquist curve alone: to −1 if stable, and else by how much the gain is out."""
        assert self.contour is not None
        rate = self._plant_rate()
        if self.samples is None:
            edge = self._wiring.measured.band if self._wiring.measured else (rate, 1e3 * rate)
            low, high = self.contour.sample(np.array(edge)).gain
            return 20 + math.asinh(high if high >= 1 or not self._wiring.measured else abs(math.log(low)))
        if not self.fault:
            return -least_distance(self.samples)
        change = stabilising_gain(self.samples, self.unstable_count)
        if change is not None:
            return math.asinh(change)
        return 10 + math.asinh(self.contour.sample(np.array([1e-2 * rate])).gain[0])

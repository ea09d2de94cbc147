"""A linear circuit, as the measures and the loop see it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._circuit import topology
from cadapp._circuit.descriptor import Singular
from cadapp._circuit.elements import GROUND, Netlist
from cadapp._circuit.equations import Equations, Pair
from cadapp._circuit.hurwitz import is_always_stable
from cadapp._circuit.meshes import NearbyMeshes
from cadapp._circuit.pencil import Pencil
from cadapp._circuit.signals import CircuitSignal, Reading
from cadapp._circuit.snapshot import CircuitSnapshot
from cadapp._circuit.solver import Solver
from cadapp._circuit.stability import PADE_ORDER
from cadapp._dynamics.caching import Recent, lazy
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.interfaces import StepTest
from cadapp._errors import InputError
from cadapp._expressions import Program, name

_SNAPSHOTS = 512  # Of which at least the newer half is kept.


class Circuit:
    band = (0.0, math.inf)

    def __init__(self, netlist: Netlist, nominal: Mapping[str, float]) -> None:
        self.netlist = netlist
        self._nominal = {**dict.fromkeys(netlist.multipliers.values(), 1.0), **nominal}
        self._known = netlist.parameters | {each: name(each) for each in nominal}
        topology.check_circuit(netlist.elements, self._nominal)
        self._equations = Equations(netlist.elements)
        is_safe = topology.is_passive(netlist.elements) or is_always_stable(self._equations)
        # If there are conditions, the circuit is stable wherever none of them is negative.
        self.conditions = topology.sign_conditions(netlist.elements, self._nominal) if is_safe else None
        self.resting_modes = topology.resting_modes(netlist.elements)
        self.delays = [Program(delay) for delay in self._equations.delays]
        self.sweep = netlist.sweep and (2 * math.pi * netlist.sweep[0], 2 * math.pi * netlist.sweep[1])
        self.bands: set[tuple[float, float]] = set()  # Over which the ripple of its lines is followed.
        self.names = self._equations.names  # It grows by any that a signal brings.
        self.signals: dict[str, CircuitSignal] = {}
        self._solvers: dict[tuple[Pair, ...], Solver] = {}
        self._has_zeros: dict[CircuitSignal, bool] = {}
        self._forget()
        self.cover(*self.sweep or (0, 0))
        if not self.always_stable:
            self._check_solvable()

    def _forget(self) -> None:
        self._order = sorted(self.names)
        self._snapshots: Recent[CircuitSnapshot] = Recent(_SNAPSHOTS)
        self.nearby_meshes = NearbyMeshes()

    @property
    def always_stable(self) -> bool:
        return self.conditions is not None

    @lazy
    def exact(self) -> Pencil:
        return Pencil(self._equations)

    @lazy
    def rational(self) -> Pencil:
        return Pencil(self._equations.rational(PADE_ORDER)) if self.delays else self.exact

    @property
    def outputs(self) -> list[str]:
        """Each node's voltage as a signal, the likeliest output first."""
        elements = [each for each in self.netlist.elements if each.kind != "K"]
        driven = {node for each in elements if each.kind == "V" for node in each.nodes}
        nodes = [node for node in self._equations.nodes if node != GROUND and " " not in node][::-1]
        nodes.sort(
            key=lambda n: ("." in n, n.lstrip("/") not in ("out", "vout"), "out" not in n, n in driven)
        )
        return [f"V({node})" for node in nodes]

    @property
    def default_signals(self) -> list[str]:
        return self.outputs[:1]

    def signal(self, text: str) -> CircuitSignal:
        if text not in self.signals:
            reading = Reading(text, self._equations, self._known)
            probes = tuple(reading.probes.values())
            if probes not in self._solvers:
                quick = (
                    Equations(self.netlist.elements, lumped_lines=True) if self.delays else self._equations
                )
                self._solvers[probes] = Solver(self._equations, quick, probes, self.conditions or ())
            self.signals[text] = CircuitSignal(reading, self._solvers[probes])
            self.names |= reading.names
            self._forget()  # The meshes must now resolve this signal's zeros too.
        return self.signals[text]

    def cover(self, low: float, high: float) -> None:
        """Have the meshes follow the ripple of lines over this band, however far up it lies."""
        if self.delays and low < high < math.inf and not any(a <= low and high <= b for a, b in self.bands):
            self.bands = {band for band in self.bands if not low <= band[0] <= band[1] <= high} | {
                (low, high)
            }
            self._forget()

    def check_step(self, test: StepTest) -> None:
        if test.limited:
            raise InputError("a circuit has no actuator limits")
        self.check_realisable(test.output)

    def check_realisable(self, text: str) -> None:
        reading = self.signal(text).reading
        if any(stamp.phasor.imag for stamp in self._equations.stamps):
            raise InputError("there is no time response while a source's phase is neither 0° nor 180°")
        if self._typical().realise(reading) is None:
            raise InputError(
                f"{text[:60]} has no time response: it must be a weighted sum of voltages and currents, "
                "with a gain that stays finite at high frequency"
            )

    def at(self, values: Values) -> CircuitSnapshot:
        key = tuple([values[each] for each in self._order])
        return self._snapshots.get(key) or self._snapshots.keep(
            key, CircuitSnapshot(self, dict(zip(self._order, key, strict=True)))
        )

    def _typical_values(self) -> Values:
        """Near the nominal values, but with no coincidence such as a balanced bridge or a zero gain."""
        return {
            each: (self._nominal[each] or 1e-3) * (1 - 0.01 * math.sqrt(number + 2.1) % 0.01)
            for number, each in enumerate(self._order)
        }

    def _typical(self) -> CircuitSnapshot:
        return CircuitSnapshot(self, self._typical_values())

    def has_zeros(self, signal: CircuitSignal) -> bool:
        """False if, whatever the values, they all lie at the origin or at infinity."""
        if signal not in self._has_zeros:
            self._has_zeros[signal] = bool(self._typical().zeros(signal.reading).any())
        return self._has_zeros[signal]

    def _check_solvable(self) -> None:
        coefficients = self.rational.coefficients(self._typical_values())
        try:
            if np.isfinite(coefficients).all():
                self.rational.poles(coefficients)
        except Singular as error:
            element = self._equations.owners.get(error.args[0], self.netlist.elements[0])
            raise element.place.error(
                f"the circuit's equations have no single solution near {element.name}; look for an ideal "
                "op-amp without feedback, or sources that contradict each other"
            ) from None


class CircuitBlock:
    """A circuit as a compensator: the transfer from its AC source to one signal."""

    shape: tuple[int, ...] = ()

    def __init__(self, circuit: Circuit, signal: str, invert: bool) -> None:
        circuit.check_realisable(signal)
        self.circuit = circuit
        self._signal = circuit.signal(signal)
        self._sign = -1.0 if invert else 1.0
        self.names = circuit.names

    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        response, slopes = self._signal.at(s, values, names)
        return self._sign * response, {key: self._sign * slope for key, slope in slopes.items()}

    def realise(self, values: Values) -> DelaySystem | None:
        system = self.circuit.at(values).realise(self._signal.reading)
        if system is None:
            return None
        signs = np.array([self._sign, *[1.0] * len(system.delays)])[:, None]
        return DelaySystem(system.a, system.b, signs * system.c, signs * system.d, system.delays)

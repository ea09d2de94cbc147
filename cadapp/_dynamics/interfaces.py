"""What the measures and plots ask of a loop or a circuit. All frequencies are in rad/s."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.trajectory import Trajectory


@dataclass(frozen=True)
class StepTest:
    """Which step is applied, and where it is seen."""

    input: str = "setpoint"  # Or "load". A circuit's step is at its AC sources.
    output: str = "y"  # Or "u" or "e"; for a circuit, the text of a signal.
    channel: tuple[int, int] = (0, 0)  # Output and input, counted from 0.
    limited: bool = False  # Whether the actuator's limits act.
    amplitude: float = 1.0


class Snapshot(Protocol):
    """A system with every parameter fixed. It computes each thing on first use, and keeps it."""

    @property
    def stable(self) -> bool:
        """Internal stability. False whenever it cannot be established."""

    @property
    def fault(self) -> str:
        """Why it is not stable (unstable, improper, ill-posed, …), as a sentence; empty if it is."""

    @property
    def instability(self) -> Array:
        """Dimensionless branches, each continuous in the parameters, all negative exactly when stable."""

    @property
    def poles(self) -> Array:
        """The closed loop's poles in s (ln z / T if discrete); with dead time, the dominant ones."""

    def frequencies(self, fine: bool) -> Array:
        """Rising positive frequencies that resolve every feature of every response.

        They reach well past the dynamics on each side. The fine mesh is for verification.
        """

    def step(self, test: StepTest, horizon: float = 0.0) -> Trajectory | None:
        """The response up to `horizon` and on until it has settled; None where it is undefined."""


class Signal(Protocol):
    """One frequency response of a system."""

    @property
    def shape(self) -> tuple[int, ...]:
        """() for a scalar, (outputs, inputs) for a matrix."""

    def response(self, omega: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        """The complex response, of shape (len(omega), *shape), and its derivatives by `names`."""


class System(Protocol):
    @property
    def names(self) -> frozenset[str]:
        """The parameters that it depends on."""

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies at which it is known: (0, ∞) unless it is sampled or measured."""

    @property
    def always_stable(self) -> bool:
        """True if no admissible parameter values can make it unstable, as in a passive circuit."""

    def cover(self, low: float, high: float) -> None:
        """Make sure that every later mesh resolves these frequencies, however much ripple lies there."""

    def signal(self, text: str) -> Signal:
        """Raises InputError if there is no such signal."""

    def check_step(self, test: StepTest) -> None:
        """Raises InputError if the system has no such time response, whatever its parameters."""

    def at(self, values: Values) -> Snapshot:
        """The system at scalar parameter values. Recent snapshots are reused."""


class Transfer(Protocol):
    """A plant or one compensator block."""

    @property
    def shape(self) -> tuple[int, ...]:
        """() for a scalar, (outputs, inputs) for a matrix."""

    @property
    def names(self) -> frozenset[str]: ...

    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        """As Signal.response, but at complex s (z in a discrete loop)."""

    def realise(self, values: Values) -> DelaySystem | None:
        """A state-space model that keeps every mode; None if there is none (irrational, measured)."""

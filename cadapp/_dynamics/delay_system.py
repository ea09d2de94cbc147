"""State-space models with exact dead times."""

from dataclasses import dataclass

from cadapp._arrays import Array


@dataclass(frozen=True, eq=False)
class DelaySystem:
    """x' = A·x + B·[u; w] and [y; v] = C·x + D·[u; w], closed by wᵢ(t) = vᵢ(t − delays[i]).

    The last len(delays) inputs and outputs are the delay channels; each delay is positive.
    With a sample time, x' is the next state and there are no delay channels.
    """

    a: Array
    b: Array
    c: Array
    d: Array
    delays: tuple[float, ...] = ()
    sample_time: float | None = None

    @property
    def inputs(self) -> int:
        return int(self.d.shape[1]) - len(self.delays)

    @property
    def outputs(self) -> int:
        return int(self.d.shape[0]) - len(self.delays)

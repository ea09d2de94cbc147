"""A plant and a compensator under unit negative feedback."""

import math
from collections.abc import Sequence

from cadapp._arrays import Values
from cadapp._dynamics.caching import Recent, values_key
from cadapp._dynamics.interfaces import StepTest, Transfer
from cadapp._errors import InputError, under, unknown
from cadapp._expressions import Node, Program, call, name
from cadapp._loop.blocks import Block
from cadapp._loop.discretise import whole_samples
from cadapp._loop.elements import Element
from cadapp._loop.foreign import as_element
from cadapp._loop.limits import Limits
from cadapp._loop.signals import SIGNALS, LoopSignal
from cadapp._loop.snapshot import LoopSnapshot
from cadapp._loop.transfers import ExpressionTransfer
from cadapp._loop.wiring import Wiring


class Loop:
    """The blocks act in the order given, but for one with set-point weights, which acts first."""

    always_stable = False

    def __init__(
        self,
        plant: Transfer,
        blocks: Sequence[Block],
        *,
        delay: Node | None = None,
        sample_time: float | None = None,
        limits: Limits | None = None,
    ) -> None:
        self.plant, self.blocks, self.delay = plant, tuple(blocks), delay
        self.sample_time, self.limits = sample_time, limits
        if sample_time is not None and not 0 < sample_time < math.inf:
            raise InputError("must be positive", key=("plant", "sample_time"))
        self._check_sizes()
        weighted = [index for index, block in enumerate(blocks) if block.relief]
        if len(weighted) > 1:
            raise InputError("only one block may have set-point weights", key=("compensator", weighted[1]))
        ordered = sorted(blocks, key=lambda block: block.relief is None)
        relief = ordered[0].relief if weighted else None
        self.wiring = wiring = Wiring(
            [as_element(plant, sample_time), *self._delay_elements()],
            [as_element(block.transfer, sample_time) for block in ordered],
            as_element(relief, sample_time) if relief else None,
            sample_time,
        )
        if wiring.measured and sample_time:
            raise InputError("a measured plant cannot be discrete", key=("plant", "sample_time"))
        self.names, self.band = wiring.names, wiring.band
        outputs, inputs = wiring.outputs, wiring.inputs
        sizes = {
            "P": (outputs, inputs),
            "PS": (outputs, inputs),
            "C": (inputs, outputs),
            "CS": (inputs, outputs),
        }
        self._signals = {
            n: LoopSignal(wiring.responses, n, sizes.get(n, (outputs, outputs))) for n in SIGNALS
        }
        self.shape = self._signals["L"].shape
        self._ordered_names = sorted(self.names)
        self._snapshots: Recent[LoopSnapshot] = Recent(256)

    def cover(self, low: float, high: float) -> None:
        """A loop's mesh already follows its ripple for as long as the loop gain lets that matter."""

    def signal(self, text: str) -> LoopSignal:
        if text.strip() not in self._signals:
            raise unknown("signal", text, SIGNALS)
        return self._signals[text.strip()]

    def check_step(self, test: StepTest) -> None:
        outputs, inputs = self.wiring.outputs, self.wiring.inputs
        sources, seen = {"setpoint": outputs, "load": inputs}, {"y": outputs, "u": inputs, "e": outputs}
        if test.input not in sources:
            raise unknown("input", test.input, sources, key=("input",))
        if test.output not in seen:
            raise unknown("output", test.output, seen, key=("output",))
        rows, columns = seen[test.output], sources[test.input]
        if not (0 <= test.channel[0] < rows and 0 <= test.channel[1] < columns):
            raise InputError(f"this response has {rows} × {columns} channels", key=("channel",))
        if self.wiring.measured:
            raise InputError("a measured plant has no time response; fit a model to it first")
        if any(isinstance(e, ExpressionTransfer) and e.is_irrational for e in self.wiring.elements):
            raise InputError("an irrational loop has no time response here; only frequency measures apply")
        if test.limited and self.limits is None:
            raise InputError("the loop has no actuator limits to apply", key=("limited",))

    def at(self, values: Values) -> LoopSnapshot:
        key = values_key(values, self._ordered_names)
        if known := self._snapshots.get(key):
            return known
        own = {name: float(values[name]) for name in self._ordered_names}
        return self._snapshots.keep(key, LoopSnapshot(self.wiring, own, self.limits))

    def _check_sizes(self) -> None:
        outputs, inputs = self.plant.shape or (1, 1)
        width = outputs
        for index, block in enumerate(self.blocks):
            if block.transfer.shape not in ((), (1, 1)):
                rows, columns = block.transfer.shape
                if columns != width:
                    cause = f"the block takes {columns} signals, but {width} reach it"
                    raise InputError(cause, key=("compensator", index))
                width = rows
        if width != inputs:
            key = ("compensator", len(self.blocks) - 1) if self.blocks else ("compensator",)
            raise InputError(f"the compensator gives {width} signals, but the plant takes {inputs}", key=key)

    def _delay_elements(self) -> list[Element]:
        if self.delay is None or self.delay.is_constant(0):
            return []
        with under("plant", "delay"):
            if self.sample_time is None:
                return [ExpressionTransfer(call("exp", -self.delay * name("s")))]
            seconds = None if self.delay.names else float(Program(self.delay)({}))
            samples = whole_samples(seconds, self.sample_time)
            return [ExpressionTransfer(1 / name("z") ** samples, "z", self.sample_time)]

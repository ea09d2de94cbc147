"""The parts of a loop and how they are joined, whatever the parameters' values."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import mul

import numpy as np

from cadapp._arrays import Values
from cadapp._dynamics.caching import values_key
from cadapp._expressions import Node
from cadapp._loop.characteristic import Characteristic, characteristics
from cadapp._loop.elements import Element, Structure
from cadapp._loop.faults import UNDEFINED
from cadapp._loop.measured import MeasuredTransfer
from cadapp._loop.models import Model, series, side_by_side, static
from cadapp._loop.signals import Responses
from cadapp._loop.transfers import ExpressionTransfer


class Wiring:
    def __init__(
        self, plant: list[Element], blocks: list[Element], relief: Element | None, sample_time: float | None
    ) -> None:
        """`plant` is the plant and then its delay, which as a scalar may as well follow it."""
        self.plant, self.blocks, self.relief, self.sample_time = plant, blocks, relief, sample_time
        self.elements = blocks + plant
        self.outputs, self.inputs = plant[0].shape or (1, 1)
        self.is_scalar = not any(element.shape for element in self.elements)
        parts = [*self.elements, *([relief] if relief else [])]
        self.names = frozenset().union(*(part.names for part in parts))
        self.measured = plant[0] if isinstance(plant[0], MeasuredTransfer) else None
        self.band = (
            self.measured.band if self.measured else (0.0, math.pi / sample_time if sample_time else math.inf)
        )
        self._cases = None
        self._ordered_names = sorted(self.names)
        self._latest: tuple[object, Characteristic | None] = (None, None)
        written = [part for part in parts if isinstance(part, ExpressionTransfer)]
        nodes = [part.rows[0][0] for part in written]
        if self.is_scalar and len(nodes) == len(parts):
            split, end = len(blocks), len(self.elements)
            variable = "z" if sample_time else "s"
            self._cases = characteristics(
                nodes[split:end], nodes[:split], nodes[end] if relief else None, variable
            )
        products = {"L": _as_one(self.elements), "C": _as_one(blocks)}
        self.responses = Responses(plant, blocks, sample_time, {k: v for k, v in products.items() if v})

    def characteristic(self, values: Values) -> Characteristic | None:
        """None unless the loop is scalar, made of expressions and of modest order."""
        if self._cases is None:
            return None
        key = values_key(values, self._ordered_names)
        if key != (latest := self._latest)[0]:
            self._latest = latest = key, self._cases.at(values)
        return latest[1]

    def general_characteristic(self) -> Characteristic | None:
        """The same where no coefficient vanishes."""
        try:
            return self._cases.general() if self._cases else None
        except UNDEFINED:
            return None

    def plant_structure(self, values: Values) -> Structure:
        return _joint_structure(self.plant, self.inputs, values)

    def compensator_structure(self, values: Values) -> Structure:
        return _joint_structure(self.blocks, self.outputs, values)

    def structure(self, values: Values) -> Structure:
        return _joint_structure(self.elements, self.outputs, values)

    def plant_model(self, values: Values) -> Model | None:
        return _joint_model(self.plant, self.inputs, values)

    def compensator_model(self, values: Values) -> Model | None:
        return _joint_model(self.blocks, self.outputs, values)

    def loop_model(self, values: Values) -> Model | None:
        return _joint_model(self.elements, self.outputs, values)

    def weighted_model(self, values: Values) -> Model | None:
        """The compensator from [e; r] to u."""
        identity = np.eye(self.outputs)
        if self.relief is None:
            model = self.compensator_model(values)
            return model and series(static(np.hstack((identity, 0 * identity))), model)
        first, relief, rest = (
            _joint_model(part, self.outputs, values)
            for part in (self.blocks[:1], [self.relief], self.blocks[1:])
        )
        if first is None or relief is None or rest is None:
            return None
        return series(side_by_side([first, relief]), static(np.hstack((identity, -identity))), rest)


def _as_one(elements: Sequence[Element]) -> Node | None:
    """Their product as one expression, if all are scalar expressions."""
    nodes = [
        each.evaluated[0] for each in elements if isinstance(each, ExpressionTransfer) and not each.shape
    ]
    return reduce(mul, nodes) if nodes and len(nodes) == len(elements) else None


def _joint_structure(elements: Sequence[Element], width: int, values: Values) -> Structure:
    zeros: list[complex] = []
    poles: list[complex] = []
    features: list[complex] = []
    delay, unlisted, irrational = 0.0, 0, False
    for element in elements:
        part = element.structure(values)
        copies, width = (1, element.shape[0]) if element.shape else (width, width)
        zeros += [*part.zeros] * copies
        poles += [*part.poles] * copies
        features += part.features
        delay += part.delay
        unlisted += part.unlisted * copies
        irrational |= part.irrational
    return Structure(zeros, poles, features, delay, unlisted, irrational)


def _joint_model(elements: Sequence[Element], width: int, values: Values) -> Model | None:
    models = []
    for element in elements:
        model = element.model(values)
        if model is None:
            return None
        models.append(model if element.shape else side_by_side([model] * width))
        width = models[-1].outputs
    return series(*models) if models else static(np.eye(width))

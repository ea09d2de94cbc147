"""Any other Transfer, such as a circuit, described through its realisation alone."""

from collections.abc import Sequence

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.interfaces import Transfer
from cadapp._loop.elements import Element, Structure
from cadapp._loop.faults import Fault
from cadapp._loop.models import Model
from cadapp._loop.state_space import StateSpaceTransfer
from cadapp._loop.transcendental import bends


class ForeignTransfer(Element):
    """One with no realisation is taken to have no unstable poles."""

    def __init__(self, transfer: Transfer, sample_time: float | None) -> None:
        super().__init__(transfer.shape, transfer.names, sample_time)
        self._transfer = transfer

    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]:
        response, slopes = self._transfer.response(s, values, names)
        if self._transfer.shape == self.shape:
            return response, slopes
        return response.ravel(), {name: np.ravel(slope) for name, slope in slopes.items()}

    def _model(self, values: Values) -> Model | None:
        system = self._transfer.realise(values)
        return Model.of(system) if system else None

    def _structure(self, values: Values) -> Structure:
        model = self.model(values)
        if model is None:
            if self.sample_time:
                raise Fault("Stability cannot be judged: a discrete block has no state-space model.")
            return Structure(features=bends(lambda s: self.response(s, values)[0]), irrational=True)
        if not (len(model.a) or model.delays):
            return Structure()
        if _feeds_back_a_delay(model):
            raise Fault("Stability cannot be judged: a block has a delay inside a feedback path of its own.")
        lags = [complex(-1 / delay) for delay in model.delays]
        if not len(model.a):
            return Structure(features=lags, delay=sum(model.delays))
        undelayed = StateSpaceTransfer(model.a, model.b, model.c, model.d[0], self.sample_time)
        structure = undelayed.structure({})
        return structure._replace(features=[*structure.features, *lags], delay=sum(model.delays))


def as_element(transfer: Transfer, sample_time: float | None) -> Element:
    return transfer if isinstance(transfer, Element) else ForeignTransfer(transfer, sample_time)


def _feeds_back_a_delay(model: Model) -> bool:
    if not model.delays:
        return False
    late_in, late_out, order = slice(model.inputs, None), slice(model.outputs, None), len(model.a)
    reach = (
        np.block([[model.a, model.b[:, late_in]], [model.c[late_out], model.d[0, late_out, late_in]]]) != 0
    )
    for _ in range(len(reach).bit_length()):
        reach |= reach @ reach
    return bool(reach.diagonal()[order:].any())

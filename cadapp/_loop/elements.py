"""What a loop needs to know of a plant or a block, beyond its response."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array, Slopes, Values
from cadapp._dynamics.caching import Recent, values_key
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._loop.faults import UNDEFINED
from cadapp._loop.models import Model


class Structure(NamedTuple):
    """Roots are in s, or in z if discrete. Every mode is among the poles, cancelled or not."""

    zeros: Sequence[complex] = ()
    poles: Sequence[complex] = ()
    features: Sequence[complex] = ()  # Other points near which the response changes.
    delay: float = 0.0  # The longest, in seconds.
    unlisted: int = 0  # Unstable poles whose places are not known.
    irrational: bool = False  # No state-space model has this response, even with delays.


class Element(ABC):
    """A Transfer that can also describe itself. Both descriptions raise Fault where it is undefined."""

    def __init__(self, shape: tuple[int, ...], names: Iterable[str], sample_time: float | None) -> None:
        self.shape = () if shape == (1, 1) else shape
        self.names = frozenset(names)
        self.sample_time = sample_time
        self.ordered_names = sorted(self.names)
        self._structures: Recent[Structure] = Recent(64)
        self._models: Recent[Model | None] = Recent(4)

    @abstractmethod
    def response(self, s: Array, values: Values, names: Sequence[str] = ()) -> tuple[Array, Slopes]: ...

    @abstractmethod
    def _structure(self, values: Values) -> Structure: ...

    @abstractmethod
    def _model(self, values: Values) -> Model | None: ...

    def structure(self, values: Values) -> Structure:
        key = values_key(values, self.ordered_names)
        return self._structures.get(key) or self._structures.keep(key, self._structure(values))

    def model(self, values: Values) -> Model | None:
        key = values_key(values, self.ordered_names)
        return self._models.get(key) or self._models.keep(key, self._model(values))

    def entry_delays(self, values: Values) -> Array:
        """The dead time of each entry, or one for all; NaN where an entry has several."""
        return np.array(math.nan if self.structure(values).delay else 0.0)

    def realise(self, values: Values) -> DelaySystem | None:
        try:
            model = self.model(values)
        except UNDEFINED:
            return None
        return model.proper(self.sample_time) if model else None

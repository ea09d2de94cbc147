"""Small caches that belong to one object and take no lock."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from cadapp._arrays import Values

T = TypeVar("T")


class lazy(Generic[T]):
    """A cached property. Python 3.11's own holds one lock for all instances, so threads would wait."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self._name = compute.__name__
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._name] = self._compute(instance)
        return value


class Recent(dict[Hashable, T]):
    """A dictionary that forgets its older half when it is full."""

    def __init__(self, size: int) -> None:
        self._size = size

    def keep(self, key: Hashable, value: T) -> T:
        if len(self) >= self._size:
            # Through a copy of the keys, which is safe beside another thread.
            for old in list(self)[: self._size // 2]:
                self.pop(old, None)
        self[key] = value
        return value


def values_key(values: Values, names: Sequence[str]) -> tuple[Any, ...]:
    chosen = tuple(map(values.__getitem__, names))
    if np.ndarray not in map(type, chosen):
        return chosen
    return tuple([v.tobytes() if type(v) is np.ndarray else v for v in chosen])

"""A response in time."""

from typing import Protocol

from cadapp._arrays import Array


class Trajectory(Protocol):
    @property
    def times(self) -> Array:
        """Rising instants from 0 until it has settled, close enough to show every extremum and jump."""

    @property
    def final(self) -> float:
        """The exact limit as time goes to infinity."""

    def __call__(self, times: Array) -> Array:
        """The response at any instants. At a jump it has the value just after."""

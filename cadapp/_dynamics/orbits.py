"""Responses that come from repeating one linear map, followed in strides that double as they grow smooth."""

from functools import cache, lru_cache

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics import polynomials as poly
from cadapp._dynamics.recording import Recording

_SMOOTH = 2e-10  # The roughness, relative to the response's size, below which a stride will do.
_MAX_LEVEL = 80
_BLOCK = 256


class Map:
    """state ↦ state + change·state, and its powers of two."""

    def __init__(self, change: Array) -> None:
        self._changes = [change]

    def _change(self, level: int) -> Array:
        while len(self._changes) <= level:
            last = self._changes[-1]
            square = last @ last
            square += last
            square += last
            self._changes.append(square)
        return self._changes[level]

    def orbit(self, state: Array, count: int, level: int = 0) -> Array:
        """`count` + 1 states, 2^level steps apart, starting with this one."""
        states = np.empty((count + 1, len(state)))
        states[0] = state
        done, batch = 1, 1
        while done <= count:
            # Squaring a large matrix costs more than many products with it.
            cheap = level + 1 < len(self._changes) or 8 * (count - done) > batch * len(state)
            if done >= 2 * batch and cheap:
                level, batch = level + 1, 2 * batch
            earlier = states[done - batch : min(done, count + 1 - batch)]
            states[done : done + batch] = earlier + earlier @ self._change(level).T
            done += batch
        return states


@cache
def _to_nodes(shift: float) -> Array:
    """Takes evenly spaced samples, which lie `shift` spacings late, to values at the nodes."""
    evenly = poly.interpolation(np.linspace(-1, 1, poly.POINTS))
    moved = poly.powers(poly.NODES - 2 * shift / poly.DEGREE, poly.POINTS)
    return np.linalg.inv(evenly).T @ (poly.fit(np.eye(poly.POINTS)) @ moved if shift else np.eye(poly.POINTS))


def through_samples(samples: Array, shift: float = 0.0) -> Array:
    """Pieces through as many of these evenly spaced samples as make up whole pieces."""
    grouped = samples.take(_grouping(samples.shape[-1]), axis=-1)
    first = grouped[..., :1]
    return first + (grouped - first) @ _to_nodes(shift)


@lru_cache(64)
def _grouping(count: int) -> Array:
    return np.arange(0, count - poly.DEGREE, poly.DEGREE)[:, None] + np.arange(poly.POINTS)


def is_smooth(samples: Array, size: float) -> bool:
    return bool(poly.roughness(through_samples(samples)).max() <= _SMOOTH * size)


def follow(steps: Map, state: Array, rows: Array, period: float, recording: Recording) -> None:
    """Record rows·state until the first settles, given that it is smooth from each period to the next."""
    level, count, refused = 0, _BLOCK, 0
    while not recording.finished and level < _MAX_LEVEL:
        used = count // (2 * poly.DEGREE) * 2 * poly.DEGREE
        states = steps.orbit(state, used, level)
        every = rows @ states.T
        samples, terms = every[0], np.abs(states[poly.DEGREE :: poly.DEGREE]) @ np.abs(rows[0])
        size = recording.scale(samples, terms)
        if level and np.isfinite(size) and not is_smooth(samples, 30 * size):
            level, refused = level - 1, refused + 1
            continue
        values = through_samples(every, 0.5**level / 2 if recording.sample_time else 0.0)
        ends = recording.end + period * 2.0**level * poly.DEGREE * np.arange(1, len(terms) + 1)
        recording.add(ends, values, terms)
        state = states[-1]
        recent = samples[used // (4 * poly.DEGREE) * 2 * poly.DEGREE :]
        if refused < 50 and is_smooth(recent, size) and is_smooth(recent[::2], size):
            level, count = level + 1, max(count // 2, _BLOCK)
        else:
            count = min(2 * count, 16384)

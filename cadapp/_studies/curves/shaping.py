"""Dragging the compensator's poles, zeros and gain on the Bode plot.

A drag states the response that is wanted, and the compensator's numbers are fitted to it. So it
works on any block, however its fields are written.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._errors import InputError, Key
from cadapp._fields import Kind
from cadapp._loop.loop import Loop
from cadapp._project.blocks import block_kind
from cadapp._project.model import Project
from cadapp._studies.curves.chart import Changes, Chart, Dots, Drag, Grip, Layer
from cadapp._studies.curves.grips import tidy
from cadapp._studies.curves.scales import number
from cadapp._studies.curves.scene import Scene

_COLOUR = 6
_GOOD_FIT = 0.02  # In nepers and radians.
_ITERATIONS = 25


class _Root(NamedTuple):
    s: complex  # The upper one of a pair.
    power: int  # 1 for a zero, −1 for a pole.


def layers(scene: Scene, signal: str, chart: Chart) -> list[Layer]:
    loop = scene.system
    if not (isinstance(loop, Loop) and loop.blocks and chart.x_view):
        return []
    curve = next(layer for layer in reversed(chart.layers) if layer.name == signal)
    shaper = _Shaper(
        scene.project, list(_roots(loop, scene)), (chart.x_view[0] * chart.x_view[1]) ** 0.5 * scene.radians
    )

    def dots(x: object, symbol: str, size: float, grip: Grip) -> Dots:
        y = np.interp(np.log(np.asarray(x)), np.log(curve.x), curve.y)
        return Dots("", x, y, _COLOUR, symbol=symbol, size=size, hollow=symbol != "cross", grip=grip)

    low, high = np.log10(chart.x_view)
    places = 10 ** (low + (high - low) * np.array([0.3, 0.5, 0.7, 0.1, 0.9]))
    corners = np.log10([abs(root.s) / scene.radians for root in shaper.roots] or [1e300])
    free = [x for x in places if np.abs(corners - math.log10(x)).min() > 0.06 * (high - low)]
    gain = Grip("Drag the gain", lambda _: "Compensator gain\nDrag up or down", "y", shaper.move_gain)
    found: list[Layer] = [dots((free or places)[0], "diamond", 11, gain)]
    for power, word, symbol in ((1, "zero", "circle"), (-1, "pole", "cross")):
        if roots := [root for root in shaper.roots if root.power == power]:
            x = [abs(root.s) / scene.radians for root in roots]
            found.append(dots(x, symbol, 9 + (power < 0), _root_grip(scene, shaper, word, roots)))
    return found


def _roots(loop: Loop, scene: Scene) -> Iterator[_Root]:
    for power, roots in zip((1, -1), loop.at(scene.values).compensator_roots, strict=True):
        if loop.sample_time:
            # Roots on the negative real axis, and those of integrators, have no corner frequency.
            roots = roots[((roots.imag != 0) | (roots.real > 0)) & (np.abs(roots - 1) > 1e-9)]
            roots = np.log(roots) / loop.sample_time
        yield from (_Root(s, power) for s in roots.tolist() if s.imag >= 0 and 0 < abs(s) < math.inf)


def _root_grip(scene: Scene, shaper: "_Shaper", word: str, roots: list[_Root]) -> Grip:
    def tip(part: int) -> str:
        s = roots[part].s
        place = number(abs(s) / scene.radians, 4, scene.project.frequency_unit)
        if not s.imag:
            return f"Compensator {word} at {place}\nDrag sideways"
        damping = number(-s.real / abs(s))
        return f"Compensator {word}s at {place}, damping {damping}\nDrag sideways; up or down for damping"

    return Grip(
        f"Drag a {word}",
        tip,
        "xy" if any(r.s.imag for r in roots) else "x",
        lambda d: shaper.move_root(roots[d.part], d),
    )


class _Shaper:
    def __init__(self, project: Project, roots: list[_Root], middle: float) -> None:
        self._project, self.roots, self._middle = project, roots, middle

    def move_gain(self, drag: Drag) -> Changes:
        factor = 10 ** (min(max(drag.now.y - drag.start.y, -200), 200) / 20)
        return self._fit(lambda omega: np.full(len(omega), factor + 0j), [])

    def move_root(self, root: _Root, drag: Drag) -> Changes:
        """A notch's poles and zeros share a frequency, and so move together."""
        ratio = min(max(drag.now.x / drag.start.x, 1e-6), 1e6)
        deeper = 10 ** (root.power * min(max(drag.now.y - drag.start.y, -100), 100) / 20)
        twins = [r for r in self.roots if r is not root and r.s.imag and math.isclose(abs(r.s), abs(root.s))]
        moves = [(root, deeper), *((twin, 1.0) for twin in twins if root.s.imag)]

        def change(omega: Array) -> Array:
            ratios = [
                (self._factor(r.s, omega, ratio, d) / self._factor(r.s, omega)) ** r.power for r, d in moves
            ]
            return np.prod(ratios, axis=0)

        return self._fit(change, [abs(root.s) * ratio])

    def _factor(self, s: complex, omega: Array, ratio: float = 1.0, deeper: float = 1.0) -> Array:
        """That of a root or a pair, moved; it is 1 at zero frequency."""
        damping = -s.real / abs(s) * deeper
        roots = ratio * (abs(s) * np.roots([1, 2 * damping, 1]) if s.imag else np.array([s]))
        if period := self._project.scope.sample_time:
            z = np.exp(roots * period)
            return np.prod((np.exp(1j * omega * period)[:, None] - z) / (1 - z), axis=1)
        return np.prod(1 - 1j * omega[:, None] / roots, axis=1)

    @cached_property
    def _opened(self) -> tuple[Project, dict[str, Key]]:
        """The project with each plain number of its compensator made a variable, and each one's key."""
        project = self._project
        changes: dict[Key, object] = {}
        homes: dict[str, Key] = {}
        for index, block in enumerate(project.get("compensator")):
            for field in block_kind(block).fields:
                value = block.get(field.name, field.default)
                if (
                    field.kind is Kind.VALUE
                    and isinstance(value, (int, float))
                    and value
                    and field.name not in ("b", "c")
                ):
                    name = f"block_{index}_{field.name}"
                    homes[name] = ("compensator", index, field.name)
                    changes |= {homes[name]: name, ("variables", name): value}
        # This copy shares nothing with the project, which may be a worker's.
        return project.detached().edited(changes), homes

    def _fit(self, change: Callable[[Array], Array], corners: list[float]) -> Changes:
        """Tuned variables alone if they will do, and otherwise any number in the compensator."""
        project, homes = self._opened
        corners = [*corners, *(abs(root.s) for root in self.roots)] or [self._middle]
        low, high = project.scope.dynamics.band
        omega = np.outer(corners, [0.03, 0.3, 0.8, 0.97, 1.1, 3, 30]).ravel().clip(low, 0.95 * high)
        known = project.scope.dynamics.names
        every = [each for each in project.variables if each.value and each.name in known]
        for variables in ([each for each in every if each.tuned and each.name not in homes], every):
            names = [each.name for each in variables]
            if names and (values := _fitted(project, names, omega, change(omega))):
                changes: dict[Key, float] = {}
                for variable in variables:
                    value, written = values[variable.name], project.get("variables", variable.name)
                    value = (
                        variable.value
                        if math.isclose(value, variable.value)
                        else tidy(value, abs(value) / 1e4)
                    )
                    if not variable.low <= value <= variable.high and value != variable.value:
                        raise InputError(f"{variable.name} has reached its bound")
                    own = ("variables", variable.name, *(["value"] if isinstance(written, dict) else []))
                    if (
                        variable.name not in homes
                        or self._project.get(*homes[variable.name])
                        or value != variable.value
                    ):
                        changes[homes.get(variable.name, own)] = value
                return changes
        raise InputError("no number in the compensator moves this alone")


@np.errstate(all="ignore")
def _fitted(project: Project, names: list[str], omega: Array, change: Array) -> dict[str, float] | None:
    """Gauss–Newton on ln C, in the logarithms of the values so that each keeps its sign."""
    signal, values = project.scope.dynamics.signal("C"), dict(project.scope.nominal)
    start = signal.response(omega, values)[0]
    rows = start != 0
    wanted = start * change.reshape(-1, *(1,) * (start.ndim - 1))
    for _ in range(_ITERATIONS):
        found, slopes = signal.response(omega, values, names)
        miss = np.log(wanted / found)[rows]
        columns = np.array([(values[name] * slopes.get(name, 0) / found)[rows] for name in names]).T
        if not (np.isfinite(miss).all() and np.isfinite(columns).all()):
            return None
        step = np.linalg.lstsq(
            np.vstack([columns.real, columns.imag]), np.append(miss.real, miss.imag), 1e-9
        )[0]
        if np.abs(step).max() < 1e-11:
            break
        step /= max(1.0, np.abs(step).max())
        values = values | {
            name: float(values[name] * np.exp(each)) for name, each in zip(names, step, strict=True)
        }
    return values if np.abs(miss).max(initial=0) < _GOOD_FIT else None

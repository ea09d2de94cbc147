"""Which plots a project has, and which of them to show first."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, islice, product
from typing import NamedTuple

from cadapp._dynamics.interfaces import StepTest
from cadapp._errors import InputError
from cadapp._project.goals import Goal
from cadapp._project.model import Project
from cadapp._studies.curves import bode, index_maps, nyquist, phi, poles, progress, steps
from cadapp._studies.curves.chart import Chart
from cadapp._studies.curves.responses import entries, is_scalar, is_spectral, signal_of
from cadapp._studies.curves.scene import LOOP_COLOURS, Scene
from cadapp._studies.curves.traces import sweep_of

_MOST_SHOWN = 4
_MOST_LISTED = 12  # Of plots that come one for each spec, variable, channel or pair of indices.
_SOURCES = {"setpoint": "Set-point step", "load": "Load step"}


class View(NamedTuple):
    key: str  # "family" or "family:detail"
    title: str
    build: Callable[[Scene], list[Chart]]  # Stacked, from the top down.
    specs: tuple[int, ...] = ()  # The specs that it shows.
    of_result: bool = False  # Whether it changes with the result even where nothing is uncertain.
    costly: bool = False  # Whether it is likely to take longer than a frame.

    @property
    def family(self) -> str:
        return self.key.partition(":")[0]


def views(project: Project) -> list[View]:
    """Within a family, the most useful comes first."""
    scene = Scene(project)
    own = {"loop": _of_loop, "circuit": _of_circuit}.get(project.subject, lambda _: ())(scene)
    return [*_of_functions(scene), *own, *_of_any(scene)]


def standard_views(project: Project, listed: list[View] | None = None) -> list[View]:
    """The plots to show first, at most four. `listed` saves finding all its views again."""
    listed = listed or views(project)
    first = {view.family: view for view in reversed(listed)}
    if project.subject == "loop":
        spare = "sensitivity" if "sensitivity" in first else "room"
        on_poles = first["poles"].specs and "poles"
        wanted = ["phi" if "phi" in first else on_poles or spare, "nyquist", "bode", "step", spare, "room"]
    elif project.subject == "circuit":
        banded = [family for family in ("delay", "phase", "step") if family in first and first[family].specs]
        wanted = [
            "magnitude",
            "phi" if "phi" in first else "objective",
            *banded,
            "close-up",
            "phase",
            "step",
            "delay",
            "room",
        ]
    else:
        maps = [view for view in listed if view.family == "map"][:3]
        rest = [
            "phi",
            "objective",
            *(["room"] if len(Scene(project).specs()) > 1 else []),
            "along",
            "variables",
        ]
        return [*maps, *(first[family] for family in rest if family in first)][:_MOST_SHOWN] or [
            first["room"]
        ]
    return [first[family] for family in dict.fromkeys(wanted) if family in first][:_MOST_SHOWN]


def _places(scene: Scene, wanted: Callable[[Goal], object]) -> tuple[int, ...]:
    return tuple(index for index, spec in scene.specs() if wanted(spec))


def _of_functions(scene: Scene) -> Iterator[View]:
    project = scene.project
    swept = _places(scene, sweep_of)
    if swept:
        sweeps = {sweep_of(project.specs[index]) for index in swept}
        letters = sorted({{"frequency": "ω", "time": "t"}.get(each, each) for each in sweeps}, reverse=True)
        boxed = any(len(index_maps.indices_of(project.specs[index])) > 1 for index in swept)
        yield View("phi", " and ".join(f"φ(z, {each})" for each in letters[:3]), phi.phi, swept, boxed)
    for index in swept[:_MOST_LISTED] if len(swept) > 1 else ():
        yield View(
            f"phi:{index}", f"φ of {project.specs[index].name}", partial(phi.phi, only=index), (index,)
        )
    goals: list[tuple[int | None, Goal]] = [*scene.specs()]
    if project.objective and sweep_of(project.objective):
        yield View("objective", f"Objective over {sweep_of(project.objective)}", phi.objective)
        goals.append((None, project.objective))
    for place, goal in goals:
        for (across, x), (up, y) in islice(combinations(index_maps.indices_of(goal), 2), _MOST_LISTED):
            build = partial(index_maps.heat_map, index=place, across=across, up=up)
            shown = () if place is None else (place,)
            yield View(f"map:{place}:{across}:{up}", f"{goal.name} over {x} and {y}", build, shown, True)


def _of_loop(scene: Scene) -> Iterator[View]:
    scalar = is_scalar(scene)
    spectral = _places(scene, lambda s: s.measure.plot == "bode" and (scalar or s.type in bode.GAIN_MEASURES))
    in_plane = _places(scene, lambda s: s.type in ("nyquist_parabola", "phase_margin", "gain_margin"))
    yield View("nyquist", "Nyquist" if scalar else "Nyquist, eigenvalue loci", nyquist.nyquist, in_plane)
    yield View("bode", "Bode" if scalar else "Singular values", bode.bode, spectral)
    for signal in [*list(LOOP_COLOURS)[1:], *islice(entries(scene), _MOST_LISTED)]:
        title = f"{'Bode' if is_scalar(scene, signal) else 'Singular values'} of {signal}"
        yield View(f"bode:{signal}", title, partial(bode.bode, signal=signal), _on_signals(scene, [signal]))
    if scalar:
        yield View(
            "nichols",
            "Nichols",
            nyquist.nichols,
            _places(scene, lambda s: s.type in ("phase_margin", "gain_margin")),
        )
    four = ["S", "T", "CS", "PS"]
    yield View(
        "sensitivity", "S, T, CS and PS", partial(bode.magnitudes, signals=four), _on_signals(scene, four)
    )
    plain = [StepTest(*each) for each in product(("setpoint", "load"), ("y", "u"))]
    for test in _tests(scene, plain):
        name = f"{_SOURCES[test.input]}{_height(test)}: {test.output}"
        channels = _channels(scene, test)
        diagonal = [each for each in channels if each.channel[0] == each.channel[1]]
        yield _step_view(scene, name, channels if len(channels) <= 4 else diagonal[:8])
        used = [found for goal in scene.goals() if (found := steps.experiment_of(goal)) in channels]
        for each in dict.fromkeys([*used, *channels[:_MOST_LISTED]]) if len(channels) > 1 else ():
            yield _step_view(scene, f"{name}{each.channel[0] + 1} from input {each.channel[1] + 1}", [each])
    yield _pole_view(scene, "Closed-loop poles")


def _of_circuit(scene: Scene) -> Iterator[View]:
    written = [signal_of(goal) for goal in scene.goals(lambda goal: "signal" in goal.measure.settings)]
    outputs = list(scene.circuit.default_signals) if scene.circuit else []
    default = sorted(dict.fromkeys(written), key=lambda signal: signal not in outputs) or outputs
    if not default:
        return
    panes = (
        ("magnitude", "Magnitude", bode.magnitudes, bode.GAIN_MEASURES),
        ("phase", "Phase", bode.phases, ("phase",)),
        ("delay", "Group delay", bode.delays, ("group_delay",)),
    )
    for key, title, build, measures in panes:
        signals = list(dict.fromkeys(signal_of(goal) for goal in scene.goals() if goal.type in measures))
        shown = tuple(index for index, spec in scene.specs() if spec.type in measures)
        yield View(key, title, partial(build, signals=signals or default[:1]), shown)
    bands = scene.specs(lambda spec: spec.is_band and is_spectral(spec))
    for index, spec in sorted(bands, key=lambda each: (each[1].type != "magnitude", each[1].bounds[0].sign))[
        :_MOST_LISTED
    ]:
        yield View(
            f"close-up:{index}", f"Close-up of {spec.name}", partial(bode.close_up, index=index), (index,)
        )
    for test in _tests(scene, [StepTest(output=default[0])]):
        yield _step_view(scene, f"Step{_height(test)}: {test.output}", [test])
    yield _pole_view(scene, "Poles")


def _of_any(scene: Scene) -> Iterator[View]:
    yield View("room", "Room in each spec", progress.room, _places(scene, bool), True)
    tuned = [variable.name for variable in scene.project.variables if variable.tuned]
    if tuned:
        yield View("variables", "Variables during the run", progress.variables)
    for name in tuned[:_MOST_LISTED] if scene.goals() else ():
        build = partial(progress.along_variable, name=name)
        yield View(f"along:{name}", f"As {name} alone moves", build, costly=True)


def _on_signals(scene: Scene, signals: list[str]) -> tuple[int, ...]:
    return _places(scene, lambda s: "signal" in s.measure.settings and signal_of(s) in signals)


def _pole_view(scene: Scene, title: str) -> View:
    return View("poles", title, poles.pole_map, _places(scene, lambda spec: spec.measure.plot == "poles"))


def _height(test: StepTest) -> str:
    return "" if test.amplitude == 1 else f" of {test.amplitude:g}"


def _step_view(scene: Scene, title: str, tests: list[StepTest]) -> View:
    shown = _places(scene, lambda spec: steps.experiment_of(spec) in tests)
    coupled = scene.project.subject == "loop" and not is_scalar(scene)
    return View(f"step:{title}", title, partial(steps.step, tests=tests), shown, costly=coupled)


def _tests(scene: Scene, plain: list[StepTest]) -> list[StepTest]:
    """Those with the most goals on them first; none if the system has no time response."""
    used = Counter(
        replace(test, channel=(0, 0)) for goal in scene.goals() if (test := steps.experiment_of(goal))
    )
    return [
        test
        for test in dict.fromkeys([*(test for test, _ in used.most_common()), *plain])
        if _exists(scene, test)
    ]


def _exists(scene: Scene, test: StepTest) -> bool:
    try:
        scene.system.check_step(test)
    except InputError:
        return False
    return True


def _channels(scene: Scene, test: StepTest) -> list[StepTest]:
    outputs, inputs = scene.system.signal("P").shape or (1, 1)
    rows, columns = inputs if test.output == "u" else outputs, inputs if test.input == "load" else outputs
    return [replace(test, channel=(row, column)) for column in range(columns) for row in range(rows)]

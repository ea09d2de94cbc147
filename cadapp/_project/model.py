"""The project: one immutable value, shared by the window, the command line and Python programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from cadapp._dynamics.interfaces import System
from cadapp._errors import InputError, Key, under, unknown
from cadapp._fields import Field, Kind, check_keys, show
from cadapp._optimize.methods import check_solver_table
from cadapp._project import extremes, toml_file
from cadapp._project.goals import Goal, SpecNames, read_objective, read_spec
from cadapp._project.limits import FORMAT
from cadapp._project.parameters import read_tolerances, read_uncertain, read_variables
from cadapp._project.scope import Scope
from cadapp._project.settings import number, read_table
from cadapp._project.sources import Sources
from cadapp._project.systems import Built, build_system, tables
from cadapp._project.tables import SECTIONS, SYSTEM_SECTIONS, changed, plain
from cadapp._project.user_function import UserFunction

__all__ = ["FORMAT", "HEADER_FIELDS", "Design", "Project"]

HEADER_FIELDS = (
    Field("format", Kind.INTEGER, "The version of the file format.", FORMAT, minimum=1),
    Field("name", Kind.TEXT, "The project's title.", ""),
    Field("frequency_unit", Kind.CHOICE, "The unit of ranges and breakpoints.", choices=("rad/s", "Hz")),
)


class Design(NamedTuple):
    """A named set of values, pinned for comparison."""

    name: str
    values: Mapping[str, float]


class Project:
    """A valid project. Every edit returns a new one, or raises InputError with the key at fault.

    Its system keeps caches, so each thread must work on its own `detached()` copy.
    """

    def __init__(
        self,
        table: Mapping[str, Any],
        path: Path | None = None,
        text: str = "",
        parent: Project | None = None,
        callables: Mapping[str, UserFunction] | None = None,
        *,
        goals_are_sound: bool = False,
    ) -> None:
        self.path = path  # Where it was read from; files that it names are relative to this.
        self.callables: Mapping[str, UserFunction] = callables or (parent.callables if parent else {})
        self.text = text  # The file as read, whose comments and layout a save keeps.
        self._table: dict[str, Any] = {}
        with self.placing_errors():
            self._table = plain(table)
            self._read(parent)
            if not goals_are_sound:
                assert self._goals

    @classmethod
    def load(cls, path: Path) -> Project:
        text = toml_file.read(path)
        return cls(toml_file.parse(text, path), path.absolute(), text)

    def _read(self, parent: Project | None) -> None:
        table = self._table
        if isinstance(version := table.get("format"), (int, float)) and version > FORMAT:
            raise InputError(toml_file.too_new(show(version)), key=("format",))
        check_keys(table, [*(field.name for field in HEADER_FIELDS), *SECTIONS])
        header = read_table({k: v for k, v in table.items() if k not in SECTIONS}, HEADER_FIELDS, ())
        self.name: str = header["name"]
        self.frequency_unit: str = header["frequency_unit"] or ("Hz" if "circuit" in table else "rad/s")
        self._read_parameters()
        self._built: Built = parent._built if parent and self._same_system(parent) else self._build_system()
        with under("solver"):
            check_solver_table(table.get("solver", {}))
        self.designs = tuple(self._read_designs())

    def _read_parameters(self) -> None:
        with under("variables"):
            self.variables = read_variables(self._table.get("variables", {}), ())
        self.values = {variable.name: variable.value for variable in self.variables}
        with under("uncertain"):
            self.uncertain = read_uncertain(self._table.get("uncertain", {}), self.values)
        self._named = self.values | {parameter.name: parameter.nominal for parameter in self.uncertain}
        with under("tolerances"):
            self.tolerances = read_tolerances(self._table.get("tolerances", {}), frozenset(self._named))
            for tolerance in self.tolerances:
                if tolerance.name in self._named and tolerance.name not in self.values:
                    raise InputError("an uncertain parameter already has a range", key=(tolerance.name,))

    def _sources(self) -> Sources:
        parts = tuple(tolerance.name for tolerance in self.tolerances if tolerance.name not in self.values)
        varied = {tolerance.name for tolerance in self.tolerances}
        held = {each.name: each.value for each in self.variables if not (each.tuned or each.name in varied)}
        return Sources(self.folder, self._named, parts, held)

    def _build_system(self) -> Built:
        return build_system(self._table, self._sources())

    def _same_system(self, other: Project) -> bool:
        ours, theirs = self._sources(), other._built.sources
        return (
            (ours.folder, ours.toleranced) == (theirs.folder, theirs.toleranced)
            and ours.nominal.keys() == theirs.nominal.keys()
            and (not theirs.sample_time or ours.held == theirs.held)  # They may set the sample time.
            and all(self._table.get(key) == other._table.get(key) for key in SYSTEM_SECTIONS)
        )

    @cached_property
    def _goals(self) -> tuple[tuple[Goal, ...], Goal | None]:
        specs: list[Goal] = []
        names = SpecNames()
        for index, entry in enumerate(tables(self._table, "spec")):
            with under("spec", index):
                specs.append(read_spec(entry, self.scope, names))
        with under("objective"):
            written = self._table.get("objective")
            return tuple(specs), None if written is None else read_objective(written, self.scope)

    @property
    def specs(self) -> tuple[Goal, ...]:
        return self._goals[0]

    @property
    def objective(self) -> Goal | None:
        return self._goals[1]

    def _read_designs(self) -> Iterator[Design]:
        for index, entry in enumerate(tables(self._table, "design")):
            with under("design", index):
                check_keys(entry, ("name", "values"))
                name, values = entry.get("name"), entry.get("values")
                if not (isinstance(name, str) and isinstance(values, dict)):
                    raise InputError('needs a name and values, such as name = "A" and values = { Kp = 2 }')
                numbers = {}
                for key, value in values.items():
                    with under("values", key):
                        numbers[key] = number(value)
            yield Design(name, numbers)

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Give any InputError raised in the block this project's file and the line of its key."""
        try:
            with self.refusing_extremes():
                yield
        except InputError as error:
            self._place(error)
            raise

    @contextmanager
    def refusing_extremes(self) -> Iterator[None]:
        """If the block's arithmetic fails and a number here is extreme, raise an InputError that names it."""
        try:
            yield
        except extremes.FAILURES as failure:
            if isinstance(failure, InputError) or not (error := extremes.refusal(self._table)):
                raise
            self._place(error)
            raise error from failure

    def _place(self, error: InputError) -> None:
        if error.file is None and self.path is not None:
            error.file = str(self.path)
            error.line = toml_file.line_of(self.text, error.key, error.line)

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path.cwd()

    @property
    def subject(self) -> str:
        """One of "loop", "circuit" and "general"."""
        return self._built.subject

    @property
    def system(self) -> System | None:
        return self._built.system

    @property
    def multipliers(self) -> Mapping[str, str]:
        """For each toleranced circuit part, the parameter that multiplies its value."""
        return self._built.sources.multipliers

    @cached_property
    def scope(self) -> Scope:
        nominal = dict.fromkeys(self.multipliers.values(), 1.0) | self._named
        sizes = {each.name: max(abs(each.low), abs(each.high)) or 1.0 for each in self.uncertain}
        sizes |= {variable.name: variable.size for variable in self.variables}
        names, sample_time = frozenset(self._named), self._built.sources.sample_time
        return Scope(
            self.subject,
            self.system,
            nominal,
            sizes,
            names,
            self.frequency_unit,
            sample_time,
            self.variables,
            self.callables,
        )

    def get(self, *key: str | int, default: Any = None) -> Any:
        """A copy of what is written at `key`; with no key, of the whole project."""
        found: Any = self._table
        for part in key:
            try:
                found = found[part]
            except (KeyError, IndexError, TypeError):
                return default
        return plain(found)

    def edited(self, changes: Mapping[Key, Any]) -> Project:
        """Set each key to its value. None removes it, and an index just past the end appends."""
        table = self.get()
        for key, value in changes.items():
            changed(table, key, value)
        return Project(table, self.path, self.text, self)

    def with_values(self, values: Mapping[str, float]) -> Project:
        variables = dict(self._table.get("variables", {}))
        for name, value in values.items():
            if name not in self.values:
                raise unknown("variable", name, self.values)
            if value != self.values[name]:
                entry = variables[name]
                variables[name] = entry | {"value": float(value)} if isinstance(entry, dict) else float(value)
        if variables == self._table.get("variables", {}):
            return self
        # No value can make a goal invalid, so they are built only if they are wanted.
        return Project(
            self._table | {"variables": variables}, self.path, self.text, self, goals_are_sound=True
        )

    def detached(self) -> Project:
        """An equal project that shares no cache with this one, and has read its files afresh."""
        return Project(self._table, self.path, self.text, callables=self.callables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Project) and self._table == other._table

    def __hash__(self) -> int:
        return hash((self.name, self.variables))

    def to_toml(self) -> str:
        return toml_file.render(self._table, self.text)

    def save(self, path: Path) -> Project:
        """Write the file, keeping the user's comments. Returns the project as it now stands there."""
        if self.callables:
            raise InputError("a problem of Python functions cannot be saved; export its values instead")
        path = path.absolute()
        table = toml_file.relocated(self.get(), self.folder, path.parent)
        return Project(table, path, toml_file.write(path, table, self.text, self.path), self)

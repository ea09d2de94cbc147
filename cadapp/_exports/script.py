"""A script that rebuilds the loop in another tool and works out its margins there."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cadapp._arrays import Array
from cadapp._dynamics.delay_system import DelaySystem
from cadapp._dynamics.interfaces import Transfer
from cadapp._errors import InputError
from cadapp._exports.dialect import Dialect
from cadapp._exports.digital import Controller
from cadapp._exports.formats import Exported, Options
from cadapp._exports.parts import Ratio, as_ratio, loop_of
from cadapp._exports.review import review
from cadapp._exports.sections import quotient
from cadapp._exports.text import fill, identifiers, number
from cadapp._expressions import Node, call, fold, name, parse
from cadapp._loop.transfers import ExpressionTransfer
from cadapp._project.model import Project

_DEEPEST = 40  # A deeper expression is written as coefficients: no one reads it, and a parser may refuse it.
_MOST_DELAY_PHASE = 300.0  # In radians: where the script's grid ends, so that it resolves every turn.
_TABLE_POINTS = 1500
_SHARP = 0.03


class Part(NamedTuple):
    model: str | None  # For the toolbox; None if it has only a frequency response.
    formula: str  # Its exact value at one s or z.
    is_matrix: bool = False


@dataclass
class _Writer:
    """Writes parts, and gathers what they need defined first."""

    project: Project
    dialect: Dialect
    names: dict[str, str]
    definitions: list[tuple[str, str]] = field(default_factory=list)
    longest_delay: float = 0.0
    has_state_space: bool = False

    @property
    def variable(self) -> str:
        return "z" if loop_of(self.project).sample_time else "s"

    @property
    def period(self) -> str:
        return ", sample_time" if self.variable == "z" else self.dialect.continuous

    def part(self, label: str, transfer: Transfer) -> Part:
        if isinstance(transfer, ExpressionTransfer):
            entries = [[self._entry(node) for node in row] for row in transfer.rows]
            return self._from_entries(entries)
        system = transfer.realise(self.project.scope.nominal)
        if system is None or system.delays:
            return self._from_table(label, transfer)
        return self._from_state_space(label, system)

    def series(self, parts: Sequence[Part]) -> Part:
        """The signal passes through them in the order given."""
        result = parts[0]
        for part in parts[1:]:
            times = self.dialect.matrix_product if part.is_matrix and result.is_matrix else "*"
            model = part.model and result.model and f"({part.model}) * ({result.model})"
            formula = f"({part.formula}) {times} ({result.formula})"
            result = Part(model, formula, part.is_matrix or result.is_matrix)
        return result

    def _entry(self, node: Node) -> Part:
        dialect, x = self.dialect, self.variable
        ratio = as_ratio(node, self.project.scope.nominal, x)
        depth, order = fold(node, lambda _, below: 1 + max(below, default=0)), _written_order(node, x)
        formula = dialect.expression(node, self.names)
        if ratio is None:
            return Part(None, formula)
        self.longest_delay = max(self.longest_delay, ratio.delay)
        if depth <= _DEEPEST and x in node.names and order == len(ratio.den) - 1:
            return Part(formula, formula)
        return self._from_ratio(ratio, formula if depth <= _DEEPEST else None)

    def _from_ratio(self, ratio: Ratio, formula: str | None) -> Part:
        dialect, x = self.dialect, self.variable
        num, den = dialect.vector(ratio.num), dialect.vector(ratio.den)
        model = f"{dialect.library}tf({num}, {den}{self.period})"
        exact = f"{dialect.numerics}polyval({num}, {x}) / {dialect.numerics}polyval({den}, {x})"
        if ratio.delay:
            lag = f"dead_time({number(ratio.delay)})"
            model = lag if ratio.num == ratio.den == [1.0] else f"{model} * {lag}"
            exact += f" * {dialect.numerics}exp({number(-ratio.delay)} * s)"
        return Part(model, formula or exact)

    def _from_entries(self, entries: Sequence[Sequence[Part]]) -> Part:
        if len(entries) == len(entries[0]) == 1:
            return entries[0][0]
        dialect = self.dialect
        formula = dialect.matrix([[entry.formula for entry in row] for row in entries], dialect.numbers)
        if not all(entry.model for row in entries for entry in row):
            return Part(None, formula, True)
        return Part(
            dialect.matrix([[str(e.model) for e in row] for row in entries], dialect.systems), formula, True
        )

    def _from_state_space(self, label: str, system: DelaySystem) -> Part:
        dialect = self.dialect
        if not len(system.a):
            return self._from_entries(
                [[self._entry(0 * name(self.variable) + d) for d in row] for row in system.d]
            )
        for key, matrix in zip("ABCD", (system.a, system.b, system.c, system.d), strict=True):
            self._define(f"{label}_{key}", matrix)
        self.has_state_space = True
        model = f"{dialect.library}ss({label}_A, {label}_B, {label}_C, {label}_D{self.period})"
        formula = dialect.resolvent.format(name=label, x=self.variable)
        is_matrix = system.d.size > 1
        return Part(model, formula if is_matrix else dialect.first_entry.format(formula), is_matrix)

    def _from_table(self, label: str, transfer: Transfer) -> Part:
        if transfer.shape not in ((), (1, 1)) or self.variable == "z":
            raise InputError(f"the {label.replace('_', ' ')} has no model that a script could hold")
        values = self.project.scope.nominal
        mesh = loop_of(self.project).at(values).frequencies(True)
        omega = np.union1d(mesh, np.geomspace(mesh[0], mesh[-1], _TABLE_POINTS))
        response = np.ravel(transfer.response(1j * omega, values)[0])
        columns = np.log(omega), np.log(np.maximum(np.abs(response), 1e-300)), np.unwrap(np.angle(response))
        self._define(f"{label}_table", np.column_stack(columns))
        return Part(None, self.dialect.interpolation.format(name=label))

    def _define(self, label: str, matrix: Array) -> None:
        self.definitions.append(
            (label, self.dialect.matrix([map(number, row) for row in matrix], self.dialect.numbers))
        )


def _written_order(root: Node, x: str) -> float:
    """The order that a toolbox reaches by doing the arithmetic as written; NaN if it cannot."""

    def degrees(node: Node, args: list[tuple[float, float]]) -> tuple[float, float]:
        if x not in node.names or node.op == "name":
            return float(node.name == x), 0.0
        (top, bottom), (other_top, other_bottom) = args[0], args[-1]
        exponent = node.args[-1].value if node.args[-1].op == "constant" else np.nan
        power = exponent if exponent >= 0 and exponent % 1 == 0 else np.nan
        both = max(top + other_bottom, other_top + bottom), bottom + other_bottom
        known = {"neg": (top, bottom), "+": both, "-": both, "^": (top * power, bottom * power)}
        known |= {
            "*": (top + other_top, bottom + other_bottom),
            "/": (top + other_bottom, bottom + other_top),
        }
        return known.get(node.op, (np.nan, np.nan))

    return fold(root, degrees)[1]


def render_script(project: Project, options: Options, dialect: Dialect) -> Exported:
    found = review(project, options)
    project = found.project
    values = {name: value for name, value in project.scope.nominal.items() if name in project.scope.names}
    count = len(project.get("compensator", default=[]))
    labels = ["plant", *(f"block_{k + 1}" for k in range(count))]
    own = {f"{label}{end}" for label in labels for end in ("", "_A", "_B", "_C", "_D", "_table", "_at")}
    names = identifiers(values, dialect.reserved | own)
    context: dict[str, Any] = {"preamble": found.preamble(), "subject": project.subject, "sampled": None}
    context["values"] = {names[key]: value for key, value in values.items()}
    if project.subject == "loop":
        context |= _loop_context(_Writer(project, dialect, names), labels)
    if found.verdict:
        context["sampled"] = found.verdict.controller.sample_time, _sampled(found.verdict.controller, dialect)
    return found.exported(fill(dialect.template, **context))


def _loop_context(writer: _Writer, labels: Sequence[str]) -> dict[str, Any]:
    project, x = writer.project, writer.variable
    loop = loop_of(project)
    plant = [writer.part("plant", loop.plant)]
    plant += [writer.part("delay", lag) for lag in loop.wiring.plant[1:]]
    blocks = {
        label: writer.part(label, block.transfer)
        for label, block in zip(labels[1:], loop.blocks, strict=True)
    }
    named = [Part(part.model and label, f"{label}_at({x})", part.is_matrix) for label, part in blocks.items()]
    compensator = writer.series(named or [writer.part("block", ExpressionTransfer(call("+", 1, 0)))])
    if len(blocks) == 1:
        compensator, blocks = blocks["block_1"], {}
    parts = {"plant": writer.series(plant), **blocks, "compensator": compensator}
    matrices = parts["plant"].is_matrix, compensator.is_matrix
    low, high = _span(writer)
    ends = _negative_ends(project, low, high)
    rational = all(part.model for part in parts.values())
    return {
        "x": x,
        "sample_time": loop.sample_time,
        "definitions": writer.definitions,
        "parts": parts,
        "times": writer.dialect.matrix_product if all(matrices) else "*",
        "is_matrix": bool(loop.plant.shape) and loop.plant.shape != (1, 1),
        "has_delay": writer.longest_delay > 0,
        "has_state_space": writer.has_state_space,
        "rational": rational,
        "plain": rational
        and not (writer.longest_delay or writer.has_state_space or x == "z" or ends or any(matrices)),
        "span": (low, high),
        "resonances": _resonances(project, low, high),
        "ends": ends,
        "weighted": any(block.relief for block in loop.blocks),
        "radians_per_unit": project.scope.radians_per_unit,
        "frequency_unit": project.frequency_unit,
    }


def _span(writer: _Writer) -> tuple[float, float]:
    """The frequencies between which the script looks for crossings."""
    loop = loop_of(writer.project)
    mesh = loop.at(writer.project.scope.nominal).frequencies(True)
    low, high = float(f"{mesh[0]:.0e}"), float(f"{mesh[-1]:.0e}")
    if writer.longest_delay:
        high = min(high, float(f"{_MOST_DELAY_PHASE / writer.longest_delay:.0e}"))
    return loop.band[0] or low, loop.band[1] if loop.band[1] < np.inf else high


def _resonances(project: Project, low: float, high: float) -> list[tuple[str, str]]:
    """The frequency and damping of each root that is too sharp for an even grid."""
    loop = loop_of(project)
    snapshot = loop.at(project.scope.nominal)
    roots = np.concatenate([*snapshot.plant_roots, *snapshot.compensator_roots]).astype(complex)
    roots = roots[roots.imag > 0]
    roots = np.log(roots) / loop.sample_time if loop.sample_time else roots
    dampings = np.abs(roots.real) / np.abs(roots)
    sharp = (dampings > 1e-9) & (dampings < _SHARP) & (roots.imag > 2 * low) & (roots.imag < high / 1.5)
    return sorted(
        {(f"{w:.10g}", f"{z:.2g}") for w, z in zip(roots.imag[sharp], dampings[sharp], strict=True)}
    )


def _negative_ends(project: Project, low: float, high: float) -> list[str]:
    """The ends of the frequency axis at which L comes to rest on the negative real axis."""
    loop = loop_of(project)
    if loop.shape:
        return []
    omega = np.array([low, 1.01 * low, high, 0.99 * high])
    first, second, last, before = loop.signal("L").response(omega, project.scope.nominal)[0]
    pairs = {"first": (first, second), "last": (last, last if loop.sample_time else before)}
    return [
        end
        for end, (at, near) in pairs.items()
        if abs(at.imag) < -0.05 * at.real and abs(near - at) < 1e-3 * abs(at)
    ]


def _sampled(controller: Controller, dialect: Dialect) -> str:
    """The feedback path, as an expression in d."""
    rows = controller.written(lambda sides: quotient(sides, "d"))
    if pid := controller.pid:
        terms = [f"{pid.kp + pid.ki / 2!r}", f"{pid.ki!r}/d", f"{pid.kd!r}*d/(d + {pid.decay!r})"]
        whole = " + ".join(term for term, gain in zip(terms, (1, pid.ki, pid.kd), strict=True) if gain)
        if not controller.paths:
            size = range(controller.outputs)
            rows = [[str(int(i == j)) for j in size] for i in size]
        rows = [[whole if e == "1" else e if e == "0" else f"({whole})*({e})" for e in row] for row in rows]
    nodes = [[parse(entry, {"d"}) for entry in row] for row in rows]
    texts = [[dialect.expression(n if n.names else n + 0 * name("d"), {}) for n in row] for row in nodes]
    return (
        dialect.matrix(texts, dialect.systems) if controller.outputs * controller.inputs > 1 else texts[0][0]
    )

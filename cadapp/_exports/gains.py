"""A PID's gains in each of the forms that controllers are set up in."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cadapp._errors import InputError, under
from cadapp._exports.parts import Ratio, as_ratio
from cadapp._expressions import Node, Program
from cadapp._project.blocks import block_kind
from cadapp._project.model import Project
from cadapp._project.settings import read_field

UNITS = {"ki": "1/s", "kd": "s", "tf": "s", "ti": "s", "td": "s"}
UNITS |= {"proportional_band": "%", "repeats_per_minute": "1/min"}


class Pid(NamedTuple):
    kp: float
    ki: float
    kd: float
    tf: float
    b: float = 1.0
    c: float = 1.0


class GainForm(NamedTuple):
    name: str
    formula: str
    gains: Mapping[str, float | None]  # None stands for an action or a filter that is absent.
    absence: str = ""  # Why the form does not exist, if it does not.


class PidEntry(NamedTuple):
    block: int
    channel: tuple[int, int] | None  # Its row and column in a matrix block, counted from 1.
    pid: Pid

    @property
    def title(self) -> str:
        place = "" if self.channel is None else ", row {}, column {}".format(*self.channel)
        return f"PID of block {self.block + 1}{place}"

    @property
    def forms(self) -> tuple[GainForm, ...]:
        parallel = GainForm("parallel", "kp + ki/s + kd*s/(tf*s + 1)", self.pid._asdict())
        return parallel, standard_form(self.pid), series_form(self.pid)


def standard_form(pid: Pid) -> GainForm:
    form = GainForm("standard", "k*(1 + 1/(ti*s) + td*s/(td*s/n + 1))", {})
    kp, ki, kd, tf, b, c = pid
    if kp == 0:
        return form._replace(absence="there is no proportional action")
    if ki / kp < 0 or kd / kp < 0:
        return form._replace(absence="the gains differ in sign, so ti or td would be negative")
    ti, td = kp / ki if ki else None, kd / kp
    gains = {"k": kp, "ti": ti, "td": td, "n": td / tf if td and tf else None, "b": b, "c": c}
    return form._replace(gains=gains | _dial_settings(kp, ti))


def series_form(pid: Pid) -> GainForm:
    """The same feedback transfer function, its filter included. Its times are those of the PID's zeros."""
    form = GainForm("series", "k*(1 + 1/(ti*s))*(td*s + 1)/(tf*s + 1)", {})
    kp, ki, kd, tf = pid[:4]
    tf = tf if kd else 0.0
    square, linear = kp * tf + kd, kp + ki * tf
    if linear == 0:
        return form._replace(absence="there is no proportional action")
    if ki / linear < 0 or square / linear < 0:
        return form._replace(absence="a zero lies in the right half-plane, so ti or td would be negative")
    discriminant = 1 - 4 * (square / linear) * (ki / linear)
    if discriminant < -1e-14:
        return form._replace(absence="the zeros are complex" + ("" if tf else " (ti is below 4*td)"))
    k = linear * (1 + math.sqrt(max(discriminant, 0))) / 2
    ti = k / ki if ki else None
    return form._replace(gains={"k": k, "ti": ti, "td": square / k, "tf": tf} | _dial_settings(k, ti))


def _dial_settings(k: float, ti: float | None) -> dict[str, float]:
    return {"proportional_band": 100 / abs(k), "repeats_per_minute": 60 / ti if ti else 0.0}


def pids(project: Project) -> list[PidEntry]:
    """Every pid block, and every entry of a tf block that is a PI or a PID in s."""
    found = []
    for index, table in enumerate(project.get("compensator", default=[])):
        with under("compensator", index):
            found += [PidEntry(index, channel, pid) for channel, pid in _pids_in(table, project)]
    return found


def _pids_in(table: Mapping[str, Any], project: Project) -> Iterator[tuple[tuple[int, int] | None, Pid]]:
    kind, values = block_kind(table), project.scope.nominal
    if kind.type not in ("pid", "tf"):
        return
    written = ((field, table.get(field.name, field.default)) for field in kind.fields)
    fields = {field.name: read_field(field, raw, values, "sz") for field, raw in written if raw is not None}
    if kind.type == "pid":
        yield None, _from_fields({key: float(Program(node)(values)) for key, node in fields.items()})
        return
    rows = [[fields["tf"]]] if isinstance(fields["tf"], Node) else fields["tf"]
    for i, row in enumerate(rows, 1):
        for j, node in enumerate(row, 1):
            in_s = node.names <= {"s", *values}
            if in_s and (pid := _from_ratio(as_ratio(node, values))):
                yield (None if len(rows) == len(row) == 1 else (i, j)), pid


def _from_fields(fields: Mapping[str, float]) -> Pid:
    if "k" in fields:
        k, td = fields["k"], fields["td"]
        ki, tf = _quotient(k, fields.get("ti", math.inf)), _quotient(td, fields.get("n", math.inf))
        pid = Pid(k, ki, k * td, tf, fields["b"], fields["c"])
    else:
        pid = Pid(**fields)
    if not all(map(math.isfinite, pid)):
        raise InputError("a gain is infinite or undefined at these values")
    return pid


def _quotient(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf


def _from_ratio(ratio: Ratio | None) -> Pid | None:
    """Matches (a·s² + b·s + c)/(s·(tf·s + 1))."""
    if ratio is None or ratio.delay or not (2 <= len(ratio.num) <= 3 and 2 <= len(ratio.den) <= 3):
        return None
    tf, scale, constant = [0.0, *ratio.den][-3:]
    if constant or not scale:
        return None
    tf /= scale
    square, linear, ki = (coefficient / scale for coefficient in [0.0, *ratio.num][-3:])
    kp = _difference(linear, ki * tf)
    return Pid(kp, ki, _difference(square, kp * tf), tf)


def _difference(first: float, second: float) -> float:
    return 0.0 if math.isclose(first, second, rel_tol=1e-13) else first - second

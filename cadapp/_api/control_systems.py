"""To and from python-control, which is imported only here and only when it is needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cadapp._errors import InputError
from cadapp._loop.loop import Loop
from cadapp._project.model import Project


def with_plain_plant(sections: Mapping[str, Any]) -> dict[str, Any]:
    plant = sections.get("plant")
    if plant is None or isinstance(plant, Mapping):
        return dict(sections)
    return {**sections, "plant": _plant_table(plant)}


def _plant_table(system: Any) -> dict[str, Any]:
    import control

    if not isinstance(system, (control.StateSpace, control.TransferFunction)):
        raise InputError("must be a dict, or a python-control TransferFunction or StateSpace", key=("plant",))
    if system.dt is True:
        raise InputError("a discrete system needs its sample time", key=("plant",))
    sampling = {"sample_time": float(system.dt)} if system.dt else {}
    if isinstance(system, control.StateSpace):
        if not system.nstates:
            return {"tf": system.D, **sampling}
        return {"A": system.A, "B": system.B, "C": system.C, "D": system.D, **sampling}
    if system.issiso():
        return {"num": system.num[0][0], "den": system.den[0][0], **sampling}
    variable = "z" if system.dt else "s"

    def written(coefficients: Any) -> str:
        terms = [f"{float(c)!r}*{variable}^{power}" for power, c in enumerate(coefficients[::-1]) if c]
        return f"({' + '.join(terms[::-1]) or 0})".replace(f"*{variable}^0", "")

    rows = zip(system.num, system.den, strict=True)
    return {
        "tf": [[f"{written(n)}/{written(d)}" for n, d in zip(*row, strict=True)] for row in rows],
        **sampling,
    }


def compensator(project: Project) -> Any:
    import control

    loop = project.system
    if not isinstance(loop, Loop):
        raise InputError("only a project with a [plant] has a compensator")
    found = loop.at(project.scope.nominal).compensator_model()
    if found is None or found.delays:
        raise InputError("python-control cannot hold a compensator with dead time, or an irrational one")
    dt = loop.sample_time or 0
    proper = control.ss(found.a, found.b, found.c, found.d[0], dt)
    if proper.issiso() or len(found.d) > 1:
        ratio = control.tf(proper)
        # Each further matrix in d multiplies one more power of s: an ideal derivative.
        numerators = [
            [
                np.polyadd(
                    ratio.num[i][j], np.polymul(ratio.den[i][j], [*(d[i, j] for d in found.d[:0:-1]), 0])
                )
                for j in range(proper.ninputs)
            ]
            for i in range(proper.noutputs)
        ]
        return control.tf(numerators, ratio.den, dt)
    return proper

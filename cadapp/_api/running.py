"""Solving, checking and showing a project."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from cadapp._api.project import Project
from cadapp._api.results import Iterate, Result, public_iterate, public_result
from cadapp._studies import tuning

_controller = cache(ThreadpoolController)


def _one_blas_thread() -> AbstractContextManager[Any]:
    """On matrices this small, further threads only spin."""
    return _controller().limit(limits=1, user_api="blas")


class Run:
    """A solve that is taken one iterate at a time. The keywords are the algorithm's options."""

    def __init__(self, project: Project, algorithm: str | None = None, **options: Any) -> None:
        self._tuning = tuning.Tuning(project._model, algorithm, options)

    def __iter__(self) -> Iterator[Iterate]:
        return self

    def __next__(self) -> Iterate:
        with _one_blas_thread():
            return public_iterate(next(self._tuning))

    def set_options(self, **options: Any) -> None:
        """Change options from the next step on."""
        self._tuning.set_options(options)

    def stop(self) -> None:
        """End the run, keeping the best design so far."""
        self._tuning.stop()

    def result(self) -> Result:
        """Run whatever is left, and verify."""
        with _one_blas_thread():
            return public_result(self._tuning.result)


def solve(project: Project, algorithm: str | None = None, **options: Any) -> Result:
    """Tune the project, with the algorithm that it names unless one is given here."""
    return Run(project, algorithm, **options).result()


def check(project: Project) -> Result:
    """Judge the values as they stand."""
    with _one_blas_thread():
        return public_result(tuning.check(project._model.detached()))


def show(project: Project) -> Project:
    """Open the window, and return the project as it stands at closing. RuntimeError without a display."""
    from cadapp._gui import display

    if reason := display.problem():
        raise RuntimeError(reason)
    from cadapp._gui import app

    return Project._around(app.edit(project._model))

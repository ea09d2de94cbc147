"""Tuning and checking a project, for the window, the command line and Python programs alike."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from cadapp._arrays import Array
from cadapp._errors import under
from cadapp._optimize.driver import Run
from cadapp._optimize.iterate import Iterate, Method
from cadapp._optimize.methods import COMMON_OPTIONS, method_named, options_for
from cadapp._optimize.problem import Problem
from cadapp._optimize.verification import Verifier
from cadapp._project.model import Project
from cadapp._project.transcription import transcribe
from cadapp._studies.assessment import assess
from cadapp._studies.conflicts import NoConflictError, explain_conflict
from cadapp._studies.prices import priced
from cadapp._studies.result import Result


class Tuning:
    """An iterator of iterates; once it is exhausted, `result` is the verified result.

    `stop` and `set_options` may be called from another thread.
    """

    def __init__(
        self,
        subject: Project | Problem,
        algorithm: str | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        explain: bool = True,
        detach: bool = True,
    ) -> None:
        """`explain` asks for prices or the conflict. `detach` if another thread uses the project."""
        self.project = None if isinstance(subject, Problem) else subject.detached() if detach else subject
        started = time.perf_counter()
        self.problem = subject if isinstance(subject, Problem) else transcribe(self.project or subject)
        method, saved = _chosen(self.project, algorithm)
        self._options = {**saved, **(options or {})}
        self._run = Run(self.problem, method, self._options)
        self._explain = explain
        self._stopping = False
        self._ended = 0.0
        self._result: Result | None = None
        self._setup_seconds = time.perf_counter() - started

    def __iter__(self) -> Iterator[Iterate]:
        return self

    def __next__(self) -> Iterate:
        try:
            return next(self._run)
        except StopIteration:
            self._result = self._result or self._conclude()
            raise

    def stop(self) -> None:
        self._stopping = True
        self._run.stop()

    def set_options(self, options: Mapping[str, Any]) -> None:
        self._run.set_options(options)

    @property
    def result(self) -> Result:
        """The verified result. Asking for it runs whatever is left."""
        for _ in self:
            pass
        assert self._result is not None
        return self._result

    def _conclude(self) -> Result:
        started, run = time.perf_counter(), self._run
        self._ended = started
        outcome = run.outcome
        assert outcome is not None
        result = assess(self.project, self.problem, outcome.verdict)
        counted = run.method.counted_steps
        result = replace(
            result,
            status=outcome.status,
            algorithm=run.method.name,
            iterations=run.iterations,
            evaluations=run.evaluations,
            steps={kind: run.steps[kind] for kind in counted} if counted else None,
            message=f"{outcome.message} {result.message}".strip(),
            seconds=self._setup_seconds + run.seconds + time.perf_counter() - started,
        )
        if self._explain and outcome.status == "optimal":
            result = priced(result, self.project, self.problem, outcome)
        elif self._explain and outcome.status == "infeasible":
            try:
                result = explain_conflict(result, self.problem, outcome.verdict, self._gives_up)
            except NoConflictError as found:
                result = self._after_all(result, found.z)
        return result

    def _after_all(self, result: Result, z: Array) -> Result:
        """The specs can be met. `auto` goes on from there; another method's result stays its own."""
        if result.algorithm != "auto":
            said = f"{result.algorithm} ended without meeting the specs, but they can be met: try auto."
            return replace(result, status="failed", message=f"{result.message} {said}".strip())
        self._run = Run(replace(self.problem, start=z), self._run.method, self._options)
        self._setup_seconds = result.seconds + time.perf_counter() - self._ended
        later = self.result
        return replace(
            later,
            iterations=result.iterations + later.iterations,
            evaluations=result.evaluations + later.evaluations,
        )

    def _gives_up(self) -> bool:
        return self._stopping or self._run.is_out_of_time(time.perf_counter() - self._ended)


def _chosen(project: Project | None, algorithm: str | None) -> tuple[Method, dict[str, Any]]:
    """The method, and the project's own options for it."""
    saved = project.get("solver", default={}) if project else {}
    named = saved.pop("algorithm", None)
    method = method_named(algorithm or named or "auto")
    if named not in (None, method.name):
        # The file's options were written for another algorithm.
        shared = {field.name for field in COMMON_OPTIONS}
        saved = {name: value for name, value in saved.items() if name in shared}
    if project:
        with project.placing_errors(), under("solver"):
            options_for(method, saved)
    return method, saved


def solve(
    subject: Project | Problem,
    algorithm: str | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    explain: bool = True,
) -> Result:
    return Tuning(subject, algorithm, options, explain=explain, detach=False).result


def check(subject: Project | Problem, quick: bool = False) -> Result:
    """Judge the values as they stand. `quick` is for a moving display: nominal only, and not verified."""
    started = time.perf_counter()
    project, problem = (None, subject) if isinstance(subject, Problem) else (subject, transcribe(subject))
    result = assess(project, problem, Verifier(quick=quick).verdict(problem, problem.start))
    return replace(result, seconds=time.perf_counter() - started)

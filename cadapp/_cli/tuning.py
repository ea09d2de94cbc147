"""`cadapp solve` and `cadapp check`."""

import argparse
import json
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cadapp._cli.inputs import check_output, given_as, pairs, read_project
from cadapp._cli.report import progress_line, report
from cadapp._optimize.methods import method_named
from cadapp._studies import tuning
from cadapp._studies.result import Result


def solve(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    if parsed.propose:
        from cadapp._studies.proposal import propose_pid

        with project.placing_errors():
            project = propose_pid(project)
    if parsed.algorithm is not None:
        with given_as("--algorithm", parsed.file):
            method_named(parsed.algorithm)
    check_output(parsed.save)
    with given_as("--option" if parsed.option else "--algorithm", parsed.file), project.refusing_extremes():
        run = tuning.Tuning(project, parsed.algorithm, pairs(parsed.option), detach=False)
    with _stopping_on_interrupt(run), project.placing_errors():
        if sys.stderr.isatty():
            _show_progress(run)
        result = run.result
    if parsed.save and result.project:
        result.project.save(parsed.save)
    return conclude(result, parsed)


def check(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    with project.placing_errors():
        result = tuning.check(project)
    return conclude(result, parsed)


def conclude(result: Result, parsed: argparse.Namespace) -> int:
    print(json.dumps(result.to_json(), allow_nan=False) if parsed.json else report(result))
    return 0 if result.met else 1


def _show_progress(run: tuning.Tuning) -> None:
    shown = -1.0
    for iterate in run:
        if iterate.seconds > shown + 0.1:
            shown = iterate.seconds
            print(f"\r{progress_line(iterate)}\033[K", end="", file=sys.stderr, flush=True)
    print("\r\033[K", end="", file=sys.stderr, flush=True)


@contextmanager
def _stopping_on_interrupt(run: tuning.Tuning) -> Iterator[None]:
    """The first Ctrl+C keeps the best design so far; a second one quits."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, before)
        run.stop()

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)

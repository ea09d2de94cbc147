"""`cadapp export`."""

import argparse
import sys
from pathlib import Path

from cadapp import _exports
from cadapp._cli import printable
from cadapp._cli.inputs import check_output, given_as, number, pairs, read_project
from cadapp._files import write_text


def export(parsed: argparse.Namespace) -> int:
    project = read_project(parsed)
    check_output(parsed.output, project)
    with given_as("--option", parsed.file):
        options = pairs(parsed.option)
    if parsed.sample_time is not None:
        with given_as("--sample-time", parsed.file):
            options["sample_time"] = number(parsed.sample_time)
    with given_as(f"--format {parsed.format}", parsed.file):
        exported = _exports.export(project, parsed.format, options)
    deliver(exported.text, parsed.output)
    for warning in exported.warnings:
        print(f"cadapp: warning: {printable(warning)}", file=sys.stderr)
    return 0 if exported.met or exported.only_sampling_misses else 1


def deliver(text: str, output: Path | None) -> None:
    if output is None:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")  # It is a file's content, wherever it is piped.
        sys.stdout.write(text)
    else:
        write_text(output, text)

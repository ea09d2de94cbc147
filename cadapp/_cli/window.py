"""`cadapp [FILE]`."""

import argparse
import sys

from cadapp._cli import BAD_INPUT
from cadapp._gui import display


def open_window(parsed: argparse.Namespace) -> int:
    if reason := display.problem():
        advice = (
            "" if "cadapp solve" in reason else "\nWithout a window, `cadapp solve FILE` tunes a project."
        )
        print(f"cadapp: {reason}{advice}", file=sys.stderr)
        return BAD_INPUT
    from cadapp._gui import app
    from cadapp._project.samples import file_or_sample

    return app.run(file_or_sample(parsed.file) if parsed.file else None)

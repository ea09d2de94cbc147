"""The command line. Only the command that is asked for gets imported, so that each starts quickly."""

import os
import sys
import warnings
from collections.abc import Sequence

from cadapp._errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130
_ARITHMETIC = "(overflow|underflow|invalid value|divide by zero) encountered"


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices are small, and one BLAS thread is faster on them. This must precede numpy's import.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A legacy console lacks ° and φ.
    from cadapp._cli.arguments import parse

    file = None
    try:
        parsed = parse(sys.argv[1:] if arguments is None else arguments)
        file = str(getattr(parsed, "file", None) or "") or None
        with warnings.catch_warnings():
            # The result says what is undefined. This spares importing numpy to say np.errstate.
            warnings.filterwarnings("ignore", _ARITHMETIC, RuntimeWarning)
            status = int(parsed.run(parsed))
        sys.stdout.flush()
    except InputError as error:
        error.file = error.file or file
        return _refuse(error)
    except MemoryError:
        return _refuse(InputError("the project needs more memory than there is", file=file))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return INTERRUPTED
    return status


def printable(text: str) -> str:
    """A user's name must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _refuse(error: InputError) -> int:
    print(f"cadapp: {printable(str(error))}", file=sys.stderr)
    return BAD_INPUT

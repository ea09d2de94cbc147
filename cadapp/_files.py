"""The one place where users' files are read, decoded and written."""

import codecs
import os
import re
import stat
from pathlib import Path

from cadapp._errors import InputError

MAX_FILE_BYTES = 64 * 2**20

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if "\0" in str(path):
            raise InputError("this is not the name of a file")
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is not an ordinary file", file=str(path))
        if status.st_size > limit:
            raise InputError(f"the file is larger than the limit of {limit >> 20} MiB", file=str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return as_text(read_bytes(path, limit), path)


def as_text(data: bytes, path: Path) -> str:
    """A file's text, however it was encoded, with every line ending as a line feed."""
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError("this is not a text file in UTF-8, UTF-16 or Windows-1252", file=str(path))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def foreign_line(path: Path) -> int | None:
    """A line that shows the file to be in a code page other than Windows-1252, such as a Cyrillic one."""
    data = read_bytes(path)
    for run in re.finditer(rb"[\x80-\xff]{6,}", b"" if b"\0" in data else data):
        # Western words never have so many accents in a row; a ruled line repeats one sign.
        if len(set(run[0])) > 3 and run[0].decode("utf-8", "replace").count("\ufffd") > 1:
            return data.count(b"\n", 0, run.start()) + 1
    return None


def line_ending(path: Path) -> str:
    """The one that most of the file's lines have; a line feed if it cannot be read."""
    try:
        text = _decode(read_bytes(path))
    except (InputError, UnicodeDecodeError):
        return "\n"
    return "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return data.decode(encoding)
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape").lstrip("\ufeff")
    not_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * _STRAY_BYTE.subn("", text)[1] > not_ascii:
        return data.decode("cp1252")
    # Mostly UTF-8, with something pasted in from an older editor.
    return _STRAY_BYTE.sub(lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"), text)


def check_writable(path: Path) -> None:
    """Refuse what can be seen to fail, before any long work is done for it."""
    target = os.path.realpath(path)
    if os.path.isdir(target):
        raise InputError("cannot be written: it is a folder", file=str(path))
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(target)):
        raise InputError("cannot be written: its folder does not exist", file=str(path))
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError("cannot be written: it is read-only", file=str(path))


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.getpid()}.tmp")
    try:
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")  # A device or a pipe must not be replaced.
            return
        try:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            if target.is_file():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=str(path)) from None

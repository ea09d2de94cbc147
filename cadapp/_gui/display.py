"""Finds out, without starting Qt, whether a window can open. Qt itself would abort the process."""

import ctypes
import os
import re
import shutil
import socket
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

ANSWER_SECONDS = 4.0

_INSTALL_LINES = {
    "apt-get": "sudo apt-get install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3"
    " libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0"
    " libxcb-render-util0 libxcb-shape0 libwayland-cursor0",
    "dnf": "sudo dnf install mesa-libEGL mesa-libGL glib2 fontconfig dbus-libs libxkbcommon-x11"
    " xcb-util-cursor xcb-util-wm xcb-util-keysyms libwayland-cursor",
    "pacman": "sudo pacman -S libglvnd glib2 fontconfig dbus libxkbcommon-x11 xcb-util-cursor xcb-util-wm"
    " xcb-util-keysyms wayland",
}


def problem() -> str | None:
    """Why no window can open, or None if one can."""
    package = find_spec("PySide6")
    if package is None or package.origin is None:
        return "Qt is not installed; install it with: pip install PySide6-Essentials"
    if sys.platform in ("win32", "darwin"):
        return None
    platforms = _platforms()
    if not platforms:
        return "there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)"
    plugins = Path(package.origin).parent / "Qt" / "plugins" / "platforms"
    reasons = []
    for platform in platforms:
        reason = _plugin_problem(plugins, platform) or _server_problem(platform)
        if reason is None:
            return None
        reasons.append(reason)
    return reasons[-1]


def _platforms() -> list[str]:
    """Those that Qt would try, in its order."""
    if named := os.environ.get("QT_QPA_PLATFORM"):
        return [each.partition(":")[0].lower() for each in named.split(";")]
    servers = {"wayland": "WAYLAND_DISPLAY", "xcb": "DISPLAY"}
    return [platform for platform, variable in servers.items() if os.environ.get(variable)]


def _plugin_problem(plugins: Path, platform: str) -> str | None:
    if not plugins.is_dir():  # A distribution's own Qt, whose package manager has seen to its libraries.
        return None
    found = [
        each for each in sorted(plugins.iterdir()) if re.match(rf"libq{re.escape(platform)}\b", each.name)
    ]
    if not found:
        return f'Qt has no platform "{platform}"; unset QT_QPA_PLATFORM'
    try:
        ctypes.CDLL(str(found[0]))
    except OSError as error:
        manager = next((name for name in _INSTALL_LINES if shutil.which(name)), "apt-get")
        return f"Qt cannot load a system library ({error}); install them with:\n  {_INSTALL_LINES[manager]}"
    return None


def _server_problem(platform: str) -> str | None:
    if platform == "xcb":
        if not (display := os.environ.get("DISPLAY")):
            return "there is no display (DISPLAY is not set)"
        return None if _x_answers() else f'the display "{display}" does not answer'
    if platform.startswith("wayland"):
        display = os.environ.get("WAYLAND_DISPLAY", "wayland-0")
        address = Path(os.environ.get("XDG_RUNTIME_DIR", "/")) / display
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(ANSWER_SECONDS)
            try:
                probe.connect(str(address))
            except OSError:
                return f'the Wayland display "{display}" does not answer'
    return None


def _x_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    answered = threading.Event()

    def connect() -> None:
        # It is left open: an X server restarts when its last client leaves, and would then refuse Qt.
        if not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None))):
            answered.set()

    attempt = threading.Thread(target=connect, daemon=True)
    attempt.start()
    attempt.join(ANSWER_SECONDS)
    return answered.is_set()

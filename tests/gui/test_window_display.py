"""Finding out that no window can open, before Qt aborts over it."""

import ctypes
import socket
import sys

import pytest

from cadapp._gui import display

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


@pytest.fixture(autouse=True)
def _no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


def test_no_display():
    assert "no display" in display.problem()


def test_a_platform_without_a_server_will_do(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert display.problem() is None


def test_an_unknown_platform(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonesuch")
    assert "nonesuch" in display.problem()


def test_a_display_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(display, "_plugin_problem", lambda *_: None)
    monkeypatch.setenv("DISPLAY", "no colon, so no address")
    assert "does not answer" in display.problem()


def test_wayland_is_asked_through_its_socket(monkeypatch, tmp_path_factory):
    address = tmp_path_factory.mktemp("run") / "w"
    monkeypatch.setattr(display, "_plugin_problem", lambda *_: None)
    monkeypatch.setenv("WAYLAND_DISPLAY", str(address))
    assert "does not answer" in display.problem()
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(address))
        server.listen()
        assert display.problem() is None


def test_a_missing_library_comes_with_the_line_that_installs_it(monkeypatch):
    def missing(_name):
        raise OSError("libxcb-cursor.so.0: cannot open shared object file")

    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(ctypes, "CDLL", missing)
    reason = display.problem()
    assert "libxcb-cursor.so.0" in reason
    assert "sudo " in reason

"""Icons, drawn from SVG in the theme's colours and sharp at any pixel density."""

from functools import cache
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QGuiApplication, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from cadapp._gui.theme import colours

_FOLDER = Path(str(import_module("cadapp.resources").__file__)).parent / "icons"


def icon(name: str, colour: str | None = None) -> QIcon:
    """resources/icons/NAME.svg. Ask again when the theme changes."""
    densities = [screen.devicePixelRatio() for screen in QGuiApplication.screens()]
    return _drawn(name, colour or colours().text, tuple(sorted({round(18 * each) for each in densities})))


def application_icon() -> QIcon:
    return _drawn("cadapp", "", (16, 32, 64, 128))


@cache
def _source(name: str) -> str:
    return (_FOLDER / f"{name}.svg").read_text(encoding="utf-8")


def _drawn(name: str, colour: str, sizes: tuple[int, ...]) -> QIcon:
    renderer = QSvgRenderer(QByteArray(_source(name).replace("currentColor", colour).encode()))
    drawn = QIcon()
    for size in sizes:
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        drawn.addPixmap(pixmap)
    return drawn

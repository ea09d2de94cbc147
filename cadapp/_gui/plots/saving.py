"""Saving stacked plots as a picture, or their data as CSV."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QBuffer, QIODevice, QRect, QSaveFile, QSize, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QFileDialog, QMessageBox

from cadapp import _files
from cadapp._errors import InputError
from cadapp._studies.curves.table import to_csv

if TYPE_CHECKING:
    from cadapp._gui.plots.base import Plot

FORMATS = {"png": "PNG picture", "svg": "SVG drawing", "csv": "CSV data"}
_SHARPNESS = 2  # Pixels of a saved picture for each one on the screen.


def ask_and_save(plots: Sequence[Plot], suffix: str) -> None:
    dialog = QFileDialog(plots[0], "Save plot", "", f"{FORMATS[suffix]} (*.{suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix)
    dialog.selectFile(f"plot.{suffix}")
    try:
        if dialog.exec():
            save(plots, Path(dialog.selectedFiles()[0]), suffix)
    except InputError as error:
        box = QMessageBox(QMessageBox.Icon.Warning, "Save plot", str(error), parent=plots[0])
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()
    finally:
        dialog.deleteLater()


def save(plots: Sequence[Plot], path: Path, suffix: str) -> None:
    if suffix == "csv":
        # The mark tells a spreadsheet that names such as φ are in UTF-8.
        _files.write_text(path, "\ufeff" + to_csv([plot.chart for plot in plots]))
    elif suffix == "svg":
        _files.write_text(path, _drawing(plots))
    else:
        file = QSaveFile(str(path))
        opened = file.open(QIODevice.OpenModeFlag.WriteOnly)
        if not (opened and picture(plots).save(file, "PNG") and file.commit()):  # type: ignore[call-overload]
            raise InputError(f"cannot be written: {file.errorString()}", file=str(path))


def picture(plots: Sequence[Plot]) -> QImage:
    image = QImage(_size(plots) * _SHARPNESS, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_SHARPNESS)
    _paint(plots, QPainter(image))
    return image


def _drawing(plots: Sequence[Plot]) -> str:
    from PySide6.QtSvg import QSvgGenerator

    buffer, size = QBuffer(), _size(plots)
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # The first version that can clip.
    generator.setOutputDevice(buffer)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setResolution(plots[0].logicalDpiX())
    generator.setTitle(plots[0].chart.y.title)
    generator.setDescription("Drawn by cadapp")
    _paint(plots, QPainter(generator))
    return bytes(buffer.data().data()).decode()


def _size(plots: Sequence[Plot]) -> QSize:
    return QSize(plots[0].width(), sum(plot.height() for plot in plots))


def _paint(plots: Sequence[Plot], painter: QPainter) -> None:
    with painter:
        for plot in plots:
            plot.print_on(painter)
            painter.translate(0, plot.height())

"""A shown plot area, and a mouse that works in the user's units."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest

from cadapp._gui.plots import refresh
from cadapp._gui.plots.area import PlotArea

LEFT = Qt.MouseButton.LeftButton


class Bench:
    def __init__(self, qtbot, document):
        self.qtbot, self.document = qtbot, document
        self.area = PlotArea(document)
        qtbot.addWidget(self.area)
        self.area.resize(1000, 700)
        self.area.show()
        self.settle()

    def settle(self):
        self.qtbot.waitUntil(lambda: self.area.refresher.idle, timeout=30_000)

    def alone(self, key):
        """The plots of one view, maximised."""
        self.area.choose(0, key)
        self.area.maximise(0)
        self.settle()
        assert self.area.cells[0].view.key == key
        return self.area.cells[0].plots

    def spec(self, index, *key):
        return self.document.project.get("spec", index, *key)

    @staticmethod
    def layer(plot, name):
        return next(layer for layer in reversed(plot.chart.layers) if layer.name == name)

    @staticmethod
    def grip(plot, label):
        """Where the last handle for this edit is."""
        found = next(each for each in reversed(plot.chart.layers) if each.grip and each.grip.label == label)
        return found.x[-1], found.y[-1]

    def press(self, plot, start, modifier=Qt.KeyboardModifier.NoModifier):
        QTest.mousePress(plot.viewport(), LEFT, modifier, plot.pixel(*start).toPoint())

    def move(self, plot, pixel):
        QTest.mouseMove(plot.viewport(), pixel)
        self.qtbot.wait(1)

    def drag(self, plot, start, end, modifier=Qt.KeyboardModifier.NoModifier):
        first, last = plot.pixel(*start).toPoint(), plot.pixel(*end).toPoint()
        self.press(plot, start, modifier)
        for share in (0.3, 0.6, 1.0):
            self.move(plot, first + (last - first) * share)
        QTest.mouseRelease(plot.viewport(), LEFT, modifier, last)
        self.settle()

    def hover(self, plot, place):
        self.move(plot, QPoint(1, 1))
        self.move(plot, plot.pixel(*place).toPoint())

    def double_click(self, plot, place):
        QTest.mouseDClick(plot.viewport(), LEFT, pos=plot.pixel(*place).toPoint())
        QTest.mouseRelease(plot.viewport(), LEFT, pos=plot.pixel(*place).toPoint())
        self.settle()

    @staticmethod
    def painted(plot, colour, near=None):
        """How many pixels have this colour, in the plotting area or close to one place in it."""
        image = plot.viewport().grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
        pixels = (
            np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(int)
        )
        box = plot.frame().toRect()
        if near:
            box.setCoords(-3, -3, 3, 3)
            box.translate(plot.pixel(*near).toPoint())
        pixels = pixels[box.top() : box.bottom() + 1, box.left() : box.right() + 1]
        return int((np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=2) < 30).sum())


@pytest.fixture
def bench(qtbot, make_document, monkeypatch):
    monkeypatch.setattr(refresh, "REST_MILLISECONDS", 15)
    return lambda source="loops/paper_pid": Bench(qtbot, make_document(source))


@pytest.fixture
def loop():
    """The table of a PID loop on 1/(s+1)³ with these specs."""

    def table(*specs, **sections):
        return {
            "variables": {"Kp": {"value": 2.0, "min": 0, "max": 50}, "Ki": 0.6, "Kd": 1.0},
            "plant": {"tf": "1/(s+1)^3"},
            "compensator": [{"type": "pid", "kp": "Kp", "ki": "Ki", "kd": "Kd", "tf": 0.1}],
            "spec": list(specs),
        } | sections

    return table

"""Zooming and panning, and what surrounds the curves."""

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QHelpEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from cadapp._gui.plots.base import Plot
from cadapp._gui.theme import LIGHT
from cadapp._studies.curves.chart import Chart, Line
from cadapp._studies.curves.scales import Scale

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def make_plot(qtbot):
    def make(size=1.0, square=False):
        plot = Plot()
        qtbot.addWidget(plot)
        plot.resize(600, 300)
        line = Line("line", np.array([0, size]), np.array([0, size]))
        plot.show_chart(Chart(Scale("x"), Scale("y"), [line], square=square))
        plot.show()
        return plot

    return make


def roll(plot, pixel, notches):
    still = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    event = QWheelEvent(pixel, plot.mapToGlobal(pixel), QPoint(), QPoint(0, 120 * notches), *still)
    QApplication.sendEvent(plot.viewport(), event)


def spans(plot):
    return np.ptp(plot.box.viewRange(), axis=1)


@pytest.mark.parametrize("size", [1e-20, 1.0, 1e20])
def test_the_wheel_zooms_about_the_mouse(make_plot, size):
    plot = make_plot(size)
    pixel, before = plot.pixel(0.2 * size, 0.7 * size), spans(plot)
    roll(plot, pixel, 2)
    assert (spans(plot) < 0.9 * before).all()
    x, y, pixel_width, pixel_height = plot.pointer(pixel)
    assert abs(x - 0.2 * size) < pixel_width < size / 100
    assert abs(y - 0.7 * size) < pixel_height < size / 100


def test_the_chart_follows_a_drag_of_the_background_which_is_no_click(make_plot):
    plot, clicks = make_plot(), []
    plot.clicked.connect(lambda *place: clicks.append(place))
    start = plot.pixel(0.3, 0.8).toPoint()
    held = plot.pointer(QPointF(start))[:2]
    QTest.mousePress(plot.viewport(), LEFT, pos=start)
    for end in (start + QPoint(40, 10), start + QPoint(90, 30), start):
        QTest.qWait(20)  # The scene passes over moves that come faster than 100 a second.
        QTest.mouseMove(plot.viewport(), end)
        assert plot.pointer(QPointF(end))[:2] == pytest.approx(held)
    QTest.mouseRelease(plot.viewport(), LEFT, pos=start)
    assert plot.manual
    assert not clicks


def test_the_arrow_keys_look_that_way(make_plot):
    plot = make_plot()
    before = np.array(plot.box.viewRange())
    for key in (Qt.Key.Key_Right, Qt.Key.Key_Down):
        QTest.keyClick(plot, key)
    assert (np.array(plot.box.viewRange()) - before)[:, 0] / spans(plot) == pytest.approx([0.1, -0.1])


@pytest.mark.parametrize("shape", [(600, 300), (250, 500)])
def test_a_square_chart_is_whole_and_its_circles_round(make_plot, shape):
    plot = make_plot(square=True)
    plot.resize(*shape)
    assert all(plot.frame().contains(plot.pixel(end, end)) for end in (0, 1))
    roll(plot, QPointF(5, 100), 1)
    diagonal = plot.pixel(1, 1) - plot.pixel(0, 0)
    assert diagonal.x() == pytest.approx(-diagonal.y())


def test_the_grid_lies_at_round_numbers(make_plot):
    plot = make_plot()
    image = plot.viewport().grab().toImage()

    def colours_near(x, y):
        pixel = plot.pixel(x, y).toPoint()
        return {image.pixelColor(pixel + QPoint(step, step)).name() for step in (-1, 0, 1)}

    assert LIGHT.grid in colours_near(0.8, 0.1) & colours_near(0.1, 0.8)
    assert colours_near(0.7, 0.1) == {LIGHT.background}


def test_the_legends_tooltip_lists_what_its_row_has_no_room_for(make_plot):
    plot = make_plot()
    lines = [Line(f"<design {n}>", np.arange(2.0), np.arange(2.0), n, listed=True) for n in range(20)]
    plot.show_chart(Chart(Scale(), Scale(), lines))
    place = QPoint(300, 5)
    QApplication.sendEvent(plot.viewport(), QHelpEvent(QEvent.Type.ToolTip, place, plot.mapToGlobal(place)))
    assert "&lt;design 19&gt;" in QToolTip.text()
    QToolTip.hideText()

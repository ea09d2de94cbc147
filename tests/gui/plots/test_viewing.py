"""Zooming and panning, and the shapes that curves are drawn with."""

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QHelpEvent, QImage, QPainter, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from cadapp._gui.plots import shapes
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
    return np.ptp(plot.view, axis=1)


@pytest.mark.parametrize("size", [1e-20, 1.0, 1e20])
def test_the_wheel_zooms_about_the_mouse(make_plot, size):
    plot = make_plot(size)
    pixel, before = plot.pixel(0.2 * size, 0.7 * size), spans(plot)
    roll(plot, pixel, 2)
    assert spans(plot) / before == pytest.approx([0.75**2] * 2)
    assert np.divide(plot.pointer(pixel)[:2], size) == pytest.approx([0.2, 0.7])


def test_the_wheel_over_one_axis_leaves_the_other(make_plot):
    plot = make_plot()
    frame, before = plot.frame(), spans(plot)
    roll(plot, QPointF(frame.center().x(), frame.bottom() + 8), 1)
    assert spans(plot) / before == pytest.approx([0.75, 1])
    roll(plot, QPointF(frame.left() - 8, frame.center().y()), -1)
    assert spans(plot) / before == pytest.approx([0.75, 1 / 0.75])


@pytest.mark.parametrize("notches", [10, -10])
def test_a_zoom_stops_while_it_can_still_be_undone(make_plot, notches):
    plot = make_plot()
    for _ in range(300):
        roll(plot, plot.frame().center(), notches)
    plot.grab()
    last = spans(plot)
    roll(plot, plot.frame().center(), -notches)
    assert spans(plot) / last == pytest.approx([0.75**-notches] * 2, rel=1e-3)


def test_the_chart_follows_a_drag_of_the_background_which_is_no_click(make_plot):
    plot, clicks = make_plot(), []
    plot.clicked.connect(lambda *place: clicks.append(place))
    start = plot.pixel(0.3, 0.8).toPoint()
    held = plot.pointer(QPointF(start))[:2]
    QTest.mousePress(plot.viewport(), LEFT, pos=start)
    for end in (start + QPoint(40, 10), start + QPoint(90, 30), start):
        QTest.mouseMove(plot.viewport(), end)
        assert plot.pointer(QPointF(end))[:2] == pytest.approx(held)
    QTest.mouseRelease(plot.viewport(), LEFT, pos=start)
    assert plot.manual
    assert not clicks


def test_the_arrow_keys_look_that_way(make_plot):
    plot = make_plot()
    before = np.array(plot.view)
    for key in (Qt.Key.Key_Right, Qt.Key.Key_Down):
        QTest.keyClick(plot, key)
    assert (plot.view - before)[:, 0] / spans(plot) == pytest.approx([0.1, -0.1])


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


@pytest.mark.parametrize(
    "draw", [shapes.draw_segments, lambda painter, x, y: painter.drawPath(shapes.path(x, y))]
)
def test_a_line_is_broken_where_it_is_undefined(draw):
    image = QImage(50, 3, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        draw(painter, np.array([np.nan, 0, 10, 20, 30, 40]), np.array([1, 1, 1, np.nan, 1, 1]))
        draw(painter, np.full(3, np.nan), np.ones(3))
    inked = [x for x in range(5, 50, 10) if image.pixelColor(x, 1).name() == "#000000"]
    assert inked == [5, 35]


def test_the_legends_tooltip_lists_what_its_row_has_no_room_for(make_plot):
    plot = make_plot()
    lines = [Line(f"<design {n}>", np.arange(2.0), np.arange(2.0), n, listed=True) for n in range(20)]
    plot.show_chart(Chart(Scale(), Scale(), lines))
    place = QPoint(300, 5)
    QApplication.sendEvent(plot.viewport(), QHelpEvent(QEvent.Type.ToolTip, place, plot.mapToGlobal(place)))
    assert "&lt;design 19&gt;" in QToolTip.text()
    QToolTip.hideText()

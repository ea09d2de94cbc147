"""One cell of the plot area: a choice of plot, and its stacked charts."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QMenu, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from cadapp._gui.document import Document
from cadapp._gui.icons import icon
from cadapp._gui.plots.editable import EditablePlot
from cadapp._gui.plots.fitting import Fit
from cadapp._gui.theme import colours, themes
from cadapp._studies.curves.catalogue import View
from cadapp._studies.curves.chart import Chart, Extent


class Cell(QWidget):
    chosen = Signal(str)  # The key of the view that the user has picked.
    maximised = Signal(bool)
    zoomed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.view: View | None = None
        self.plots: list[EditablePlot] = []  # Those in use, from the top down.
        self.blank = True  # Whether it has yet to draw its present view.
        self._spares: list[EditablePlot] = []
        self._listed: list[tuple[str, str]] = []
        self.chooser = QComboBox()
        self.chooser.setAccessibleName("Plot shown")
        self.chooser.setToolTip("Choose what this cell shows.")
        self.chooser.setMaxVisibleItems(30)
        self.chooser.setFrame(False)
        self.chooser.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.chooser.setMinimumContentsLength(8)
        self.chooser.setMaximumWidth(260)
        self.chooser.activated.connect(self._choose)
        self._buttons: dict[str, QToolButton] = {}
        self.draw_button = self._button(
            "band", "Draw a band", "Draw a new band with the mouse (or Shift+drag)."
        )
        self.fit_button = self._button("fit", "Fit the view", "Fit the view to the curves again (Home).")
        self.save_button = self._button("save", "Save the plot", "Save the plot as a picture, or its data.")
        self.maximise_button = self._button(
            "maximise", "Maximise", "Show this plot alone, or all of them again."
        )
        self._wire_buttons()
        self._lay_out()
        themes().changed.connect(self._apply_theme)
        self._apply_theme()

    def _button(self, picture: str, name: str, help: str) -> QToolButton:
        button = self._buttons[picture] = QToolButton()
        button.setAutoRaise(True)
        button.setIconSize(QSize(14, 14))
        button.setAccessibleName(name)
        button.setToolTip(help)
        return button

    def _wire_buttons(self) -> None:
        drawing, saving = QMenu(self), QMenu(self)
        drawing.addAction("Draw an &upper bound", partial(self.arm, "max"))
        drawing.addAction("Draw a &lower bound", partial(self.arm, "min"))
        saving.aboutToShow.connect(self._fill_saving)
        for button, menu in ((self.draw_button, drawing), (self.save_button, saving)):
            button.setMenu(menu)
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
            button.setStyleSheet("QToolButton::menu-indicator { image: none; }")
        self.fit_button.clicked.connect(self._fit)
        self.maximise_button.setCheckable(True)
        self.maximise_button.clicked.connect(self.maximised)

    def _lay_out(self) -> None:
        header = QHBoxLayout()
        header.setContentsMargins(3, 2, 3, 0)
        header.addWidget(self.chooser, 100)
        header.addStretch(1)
        for button in self._buttons.values():
            header.addWidget(button)
        for widget in (self.chooser, *self._buttons.values()):
            widget.setFixedHeight(self.fontMetrics().height() + 5)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)
        self._column.addLayout(header)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(170, 110)

    def _apply_theme(self) -> None:
        for name, button in self._buttons.items():
            button.setIcon(icon(name, colours().muted))

    def offer(self, views: Sequence[View], view: View) -> None:
        listed = [(each.key, " ".join(each.title.split())) for each in views]
        if listed != self._listed:
            self._listed = listed
            self.chooser.clear()
            for key, title in listed:
                self.chooser.addItem(title, key)
        self.chooser.setCurrentIndex(self.chooser.findData(view.key))
        if self.view is None or view.key != self.view.key:
            self.blank = True
            self.forget_view()
        self.view = view

    def forget_view(self) -> None:
        for plot in self.plots:
            plot.forget_view()

    @property
    def span(self) -> Extent | None:
        """The part of the x axis that the user has zoomed to."""
        if plot := next((plot for plot in self.plots if plot.manual and not plot.chart.square), None):
            low, high = plot.chart.x.inverse(plot.box.viewRange()[0]).tolist()
            return (low, high) if all(each.chart.x == plot.chart.x for each in self.plots) else None
        return None

    def show_charts(self, charts: Sequence[Chart], fit: Fit) -> None:
        self._keep_plots(len(charts))
        fit = Fit.HOLD if any(plot.busy for plot in self.plots) else fit
        for place, (plot, chart) in enumerate(zip(self.plots, charts, strict=True)):
            shared = place + 1 < len(charts) and charts[place + 1].x == chart.x
            plot.show_chart(chart, fit, bare=shared)
        self.draw_button.setVisible(any(chart.sketch for chart in charts))
        self.fit_button.setEnabled(any(plot.manual for plot in self.plots))

    def _keep_plots(self, count: int) -> None:
        while len(self.plots) > count:
            self._spares.append(self.plots.pop())
            self._spares[-1].hide()
        while len(self.plots) < count:
            self.plots.append(self._spares.pop() if self._spares else self._new_plot())
            self.plots[-1].forget_view()
            self.plots[-1].show()

    def _new_plot(self) -> EditablePlot:
        plot = EditablePlot(self._document, self)
        plot.group = self.plots
        plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        plot.zoomed.connect(self._follow_zoom)
        plot.disarmed.connect(self.arm)
        self._column.addWidget(plot, 1)
        return plot

    def _follow_zoom(self) -> None:
        """Stacked plots of one sweep keep to the same part of it."""
        leader = self.sender()
        if isinstance(leader, EditablePlot) and leader.manual:
            for plot in self.plots:
                if plot is not leader and plot.chart.x == leader.chart.x:
                    plot.manual = True
                    plot.box.setXRange(*leader.box.viewRange()[0], padding=0)
        self.zoomed.emit()

    def arm(self, side: str | None = None) -> None:
        """Make the next stroke a new "min" or "max"."""
        for plot in self.plots:
            plot.arm(side)
        self.draw_button.setDown(side is not None)
        if side:
            self.plots[0].setFocus(Qt.FocusReason.OtherFocusReason)

    def _choose(self, row: int) -> None:
        self.chosen.emit(self.chooser.itemData(row))

    def _fit(self) -> None:
        if self.plots:
            self.plots[0].fit()

    def _fill_saving(self) -> None:
        menu = self.save_button.menu()
        menu.clear()
        if self.plots:
            self.plots[0].add_saving(menu)
